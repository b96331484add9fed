//! Tells the tools what a record leaves out about an action.

use crate::claim::HELD_VARIABLE;
use crate::job::Job;
use crate::{Outcome, Scheduler};
use mkpp_graph::{Command, CommandKind, Graph, StepId};
use mkpp_signatures::{Note, RanCommand};
use std::ffi::OsString;

/// What every make sets for the makes below it.
const BOOKKEEPING: [&str; 5] = [
    "MAKELEVEL",
    "MAKEFLAGS",
    "MFLAGS",
    "MAKEOVERRIDES",
    HELD_VARIABLE,
];

/// Whether `recorded` holds just these commands, one to a line, before any remarks on their surroundings.
fn says_as_much(mut recorded: &[u8], commands: &[Command]) -> bool {
    let is_next = |command: &Command| {
        let plain = command.kind != CommandKind::Perl
            && !command.ignore_errors
            && !command.text.starts_with(b"{")
            && !command.text.contains(&b'\n');
        let Some(rest) = recorded.strip_prefix(&command.text[..]) else {
            return false;
        };
        recorded = rest.strip_prefix(b"\n").unwrap_or(rest);
        plain && matches!(rest, [] | [b'\n', ..])
    };
    commands.iter().all(is_next) && (recorded.is_empty() || recorded.starts_with(b"# "))
}

impl Scheduler<'_> {
    /// `None` if there is nothing to add. A GNU record always has one, to tell it from one that was adopted.
    pub(crate) fn note_on(
        &mut self,
        graph: &Graph,
        step: StepId,
        job: &Job,
        recorded: &[u8],
    ) -> Option<Note> {
        let mut note = Note::default();
        note.incomplete = self.work(step).has_calls;
        note.cached = job.outcome == Outcome::Cached;
        let is_bookkeeping =
            |pair: &(OsString, OsString)| BOOKKEEPING.iter().any(|name| pair.0 == *name);
        note.exports = graph.options.level > 0
            || job.launcher.as_ref().is_some_and(|launcher| {
                let (inherited, own) = (&graph.options.environment, &launcher.environment.0);
                let count = |all: &[(OsString, OsString)]| {
                    all.iter().filter(|pair| !is_bookkeeping(pair)).count()
                };
                count(own) != count(inherited)
                    || own
                        .iter()
                        .any(|pair| !is_bookkeeping(pair) && !inherited.contains(pair))
            });
        // Commands that name only the changed inputs would not make the whole output again. What a call
        // gave may be secret, and holds only for that moment.
        if !self.work(step).incremental
            && !note.incomplete
            && !says_as_much(recorded, &job.commands)
        {
            let ran = |command: &Command| {
                RanCommand::new(
                    &command.text,
                    command.kind == CommandKind::Perl,
                    command.ignore_errors,
                )
            };
            note.commands = job.commands.iter().map(ran).collect();
        }
        (graph.dialect().is_gnu() || note != Note::default()).then_some(note)
    }
}
