//! Takes a job through its commands, and keeps their output together.

use crate::job::Piece;
use crate::process::{self, Capture, Ran};
use crate::workers::Message;
use crate::{Event, Failure, Mode, OutputSync, Scheduler, Stream};
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, Graph, StepId, as_path};
use mkpp_parser::Error;
use std::time::Instant;

impl Scheduler<'_> {
    /// With remote execution `-j` may be far above the cores of this machine.
    pub(crate) fn has_free_core(&self) -> bool {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.options.remote.executor.is_none()
            || self.jobs.values().filter(|job| job.local).count() < cores() + self.hosted
    }

    pub(crate) fn run_locally(&mut self, graph: &mut Graph, step: StepId) {
        if !self.stopping && !self.has_free_core() {
            return self.awaiting_core.push_back(step);
        }
        if let Some(job) = self.jobs.get_mut(&step) {
            (job.local, job.timer) = (true, Instant::now());
        }
        self.proceed(graph, step);
    }

    pub(crate) fn runs(&self, command: &Command) -> bool {
        self.options.mode == Mode::Build || (command.recursive && self.options.mode != Mode::Survey)
    }

    /// Begins the job's next commands, until one has to be waited for.
    fn proceed(&mut self, graph: &mut Graph, step: StepId) {
        loop {
            let Some(job) = self.jobs.get_mut(&step) else {
                return;
            };
            // An action that catches the signal may end well without having done its work.
            if self.signals.received().is_some() {
                return self.fail(graph, step, None);
            }
            let Some(command) = job.commands.get(job.next).cloned() else {
                return self.succeed(graph, step);
            };
            job.next += 1;
            let held = job.holds_back;
            job.held_back
                .extend(held.then_some(Piece::Command(job.next - 1)));
            self.task(step).worked = true;
            if !held && (self.runs(&command) || self.options.mode == Mode::DryRun) {
                self.emit(
                    graph,
                    Event::Command {
                        step,
                        command: &command,
                    },
                );
            }
            self.counts.out_of_date |= !self.runs(&command);
            if self.runs(&command) && !command.is_idle() {
                let Some(ran) = self.run_command(graph, step, &command) else {
                    return;
                };
                if !self.accept(graph, step, ran) {
                    return;
                }
            }
        }
    }

    /// Gives the result, unless the command is left running.
    fn run_command(&mut self, graph: &mut Graph, step: StepId, command: &Command) -> Option<Ran> {
        let serial = self.is_serial(graph);
        let job = self.jobs.get_mut(&step)?;
        let (launcher, capture) = (job.launcher.clone()?, job.capture);
        job.in_process = command.kind != CommandKind::Shell;
        if command.kind == CommandKind::Shell {
            let line = match &job.dispatcher {
                Some(dispatcher) => [
                    dispatcher,
                    &b" sh -c '"[..],
                    &command.text.replace("'", r"'\''"),
                    b"'",
                ]
                .concat(),
                None => command.text.clone(),
            };
            let ended = match process::start(&launcher, &line, capture) {
                Ok(mut started) if serial && capture == Capture::None => started.child.wait(),
                Ok(started) => {
                    self.workers.children.add(step, started);
                    return None;
                }
                Err(error) => Err(error),
            };
            return Some(ended.map_err(|error| Error::plain(error.to_string())));
        }
        let words = mkpp_builtins::split_words(&command.text[1..]).unwrap_or_default();
        let makefile = graph.step(step).makefile;
        if command.kind == CommandKind::Builtin && !self.session(graph).needs_host(&words, makefile)
        {
            let root = graph
                .makefile(makefile)
                .root
                .map(|root| as_path(&graph.files.absolute_dir(root)).to_owned());
            self.workers.run(move |send| {
                let print = |stream: Stream, bytes: &[u8]| {
                    send(Message::Output(step, stream, bytes.to_vec()))
                };
                Message::Ran(
                    step,
                    process::run_builtin(&launcher, &words, root.as_deref(), &print),
                )
            });
            return None;
        }
        let mut printed = [Vec::new(), Vec::new()];
        self.hosted += 1;
        let done = self
            .session(graph)
            .within_step(step, |session| match command.kind {
                CommandKind::Perl => session.perl_action(&command.text, command.span, &mut printed),
                _ => session.run_command(&words, command.span, &mut printed),
            });
        self.hosted -= 1;
        // Perl may have changed the environment of the rule's later commands.
        if let Ok(renewed) = self
            .session(graph)
            .within_step(step, |session| session.launcher())
            && let Some(job) = self.jobs.get_mut(&step)
        {
            job.launcher = Some(renewed);
        }
        for (stream, bytes) in [Stream::Out, Stream::Err]
            .into_iter()
            .zip(printed)
            .filter(|(_, bytes)| !bytes.is_empty())
        {
            self.take_output(graph, step, stream, bytes);
        }
        Some(done.map(|()| std::process::ExitStatus::default()))
    }

    pub(crate) fn take_output(
        &mut self,
        graph: &Graph,
        step: StepId,
        stream: Stream,
        bytes: Vec<u8>,
    ) {
        /// A rule that prints more than this is not held back any longer.
        const MAX_PIECES: usize = 4096;
        match self.jobs.get_mut(&step).filter(|job| job.holds_back) {
            Some(job) => {
                job.held_back.push(Piece::Output(stream, bytes));
                if job.held_back.len() > MAX_PIECES {
                    self.flush(graph, step);
                }
            }
            None => self.emit(
                graph,
                Event::Output {
                    step,
                    stream,
                    bytes: &bytes,
                },
            ),
        }
    }

    pub(crate) fn flush(&mut self, graph: &Graph, step: StepId) {
        let Some(job) = self.jobs.get_mut(&step) else {
            return;
        };
        let shows_all = matches!(self.options.mode, Mode::Build | Mode::DryRun);
        for piece in std::mem::take(&mut job.held_back) {
            let event = match &piece {
                Piece::Command(index) if !shows_all && !job.commands[*index].recursive => continue,
                Piece::Command(index) => Event::Command {
                    step,
                    command: &job.commands[*index],
                },
                Piece::Output(stream, bytes) => Event::Output {
                    step,
                    stream: *stream,
                    bytes,
                },
                Piece::Ignored(failure) => Event::Failed {
                    step: Some(step),
                    failure,
                    ignored: true,
                },
            };
            self.observer.event(graph, event);
        }
    }

    pub(crate) fn command_ended(&mut self, graph: &mut Graph, step: StepId, ran: Ran) {
        if self.accept(graph, step, ran) {
            self.proceed(graph, step);
        }
    }

    /// Takes a command's result. False if the job is over.
    fn accept(&mut self, graph: &mut Graph, step: StepId, ran: Ran) -> bool {
        let Some(job) = self.jobs.get_mut(&step) else {
            return false;
        };
        let command = &job.commands[job.next - 1];
        let failure = match ran {
            Ok(status) if status.success() => None,
            // A sub-make answers `-q` with this status.
            Ok(status) if status.code() == Some(1) && self.options.mode == Mode::Question => {
                self.counts.out_of_date = true;
                None
            }
            Ok(status) => Some(Failure::Command {
                span: command.span,
                status,
            }),
            Err(error) => Some(Failure::Other(Error::or_at(error, command.span))),
        };
        if let Some(failure) = failure {
            if !(command.ignore_errors || self.options.ignore_errors)
                || self.signals.received().is_some()
            {
                self.fail(graph, step, Some(failure));
                return false;
            }
            job.flawed |= !command.ignore_errors;
            job.held_back.push(Piece::Ignored(failure));
        }
        if !job.holds_back || self.options.sync == OutputSync::Line {
            self.flush(graph, step);
        }
        true
    }

    /// After a signal, gives up on the jobs that it cannot reach.
    pub(crate) fn abandon_threads(&mut self, graph: &mut Graph) {
        [&self.options.remote.cache, &self.options.remote.executor]
            .into_iter()
            .flatten()
            .for_each(|remote| remote.cancel());
        for step in self
            .jobs
            .iter()
            .filter(|(_, job)| job.in_process && self.hosted == 0)
            .map(|(&step, _)| step)
            .collect::<Vec<_>>()
        {
            self.fail(graph, step, None);
        }
    }
}
