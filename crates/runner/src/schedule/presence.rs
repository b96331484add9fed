//! What the walk makes of files that are not there.

use super::Schedule;
use super::task::{State, Tasks};
use crate::event::Failure;
use crate::policy::Settings;
use crate::report::{Reporter, Topic};
use mkpp_graph::{FileId, Graph, StepId};

/// Whether a file without a rule will do as it is.
#[inline]
pub(crate) fn is_there(tasks: &Tasks, graph: &mut Graph, settings: Settings, file: FileId) -> bool {
    let counts_links = settings.policy.dangling_links_exist || settings.options.check_symlink_times;
    graph.files.exists(graph.actual(file))
        || tasks.assumed(file).is_some()
        || (counts_links && graph.files.stat(file).is_some())
}

/// make runs a rule with several outputs for the first one that is asked for and found lacking.
pub(crate) fn ask_for_peer(tasks: &mut Tasks, graph: &mut Graph, step: StepId, peer: FileId) {
    let task = tasks.at(step);
    if !task.due && !graph.files.exists(peer) && graph.files.exists(graph.step(step).target) {
        graph.step_mut(step).target = peer;
        if task.state == State::Done {
            task.reopen();
        }
    }
}

/// Deals with an input that has no rule and no file, while `running` actions are under way.
pub(crate) fn lack(
    schedule: &mut Schedule,
    graph: &Graph,
    report: &mut Reporter,
    step: StepId,
    file: FileId,
    running: usize,
) {
    let tasks = &mut schedule.tasks;
    let task = tasks.at(step);
    // The walk runs ahead of the actions, and an earlier one may make the file on the side.
    if (running > 0 || !schedule.queue.is_empty()) && !task.retried {
        if schedule.deferred.last() != Some(&step) {
            schedule.deferred.push(step);
            task.pending += 1;
        }
        return;
    }
    task.lacking = true;
    if report.state.optional || report.is_new(Topic::NoRule(file)) {
        report.fail(graph, Some(step), &Failure::NoRule(file));
    }
}
