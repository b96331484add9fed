//! The plain data that one stage gives and another takes.

pub(crate) mod command;
pub(crate) mod descriptors;
pub(crate) mod fate;
pub(crate) mod inputs;
pub(crate) mod mentions;
pub(crate) mod modules;
pub(crate) mod observed;
pub(crate) mod place;
pub(crate) mod places;
pub(crate) mod plan;
pub(crate) mod printed;
pub(crate) mod remark;
pub(crate) mod setting;

use mkpp_graph::{DirId, FileId, Graph, StepId};
use mkpp_parser::Span;

/// Names the targets that the makes above this one are building, so that it never waits for them.
pub(crate) const HELD_VARIABLE: &str = "MKPP_BUILDING";

/// Tells a sub-make of the build that it is part of.
pub(crate) const LINEAGE_VARIABLE: &str = "MKPP_LINEAGE";

/// Tells a sub-make of the memory budget that it shares.
pub(crate) const MEMORY_VARIABLE: &str = "MKPP_MEMORY";

/// If a run has this in its environment, each action finds its step's
/// [name](crate::Scheduler::caller_name) appended.
pub const CALLER_VARIABLE: &str = "MKPP_CALLER";

/// If a run has this in its environment, each action finds its step's number appended. Unlike
/// [`CALLER_VARIABLE`], it leaves sub-makes free to hand over their goals.
pub const STEP_VARIABLE: &str = "MKPP_STEP";

/// Where the step's actions run and its record is kept.
pub(crate) fn home(graph: &Graph, step: StepId) -> DirId {
    graph.makefile(graph.step(step).makefile).dir
}

pub(crate) fn rule_span(graph: &Graph, step: StepId) -> Span {
    graph
        .step(step)
        .rule
        .as_ref()
        .map(|rule| rule.span)
        .unwrap_or_default()
}

/// Such a goal undoes the others, so it never runs beside them.
pub fn is_cleaning(graph: &Graph, goal: FileId) -> bool {
    graph.files.name(goal).ends_with(b"clean")
}
