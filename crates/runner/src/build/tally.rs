//! What a finished job adds to the counts of the summary.

use super::Build;
use crate::event::Outcome;
use crate::values::plan::Plan;
use mkpp_graph::{FileId, Flags, Graph};
use mkpp_signatures::Kind;

pub(super) fn count(build: &mut Build, graph: &mut Graph, plan: &Plan, outcome: Outcome) {
    let step = plan.step;
    let all = graph.step(step).outputs.len();
    let is_forced = build.parts.schedule.tasks.at(step).effects.forced;
    let (phony, further) = match outcome {
        Outcome::Cached => return build.report.counts.from_cache += all,
        Outcome::Linked => return build.report.counts.from_repository += all,
        _ if !build.settings.policy.needs_every_output => (if is_forced { all } else { 0 }, 0),
        _ if is_forced => (
            phony_outputs(graph, plan),
            further_outputs(build, graph, plan),
        ),
        _ => (0, further_outputs(build, graph, plan)),
    };
    build.report.counts.phony_built += phony;
    build.report.counts.files_updated += all - phony + further;
}

/// An output that the action did not make counts as phony.
fn phony_outputs(graph: &mut Graph, plan: &Plan) -> usize {
    let outputs = graph.step(plan.step).outputs.clone();
    let is_phony =
        |&file: &FileId| graph.flags(file).has(Flags::PHONY) || graph.files.stat(file).is_none();
    outputs.into_iter().filter(is_phony).count()
}

/// The files that the action redirects to, and the one that `:include` names.
fn further_outputs(build: &mut Build, graph: &mut Graph, plan: &Plan) -> usize {
    let mut files = plan.findings.written.clone();
    // A fault in its name has failed the step already.
    files.extend(graph.with(build).included_depfile(plan.step).ok().flatten());
    files.sort_unstable();
    files.dedup();
    files.retain(|&file| {
        !graph.step(plan.step).outputs.contains(&file)
            && graph
                .files
                .stat(file)
                .is_some_and(|stat| stat.kind == Kind::File)
    });
    files.len()
}
