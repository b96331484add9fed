//! Tells the user of a target that is kept in spite of a reason to rebuild it.

use crate::decide::{Restraint, Withheld};
use crate::options::Mode;
use crate::report::{Reporter, Topic};
use mkpp_graph::{Graph, StepId};
use mkpp_parser::Error;

/// One line, which names the file and says what to type.
pub(super) fn say(graph: &Graph, report: &mut Reporter, step: StepId, withheld: &Withheld) {
    if report.options.mode == Mode::Question {
        return;
    }
    let target = graph.files.display(graph.step(step).target);
    let reason = withheld.reason.describe(|file| graph.files.display(file));
    let message = match &withheld.restraint {
        Restraint::Edited(file) => format!(
            "{} was edited, so it is kept though {reason}; to rebuild it, remove it or run with -B",
            graph.files.display(*file)
        ),
        Restraint::Directory => {
            format!(
                "{target} is a directory, so it is kept though {reason}; to rebuild it, remove it"
            )
        }
        Restraint::Lacks(file) => format!(
            "{target} is kept though {reason}, since it needs {}, which is gone and is no rule's target; to rebuild both, run with -B",
            graph.files.display(*file)
        ),
        Restraint::BuildInUse(setting) if report.is_new(Topic::BuildInUse) => format!(
            "using {target} and the rest as they were built, with another {setting}; to follow this run's settings, build with them first"
        ),
        Restraint::Time if report.is_new(Topic::Time) => format!(
            "the command for {target} holds the time, so that alone rebuilds nothing; for a new time, run with -B"
        ),
        Restraint::Rival => format!(
            "two rules of this build make {target} with different commands, so the last one's stays; to have both, give each its own file"
        ),
        Restraint::BuildInUse(_) | Restraint::Time => return,
    };
    report.warn(graph, Error::plain(message));
}
