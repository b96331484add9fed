//! Moves running jobs on, as their commands and errands end.

use super::{Build, expand, finish, reusing};
use crate::event::{Failure, Reuse, Stream};
use crate::execute::{Halt, Message, Ran};
use crate::reuse::errand::{Answer, Reply};
use crate::schedule::task::State;
use mkpp_graph::{Command, CommandKind, Graph, StepId};
use std::process::ExitStatus;

pub(super) fn handle(build: &mut Build, graph: &mut Graph, message: Message<Answer>) {
    match message {
        Message::Output(step, stream, bytes) => {
            build
                .parts
                .executor
                .take_output(graph, &mut build.report, step, stream, bytes)
        }
        Message::Answered(step, answer) => take_answer(build, graph, step, answer),
        Message::Called(Some(call)) => build.parts.guests.receive(*call),
        Message::Called(None) => {}
        Message::Ran(step, ran) => {
            if accept(build, graph, step, ran) {
                proceed(build, graph, step);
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
        let ran = host(build, graph, step, &command, &words);
        if !accept(build, graph, step, ran) {
            return;
        }
    }
}

/// Runs Perl code, or an `&` command that needs the makefile, on this thread.
fn host(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    command: &Command,
    words: &[Vec<u8>],
) -> Ran {
    let mut printed = [Vec::new(), Vec::new()];
    build.parts.executor.hosted += 1;
    let done = graph
        .with(build)
        .within_step(step, |session| match command.kind {
            CommandKind::Perl => session.perl_action(&command.text, command.span, &mut printed),
            _ => session.run_command(words, command.span, &mut printed),
        });
    build.parts.executor.hosted -= 1;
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
