//! Takes one step through its commands, and keeps their output together.

use super::message::Ran;
use super::process::{self, Started};
use super::signals::Signals;
use super::streams::Output;
use super::usage::Usage;
use crate::event::{Event, Failure, Stream};
use crate::options::{Mode, OutputSync};
use crate::report::Reporter;
use crate::values::descriptors::Descriptors;
use crate::values::plan::Plan;
use crate::values::printed::Heard;
use crate::values::remark::Remark;

use mkpp_graph::{Command, Graph, Launcher, PerlProcess, StepId};
use mkpp_observe::Observation;
use mkpp_parser::Span;
use mkpp_signatures::Peak;
use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Instant;

/// A rule that prints more than this is not held back any longer.
const MAX_PIECES: usize = 4096;
/// No cache keeps a job that prints more bytes than this.
const MAX_HEARD: usize = 16 << 20;

/// Held back until the job ends, so that its output is one block.
enum Piece {
    Command(usize),
    Output(Stream, Vec<u8>),
    Ignored(Failure),
    Remark(Remark),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Whereabouts {
    /// It occupies no core of this machine.
    Away,
    Child,
    /// On a thread of mkpp's own, which no signal stops.
    Thread,
}

/// Under `-q`, whose command has turned out to be due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Own,
    OfSubMake,
}

pub(crate) struct Job {
    pub(super) step: StepId,
    commands: Rc<[Command]>,
    /// How many commands have been begun.
    begun: usize,
    /// `None` if none of the commands is really run.
    pub(crate) launcher: Option<Launcher>,
    /// What `:dispatch` puts before each command.
    pub(crate) dispatcher: Option<Vec<u8>>,
    /// Nothing else needs tending while it runs.
    pub(crate) is_serial: bool,
    pub(crate) output: Output,
    pub(crate) observation: Option<RefCell<Observation>>,
    /// It lasts from the first Perl action to the end of the job.
    pub(crate) perl: Option<PerlProcess>,
    held_back: Vec<Piece>,
    /// To be printed after the first command that is started.
    pub(crate) said_at_launch: Vec<Remark>,
    pub(crate) timer: Instant,
    /// `-i` has passed over a failure, so the outputs prove nothing.
    pub(crate) flawed: bool,
    /// What only a recursive command may inherit.
    pub(crate) jobserver: Option<Descriptors>,
    /// Under `-q`: a command is due, so those after it do not matter.
    pub(crate) answer: Option<Answer>,
    /// A failure was passed over, by `-i` or by the `-` prefix.
    pub(crate) has_failed: bool,
    pub(crate) heard: Heard,
    pub(crate) usage: Usage,
    /// What its record is to say, once it has ended.
    pub(crate) peak: Option<Peak>,
    pub(super) whereabouts: Whereabouts,
}

fn is_run(mode: Mode, command: &Command) -> bool {
    mode == Mode::Build || (command.recursive && mode != Mode::Survey)
}

/// Whether anything has to be started for the command.
pub(crate) fn needs_launcher(mode: Mode, command: &Command) -> bool {
    is_run(mode, command) && !command.is_idle()
}

impl Job {
    pub(crate) fn new(plan: &Plan, launcher: Option<Launcher>, output: Output) -> Self {
        Self {
            step: plan.step,
            commands: plan.commands.clone(),
            begun: 0,
            launcher,
            dispatcher: None,
            is_serial: false,
            output,
            observation: None,
            perl: None,
            held_back: Vec::new(),
            said_at_launch: Vec::new(),
            timer: Instant::now(),
            flawed: false,
            jobserver: None,
            answer: None,
            has_failed: false,
            heard: Heard::Nothing,
            usage: Usage::default(),
            peak: None,
            whereabouts: Whereabouts::Away,
        }
    }

    pub(crate) fn begin_with(&mut self, remarks: Vec<Remark>) {
        self.held_back
            .extend(remarks.into_iter().map(Piece::Remark));
    }

    pub(crate) fn has_begun(&self) -> bool {
        self.begun > 0
    }

    /// Where the command that was last begun stands.
    pub(crate) fn span(&self) -> Span {
        self.commands[self.begun - 1].span
    }

    pub(crate) fn millis(&self) -> u32 {
        self.timer.elapsed().as_millis() as u32
    }

    pub(crate) fn is_recursive(&self) -> bool {
        self.commands.iter().any(|command| command.recursive)
    }

    /// Notes that the command that was last begun has taken so much memory.
    pub(super) fn has_taken(&mut self, bytes: u64) {
        let last = self.commands[..self.begun].last();
        let most = if last.is_some_and(|command| command.recursive) {
            &mut self.usage.recursive
        } else {
            &mut self.usage.plain
        };
        *most = bytes.max(*most);
    }

    /// For a job whose outputs came from elsewhere.
    pub(crate) fn skip_commands(&mut self) {
        self.begun = self.commands.len();
    }

    /// Announces the commands up to the next one that has to be started.
    pub(super) fn next_to_run(&mut self, graph: &Graph, report: &mut Reporter) -> Option<Command> {
        let mode = report.options.mode;
        loop {
            let command = self
                .commands
                .get(self.begun)
                .filter(|_| self.answer.is_none())?;
            self.held_back.push(Piece::Command(self.begun));
            self.begun += 1;
            report.counts.out_of_date |= !is_run(mode, command);
            self.answer = (mode == Mode::Question && !is_run(mode, command)).then_some(Answer::Own);
            let next = needs_launcher(mode, command).then(|| command.clone());
            if next.is_some() {
                let said = self.said_at_launch.drain(..);
                self.held_back.extend(said.map(Piece::Remark));
            }
            if !self.output.holds_back {
                self.flush(graph, report);
            }
            if next.is_some() {
                return next;
            }
        }
    }

    pub(super) fn spawn(&self, command: &Command) -> io::Result<Started> {
        match self.jobserver {
            Some(descriptors) if command.recursive => descriptors.lend(|| self.start(command)),
            _ => self.start(command),
        }
    }

    fn start(&self, command: &Command) -> io::Result<Started> {
        let launcher = self.launcher.as_ref().ok_or(io::ErrorKind::InvalidInput)?;
        match &self.dispatcher {
            Some(dispatcher) => {
                let line = [
                    dispatcher,
                    &b" sh -c "[..],
                    &mkpp_scan::single_quoted(&command.text),
                ]
                .concat();
                process::start(
                    launcher,
                    &line,
                    self.output.capture,
                    self.observation.as_ref(),
                )
            }
            None => process::start(
                launcher,
                &command.text,
                self.output.capture,
                self.observation.as_ref(),
            ),
        }
    }

    /// Takes the result of the command that was last begun. A failure ends the job.
    pub(crate) fn accept(
        &mut self,
        graph: &Graph,
        report: &mut Reporter,
        signals: &Signals,
        ran: Ran,
    ) -> Result<(), Failure> {
        let options = report.options;
        let command = &self.commands[self.begun - 1];
        let is_ignored = command.ignore_errors || options.ignore_errors;
        let failure = match ran {
            Ok(status) if status.success() => None,
            // A sub-make answers `-q` with this status.
            Ok(status)
                if status.code() == Some(1) && options.mode == Mode::Question && !is_ignored =>
            {
                self.answer = Some(Answer::OfSubMake);
                report.counts.out_of_date = true;
                None
            }
            Ok(status) => Some(Failure::Command {
                span: command.span,
                status,
            }),
            Err(error) => Some(Failure::Other(error.or_at(command.span))),
        };
        if let Some(failure) = failure {
            if !is_ignored || signals.received().is_some() {
                return Err(failure);
            }
            self.has_failed = true;
            self.flawed |= !command.ignore_errors;
            self.held_back.push(Piece::Ignored(failure));
        }
        if !self.output.holds_back {
            self.flush(graph, report);
        } else if options.sync == OutputSync::Line {
            self.flush(graph, report);
            report.observer.line_ended(graph);
        }
        Ok(())
    }

    pub(super) fn hear(&mut self, stream: Stream, bytes: &[u8]) {
        let Heard::All(printed) = &mut self.heard else {
            return;
        };
        let text = match stream {
            Stream::Out => &mut printed.stdout,
            Stream::Err => &mut printed.stderr,
        };
        text.extend_from_slice(bytes);
        if text.len() > MAX_HEARD {
            self.heard = Heard::TooMuch;
        }
    }

    pub(super) fn hold_back(
        &mut self,
        graph: &Graph,
        report: &mut Reporter,
        stream: Stream,
        bytes: Vec<u8>,
    ) {
        self.held_back.push(Piece::Output(stream, bytes));
        if self.held_back.len() > MAX_PIECES {
            self.flush(graph, report);
        }
    }

    /// Has the commands shown, although another machine ran them.
    pub(crate) fn show_commands(&mut self) {
        self.held_back
            .extend((0..self.commands.len()).map(Piece::Command));
    }

    pub(crate) fn show_output(&mut self, stream: Stream, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            self.held_back.push(Piece::Output(stream, bytes));
        }
    }

    pub(crate) fn flush(&mut self, graph: &Graph, report: &mut Reporter) {
        let (step, mode) = (self.step, report.options.mode);
        for piece in self.held_back.drain(..) {
            let event = match &piece {
                Piece::Command(index) => {
                    let command = &self.commands[*index];
                    if !is_run(mode, command) && mode != Mode::DryRun {
                        continue;
                    }
                    Event::Command { step, command }
                }
                Piece::Output(stream, bytes) => Event::Output {
                    step,
                    stream: *stream,
                    bytes,
                },
                Piece::Remark(remark) => {
                    // A notice names no step, so empty output opens this one's block first.
                    let (stream, bytes) = (Stream::Out, &[][..]);
                    report.emit(
                        graph,
                        Event::Output {
                            step,
                            stream,
                            bytes,
                        },
                    );
                    Event::Notice(remark.notice())
                }
                Piece::Ignored(failure) => Event::Failed {
                    step: Some(step),
                    failure,
                    ignored: true,
                },
            };
            report.emit(graph, event);
        }
    }
}
