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
        || tasks.assumed_of_actual(graph, file).is_some()
        || (counts_links && graph.files.stat(file).is_some() && !is_link_loop(graph, file))
}

fn is_link_loop(graph: &Graph, file: FileId) -> bool {
    let followed = rustix::fs::stat(mkpp_graph::as_path(&graph.files.path(file)));
    followed.is_err_and(|error| error == rustix::io::Errno::LOOP)
}

/// make runs a rule with several outputs for the first one that is asked for and found lacking.
pub(crate) fn ask_for_peer(tasks: &mut Tasks, graph: &mut Graph, step: StepId, peer: FileId) {
    let task = tasks.at(step);
    if task.due || !graph.step(step).outputs.contains(&peer) {
        return;
    }
    let target = graph.actual(graph.step(step).target);
    let [first, asked] =
        [target, peer].map(|file| graph.files.stat(file).map(|stat| stat.stamp.mtime));
    if asked >= first && task.state != State::Skipped {
        return;
    }
    if task.state == State::Done || task.state == State::Skipped {
        graph.step_mut(step).target = peer;
        task.reopen();
    } else {
        tasks.older_peers.insert(step, peer);
    }
}

/// `-t` runs no recipe, so each of a rule's outputs is judged and touched by itself.
pub(crate) fn touch_separately(tasks: &mut Tasks, graph: &mut Graph, step: StepId, peer: FileId) {
    tasks.judged_peers.insert(graph.step(step).target);
    if tasks.at(step).state == State::Done
        && graph.step(step).outputs.contains(&peer)
        && tasks.judged_peers.insert(peer)
    {
        graph.step_mut(step).target = peer;
        tasks.at(step).reopen();
    }
}

/// Has a step that is up to date for its target judged for an older output too. False if none was asked for.
#[inline]
pub(crate) fn turn_to_peer(tasks: &mut Tasks, graph: &mut Graph, step: StepId) -> bool {
    if tasks.older_peers.is_empty() || tasks.at(step).due {
        return false;
    }
    let peer = tasks.older_peers.remove(&step);
    peer.inspect(|&peer| graph.step_mut(step).target = peer)
        .is_some()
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
    if report.state.optional {
        tasks.silently_lacked.insert(file, step);
    }
    if report.state.optional || report.is_new(Topic::NoRule(file)) {
        report.fail(graph, Some(step), &Failure::NoRule(file));
    }
}
