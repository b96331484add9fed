//! What records tell of earlier scans.

use crate::values::inputs::Findings;
use crate::values::place::{List, Place};
use mkpp_graph::{FileId, Files, Graph, as_path};
use mkpp_scan::{Found, Role};
use mkpp_signatures::{Basis, RecordName, SIDECAR_DIR, Sheet, Watched};

/// What the last scan found, as far as the record has kept it.
pub(crate) fn findings(graph: &Graph, place: &Place) -> Findings {
    let mut findings = Findings {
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

/// The targets of the makes in other directories. Each directory's sidecar is read once between two
/// actions.
#[derive(Default)]
pub(crate) struct MadeElsewhere {
    clock: u32,
    names: rustc_hash::FxHashMap<mkpp_graph::DirId, rustc_hash::FxHashSet<Box<[u8]>>>,
}

impl MadeElsewhere {
    pub(crate) fn has(&mut self, files: &Files, file: FileId) -> bool {
        if std::mem::replace(&mut self.clock, files.clock()) != files.clock() {
            self.names.clear();
        }
        let dir = files.dir_of(file);
        let read = || {
            let sheet = Sheet::read(&as_path(files.prefix(dir)).join(SIDECAR_DIR), b"");
            sheet
                .records()
                .map(|(key, _)| RecordName::from_key(key).file.into())
                .collect()
        };
        dir != files.start()
            && self
                .names
                .entry(dir)
                .or_insert_with(read)
                .contains(files.name(file))
    }
}
