//! Failures that were passed over for an optional include, and that matter after all.

use super::Build;
use crate::event::Failure;
use crate::report::Topic;
use crate::schedule::task::State;
use crate::values::rule_span;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::Error;

/// Reports why `step` has failed, if nobody has been told. `by` needs it now.
pub(super) fn end(build: &mut Build, graph: &Graph, step: StepId, by: Option<StepId>) {
    let task = build.parts.schedule.tasks.at(step);
    task.parent = by.or(task.parent);
    if build.report.state.optional || !task.failed_in_silence {
        return;
    }
    // make says it again each time.
    task.failed_in_silence = graph.options.as_make;
    let (file, parent) = (graph.step(step).target, task.parent);
    if graph.options.as_make {
        let (file, parent) = first_cause(build, graph, file, parent);
        build.report.is_new(Topic::NoRule(file));
        return build.report.fail(graph, parent, &Failure::NoRule(file));
    }
    let name = graph.files.display(file);
    let message = format!("the action for {name} failed when an optional include needed it");
    let error = Error::new(rule_span(graph, step), message);
    build.report.fail(graph, Some(step), &Failure::Other(error));
}

/// The file at which the failure began, and the step that needs it.
fn first_cause(
    build: &Build,
    graph: &Graph,
    mut file: FileId,
    mut parent: Option<StepId>,
) -> (FileId, Option<StepId>) {
    let tasks = &build.parts.schedule.tasks;
    for _ in 0..graph.step_count() {
        let rules =
            std::iter::successors(graph.known_step(file), |&later| graph.step(later).part?.1);
        let Some(step) = rules
            .filter(|&step| {
                tasks
                    .get(step)
                    .is_some_and(|task| task.state == State::Failed)
            })
            .last()
        else {
            break;
        };

        let has_failed = |&input: &FileId| {
            tasks.lacked_in_silence(input).is_some()
                || tasks
                    .maker(graph, input)
                    .is_some_and(|task| task.state == State::Failed)
        };
        let Some(input) = graph
            .step(step)
            .inputs
            .iter()
            .map(|edge| edge.file)
            .find(has_failed)
        else {
            break;
        };
        // make names the last target that has needed it.
        let last = tasks
            .maker(graph, input)
            .and_then(|task| task.parent)
            .or(tasks.lacked_in_silence(input));
        (file, parent) = (input, last.or(Some(step)));
    }
    (file, parent)
}
