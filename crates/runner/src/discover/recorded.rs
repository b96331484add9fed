//! What records tell of earlier scans.

use crate::values::inputs::Findings;
use crate::values::place::{List, Place};
use mkpp_graph::{DirId, FileId, Files, Graph, as_path};
use mkpp_scan::{Found, Role};
use mkpp_signatures::{Basis, RecordName, SIDECAR_DIR, Sheet, Stamp, Stat, Watched, now};
use rustc_hash::FxHashMap;

/// What the last scan found, as far as the record has kept it.
pub(crate) fn findings(graph: &Graph, place: &Place) -> Findings {
    let listed = [List::Listed, List::Included].map(|list| place.files(graph, list));
    let mut findings = Findings {
        listed_sources: (listed.into_iter().flatten())
            .filter(|&old| matches!(place.signature(graph, old).basis, Basis::C | Basis::FlatC))
            .map(|old| old.file)
            .collect(),
        variables: parser_variables(graph, place),
        ..Findings::default()
    };
    for old in place.files(graph, List::Scanned) {
        match place.signature(graph, old).basis {
            Basis::Link => findings.links.push(old.file),
            basis => findings.found.push(Found {
                file: old.file.0,
                role: Role::Operand,
                present: basis != Basis::Absent,
                c_source: matches!(basis, Basis::C | Basis::FlatC),
                doubtful: false,
            }),
        }
    }
    findings
}

/// The environment variables that a parser added to the record.
pub(crate) fn parser_variables(graph: &Graph, place: &Place) -> Vec<Vec<u8>> {
    let watched = place
        .record(graph)
        .into_iter()
        .flat_map(|record| &record.env);
    watched
        .filter_map(|(key, _)| match Watched::from_key(key) {
            Watched::ParserVariable(name) => Some(name.to_vec()),
            _ => None,
        })
        .collect()
}

/// The date that a record's output would have under make, if its action ran for an own reason and
/// gave it the `date` that it has.
pub(crate) fn date_under_make(sheet: &Sheet, name: &[u8], date: i64) -> Option<i64> {
    let dates = sheet.note(name)?.hindsight.dates?;
    (dates.given == date).then_some(dates.under_make)
}

/// The records that the makes in other directories keep, by the targets' directory and by how much of
/// its path leads to the makefile.
#[derive(Default)]
pub(crate) struct Elsewhere(FxHashMap<(DirId, usize), Neighbour>);

#[derive(Default)]
struct Neighbour {
    /// Of the files, when it was last looked at.
    clock: Option<u32>,
    /// Of its `.makepp`, which changes whenever a sidecar is replaced.
    stamp: Option<Stamp>,
    sheet: Sheet,
}

impl Elsewhere {
    fn sheet(&mut self, files: &Files, dir: DirId, home_length: usize) -> &Sheet {
        let neighbour = self.0.entry((dir, home_length)).or_default();
        if neighbour.clock.replace(files.clock()) != Some(files.clock()) {
            let (home, below) = files.prefix(dir).split_at(home_length);
            let sidecars = [home, SIDECAR_DIR.as_bytes()].concat();
            let stamp = Stat::of(&sidecars).map(|stat| stat.stamp);
            if stamp != neighbour.stamp {
                neighbour.stamp = stamp.filter(|stamp| stamp.is_settled_at(now()));
                neighbour.sheet = Sheet::read(as_path(&sidecars), below);
            }
        }
        &neighbour.sheet
    }

    pub(crate) fn has(&mut self, files: &Files, file: FileId) -> bool {
        let dir = files.dir_of(file);
        let is_its = |(key, _): (&[u8], _)| RecordName::from_key(key).file == files.name(file);
        let beside = files.prefix(dir).len();
        dir != files.start() && self.sheet(files, dir, beside).records().any(is_its)
    }

    pub(crate) fn date_under_make(
        &mut self,
        files: &Files,
        file: FileId,
        date: i64,
    ) -> Option<i64> {
        let dir = Some(files.dir_of(file)).filter(|&dir| dir != files.start())?;
        // Its makefile may be further up, as for `lib/build/lib.a`.
        let prefix = files.prefix(dir);
        let mut homes = (1..=prefix.len())
            .rev()
            .filter(|&end| prefix[end - 1] == b'/');
        homes.find_map(|end| date_under_make(self.sheet(files, dir, end), files.name(file), date))
    }
}
