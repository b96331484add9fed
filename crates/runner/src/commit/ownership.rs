//! Tells an action that makes a file from one that only touches, extends or edits somebody else's.
//!
//! mkpp may remove only what it has made, so in doubt a file stays its owner's.

use super::signer::Signer;
use crate::policy::Policy;
use crate::values::home;
use crate::values::place::{List, Place};
use crate::values::plan::{Plan, kind_of};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_scan::{ActionKind, Treatment, is_module_file, treatment};
use mkpp_signatures::{Basis, Kind, State};

/// The outputs that mkpp has a record of making.
pub(super) struct Made {
    pub(super) state: State,
    pub(super) outputs: Vec<MadeOutput>,
}

pub(super) struct MadeOutput {
    pub(super) file: FileId,
    pub(super) is_link: bool,
    /// Nobody has changed it since.
    pub(super) is_intact: bool,
    /// It is the file of a module, which passes from one compile to another as the module moves.
    is_shared: bool,
}

impl Made {
    pub(super) fn examine(signer: &mut Signer, graph: &mut Graph, place: &Place) -> Option<Self> {
        let state = place
            .record(graph)
            .filter(|record| record.state != State::Adopted && !record.outputs.is_empty())?
            .state;
        let outputs = place
            .files(graph, List::Outputs)
            .into_iter()
            .enumerate()
            .map(|(position, old)| MadeOutput {
                is_shared: position > 0 && is_module_file(graph.files.name(old.file)),
                file: old.file,
                is_link: place.signature(graph, old).basis == Basis::Link,
                is_intact: signer.holds(graph, place.sheet, old),
            });
        Some(Self {
            state,
            outputs: outputs.collect(),
        })
    }

    pub(super) fn is_intact(&self) -> bool {
        self.outputs
            .iter()
            .all(|output| output.is_intact || output.is_shared)
    }

    pub(super) fn has_intact(&self, file: FileId) -> bool {
        self.outputs
            .iter()
            .any(|output| output.file == file && output.is_intact)
    }
}

/// The outputs that are there, and that mkpp has no record of making so. Directories are left out,
/// since only an empty one is ever removed.
pub(super) fn foreign(graph: &mut Graph, step: StepId, made: Option<&Made>) -> Vec<FileId> {
    let mut outputs = graph.step(step).outputs.to_vec();
    outputs.retain(|&file| {
        graph
            .files
            .stat(file)
            .is_some_and(|stat| stat.is_link || stat.kind != Kind::Directory)
            && !made.is_some_and(|made| made.has_intact(file))
    });
    outputs
}

fn treatment_of(graph: &Graph, plan: &Plan, file: FileId) -> Option<Treatment> {
    let name = graph.files.name_from(home(graph, plan.step), file);
    plan.commands
        .iter()
        .find_map(|command| treatment(&command.text, &name))
}

/// Whether the action is sure to leave nothing of a foreign output.
pub(super) fn replaces(
    graph: &mut Graph,
    policy: &Policy,
    plan: &Plan,
    made: Option<&Made>,
    file: FileId,
) -> bool {
    // Writing to a link leaves the link.
    let is_link = graph.files.stat(file).is_some_and(|stat| stat.is_link);
    // One that came with the sources is wanted back even when its rule has written it anew.
    let was_made = made.is_some_and(|made| made.outputs.iter().any(|output| output.file == file));
    (kind_of(&plan.commands) == ActionKind::Toolchain && !keeps_other_members(graph, plan, file))
        || ((was_made || policy.trusts_plain_overwriting)
            && !is_link
            && treatment_of(graph, plan, file) == Some(Treatment::Replaces))
}

/// `ar` keeps the members that it is not given.
fn keeps_other_members(graph: &Graph, plan: &Plan, file: FileId) -> bool {
    let is_input = |member: &Vec<u8>| {
        graph
            .step(plan.step)
            .real_inputs()
            .any(|edge| graph.files.name(edge.file) == member)
    };
    graph
        .files
        .members(file)
        .is_some_and(|members| !members.iter().all(is_input))
        && treatment_of(graph, plan, file) != Some(Treatment::Replaces)
}

/// Whether the action is seen to build on what the file holds.
pub(super) fn builds_on(graph: &Graph, plan: &Plan, file: FileId) -> bool {
    match treatment_of(graph, plan, file) {
        Some(Treatment::Reads) => true,
        Some(Treatment::Unknown) => plan
            .commands
            .iter()
            .any(|command| command.text.contains_str(">>")),
        _ => false,
    }
}
