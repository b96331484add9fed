//! Warnings of dates that cannot be trusted.

use super::Build;
use crate::event::Event;
use crate::report::Topic;
use mkpp_graph::{FileId, Graph, Notice, StepId};
use mkpp_parser::{Error, Span};

const SECOND: i64 = 1_000_000_000;

/// Tells of the first file that has turned out to be dated in the future.
#[inline]
pub(super) fn check(build: &mut Build, graph: &mut Graph) {
    if let Some((file, ahead)) = graph.take_future_file()
        && build.settings.policy.warns_of_clock_skew
        && build.report.is_new(Topic::ClockSkew)
    {
        let (name, seconds) = (graph.files.display(file), rounded(ahead));
        let message = format!("File '{name}' has modification time {seconds} s in the future");
        if graph.options.as_make {
            say(build, graph, &format!("Warning: {message}"));
        } else {
            build.report.warn(graph, Error::plain(message));
        }
    }
}

/// A missing target is due without a look at its inputs, but their dates may be wrong all the same.
pub(super) fn look_at_inputs(graph: &mut Graph, step: StepId) {
    for index in 0..graph.step(step).inputs.len() {
        graph
            .files
            .stat(graph.actual(graph.step(step).inputs[index].file));
    }
}

/// The last word on it, at the end of the run.
pub(super) fn conclude(build: &mut Build, graph: &mut Graph) {
    check(build, graph);
    if build.report.has_said(Topic::ClockSkew) && build.report.counts.failed == 0 {
        let message = " Clock skew detected.  Your build may be incomplete.";
        let message = if graph.options.as_make {
            message
        } else {
            message.trim_start()
        };
        build.report.warn(graph, Error::plain(message));
    }
}

/// For a target that `.LOW_RESOLUTION_TIME` names.
pub(super) fn check_resolution(build: &mut Build, graph: &mut Graph, file: FileId) {
    if graph
        .files
        .stat(file)
        .is_some_and(|stat| stat.stamp.mtime % SECOND != 0)
    {
        let name = graph.files.display(file);
        let message = format!(
            "*** Warning: .LOW_RESOLUTION_TIME file '{name}' has a high resolution time stamp"
        );
        say(build, graph, &message);
    }
}

fn say(build: &mut Build, graph: &Graph, message: &str) {
    let notice = Notice::Said(Span::NONE, message.as_bytes());
    build.report.emit(graph, Event::Notice(notice));
}

/// In whole seconds, or to two digits if there are few.
fn rounded(nanoseconds: i64) -> f64 {
    let seconds = nanoseconds as f64 / SECOND as f64;
    if seconds >= 99.0 {
        return seconds.floor();
    }
    format!("{seconds:.1e}").parse().unwrap_or(seconds)
}
