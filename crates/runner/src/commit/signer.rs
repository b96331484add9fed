//! Signs files, reading each at most once while its stamp stays the same.

use crate::options::Options;
use crate::values::inputs::Signed;
use crate::values::place::{List, Place, Recorded};
use mkpp_graph::{FileId, Files, Graph, SheetId};
use mkpp_signatures::{Basis, Entry, Kind, Scheme, now};
use rustc_hash::FxHashMap;

/// A sidecar is not rewritten only to spare the next run from reading less than this.
const WORTH_A_WRITE: u64 = 1 << 20;
/// What opening a file costs, in bytes read.
const COST_OF_OPENING: u64 = 16 << 10;

struct Known {
    signed: Signed,
    /// Of the files, when it was read.
    clock: u32,
}

pub(crate) struct Signer {
    known: FxHashMap<(FileId, Scheme), Known>,
    /// For each sheet, what its entries without the right stamp have cost this run.
    unsettled_cost: FxHashMap<SheetId, u64>,
    /// Stamps are not written back.
    read_only: bool,
}

impl Signer {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            known: FxHashMap::default(),
            unsettled_cost: FxHashMap::default(),
            read_only: options.virtual_sandbox,
        }
    }

    pub(crate) fn sign(
        &mut self,
        files: &mut Files,
        file: FileId,
        scheme: impl Into<Scheme>,
    ) -> Signed {
        let scheme: Scheme = scheme.into();
        let is_link = scheme == Basis::Link.into();
        let stat = files
            .stat(file)
            .filter(|stat| stat.kind != Kind::Dangling || scheme != Basis::Absent.into());
        // A stamp describes the file that a link leads to, so it says nothing of the link.
        let stamp = stat
            .filter(|stat| !is_link && stat.kind != Kind::Dangling)
            .map(|stat| stat.stamp);
        if let Some(known) = self.known.get(&(file, scheme))
            && known.signed.stamp == stamp
            && (known.signed.settled || known.clock == files.clock())
        {
            return known.signed;
        }
        let settled = stamp.is_some_and(|stamp| stamp.is_settled_at(now()));
        let signed = Signed {
            file,
            signature: files.sign(file, stat, scheme),
            stamp,
            settled,
        };
        if stamp.is_some() || (is_link && stat.is_some()) {
            self.known.insert(
                (file, scheme),
                Known {
                    signed,
                    clock: files.clock(),
                },
            );
        }
        signed
    }

    /// Spares [`Self::sign`] from reading the inputs that the record still describes.
    pub(super) fn learn(&mut self, graph: &mut Graph, place: &Place) {
        for Recorded { file, index } in place
            .dependencies(graph)
            .chain(place.files(graph, List::Observed))
        {
            let Entry {
                signature, stamp, ..
            } = graph.records.view(place.sheet).0.entries()[index as usize];
            if stamp.is_some() && graph.files.stat(file).map(|stat| stat.stamp) == stamp {
                let signed = Signed {
                    file,
                    signature,
                    stamp,
                    settled: true,
                };
                self.known
                    .insert((file, signature.scheme()), Known { signed, clock: 0 });
            }
        }
    }

    /// Whether the file still has its entry's signature.
    #[inline]
    pub(crate) fn holds(&mut self, graph: &mut Graph, sheet: SheetId, old: Recorded) -> bool {
        let entry = &graph.records.view(sheet).0.entries()[old.index as usize];
        match entry.signature.basis {
            Basis::Absent => !graph.files.exists(old.file),
            Basis::Unknown => false,
            _ if entry.stamp.is_some()
                && graph.files.stat(old.file).map(|stat| stat.stamp) == entry.stamp =>
            {
                true
            }
            _ => self.holds_by_content(graph, sheet, old),
        }
    }

    fn holds_by_content(&mut self, graph: &mut Graph, id: SheetId, old: Recorded) -> bool {
        let ahead = graph.records.take_signed(id, old.index);
        let sheet = graph.records.view_mut(id).0;
        let signature = sheet.entries()[old.index as usize].signature;
        let stamp = graph.files.stat(old.file).map(|stat| stat.stamp);
        let signed = match ahead {
            // One that differs is signed again for the new record, and so has to be known here.
            Some((then, found)) if Some(then) == stamp && found == signature => Signed {
                file: old.file,
                signature,
                stamp,
                settled: true,
            },
            _ => self.sign(&mut graph.files, old.file, signature.scheme()),
        };
        if signed.signature != signature {
            return false;
        }
        if let Some(stamp) = signed.stamp
            && signed.settled
            && signature.basis != Basis::Present
        {
            let cost = self.unsettled_cost.entry(id).or_default();
            *cost += stamp.size + COST_OF_OPENING;
            sheet.restamp(old.index, stamp, !self.read_only && *cost > WORTH_A_WRITE);
        }
        true
    }

    /// Gives stamps to the entries that were too fresh for one, in the sheets that are about to be
    /// written.
    pub(super) fn settle(&mut self, graph: &mut Graph) {
        self.known.retain(|_, known| known.signed.settled);
        for id in graph.records.sheets() {
            let (sheet, _) = graph.records.view(id);
            if !sheet.is_changed() {
                continue;
            }
            let lacks_stamp = |&index: &u32| {
                let entry = &sheet.entries()[index as usize];
                entry.stamp.is_none()
                    && !matches!(
                        entry.signature.basis,
                        Basis::Absent | Basis::Unknown | Basis::Link | Basis::Present
                    )
            };
            let used = sheet.records().flat_map(|(name, record)| {
                record
                    .dependencies()
                    .chain(&record.outputs)
                    .chain(sheet.observed(name))
            });
            let mut fresh: Vec<u32> = used.copied().filter(lacks_stamp).collect();
            fresh.sort_unstable();
            fresh.dedup();
            for index in fresh {
                let file = graph.records.view(id).1[index as usize];
                if graph
                    .files
                    .stat(file)
                    .is_some_and(|stat| stat.stamp.is_settled_at(now()))
                {
                    self.holds_by_content(graph, id, Recorded { file, index });
                }
            }
        }
    }
}
