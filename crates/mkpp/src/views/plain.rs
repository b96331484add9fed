//! The log of a build: commands, their output, failures and the summary.

mod failures;

use super::streams::Streams;
use super::{ALREADY_REPORTED, View, cause, render, word_diff};
use crate::build::Ending;
use crate::cli::{Invocation, Show};
use mkpp_graph::{Command, CommandKind, DirId, FileId, Graph, Notice, StepId};
use mkpp_parser::{Error, Span};
use mkpp_runner::{Counts, Event, Mode, Observer, Outcome, Removal, Stream};
use mkpp_signatures::Reason;

#[derive(Default)]
pub(crate) struct Plain {
    pub(super) streams: Streams,
    /// The program's name, with the level of a sub-make.
    name: String,
    /// Messages are worded exactly as make words them.
    as_make: bool,
    show: Show,
    mode: Mode,
    keep_going: bool,
    prints_directory: bool,
    /// The directory that was last said to be entered.
    entered: Option<Vec<u8>>,
    /// Said once, under `-v`.
    dialect: Option<Option<String>>,
}

impl Plain {
    pub(crate) fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.streams.write(stream, bytes);
    }

    fn say(&mut self, graph: &Graph, stream: Stream, message: impl std::fmt::Display) {
        self.begin(graph);
        self.write(stream, format!("{}: {message}\n", self.name).as_bytes());
    }

    /// make names its directory before its first output.
    fn begin(&mut self, graph: &Graph) {
        if graph.dialect().is_gnu() && self.entered.is_none() {
            self.enter(graph, Some(graph.files.start()));
        }
    }

    /// Editors follow these lines to find the files that compilers name.
    fn enter(&mut self, graph: &Graph, dir: Option<DirId>) {
        let path = dir
            .filter(|_| self.prints_directory)
            .map(|dir| mkpp_graph::tidy(&graph.files.absolute_dir(dir)));
        if path != self.entered {
            for (verb, path) in [
                (
                    "Leaving",
                    std::mem::replace(&mut self.entered, path.clone()),
                ),
                ("Entering", path),
            ] {
                let line = path.map(|path| {
                    [
                        format!("{}: {verb} directory '", self.name).as_bytes(),
                        &path,
                        b"'\n",
                    ]
                    .concat()
                });
                self.write(Stream::Out, &line.unwrap_or_default());
            }
        }
    }

    fn enter_for(&mut self, graph: &Graph, step: StepId) {
        let dir = graph.makefile(graph.step(step).makefile).dir;
        self.enter(
            graph,
            (graph.dialect().is_gnu() || dir != graph.files.start()).then_some(dir),
        );
    }

    fn is_silent(&self, graph: &Graph) -> bool {
        self.show.silent
            || graph
                .makefile_of(graph.files.start())
                .is_some_and(|top| graph.makefile(top).specials.silent)
    }

    fn diagnose(&mut self, graph: &Graph, error: &Error, is_error: bool) {
        self.begin(graph);
        let place = if error.span().is_none() {
            self.name.clone()
        } else {
            graph.sources.place(error.span())
        };
        let text = match (self.as_make, is_error) {
            (true, true) => format!("{place}: *** {}.  Stop.\n", error.message()),
            (true, false) => format!("{place}: warning: {}\n", error.message()),
            (false, _) => render(
                &self.name,
                if is_error { "error" } else { "warning" },
                error,
                Some(&graph.sources),
            ),
        };
        self.write(Stream::Err, text.as_bytes());
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        match notice {
            Notice::Output(bytes) | Notice::ErrorOutput(bytes) => {
                self.begin(graph);
                self.write(
                    if matches!(notice, Notice::Output(_)) {
                        Stream::Out
                    } else {
                        Stream::Err
                    },
                    bytes,
                );
            }
            Notice::Said(span, text) => {
                self.begin(graph);
                let place = if span.is_none() {
                    self.name.clone()
                } else {
                    graph.sources.place(span)
                };
                self.write(
                    Stream::Err,
                    &[place.as_bytes(), b": ", text, b"\n"].concat(),
                );
            }
            Notice::Warning(warning) if !self.show.no_warnings => {
                self.diagnose(graph, &warning, false)
            }
            Notice::Loading(file) if self.show.verbose => self.say(
                graph,
                Stream::Out,
                format_args!("loading {}", graph.files.display(file)),
            ),
            Notice::Warning(_) | Notice::Loading(_) => {}
        }
    }

    fn command(&mut self, graph: &Graph, step: StepId, command: &Command) {
        if self.mode == Mode::DryRun || self.show.trace || !(command.silent || self.show.silent) {
            self.enter_for(graph, step);
            let keyword: &[u8] = if command.kind == CommandKind::Perl {
                b"perl "
            } else {
                b""
            };
            self.write(Stream::Out, &[keyword, &command.text, b"\n"].concat());
        }
    }

    fn goal(&mut self, graph: &Graph, file: FileId, failed: bool, worked: bool) {
        let name = graph.files.display(graph.actual(file));
        let has_recipe = graph
            .known_step(file)
            .is_some_and(|step| graph.step(step).rule.is_some() && !graph.is_phony(step));
        match () {
            _ if graph.dialect().is_makepp()
                || !matches!(self.mode, Mode::Build | Mode::DryRun | Mode::Touch) => {}
            _ if failed
                && self.keep_going
                && self.mode != Mode::DryRun
                && !worked_itself(graph, file, worked) =>
            {
                self.say(
                    graph,
                    Stream::Err,
                    format_args!("Target '{name}' not remade because of errors."),
                )
            }
            _ if failed || worked || self.is_silent(graph) => {}
            _ if has_recipe => {
                self.say(graph, Stream::Out, format_args!("'{name}' is up to date."))
            }
            _ => self.say(
                graph,
                Stream::Out,
                format_args!("Nothing to be done for '{name}'."),
            ),
        }
    }
}

/// Whether a failed goal's own recipe can be what failed: it has one, and nothing to wait for.
fn worked_itself(graph: &Graph, file: FileId, worked: bool) -> bool {
    worked
        && graph.known_step(file).is_some_and(|step| {
            graph
                .step(step)
                .inputs
                .iter()
                .all(|edge| graph.known_step(edge.file).is_none())
        })
}

/// makepp's last line, which scripts read.
fn summary(counts: Counts) -> String {
    let count = |number: usize, one: &str, many: &str, what: &str| {
        format!("{number} {}{what}", if number == 1 { one } else { many })
    };
    if counts == Counts::default() {
        return "no update necessary".into();
    }
    let mut parts = vec![count(counts.files_updated, "file", "files", " updated")];
    let others = [
        (
            counts.phony_built,
            "phony target",
            "phony targets",
            " built",
        ),
        (
            counts.from_repository,
            "repository import",
            "repository imports",
            "",
        ),
        (
            counts.from_cache,
            "build cache import",
            "build cache imports",
            "",
        ),
        (counts.failed, "target", "targets", " failed"),
    ];
    parts.extend(
        others
            .iter()
            .filter(|other| other.0 > 0)
            .map(|&(number, one, many, what)| count(number, one, many, what)),
    );
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() {
        last
    } else {
        format!("{} and {last}", parts.join(", "))
    }
}

impl Observer for Plain {
    fn event(&mut self, graph: &Graph, event: Event) {
        let name = |step: StepId| graph.files.display(graph.step(step).target);
        match event {
            Event::Notice(notice) => self.notice(graph, notice),
            Event::Decided {
                step,
                reason: Some(reason),
            } if self.show.trace && self.as_make => {
                let place = graph.sources.place(
                    graph
                        .step(step)
                        .rule
                        .as_ref()
                        .map_or(Span::NONE, |rule| rule.span),
                );
                let inputs = || {
                    graph
                        .step(step)
                        .real_inputs()
                        .map(|edge| edge.file)
                        .collect()
                };
                let causes: Vec<FileId> =
                    reason.dependency().map_or_else(inputs, |file| vec![file]);
                let causes: Vec<String> = causes
                    .into_iter()
                    .map(|file| graph.files.display(file))
                    .collect();
                let line = match causes.is_empty() {
                    true => format!("{place}: target '{}' does not exist\n", name(step)),
                    false => {
                        format!(
                            "{place}: update target '{}' due to: {}\n",
                            name(step),
                            causes.join(" ")
                        )
                    }
                };
                self.notice(graph, Notice::Output(line.as_bytes()));
            }
            Event::Draining if graph.dialect().is_gnu() => {
                self.say(graph, Stream::Err, "*** Waiting for unfinished jobs....")
            }
            Event::Decided {
                step,
                reason: Some(reason),
            } if self.show.verbose || self.show.reasons || self.show.trace => {
                self.say(
                    graph,
                    Stream::Out,
                    format_args!(
                        "building {} because {}",
                        name(step),
                        reason.describe(|file| graph.files.display(file))
                    ),
                );
                if let Reason::CommandChanged { old, new } = reason {
                    self.write(
                        Stream::Out,
                        format!("    {}\n", word_diff(old, new)).as_bytes(),
                    );
                }
            }
            Event::Decided { step, reason: None } if self.show.verbose => self.say(
                graph,
                Stream::Out,
                format_args!("{} is up to date", name(step)),
            ),
            Event::Waiting { step } => self.say(
                graph,
                Stream::Err,
                format_args!("waiting for another build, which is making {}", name(step)),
            ),
            Event::Started {
                step,
                captured: false,
            } if self.mode == Mode::Build || graph.dialect().is_gnu() => {
                self.enter_for(graph, step)
            }
            Event::Command { step, command } => self.command(graph, step, command),
            Event::Output {
                step,
                stream,
                bytes,
            } => {
                self.enter_for(graph, step);
                self.write(stream, bytes);
            }
            Event::Finished { step, outcome, .. } if !self.is_silent(graph) => match outcome {
                Outcome::Touched => {
                    self.write(Stream::Out, format!("touch {}\n", name(step)).as_bytes())
                }
                Outcome::Cached => self.say(
                    graph,
                    Stream::Out,
                    format_args!("took {} from the cache", name(step)),
                ),
                Outcome::Linked => self.say(
                    graph,
                    Stream::Out,
                    format_args!("took {} from a repository", name(step)),
                ),
                _ => {}
            },
            Event::Failed {
                step,
                failure,
                ignored,
            } => self.failure(graph, step, failure, ignored),
            Event::Cycle(files) => self.cycle(graph, files),
            Event::Removed {
                files,
                why: Removal::Partial,
            } => {
                files.iter().for_each(|&file| {
                    self.say(
                        graph,
                        Stream::Err,
                        format_args!("*** Deleting file '{}'", graph.files.display(file)),
                    )
                });
            }
            Event::Removed {
                files,
                why: Removal::Intermediate,
            } if !files.is_empty() && !self.is_silent(graph) => {
                let names: Vec<String> = files
                    .iter()
                    .map(|&file| graph.files.display(file))
                    .collect();
                self.write(Stream::Out, format!("rm {}\n", names.join(" ")).as_bytes());
            }
            Event::Goal {
                file,
                failed,
                worked,
            } => self.goal(graph, file, failed, worked),
            _ => {}
        }
    }

    fn is_broken(&self) -> bool {
        self.streams.broken.is_some()
    }
}

impl View for Plain {
    fn configure(&mut self, invocation: &Invocation) {
        let level = Some(invocation.graph.level)
            .filter(|&level| level > 0 && invocation.dialect().is_gnu());
        self.name = format!(
            "{}{}",
            invocation.program.name,
            level.map(|level| format!("[{level}]")).unwrap_or_default()
        );
        (self.as_make, self.show, self.mode) = (
            invocation.program.is_make(),
            invocation.show.clone(),
            invocation.run.mode,
        );
        (self.keep_going, self.prints_directory) = (
            invocation.run.keep_going,
            invocation.prints_directory() || self.entered.is_some(),
        );
        let dialect = if invocation.dialect().is_gnu() {
            "GNU"
        } else {
            "makepp"
        };
        let line = self.dialect.get_or_insert_with(|| {
            Some(format!(
                "{}: reading the {dialect} dialect, because {}\n",
                self.name, invocation.dialect_reason
            ))
        });
        if let Some(line) = line.take_if(|_| self.show.verbose) {
            self.write(Stream::Out, line.as_bytes());
        }
    }

    fn error(&mut self, graph: &Graph, error: &Error) {
        if error.message() != ALREADY_REPORTED {
            self.diagnose(graph, error, true);
        }
    }

    fn ended(&mut self, graph: &Graph, ending: Ending) {
        self.enter(graph, None);
        let idle = ending.counts == Counts::default() && !ending.succeeded;
        let wanted = !self.show.no_summary
            && !self.show.silent
            && matches!(self.mode, Mode::Build | Mode::Touch | Mode::DryRun);
        if graph.dialect().is_makepp() && wanted && !idle {
            self.say(graph, Stream::Out, summary(ending.counts));
        }
        if let Some(error) = &self.streams.broken {
            let message = format!(
                "{}: cannot write to standard output: {}\n",
                self.name,
                cause(error)
            );
            self.write(Stream::Err, message.as_bytes());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_is_worded_as_makepp_s() {
        assert_eq!(summary(Counts::default()), "no update necessary");
        assert_eq!(
            summary(Counts {
                files_updated: 3,
                phony_built: 1,
                ..Counts::default()
            }),
            "3 files updated and 1 phony target built"
        );
        assert_eq!(
            summary(Counts {
                phony_built: 1,
                failed: 1,
                ..Counts::default()
            }),
            "0 files updated, 1 phony target built and 1 target failed"
        );
    }
}
