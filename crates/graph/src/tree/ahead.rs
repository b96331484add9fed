//! Which records are worth reading before they are asked for.

use super::Tree;
use crate::files::{DirId, FileId};
use crate::model::{Flags, Nodes, Step};
use crate::policy::Policy;
use crate::records::{Scope, WORTHWHILE};
use crate::sources::Sources;

/// The inputs of `step` that are likely to have records. None if it has too few to bother.
pub(crate) fn inputs_worth_reading(
    step: &Step,
    nodes: &Nodes,
    sources: &Sources,
    policy: &Policy,
) -> Vec<FileId> {
    if step.inputs.len() < WORTHWHILE {
        return Vec::new();
    }
    let lines = step.inputs.chunk_by(|a, b| a.added_by == b.added_by);
    let edges = lines
        .filter(|line| {
            !line[0]
                .added_by
                .is_some_and(|source| sources.is_dependency_file(source))
        })
        .flatten();
    edges
        .map(|edge| edge.file)
        .filter(|&file| policy.reads_ahead_for_phony || !nodes.has(file, Flags::PHONY))
        .collect()
}

impl Tree<'_> {
    /// Starts reading the records that building `files` for the makefile in `home` will need.
    pub(crate) fn read_ahead(
        &mut self,
        policy: &Policy,
        home: DirId,
        files: impl IntoIterator<Item = FileId>,
    ) {
        let mut dirs: Vec<DirId> = files
            .into_iter()
            .map(|file| self.files.dir_of(file))
            .collect();
        dirs.dedup();
        if dirs.len() < WORTHWHILE {
            return;
        }
        // A directory's own makefile is the likeliest owner, unless it is known to have none.
        let may_have_makefile = |dir: DirId| {
            policy.loads_on_demand
                && self
                    .makefiles
                    .of(dir)
                    .is_none_or(|id| self.makefiles[id].file.is_some())
        };
        let wanted = dirs
            .into_iter()
            .map(|dir| (if may_have_makefile(dir) { dir } else { home }, dir))
            .collect();
        let scope = if policy.loads_on_demand {
            Scope::RecordsAndListing
        } else {
            Scope::Records
        };
        self.records.prefetch(self.files, wanted, scope);
    }
}
