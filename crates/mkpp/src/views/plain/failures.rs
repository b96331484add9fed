//! The words for a target that failed, in make's manner or in mkpp's.

use super::voice::Voice;
use crate::views::diagnostic::{Severity, nearest};
use crate::views::escapes::escaped;
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, Included, Notice, StepId};
use mkpp_parser::{Error, Span};
use mkpp_runner::{Failure, Shuffle, Stream};
use std::collections::HashSet;
use std::ffi::CStr;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

pub(super) fn fatal(voice: &mut Voice, graph: &Graph, step: Option<StepId>, failure: &Failure) {
    if !said_as_make(voice, graph, step, failure, |line| format!("*** {line}")) {
        voice.diagnose(graph, &explained(graph, step, failure), Severity::Error);
    }
}

/// Before an error, says so if the makefile that it keeps from being made is missing.
pub(super) fn name_missing_makefile(
    voice: &mut Voice,
    graph: &Graph,
    underway: &mut Vec<Included>,
    step: Option<StepId>,
    failure: &Failure,
) {
    let lacking = match failure {
        Failure::Other(_) => return,
        Failure::NoRule(file) => Some(*file),
        _ => None,
    };
    let target = step.map(|step| graph.step(step).target);
    let missing_for = |failed: FileId| {
        let first = underway
            .iter()
            .position(|makefile| needs(graph, makefile.file, failed));
        first.filter(|&index| underway[index].stamp.is_none())
    };
    if let Some(index) = lacking.into_iter().chain(target).find_map(missing_for) {
        let Included { file, span, .. } = underway.remove(index);
        let message = format!("{}: No such file or directory", graph.files.display(file));
        voice.notice(graph, Notice::Said(span, message.as_bytes()));
    }
}

fn needs(graph: &Graph, goal: FileId, wanted: FileId) -> bool {
    let (mut open, mut seen) = (vec![goal], HashSet::from([goal]));
    while let Some(file) = open.pop() {
        let rules =
            std::iter::successors(graph.known_step(file), |&later| graph.step(later).part?.1);
        let inputs = rules.flat_map(|step| &graph.step(step).inputs);
        open.extend(
            inputs
                .map(|edge| edge.file)
                .filter(|&input| seen.insert(input)),
        );
    }
    seen.contains(&wanted)
}

pub(super) fn ignored(voice: &mut Voice, graph: &Graph, step: Option<StepId>, failure: &Failure) {
    let is_hidden =
        matches!(failure, Failure::Command { .. } | Failure::Other(_)) && voice.is_silent(graph);
    if is_hidden || said_as_make(voice, graph, step, failure, |line| line + " (ignored)") {
        return;
    }
    if !voice.settings.show.no_warnings {
        let error = explained(graph, step, failure);
        let place = graph.sources.place(error.span());
        voice.say(
            graph,
            Stream::Err,
            format_args!("{place}: {error} (ignored)"),
        );
    }
}

fn target_name(graph: &Graph, step: Option<StepId>) -> String {
    step.map(|step| escaped(&graph.files.display(graph.step(step).target)))
        .unwrap_or_default()
}

fn no_rule(graph: &Graph, step: Option<StepId>, file: FileId) -> String {
    let name = escaped(&graph.files.display(file));
    let message = format!("No rule to make target '{name}'");
    match step {
        Some(_) => format!("{message}, needed by '{}'", target_name(graph, step)),
        None => message,
    }
}

/// Reports the failure if make's words are due for it. `marked` completes a failed command's line.
fn said_as_make(
    voice: &mut Voice,
    graph: &Graph,
    step: Option<StepId>,
    failure: &Failure,
    marked: fn(String) -> String,
) -> bool {
    match *failure {
        Failure::Command { span, status } if voice.settings.policy.brackets_failed_commands => {
            let (place, target) = (graph.sources.place(span), target_name(graph, step));
            let line = format!("[{place}: {target}] {}", how(status, "Error"));
            // The seed repeats the order in which the failure came about.
            let order = match voice.settings.shuffle {
                Some(Shuffle::Seeded(seed)) => format!(" shuffle={seed}"),
                Some(_) => " shuffle=reverse".into(),
                None => String::new(),
            };
            voice.say(graph, Stream::Err, marked(line) + &order);
            let has_no_break_space = |line: &[u8]| line.contains_str("\u{a0}");
            if !voice.settings.as_make && graph.sources.line(span).is_some_and(has_no_break_space) {
                let warning = Error::new(span, "this line may not say what it seems to");
                voice.diagnose(graph, &warning, Severity::Warning);
            }
            true
        }
        Failure::NoRule(file) if voice.settings.as_make => {
            let message = no_rule(graph, step, file);
            let stop = if voice.settings.keep_going {
                ""
            } else {
                "  Stop."
            };
            voice.say(graph, Stream::Err, format_args!("*** {message}.{stop}"));
            true
        }
        _ => false,
    }
}

/// The failure in mkpp's words.
fn explained(graph: &Graph, step: Option<StepId>, failure: &Failure) -> Error {
    let rule_span = step
        .and_then(|step| graph.step(step).rule.as_ref())
        .map_or(Span::NONE, |rule| rule.span);
    match *failure {
        Failure::Command { span, status } => {
            let (target, how) = (target_name(graph, step), how(status, "exit status"));
            Error::new(span, format!("the action for {target} failed: {how}"))
        }
        Failure::NoRule(file) => {
            let span = step
                .and_then(|step| {
                    graph
                        .targets()
                        .find(|(file, _)| *file == graph.step(step).target)
                })
                .map_or(rule_span, |(_, span)| span);
            let error = Error::new(span, no_rule(graph, step, file));
            suggestion(graph, file)
                .into_iter()
                .fold(error, Error::with_help)
        }
        Failure::NotMade(file) => {
            let name = graph.files.display(file);
            Error::new(rule_span, format!("the rule for {name} did not make it")).with_help(
                "makepp_require_phony is set; \
                 declare the target with $(phony ...) if it is no file",
            )
        }
        Failure::NotReproducible(file) => {
            let name = graph.files.display(file);
            let message = format!("{name} is not reproducible: the same action gave other content");
            Error::new(rule_span, message)
        }
        Failure::Other(ref error) => error.clone(),
    }
}

pub(super) fn cycle(voice: &mut Voice, graph: &Graph, files: &[FileId]) {
    let names: Vec<String> = files
        .iter()
        .chain(files.first())
        .map(|&file| graph.files.display(file))
        .collect();
    match &names[..] {
        [.., last, first] if voice.settings.as_make => voice.say(
            graph,
            Stream::Err,
            format_args!("Circular {last} <- {first} dependency dropped."),
        ),
        _ => {
            let span = graph
                .targets()
                .find(|(file, _)| Some(file) == files.last())
                .map_or(Span::NONE, |(_, span)| span);
            voice.notice(
                graph,
                Notice::Warning(Error::new(
                    span,
                    format!("Circular dependency dropped: {}", names.join(" -> ")),
                )),
            );
        }
    }
}

/// The exit code after `label`, or the name of the signal.
fn how(status: ExitStatus, label: &str) -> String {
    status
        .code()
        .map_or_else(|| signal_name(status), |code| format!("{label} {code}"))
}

fn signal_name(status: ExitStatus) -> String {
    // SAFETY: the call gives a string that ends in NUL, and that lasts until this thread's next call.
    let name =
        unsafe { CStr::from_ptr(libc::strsignal(status.signal().unwrap_or(0))) }.to_string_lossy();
    format!(
        "{name}{}",
        if status.core_dumped() {
            " (core dumped)"
        } else {
            ""
        }
    )
}

fn suggestion(graph: &Graph, file: FileId) -> Option<String> {
    if graph.targets().any(|(target, _)| target == file) {
        return Some(
            "it has a rule, but lies under --dont-build \
             or outside the RootMakeppfile's tree; see --do-build"
                .into(),
        );
    }
    let wanted = graph.files.display(file);
    let dir = &wanted[..wanted.rfind('/').map_or(0, |slash| slash + 1)];
    let listing = std::fs::read_dir(mkpp_graph::as_path(
        &graph.files.absolute_dir(graph.files.dir_of(file)),
    ))
    .into_iter()
    .flatten()
    .flatten();
    let on_disk = listing.map(|entry| format!("{dir}{}", entry.file_name().to_string_lossy()));
    nearest(
        &wanted,
        graph
            .targets()
            .map(|(target, _)| graph.files.display(target))
            .chain(on_disk),
    )
    .map(|near| format!("did you mean '{near}'?"))
}
