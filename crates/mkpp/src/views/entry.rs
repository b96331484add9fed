//! Events in the form that `--json` prints and the log keeps. Paths are absolute.

use super::secrets::for_log;
use super::view::Ending;
use super::word_diff::word_diff;
use crate::policy::Policy;
use bstr::ByteSlice;
use mkpp_graph::{DirId, FileId, Graph, Notice, StepId, tidy};
use mkpp_parser::{Error, Span};
use mkpp_runner::{Event, Failure, Outcome, Stream};
use mkpp_signatures::{Basis, Reason};
use serde::{Deserialize, Serialize};

/// Raised when a field goes or changes its meaning.
const FORMAT: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(crate) enum Entry {
    Begin {
        format: u32,
        version: String,
        directory: String,
        goals: Vec<String>,
        level: u32,
    },
    Load {
        makefile: Option<String>,
        directory: String,
        included: Vec<String>,
    },
    UpToDate {
        target: String,
    },
    /// The target is to be built. `cause` is the dependency that the reason is about.
    Stale {
        target: String,
        phony: bool,
        rule: Option<String>,
        inputs: Vec<String>,
        reason: String,
        because: String,
        cause: Option<String>,
        command_diff: Option<String>,
    },
    /// A target that has dependencies but no actions.
    Group {
        target: String,
        phony: bool,
        inputs: Vec<String>,
    },
    Queued {
        target: String,
        expected_millis: Option<u32>,
    },
    Withdrawn {
        target: String,
    },
    Waiting {
        target: String,
    },
    Started {
        target: String,
    },
    Command {
        target: String,
        command: String,
    },
    Output {
        target: String,
        stream: String,
        text: String,
    },
    Finished {
        target: String,
        outcome: String,
        millis: u32,
    },
    Failed {
        target: Option<String>,
        place: Option<String>,
        message: String,
        ignored: bool,
    },
    /// What the target's last action read, or looked for in vain, though no rule or scan names it.
    Observed {
        target: String,
        inputs: Vec<String>,
        missed: Vec<String>,
    },
    Removed {
        files: Vec<String>,
    },
    Warning {
        place: Option<String>,
        message: String,
    },
    Error {
        place: Option<String>,
        message: String,
    },
    End {
        succeeded: bool,
        updated: usize,
        phony: usize,
        imported: usize,
        failed: usize,
    },
}

fn text(bytes: &[u8]) -> String {
    bytes.to_str_lossy().into_owned()
}

fn path(graph: &Graph, file: FileId) -> String {
    text(&tidy(&graph.files.absolute(file)))
}

fn directory(graph: &Graph, dir: DirId) -> String {
    text(&tidy(&graph.files.absolute_dir(dir)))
}

fn place(graph: &Graph, span: Span) -> Option<String> {
    (!span.is_none()).then(|| graph.sources.place(span))
}

fn inputs(graph: &Graph, step: StepId) -> Vec<String> {
    graph
        .step(step)
        .inputs
        .iter()
        .map(|edge| path(graph, graph.actual(edge.file)))
        .collect()
}

fn reason_name(reason: &Reason<FileId>) -> &'static str {
    match reason {
        Reason::Phony => "phony",
        Reason::Always => "always",
        Reason::Missing(_) => "missing",
        Reason::NoRecord => "no_record",
        Reason::Unfinished => "unfinished",
        Reason::OutputChanged(_) => "output_changed",
        Reason::CommandChanged { .. } => "command_changed",
        Reason::ArchitectureChanged(_) => "architecture_changed",
        Reason::EnvironmentChanged(_) => "environment_changed",
        Reason::Forced(_) => "forced",
        Reason::WouldChange(_) => "would_change",
        Reason::Changed(_) => "changed",
        Reason::Newer(_) => "newer",
        Reason::Added(_) => "added",
        Reason::Removed(_) => "removed",
    }
}

pub(super) fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Built => "built",
        Outcome::Cached => "cached",
        Outcome::Remote => "remote",
        Outcome::Linked => "linked",
        Outcome::Touched => "touched",
        Outcome::NotRun => "not_run",
        Outcome::Failed => "failed",
    }
}

/// A failure in a few words, and its place if it has one.
pub(super) fn brief(graph: &Graph, failure: &Failure) -> (Option<String>, String) {
    let name = |file: &FileId| graph.files.display(*file);
    match failure {
        Failure::Command { span, status } => {
            (place(graph, *span), status.to_string().replacen(':', "", 1))
        }
        Failure::NoRule(file) => (None, format!("no rule makes {}", name(file))),
        Failure::NotMade(file) => (None, format!("the rule did not make {}", name(file))),
        Failure::NotReproducible(file) => (None, format!("{} is not reproducible", name(file))),
        Failure::Other(error) => (
            place(graph, error.span()),
            text(&for_log(graph, error.message().as_bytes())),
        ),
    }
}

impl Entry {
    pub(crate) fn begin<'a>(
        directory: &[u8],
        goals: impl Iterator<Item = &'a [u8]>,
        level: u32,
    ) -> Self {
        Self::Begin {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            directory: text(directory),
            goals: goals.map(text).collect(),
            level,
        }
    }

    /// The makefiles loaded so far, but for the first `known`.
    pub(super) fn loads(graph: &Graph, known: usize) -> impl Iterator<Item = Self> {
        graph.makefiles().skip(known).map(|(_, makefile)| {
            let read = makefile
                .included
                .iter()
                .filter(|one| one.stamp.is_some() && Some(one.file) != makefile.file);
            Self::Load {
                makefile: makefile.file.map(|file| path(graph, file)),
                directory: directory(graph, makefile.dir),
                included: read.map(|one| path(graph, one.file)).collect(),
            }
        })
    }

    /// Targets without actions, of which no event tells.
    pub(super) fn groups(graph: &Graph) -> impl Iterator<Item = Self> {
        let steps = (0..graph.step_count() as u32).map(StepId);
        let groups = steps
            .filter(|&step| graph.step(step).rule.is_none() && !graph.step(step).inputs.is_empty());
        groups.map(|step| Self::Group {
            target: path(graph, graph.step(step).target),
            phony: graph.is_phony(step),
            inputs: inputs(graph, step),
        })
    }

    /// For each target of this run that has observed inputs, be it up to date or just built.
    pub(super) fn observations(graph: &Graph) -> impl Iterator<Item = Self> {
        graph.records.sheets().flat_map(move |id| {
            let (sheet, files) = graph.records.view(id);
            sheet.records().filter_map(move |(name, record)| {
                let step = graph.known_step(files[*record.outputs.first()? as usize])?;
                let (mut inputs, mut missed) = (Vec::new(), Vec::new());
                for index in sheet.observed(name).iter().map(|&index| index as usize) {
                    let list = match sheet.entries()[index].signature.basis {
                        Basis::Absent => &mut missed,
                        _ => &mut inputs,
                    };
                    list.push(path(graph, files[index]));
                }
                (!inputs.is_empty() || !missed.is_empty()).then(|| Self::Observed {
                    target: path(graph, graph.step(step).target),
                    inputs,
                    missed,
                })
            })
        })
    }

    pub(super) fn error(graph: &Graph, error: &Error) -> Self {
        Self::Error {
            place: place(graph, error.span()),
            message: text(&for_log(graph, error.message().as_bytes())),
        }
    }

    pub(super) fn end(
        Ending {
            succeeded, counts, ..
        }: Ending,
    ) -> Self {
        Self::End {
            succeeded,
            updated: counts.files_updated,
            phony: counts.phony_built,
            imported: counts.from_cache + counts.from_repository,
            failed: counts.failed,
        }
    }

    pub(super) fn of(graph: &Graph, event: &Event) -> Option<Self> {
        let target = |step: StepId| path(graph, graph.step(step).target);
        Some(match *event {
            Event::Decided { step, reason: None } => Self::UpToDate {
                target: target(step),
            },
            Event::Decided {
                step,
                reason: Some(reason),
            } => Self::Stale {
                target: target(step),
                phony: graph.is_phony(step),
                rule: graph
                    .step(step)
                    .rule
                    .as_ref()
                    .and_then(|rule| place(graph, rule.span)),

                inputs: match reason {
                    Reason::Forced(file) if Policy::of(graph.dialect()).logs_only_forcing_input => {
                        vec![path(graph, *file)]
                    }
                    _ => inputs(graph, step),
                },
                reason: reason_name(reason).into(),
                because: reason.describe(|file| path(graph, file)),
                cause: reason.dependency().map(|file| path(graph, file)),
                command_diff: match reason {
                    Reason::CommandChanged { old, new } => {
                        Some(word_diff(&for_log(graph, old), &for_log(graph, new)))
                    }
                    _ => None,
                },
            },
            Event::Queued {
                step,
                expected_millis,
            } => Self::Queued {
                target: target(step),
                expected_millis,
            },
            Event::Withdrawn { step } => Self::Withdrawn {
                target: target(step),
            },
            Event::Waiting { step } => Self::Waiting {
                target: target(step),
            },
            Event::Started { step, .. } => Self::Started {
                target: target(step),
            },
            Event::Command { step, command } => Self::Command {
                target: target(step),
                command: text(&for_log(graph, &command.text)),
            },
            Event::Output {
                step,
                stream,
                bytes,
            } => {
                let stream = if stream == Stream::Out {
                    "stdout"
                } else {
                    "stderr"
                };
                Self::Output {
                    target: target(step),
                    stream: stream.into(),
                    text: text(bytes),
                }
            }
            Event::Finished {
                step,
                outcome,
                millis,
            } => Self::Finished {
                target: target(step),
                outcome: outcome_name(outcome).into(),
                millis,
            },
            Event::Failed {
                step,
                failure,
                ignored,
            } => {
                let (place, message) = brief(graph, failure);
                Self::Failed {
                    target: step.map(target),
                    place,
                    message,
                    ignored,
                }
            }
            Event::Removed { files, .. } if !files.is_empty() => Self::Removed {
                files: files.iter().map(|&file| path(graph, file)).collect(),
            },
            Event::Notice(Notice::Warning(ref warning)) => Self::Warning {
                place: place(graph, warning.span()),
                message: text(&for_log(graph, warning.message().as_bytes())),
            },
            Event::Notice(Notice::Said(span, said)) => Self::Warning {
                place: place(graph, span),
                message: text(&for_log(graph, said)),
            },
            Event::Cycle(files) => {
                let names: Vec<String> = files.iter().map(|&file| path(graph, file)).collect();
                Self::Warning {
                    place: None,
                    message: format!("circular dependency: {}", names.join(" -> ")),
                }
            }
            _ => return None,
        })
    }

    /// Appends it as one line of JSON.
    pub(crate) fn append_to(&self, out: &mut Vec<u8>) {
        // Strings and numbers always serialise, and memory takes whatever is written.
        _ = serde_json::to_writer(&mut *out, self);
        out.push(b'\n');
    }
}
