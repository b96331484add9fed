//! Moves running jobs on, as their commands and errands end.

use super::{Build, expand, finish, memory, reusing};
use crate::event::{Failure, Reuse, Stream};
use crate::execute::streams::Capture;
use crate::execute::{Halt, Message, Ran};
use crate::reuse::errand::{Answer, Reply};
use crate::schedule::task::State;
use mkpp_graph::{Command, CommandKind, Graph, PerlOutput, PerlWork, StepId};
use mkpp_parser::Result;
use std::process::ExitStatus;

pub(super) fn handle(build: &mut Build, graph: &mut Graph, message: Message<Answer>) {
    match message {
        Message::Output(step, stream, bytes) => {
            build
                .parts
                .executor
                .take_output(graph, &mut build.report, step, stream, bytes)
        }
        Message::Measured(step, reading) => {
            if let Some(usage) = build.parts.executor.take_reading(step, reading) {
                memory::see(build, step, usage);
            }
        }
        Message::Answered(step, answer) => take_answer(build, graph, step, answer),
        Message::Called(Some(call)) => build.parts.guests.receive(*call),
        Message::Called(None) => {}
        Message::Ran(step, ran) => {
            if accept(build, graph, step, ran) {
                proceed(build, graph, step);
            }
        }
        Message::PerlSpoke(step) => {
            if let Some(ran) = attend_to_perl(build, graph, step) {
                handle(build, graph, Message::Ran(step, ran));
            }
        }
    }
}

pub(super) fn locally(build: &mut Build, graph: &mut Graph, step: StepId) {
    if build.parts.executor.occupy_core(&build.report, step) {
        proceed(build, graph, step);
    }
}

fn proceed(build: &mut Build, graph: &mut Graph, step: StepId) {
    loop {
        let command =
            match build
                .parts
                .executor
                .advance(graph, &mut build.report, build.signals, step)
            {
                Halt::Waiting => return,
                Halt::Succeeded => return finish::succeed(build, graph, step),
                Halt::Failed(failure) => return finish::fail(build, graph, step, Some(failure)),
                Halt::Interrupted => return finish::fail(build, graph, step, None),
                Halt::InProcess(command) => command,
            };
        let words = mkpp_builtins::split_words(&command.text[1..]).unwrap_or_default();
        let makefile = graph.step(step).makefile;
        if command.kind == CommandKind::Builtin && !graph.with(build).needs_host(&words, makefile) {
            return build.parts.executor.start_builtin(graph, step, words);
        }
        let Some(ran) = host(build, graph, step, &command, &words) else {
            return;
        };
        if !accept(build, graph, step, ran) {
            return;
        }
    }
}

/// Starts Perl code, or runs an `&` command that needs the makefile on this thread. `None` if a
/// message will tell of it.
fn host(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    command: &Command,
    words: &[Vec<u8>],
) -> Option<Ran> {
    let mut printed = [Vec::new(), Vec::new()];
    let job = build.parts.executor.job(step)?;
    let earlier = job.perl.clone();
    let output = match job.output.capture {
        Capture::None => PerlOutput::Direct,
        _ => PerlOutput::Collected,
    };
    build.parts.executor.hosted += 1;
    let begun = graph.with(build).within_step(step, |session| {
        let work = match command.kind {
            CommandKind::Perl => PerlWork::Block(&command.text),
            _ if session.is_perl_command(words) => PerlWork::Command(words),
            _ => {
                return session
                    .run_command(words, command.span, &mut printed)
                    .map(|()| None);
            }
        };
        session
            .begin_perl(earlier, work, output, command.span)
            .map(Some)
    });
    build.parts.executor.hosted -= 1;
    if let Ok(Some(process)) = begun {
        build.parts.executor.listen_to_perl(step, process);
        return None;
    }
    Some(end_hosted(build, graph, step, begun.map(drop), printed))
}

/// Answers the job's Perl process. Gives the result once its code has ended.
fn attend_to_perl(build: &mut Build, graph: &mut Graph, step: StepId) -> Option<Ran> {
    let job = build.parts.executor.job(step)?;
    let (process, span) = (job.perl.clone()?, job.span());
    let mut printed = [Vec::new(), Vec::new()];
    build.parts.executor.hosted += 1;
    let done = graph.with(build).within_step(step, |session| {
        session.continue_perl(&process, span, &mut printed)
    });
    build.parts.executor.hosted -= 1;
    let Some(done) = done else {
        build.parts.executor.listen_to_perl(step, process);
        return None;
    };
    Some(end_hosted(build, graph, step, done, printed))
}

fn end_hosted(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    done: Result<()>,
    printed: [Vec<u8>; 2],
) -> Ran {
    // Perl may have changed the environment of the rule's later commands.
    if let Ok(renewed) = expand::launcher(build, graph, step)
        && let Some(job) = build.parts.executor.job(step)
    {
        job.launcher = Some(renewed);
    }
    for (stream, bytes) in [Stream::Out, Stream::Err].into_iter().zip(printed) {
        if !bytes.is_empty() {
            build
                .parts
                .executor
                .take_output(graph, &mut build.report, step, stream, bytes);
        }
    }
    done.map(|()| ExitStatus::default())
}

/// Takes a command's result. False if the job is over.
fn accept(build: &mut Build, graph: &mut Graph, step: StepId, ran: Ran) -> bool {
    let Some(job) = build.parts.executor.job(step) else {
        return false;
    };
    let Err(failure) = job.accept(graph, &mut build.report, build.signals, ran) else {
        return true;
    };
    finish::fail(build, graph, step, Some(failure));
    false
}

fn take_answer(build: &mut Build, graph: &mut Graph, step: StepId, answer: Answer) {
    if build.settings.options.stop_on_race
        && let Some(error) = answer.damage()
    {
        return finish::fail(build, graph, step, Some(Failure::Other(error)));
    }
    if build.signals.received().is_none() {
        answer
            .faults
            .into_iter()
            .for_each(|fault| fault.report(graph, &mut build.report));
    }
    match answer.reply {
        Reply::Miss { why, detour } => {
            reusing::report_miss(build, graph, step, why, detour);
            locally(build, graph, step);
        }
        Reply::Hit { report, printed } => {
            reusing::take_hit(build, graph, step, report, printed);
            finish::succeed(build, graph, step);
        }
        Reply::Executed(executed) => {
            reusing::take_execution(build, graph, step, executed);
            finish::succeed(build, graph, step);
        }
        Reply::Stored(refusal) => {
            if let Some(reason) = &refusal {
                build
                    .report
                    .observer
                    .reuse(graph, step, Reuse::NotStored(reason));
            }
            build.parts.executor.remove(step);
            build.complete(graph, step, State::Done);
        }
    }
}
