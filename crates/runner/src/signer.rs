//! Signs files, reading each at most once while its stamp stays the same.

use mkpp_graph::{FileId, Files, Graph, SheetId};
use mkpp_signatures::{Basis, Entry, Kind, Signature, Stamp, now};
use rustc_hash::FxHashMap;

/// A sidecar is not rewritten only to spare the next run from reading less than this.
const WORTH_A_WRITE: u64 = 1 << 20;
/// What opening a file costs, in bytes read.
const COST_OF_OPENING: u64 = 16 << 10;

/// A file as it was at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signed {
    pub(crate) file: FileId,
    pub(crate) signature: Signature,
    pub(crate) stamp: Option<Stamp>,
    /// The stamp was old enough to be trusted when the file was read.
    pub(crate) settled: bool,
}

impl Signed {
    pub(crate) fn entry(self, files: &Files, home: mkpp_graph::DirId) -> Entry {
        Entry {
            path: files.recorded_name(home, self.file),
            signature: self.signature,
            stamp: self.stamp.filter(|_| self.settled),
        }
    }
}

#[derive(Default)]
pub(crate) struct Signer {
    /// With the clock of the files when it was read.
    known: FxHashMap<(FileId, Basis), (Signed, u32)>,
    /// For each sheet, what its entries without a stamp have cost this run.
    unsettled_cost: FxHashMap<SheetId, u64>,
    /// Stamps are not written back.
    pub(crate) read_only: bool,
}

impl Signer {
    pub(crate) fn sign(&mut self, files: &mut Files, file: FileId, basis: Basis) -> Signed {
        let stat = files
            .stat(file)
            .filter(|stat| stat.kind != Kind::Dangling || basis != Basis::Absent);
        // A stamp describes the file that a link leads to, so it says nothing of the link.
        let stamp = stat
            .filter(|stat| basis != Basis::Link && stat.kind != Kind::Dangling)
            .map(|stat| stat.stamp);
        let still_good = |(known, clock): &&(Signed, u32)| {
            known.stamp == stamp && (known.settled || *clock == files.clock())
        };
        if let Some((known, _)) = self.known.get(&(file, basis)).filter(still_good) {
            return *known;
        }
        let settled = stamp.is_some_and(|stamp| stamp.is_settled_at(now()));
        let signed = Signed {
            file,
            signature: files.sign(file, stat, basis),
            stamp,
            settled,
        };
        if stamp.is_some() || (basis == Basis::Link && stat.is_some()) {
            self.known.insert((file, basis), (signed, files.clock()));
        }
        signed
    }

    /// Spares [`Self::sign`] from reading a file that an entry still describes.
    pub(crate) fn learn(&mut self, graph: &mut Graph, sheet: SheetId, index: u32) {
        let (sheet, files) = graph.records.view(sheet);
        let (
            file,
            &Entry {
                signature, stamp, ..
            },
        ) = (files[index as usize], &sheet.entries()[index as usize]);
        if stamp.is_some() && graph.files.stat(file).map(|stat| stat.stamp) == stamp {
            self.known.insert(
                (file, signature.basis),
                (
                    Signed {
                        file,
                        signature,
                        stamp,
                        settled: true,
                    },
                    0,
                ),
            );
        }
    }

    /// Whether the entry's file still has the entry's signature.
    #[inline]
    pub(crate) fn holds(&mut self, graph: &mut Graph, id: SheetId, index: u32) -> bool {
        let (sheet, files) = graph.records.view(id);
        let (file, entry) = (files[index as usize], &sheet.entries()[index as usize]);
        match entry.signature.basis {
            Basis::Absent => !graph.files.exists(file),
            Basis::Unknown => false,
            _ if entry.stamp.is_some()
                && graph.files.stat(file).map(|stat| stat.stamp) == entry.stamp =>
            {
                true
            }
            _ => self.holds_by_content(graph, id, index),
        }
    }

    fn holds_by_content(&mut self, graph: &mut Graph, id: SheetId, index: u32) -> bool {
        let (sheet, files) = graph.records.view_mut(id);
        let Entry {
            signature,
            stamp: recorded,
            ..
        } = sheet.entries()[index as usize];
        let signed = self.sign(&mut graph.files, files[index as usize], signature.basis);
        let holds = signed.signature == signature;
        if let Some(stamp) = signed
            .stamp
            .filter(|_| holds && signed.settled && signature.basis != Basis::Present)
        {
            let cost = self.unsettled_cost.entry(id).or_default();
            *cost += stamp.size + COST_OF_OPENING;
            sheet.restamp(
                index,
                stamp,
                !self.read_only && (recorded.is_some() || *cost > WORTH_A_WRITE),
            );
        }
        holds
    }

    /// Gives stamps to the entries that were too fresh for one, in the sheets that are about to be written.
    pub(crate) fn settle(&mut self, graph: &mut Graph) {
        self.known.retain(|_, (known, _)| known.settled);
        for id in graph.records.sheets() {
            let (sheet, _) = graph.records.view(id);
            let lacks_stamp = |&index: &u32| {
                let entry = &sheet.entries()[index as usize];
                entry.stamp.is_none()
                    && !matches!(
                        entry.signature.basis,
                        Basis::Absent | Basis::Unknown | Basis::Link | Basis::Present
                    )
            };
            let mut fresh: Vec<u32> = sheet
                .records()
                .filter(|_| sheet.is_changed())
                .flat_map(|(_, record)| record.dependencies().chain(&record.outputs))
                .copied()
                .filter(lacks_stamp)
                .collect();
            fresh.sort_unstable();
            fresh.dedup();
            for index in fresh {
                let file = graph.records.view(id).1[index as usize];
                if graph
                    .files
                    .stat(file)
                    .is_some_and(|stat| stat.stamp.is_settled_at(now()))
                {
                    self.holds_by_content(graph, id, index);
                }
            }
        }
    }
}
