//! Notes what a record leaves out about an action.

use crate::event::Outcome;
use crate::values::plan::{Description, Plan};
use crate::values::{
    CALLER_VARIABLE, HELD_VARIABLE, LINEAGE_VARIABLE, MEMORY_VARIABLE, STEP_VARIABLE,
};
use mkpp_graph::{Command, CommandKind, Graph, Launcher};
use mkpp_signatures::{Note, RanCommand};
use std::ffi::OsString;

/// What every make sets for the makes below it.
const BOOKKEEPING: [&str; 9] = [
    "MAKELEVEL",
    "MAKEFLAGS",
    "MFLAGS",
    "MAKEOVERRIDES",
    CALLER_VARIABLE,
    HELD_VARIABLE,
    LINEAGE_VARIABLE,
    MEMORY_VARIABLE,
    STEP_VARIABLE,
];

pub(super) fn on(
    graph: &Graph,
    plan: &Plan,
    description: &Description,
    outcome: Outcome,
    launcher: Option<&Launcher>,
) -> Note {
    let mut note = Note::default();
    let has_secret =
        |command: &Command| *graph.vars.without_secrets(&command.text) != command.text[..];
    note.hindsight.clone_from(&description.hindsight);
    note.incomplete = description.has_calls || plan.commands.iter().any(has_secret);
    note.cached = outcome == Outcome::Cached;
    note.exports = graph.options.level > 0
        || launcher
            .is_some_and(|launcher| differs(&launcher.environment.0, &graph.options.environment));
    // Commands that name only the changed inputs would not make the whole output again. What a call
    // gave may be secret, and holds only for that moment.
    if !plan.incremental && !note.incomplete && !says_as_much(&description.command, &plan.commands)
    {
        let ran = |command: &Command| {
            RanCommand::new(
                &command.text,
                command.kind == CommandKind::Perl,
                command.ignore_errors,
            )
        };
        note.commands = plan.commands.iter().map(ran).collect();
    }
    note
}

fn differs(given: &[(OsString, OsString)], inherited: &[(OsString, OsString)]) -> bool {
    let counts = |pair: &&(OsString, OsString)| !BOOKKEEPING.iter().any(|name| pair.0 == *name);
    given.iter().filter(counts).count() != inherited.iter().filter(counts).count()
        || given
            .iter()
            .filter(counts)
            .any(|pair| !inherited.contains(pair))
}

/// Whether `recorded` holds just these commands, one to a line, before any remarks on their
/// surroundings.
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
