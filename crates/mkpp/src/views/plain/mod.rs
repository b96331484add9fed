//! The log of a build: commands, their output, failures and the summary.

mod failures;
mod memory;
mod reuse;
mod summary;
mod voice;

use super::diagnostic::Severity;

use super::settings::Settings;
use super::streams::Streams;
use super::tally::Tally;
use super::view::{Ending, Hint, View};
use super::word_diff::word_diff;
use mkpp_builtins::cause;
use mkpp_graph::{Command, CommandKind, FileId, Flags, Graph, Included, StepId};
use mkpp_parser::Error;
use mkpp_runner::{Counts, Detail, Event, Mode, Observer, Outcome, Removal, Reuse, Stream};
use mkpp_signatures::Reason;
use summary::summary;
use voice::Voice;

pub(crate) struct Plain {
    voice: Voice,
    /// `-v` names it once, though the makefiles may be read again.
    named_dialect: bool,
    remaking: Vec<Included>,
    /// The files that a pattern rule has made beside the one that it was run for.
    by_products: Vec<FileId>,
    tally: Tally,
}

impl Plain {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            voice: Voice::new(settings),
            named_dialect: false,
            remaking: Vec::new(),
            by_products: Vec::new(),
            tally: Tally::default(),
        }
    }

    pub(super) fn streams(&mut self) -> &mut Streams {
        &mut self.voice.streams
    }
}

fn target_name(graph: &Graph, step: StepId) -> String {
    graph.files.display(graph.step(step).target)
}

/// Whether the run does its work or shows it, rather than answer a question.
fn is_working(mode: Mode) -> bool {
    matches!(mode, Mode::Build | Mode::DryRun | Mode::Touch)
}

fn stale(voice: &mut Voice, graph: &Graph, step: StepId, reason: &Reason<FileId>) {
    let show = &voice.settings.show;
    if show.verbose || show.reasons || (show.trace && !voice.settings.as_make) {
        let target = target_name(graph, step);
        let because = reason.describe(|file| graph.files.display(file));
        voice.say(
            graph,
            Stream::Out,
            format_args!("building {target} because {because}"),
        );
        if let Reason::CommandChanged { old, new } = reason {
            voice.write_line(Stream::Out, &format!("    {}", word_diff(old, new)));
        }
    }
}

fn echo(voice: &mut Voice, graph: &Graph, step: StepId, command: &Command) {
    let Settings { mode, show, .. } = &voice.settings;
    if *mode == Mode::DryRun
        || show.trace
        || show.debug.commands
        || !(command.silent || show.silent)
    {
        voice.enter_for(graph, step);
        let keyword: &[u8] = if command.kind == CommandKind::Perl {
            b"perl "
        } else {
            b""
        };
        voice.write(Stream::Out, &[keyword, &command.text, b"\n"].concat());
    } else if voice.settings.policy.announces_start_directory
        && (!voice.settings.prints_blocks || voice.uncaptured.contains(&step))
    {
        voice.enter_for(graph, step);
    }
}

fn finished(voice: &mut Voice, graph: &Graph, step: StepId, outcome: Outcome) {
    let source = match outcome {
        Outcome::Cached => "the cache",
        Outcome::Linked => "a repository",
        Outcome::Touched => {
            let line = format!("touch {}", target_name(graph, step));
            return voice.show(graph, &line);
        }
        _ => return,
    };
    let target = target_name(graph, step);
    voice.say(
        graph,
        Stream::Out,
        format_args!("took {target} from {source}"),
    );
}

fn removed(voice: &mut Voice, graph: &Graph, files: &[FileId], why: Removal) {
    let names = files.iter().map(|&file| graph.files.display(file));
    match why {
        Removal::Partial => {
            for (&file, name) in files.iter().zip(names) {
                let target = graph
                    .known_step(file)
                    .filter(|&step| graph.step(step).target != file);
                let owner = target.map_or(String::new(), |step| {
                    format!("[{}] ", target_name(graph, step))
                });
                voice.say(
                    graph,
                    Stream::Err,
                    format_args!("*** {owner}Deleting file '{name}'"),
                );
            }
        }
        Removal::Intermediate if !files.is_empty() && !voice.is_silent(graph) => {
            let line = format!("rm {}", names.collect::<Vec<_>>().join(" "));
            voice.show(graph, &line);
        }
        _ => {}
    }
}

fn not_remade(voice: &mut Voice, graph: &Graph, goal: FileId) {
    if voice.settings.keep_going && voice.settings.mode != Mode::DryRun {
        let is_merged = graph.known_step(graph.actual(goal)) == graph.known_step(goal);
        let name = graph
            .files
            .display(if is_merged { graph.actual(goal) } else { goal });
        voice.say(
            graph,
            Stream::Err,
            format_args!("Target '{name}' not remade because of errors."),
        );
    }
}

fn nothing_done(voice: &mut Voice, graph: &Graph, goal: FileId, by_products: &[FileId]) {
    let name = graph.files.display(graph.actual(goal));
    let has_recipe = match graph.known_step(goal) {
        _ if by_products.contains(&goal) => false,
        Some(step) => {
            // Of double-colon rules the first counts.
            let rules = std::iter::successors(Some(graph.step(step)), |later| {
                Some(graph.step(later.part?.1?))
            });
            rules.last().is_some_and(|first| first.rule.is_some()) && !graph.is_phony(step)
        }
        None => graph.has_recipe(goal) && !graph.flags(goal).has(Flags::PHONY),
    };
    let message = if has_recipe {
        format!("'{name}' is up to date.")
    } else {
        format!("Nothing to be done for '{name}'.")
    };
    voice.say(graph, Stream::Out, message);
}

impl Observer for Plain {
    fn event(&mut self, graph: &Graph, event: Event) {
        let voice = &mut self.voice;
        let Settings { policy, mode, .. } = voice.settings;
        match event {
            Event::Notice(notice) => voice.notice(graph, notice),
            Event::Decided {
                step,
                reason: Some(reason),
            } => stale(voice, graph, step, reason),
            Event::Decided { step, reason: None } if voice.settings.show.verbose => {
                let target = target_name(graph, step);
                voice.say(graph, Stream::Out, format_args!("{target} is up to date"));
            }
            Event::Draining if policy.reports_draining => {
                voice.say(graph, Stream::Err, "*** Waiting for unfinished jobs....");
            }
            Event::Waiting { step } => {
                let target = target_name(graph, step);
                let message = format!("waiting for another build, which is making {target}");
                voice.say(graph, Stream::Err, message);
            }
            Event::Started {
                step,
                captured: false,
            } => {
                if voice.settings.prints_blocks {
                    voice.uncaptured.push(step);
                } else if mode == Mode::Build && !policy.announces_start_directory {
                    voice.enter_for(graph, step);
                }
            }
            Event::Command { step, command } => echo(voice, graph, step, command),
            Event::Output {
                step,
                stream,
                bytes,
            } => {
                voice.enter_for(graph, step);
                voice.write(stream, bytes);
            }
            Event::Finished { step, outcome, .. } => {
                let made = graph.step(step);
                let is_by_product =
                    |file: &&FileId| **file != made.target && !graph.has_recipe(**file);
                self.by_products
                    .extend(made.outputs.iter().filter(is_by_product));
                if !voice.is_silent(graph) {
                    finished(voice, graph, step, outcome);
                }
                voice.uncaptured.retain(|&other| other != step);
                voice.end_block(graph);
            }
            Event::Failed {
                step,
                failure,
                ignored: false,
            } => {
                failures::name_missing_makefile(voice, graph, &mut self.remaking, step, failure);
                failures::fatal(voice, graph, step, failure);
            }
            Event::Failed { step, failure, .. } => {
                if !voice.is_silent(graph) {
                    failures::name_missing_makefile(
                        voice,
                        graph,
                        &mut self.remaking,
                        step,
                        failure,
                    );
                }
                failures::ignored(voice, graph, step, failure)
            }
            Event::Cycle(files) => failures::cycle(voice, graph, files),
            Event::Removed { files, why } => removed(voice, graph, files, why),
            Event::Goal {
                file,
                failed,
                worked,
            } if policy.reports_goals && is_working(mode) => {
                if failed && !worked {
                    not_remade(voice, graph, file);
                } else if !failed && !worked && !voice.is_silent(graph) {
                    nothing_done(voice, graph, file, &self.by_products);
                }
            }
            _ => {}
        }
    }

    fn reuse(&mut self, graph: &Graph, step: StepId, reuse: Reuse) {
        self.tally.hear(reuse);
        reuse::explain(&mut self.voice, graph, step, reuse);
    }

    fn detail(&mut self, graph: &Graph, step: StepId, detail: Detail) {
        if let Detail::HeldBack(shortage) = detail {
            memory::explain(&mut self.voice, graph, step, shortage);
        }
    }

    fn is_broken(&self) -> bool {
        // make goes on, unless its reader has left.
        let is_final = |error: &std::io::Error| {
            !self.voice.settings.as_make || error.kind() == std::io::ErrorKind::BrokenPipe
        };
        self.voice.streams.broken.as_ref().is_some_and(is_final)
    }
}

impl View for Plain {
    fn configure(&mut self, settings: &Settings) {
        self.voice.configure(settings);
        if settings.show.verbose && !self.named_dialect {
            self.named_dialect = true;
            let line = format!(
                "{}: reading the {} dialect, because {}",
                self.voice.name, settings.policy.name, settings.dialect_reason
            );
            self.voice.write_line(Stream::Out, &line);
        }
    }

    fn hint(&mut self, graph: &Graph, hint: Hint) {
        match hint {
            Hint::BlockBegins => self.voice.begin_block(graph),
            Hint::BlockEnds => self.voice.end_block(graph),
            Hint::Remaking(makefiles) => self.remaking = makefiles.to_vec(),
        }
    }

    fn has_lost_output(&self) -> bool {
        self.voice.streams.broken.is_some()
    }

    fn error(&mut self, graph: &Graph, error: &Error) {
        self.voice.diagnose(graph, error, Severity::Error);
    }

    fn ended(&mut self, graph: &Graph, ending: Ending) {
        let voice = &mut self.voice;
        voice.enter(graph, None);
        reuse::sum_up(voice, graph, std::mem::take(&mut self.tally));
        let Settings {
            policy, show, mode, ..
        } = &voice.settings;
        let idle = ending.counts == Counts::default() && !ending.succeeded;
        let wanted = !show.no_summary && !show.silent && is_working(*mode);
        if policy.prints_summary && wanted && !idle {
            voice.say(graph, Stream::Out, summary(ending.counts));
        }
        if let Some(error) = &voice.streams.broken {
            let message = if voice.settings.as_make {
                format!("{}: write error: stdout\n", voice.name)
            } else {
                format!(
                    "{}: cannot write to standard output: {}\n",
                    voice.name,
                    cause(error)
                )
            };
            voice.write(Stream::Err, message.as_bytes());
        }
    }
}
