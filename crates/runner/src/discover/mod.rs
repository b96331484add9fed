//! Finds what a step's commands will read, and whether that is all.

mod by_products;
pub(crate) mod depfile;
pub(crate) mod lineage;
mod lookup;
pub(crate) mod modules;
pub(crate) mod observed;
pub(crate) mod origins;
mod paths;
pub(crate) mod recorded;
pub(crate) mod scan;
pub(crate) mod setup;
mod substitution;
pub(crate) mod touched;

use crate::values::fate::Availability;
use crate::values::inputs::Findings;
use mkpp_graph::{Driver, FileId, Graph, StepId};
use mkpp_parser::Result;
use mkpp_scan::Role;
use rustc_hash::{FxHashMap, FxHashSet};
use setup::Setups;
use substitution::Substitutions;

/// The way back from a scan that meets a generated file.
pub(crate) trait Builder: Driver {
    /// Has `file` built for `step`, if it has a rule. It does not wait for that.
    fn obtain(&mut self, graph: &mut Graph, step: StepId, file: FileId) -> Result<Availability>;

    /// Whether a file in this role is worth [`Self::obtain`].
    fn waits_for(&self, _role: Role) -> bool {
        true
    }

    /// Whether a run that builds nothing has passed over the file's action.
    fn would_make(&self, graph: &Graph, file: FileId) -> bool;
}

/// What one scan learns for the next.
#[derive(Default)]
pub(crate) struct Memo {
    sources: mkpp_scan::Cache,
    substitutions: Substitutions,
    /// Each includer and name that has been warned of.
    missed_headers: FxHashSet<(FileId, Vec<u8>)>,
}

impl Memo {
    /// Lends what has been read to a scan whose warnings nobody hears, and which must not use them up.
    pub(crate) fn quietly<T>(&mut self, scan: impl FnOnce(&mut Self) -> T) -> T {
        let warned = std::mem::take(&mut self.missed_headers);
        let outcome = scan(self);
        self.missed_headers = warned;
        outcome
    }
}

#[derive(Default)]
pub(crate) struct Scanner {
    pub(crate) modules: modules::Modules,
    pub(crate) memo: Memo,
    pub(crate) setups: Setups,
    pub(crate) sorter: observed::Sorter,
    pub(crate) elsewhere: recorded::Elsewhere,
    pub(crate) by_products: by_products::ByProducts,
    /// What was found for steps that get no record, for `$(infer_objects)`.
    unrecorded: FxHashMap<StepId, Vec<FileId>>,
}

impl Scanner {
    pub(crate) fn remember(&mut self, step: StepId, findings: Option<&Findings>) {
        let mut files: Vec<FileId> = findings.into_iter().flat_map(Findings::present).collect();
        files.extend(
            findings
                .into_iter()
                .flat_map(|found| &found.modules.providers),
        );
        self.unrecorded.insert(step, files);
    }

    pub(crate) fn remembered(&self, step: StepId) -> Option<&[FileId]> {
        self.unrecorded.get(&step).map(Vec::as_slice)
    }
}
