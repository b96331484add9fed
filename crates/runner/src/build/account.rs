//! What a finished step waited for, and what its record says that it read and wrote.

use crate::policy::Settings;
use crate::values::modules::FileRecord;
use crate::values::place::{List, Place};
use crate::values::{CALLER_VARIABLE, STEP_VARIABLE, home};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, Launcher, StepId};
use mkpp_scan::{ActionKind, SubMakes, action_kind, is_module_file};
use mkpp_signatures::{Note, Record, Sight, State};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Account {
    /// The steps that a build from nothing would finish first.
    pub after: Vec<StepId>,
    /// Listed, scanned and observed.
    pub read: Vec<FileId>,
    /// Besides its outputs.
    pub wrote: Vec<Written>,
    /// Its action has written its outputs, and not merely found them.
    pub made_outputs: bool,
    pub is_known_command: bool,
    /// It keeps a record, which does not tell all that its action read and wrote.
    pub is_partial: bool,
    pub calls_make: bool,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Written {
    pub file: FileId,
    /// The date that the action left it with; `None` if it did not leave it.
    pub date: Option<i64>,
    /// A line that is a known command names it, whatever the other lines are.
    pub is_of_known_command: bool,
}

/// Tells a step from the others of its make, even after the makefiles are read again.
pub(crate) fn caller_name(graph: &Graph, step: StepId) -> Vec<u8> {
    let step = graph.step(step);
    let part = step.part.map_or(0, |(number, _)| number);
    [
        format!("{part}:").into_bytes(),
        graph.files.path(step.outputs[0]),
    ]
    .concat()
}

/// Lets the makes that an action starts know which step they work for, if that is wanted.
pub(super) fn name_caller(graph: &Graph, step: StepId, launcher: &mut Launcher) {
    append_to(launcher, CALLER_VARIABLE, || caller_name(graph, step));
    append_to(launcher, STEP_VARIABLE, || step.0.to_string().into());
}

fn append_to(launcher: &mut Launcher, variable: &str, ending: impl Fn() -> Vec<u8>) {
    if launcher.environment.get(variable.as_bytes()).is_some() {
        let all = &mut Arc::make_mut(&mut launcher.environment).0;
        for (_, value) in all.iter_mut().filter(|(name, _)| name == variable) {
            value.push(OsStr::from_bytes(&ending()));
        }
    }
}

pub(crate) fn of(graph: &mut Graph, step: StepId, settings: Settings) -> Account {
    let mut account = Account {
        calls_make: graph.step(step).is_recursive(),
        ..Account::default()
    };
    let has_rule = graph.step(step).rule.is_some();
    let place = has_rule.then(|| Place::of(graph, step, settings)).flatten();
    let mut needed = Vec::new();
    if let Some(place) = &place {
        read_record(graph, step, place, &mut account);
        if settings.policy.builds_scanned_files {
            let scanned = place.files(graph, List::Scanned);
            needed.extend(scanned.iter().map(|one| one.file));
            for one in scanned {
                if is_module_file(graph.files.name(one.file)) {
                    let records = FileRecord::all(graph, one.file);
                    needed.extend(records.iter().filter_map(|record| record.compiled));
                }
            }
        }
    } else if settings.options.without_records {
        let rule = graph.step(step).rule.as_ref();
        account.is_partial = rule.is_some_and(|rule| !rule.is_idle()) && !graph.is_phony(step);
    }
    let mut last = None;
    for edge in graph.step(step).inputs.clone() {
        // A dependency file that the action writes is not there to order its first run.
        let is_own = edge.added_by.is_some_and(|source| {
            if last.is_none_or(|(known, _)| known != source) {
                let start = graph.files.start();
                let file = graph.files.file(start, graph.sources.name(source));
                last = Some((source, account.wrote.iter().any(|one| one.file == file)));
            }
            last == Some((source, true))
        });
        needed.extend((!is_own).then_some(edge.file));
    }
    let makers = needed.into_iter().filter_map(|file| graph.known_step(file));
    let earlier_part = graph.step(step).part.and_then(|(_, earlier)| earlier);
    account.after = makers.chain(earlier_part).collect();
    account
}

fn read_record(graph: &mut Graph, step: StepId, place: &Place, account: &mut Account) {
    let Some(record) = place.record(graph) else {
        // An action that makes no file is phony in all but name.
        account.is_partial = graph.files.exists(graph.step(step).target);
        return;
    };
    let note = place.note(graph).cloned();
    let was_adopted = note
        .as_ref()
        .map_or(record.state == State::Adopted, |note| note.adopted);
    account.made_outputs = record.state == State::Built;
    let is_linked = record.state == State::Linked;
    let note = note.unwrap_or_default();
    let lines = lines(record, &note);
    account.is_known_command = !note.commands.iter().any(|command| command.perl)
        && action_kind(lines.iter().map(Vec::as_slice)) != ActionKind::Unknown;
    let program = graph.options.program.as_bytes();
    account.calls_make |= lines.iter().any(|line| SubMakes::are_in(line, program));
    let sight = note.sight;
    let has_only_builtins = lines
        .iter()
        .all(|line| matches!(line[..], [] | [b'&' | b'#', ..]));
    account.is_partial = was_adopted
        || is_linked
        || sight.doubt.is_some()
        || !(sight.observed || account.is_known_command || has_only_builtins);
    let home = home(graph, step);
    account.read = place.present_dependencies(graph);
    if !sight.passed_over.is_empty() {
        let mark = |file: FileId| Sight::mark(&graph.files.recorded_name(home, file));
        account
            .read
            .retain(|&file| !sight.passed_over.contains(&mark(file)));
    }
    account.read.extend(place.present_observed(graph));
    let is_known = |line: &[u8]| action_kind([line]) != ActionKind::Unknown;
    for one in &sight.by_products {
        let file: FileId = graph.files.file(home, &one.path);
        let mut naming = lines
            .iter()
            .filter(|line| line.contains_str(graph.files.name(file)));
        account.wrote.push(Written {
            file,
            date: one.date,
            is_of_known_command: naming.any(|line| is_known(line))
                || is_module_file(graph.files.name(file)),
        });
    }
    if !sight.observed {
        // The scan has found these in the command.
        for file in place.files(graph, List::Outputs).iter().map(|one| one.file) {
            if !graph.step(step).outputs.contains(&file) {
                let date = graph.files.stat(file).map(|stat| stat.stamp.mtime);
                account.wrote.push(Written {
                    file,
                    date,
                    is_of_known_command: is_module_file(graph.files.name(file)),
                });
            }
        }
    }
}

fn lines(record: &Record, note: &Note) -> Vec<Vec<u8>> {
    if note.commands.is_empty() {
        let joined = record.command.replace("\\\n", " ");
        joined.lines().map(<[u8]>::to_vec).collect()
    } else {
        note.commands.iter().map(|one| one.text.to_vec()).collect()
    }
}
