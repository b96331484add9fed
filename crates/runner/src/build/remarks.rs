//! Holds back what a job's expansions say, so that it comes where make prints it.

use super::Build;
use crate::event::Event;
use crate::options::OutputSync;
use crate::values::remark::Remark;
use mkpp_graph::Graph;
use mkpp_parser::Result;

/// What is being expanded.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// Under `-O` its remarks belong to its output.
    Recipe,
    /// make works it out only after it has echoed the first command.
    Environment,
}

/// Gives the result of `expand`, with the remarks that are still to be printed.
pub(super) fn holding<T>(
    build: &mut Build,
    graph: &mut Graph,
    source: Source,
    expand: impl FnOnce(&mut Build, &mut Graph) -> Result<T>,
) -> (Result<T>, Vec<Remark>) {
    let is_late = match source {
        Source::Recipe => {
            build.settings.options.sync != OutputSync::None && !build.slots.is_serial(graph)
        }
        Source::Environment => true,
    };
    build.parts.remarks = (is_late && graph.options.as_make).then(Vec::new);
    let result = expand(build, graph);
    (result, build.parts.remarks.take().unwrap_or_default())
}

/// For when there will be no job to print them.
pub(super) fn release(build: &mut Build, graph: &Graph, remarks: &[Remark]) {
    for remark in remarks {
        build.report.emit(graph, Event::Notice(remark.notice()));
    }
}
