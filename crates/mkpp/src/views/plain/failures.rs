//! The words for a target that failed, in make's manner or in mkpp's.

use super::Plain;
use crate::views::nearest;
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, Notice, StepId};
use mkpp_parser::{Error, Span};
use mkpp_runner::{Failure, Stream};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

impl Plain {
    pub(super) fn failure(
        &mut self,
        graph: &Graph,
        step: Option<StepId>,
        failure: &Failure,
        ignored: bool,
    ) {
        let target = step
            .map(|step| graph.files.display(graph.step(step).target))
            .unwrap_or_default();
        let rule_span = step
            .and_then(|step| graph.step(step).rule.as_ref())
            .map_or(Span::NONE, |rule| rule.span);
        let error = match failure {
            Failure::Command { .. } | Failure::Other(_) if ignored && self.is_silent(graph) => return,
            Failure::Command { span, status } if graph.dialect().is_gnu() => {
                let (stars, remark) = if ignored { ("", " (ignored)") } else { ("*** ", "") };
                let how = status.code().map_or_else(|| signal_name(*status), |code| format!("Error {code}"));
                self.say(
                    graph,
                    Stream::Err,
                    format_args!("{stars}[{}: {target}] {how}{remark}", graph.sources.place(*span)),
                );
                if !self.as_make && graph.sources.line(*span).is_some_and(|line| line.contains_str("\u{a0}"))
                {
                    self.diagnose(graph, &Error::new(*span, "this line may not say what it seems to"), false);
                }
                return;
            }
            Failure::Command { span, status } => {
                let how =
                    status.code().map_or_else(|| signal_name(*status), |code| format!("exit status {code}"));
                Error::new(*span, format!("the action for {target} failed: {how}"))
            }
            Failure::NoRule(file) => {
                let needed_by = step.map(|_| format!(", needed by '{target}'")).unwrap_or_default();
                let message = format!("No rule to make target '{}'{needed_by}", graph.files.display(*file));
                if self.as_make {
                    return self.say(
                        graph,
                        Stream::Err,
                        format_args!("*** {message}.{}", if self.keep_going { "" } else { "  Stop." }),
                    );
                }
                let span = step
                    .and_then(|step| graph.targets().find(|(file, _)| *file == graph.step(step).target))
                    .map_or(rule_span, |(_, span)| span);
                suggestion(graph, *file).into_iter().fold(Error::new(span, message), Error::with_help)
            }
            Failure::NotMade(file) => {
                Error::new(rule_span, format!("the rule for {} did not make it", graph.files.display(*file)))
                    .with_help(
                        "makepp_require_phony is set; declare the target with $(phony ...) if it is no file",
                    )
            }
            Failure::NotReproducible(file) => Error::new(
                rule_span,
                format!(
                    "{} is not reproducible: the same action gave other content",
                    graph.files.display(*file)
                ),
            ),
            Failure::Other(error) => error.clone(),
        };
        if !ignored {
            self.diagnose(graph, &error, true);
        } else if !self.show.no_warnings {
            self.say(
                graph,
                Stream::Err,
                format_args!("{}: {error} (ignored)", graph.sources.place(error.span())),
            );
        }
    }

    pub(super) fn cycle(&mut self, graph: &Graph, files: &[FileId]) {
        let names: Vec<String> = files
            .iter()
            .chain(files.first())
            .map(|&file| graph.files.display(file))
            .collect();
        match &names[..] {
            [.., last, first] if self.as_make => self.say(
                graph,
                Stream::Err,
                format_args!("Circular {last} <- {first} dependency dropped."),
            ),
            _ => {
                let span = graph
                    .targets()
                    .find(|(file, _)| Some(file) == files.last())
                    .map_or(Span::NONE, |(_, span)| span);
                self.notice(
                    graph,
                    Notice::Warning(Error::new(
                        span,
                        format!("Circular dependency dropped: {}", names.join(" -> ")),
                    )),
                );
            }
        }
    }
}

fn signal_name(status: ExitStatus) -> String {
    let name = match status.signal() {
        Some(1) => "Hangup",
        Some(2) => "Interrupt",
        Some(6) => "Aborted",
        Some(9) => "Killed",
        Some(11) => "Segmentation fault",
        Some(13) => "Broken pipe",
        Some(15) => "Terminated",
        other => return format!("Signal {}", other.unwrap_or(0)),
    };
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
            "it has a rule, but lies under --dont-build or outside the RootMakeppfile's tree; see --do-build"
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
