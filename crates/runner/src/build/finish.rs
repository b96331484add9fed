//! Hands a job that has ended to the recorder and the caches, and its step back to the schedule.

use super::work::Underway;
use super::{Build, expand, memory, narrate, observe, reusing};
use crate::commit::attempt::Ending;
use crate::commit::{outputs, record, removal};
use crate::discover::depfile;
use crate::event::{Event, Failure, Outcome};
use crate::execute::job::{Answer, Job};
use crate::options::Mode;
use crate::schedule::task::State;
use crate::values::observed::Observed;
use crate::values::place::Place;

use crate::values::rule_span;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::Error;
use mkpp_vars::Known;

#[derive(Clone, Copy)]
enum End {
    Success,
    Failure,
}

/// Takes the job out of the executor, and forgets what it may have changed on disk.
fn end(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    how: End,
) -> Option<(Job, Box<Underway>)> {
    let mut job = build.parts.executor.remove(step)?;
    let underway = build.parts.works.at(step).underway.take()?;
    job.flush(graph, &mut build.report);
    let outcome = match how {
        End::Success => underway.outcome,
        End::Failure => Outcome::Failed,
    };
    memory::release(build, graph, step, &mut job, outcome);
    let is_passed_over = build.settings.options.mode == Mode::Touch && job.launcher.is_none();
    build.parts.schedule.tasks.at(step).worked |= job.has_begun() && !is_passed_over;
    let findings = &underway.plan.findings;
    let is_contained = findings.contained
        || matches!(
            underway.outcome,
            Outcome::Cached | Outcome::Remote | Outcome::Linked
        );
    if !is_contained && job.launcher.is_some() {
        graph.files.forget_disk();
    }
    for file in graph
        .step(step)
        .outputs
        .clone()
        .into_iter()
        .chain(findings.all_written())
    {
        graph.files.changed(file);
    }
    Some((job, underway))
}

/// A job that has succeeded, and is yet to be recorded.
pub(super) struct Ended {
    job: Job,
    underway: Box<Underway>,
    /// The views have been told.
    is_announced: bool,
}

/// Ends a job whose commands have all succeeded.
pub(super) fn succeed(build: &mut Build, graph: &mut Graph, step: StepId) {
    let Some((job, underway)) = end(build, graph, step, End::Success) else {
        return;
    };
    if job.launcher.is_some() {
        narrate::job(build, graph, step, State::Done);
        narrate::unreachable_file(build, graph, graph.step(step).target);
    }
    let is_put_off = may_wait_for_next_start(build, graph, &underway);
    let ended = Ended {
        job,
        underway,
        is_announced: is_put_off,
    };
    if is_put_off {
        announce(build, graph, step, Outcome::Built, &ended.job);
        build.parts.ended.push_back(ended);
    } else {
        conclude(build, graph, ended);
    }
}

/// Recording takes as long as a short action, and the job's slot need not stand empty meanwhile.
fn may_wait_for_next_start(build: &mut Build, graph: &mut Graph, underway: &Underway) -> bool {
    let (step, schedule) = (underway.plan.step, &build.parts.schedule);
    let is_plain = underway.outcome == Outcome::Built
        && underway.ticket.is_none()
        && !build.settings.options.verify;
    is_plain
        && !build.slots.is_serial(graph)
        && !build.parts.guests.are_waiting()
        && !build.report.state.stopping
        && !schedule.queue.is_empty()
        // What waits for this step may be more urgent than anything in the queue.
        && !schedule.would_wake(step)
        && outputs::missing(graph, build.settings.policy, step).is_none()
}

fn announce(build: &mut Build, graph: &Graph, step: StepId, outcome: Outcome, job: &Job) {
    let millis = job.millis();
    build.report.emit(
        graph,
        Event::Finished {
            step,
            outcome,
            millis,
        },
    );
}

/// Records the job, and completes its step.
pub(super) fn conclude(build: &mut Build, graph: &mut Graph, ended: Ended) {
    let Ended {
        mut job,
        mut underway,
        is_announced,
    } = ended;
    let step = underway.plan.step;
    let committed = commit(build, graph, &mut job, &mut underway);
    let task = build.parts.schedule.tasks.at(step);
    task.effects.forced |= graph.is_phony(step);
    let outcome = underway.outcome;
    if let Err(Failure::Other(error)) = &committed
        && outcome == Outcome::Touched
        && graph.options.as_make
    {
        narrate::failed_touch(build, graph, step, error);
        return build.complete(graph, step, State::Failed);
    }
    if let Err(failure) = committed {
        build.report.fail(graph, Some(step), &failure);
        if !is_announced {
            announce(build, graph, step, Outcome::Failed, &job);
        }
        return build.complete(graph, step, State::Failed);
    }
    if let Some(answer) = job.answer
        && build.settings.policy.question_stops_early
    {
        build.report.state.stopping |=
            answer == Answer::OfSubMake && !build.settings.options.keep_going;
        announce(build, graph, step, outcome, &job);
        return build.complete(graph, step, State::Failed);
    }
    task.worked |= !matches!(outcome, Outcome::Built | Outcome::NotRun);
    super::tally::count(build, graph, &underway.plan, outcome);
    if !is_announced {
        announce(build, graph, step, outcome, &job);
    }
    // The outputs are stored before anything may change them.
    match reusing::deposit(build, graph, &mut job, &mut underway) {
        Some(deposit) => {
            build.parts.works.at(step).underway = Some(underway);
            build.parts.executor.send_away(job, || deposit.run());
        }
        None => build.complete(graph, step, State::Done),
    }
}

fn commit(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Result<(), Failure> {
    let Underway { plan, attempt, .. } = underway;
    let (step, mode) = (plan.step, build.settings.options.mode);
    let task = build.parts.schedule.tasks.at(step);
    let recorder = &mut build.parts.recorder;
    recorder.intermediates.note(graph, mode, step, attempt);
    attempt.verify(
        &mut recorder.verifier,
        &mut recorder.signer,
        graph,
        &mut build.report,
    );
    if attempt.put_back(graph, &mut build.report)
        || (job.flawed && attempt.give_up(graph, &mut build.report))
    {
        return Ok(());
    }
    attempt.settle(graph, &mut build.report);
    if mode == Mode::Touch && is_touched(graph, step) {
        underway.outcome = Outcome::Touched;
        outputs::touch(graph, build.settings.policy, step).map_err(Failure::Other)?;
    } else if mode != Mode::Build {
        if mode == Mode::DryRun && build.settings.options.touching && is_touched(graph, step) {
            underway.outcome = Outcome::Touched;
        }
        // A recipe of sub-makes alone has run, so the target shows what came of it.
        let has_run = mode != Mode::Survey
            && build.settings.policy.trusts_dates
            && graph.step(step).is_all_recursive();
        task.effects.would_change = !mode.writes() && !has_run;
        build.parts.scanner.remember(step, Some(&plan.findings));
        return Ok(());
    }
    record::forget_removed(graph, &mut build.report, plan);
    if graph.is_phony(step) {
        return Ok(());
    }
    let missing = outputs::missing(graph, build.settings.policy, step);
    if let Some(missing) = missing {
        complain_of_missing(build, graph, step, missing)?;
    }
    build.parts.schedule.tasks.at(step).effects.forced = missing.is_some();
    if let Some(place) = &plan.seen.place.clone() {
        if missing.is_some() {
            record::write(graph, &mut build.report, place, None);
        } else if !job.flawed {
            record_success(build, graph, job, underway, place).map_err(Failure::Other)?;
        }
    }
    Ok(())
}

/// `-t` leaves a target alone whose commands are all run, since they are sub-makes.
fn is_touched(graph: &Graph, step: StepId) -> bool {
    let is_run = graph.step(step).is_all_recursive() && graph.has_recursive_line(step);
    !graph.is_phony(step) && !is_run
}

fn complain_of_missing(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    missing: FileId,
) -> Result<(), Failure> {
    if !build.settings.policy.needs_every_output || build.settings.options.gullible {
        return Ok(());
    }
    if graph
        .with(build)
        .within_step(step, |session| session.is_on(Known::REQUIRE_PHONY))
        .map_err(Failure::Other)?
    {
        return Err(Failure::NotMade(missing));
    }
    let name = graph.files.display(missing);
    let warning = Error::new(
        rule_span(graph, step),
        format!("the rule for {name} did not make it"),
    )
    .with_help(format!("if it is no file, write $(phony {name})"));
    build.report.warn(graph, warning);
    Ok(())
}

fn record_success(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
    place: &Place,
) -> Result<(), Error> {
    let step = underway.plan.step;
    let named = depfile::named_by(&mut graph.with(build), step)?;
    if !build.settings.policy.expands_before_inputs {
        // What `$(wildcard)` sees now is what the next run will see.
        build
            .parts
            .works
            .at(step)
            .recipe
            .take_if(|recipe| recipe.read_disk);
    }
    let observed = observe::finish(build, graph, job, underway);
    underway.sight = underway.ticket.is_some().then(|| observed.sight.clone());
    let ending = Ending {
        named,
        observed,
        ..ending(build, graph, job, underway, place)?
    };
    let signer = &mut build.parts.recorder.signer;
    underway.attempt.record_success(
        signer,
        graph,
        build.settings,
        &mut build.report,
        &underway.plan,
        ending,
    );
    Ok(())
}

fn ending<'a>(
    build: &mut Build,
    graph: &mut Graph,
    job: &'a Job,
    underway: &Underway,
    place: &'a Place,
) -> Result<Ending<'a>, Error> {
    let step = underway.plan.step;
    Ok(Ending {
        place,
        description: expand::description(build, graph, step)?,
        outcome: underway.outcome,
        launcher: job.launcher.as_ref(),
        timer: job.timer,
        earlier_millis: build.parts.schedule.tasks.at(step).millis.unwrap_or(0),
        peak: job.peak,
        named: Vec::new(),
        observed: Observed::default(),
    })
}

/// Ends a job that failed or, without a `failure`, one that a signal stopped.
pub(super) fn fail(build: &mut Build, graph: &mut Graph, step: StepId, failure: Option<Failure>) {
    let Some((job, mut underway)) = end(build, graph, step, End::Failure) else {
        return;
    };
    narrate::job(build, graph, step, State::Failed);
    let settings = build.settings;
    build
        .parts
        .recorder
        .intermediates
        .note(graph, settings.options.mode, step, &underway.attempt);
    let is_as_before = underway.attempt.give_up(graph, &mut build.report);
    let was_killed = match &failure {
        Some(Failure::Command { status, .. }) => status.code().is_none(),
        Some(_) => false,
        None => true,
    };
    // On a signal make deletes first, and then hears how the command has ended.
    let mut failure = failure;
    if let Some(failure) = failure.take_if(|_| build.signals.received().is_none()) {
        build.report.fail(graph, Some(step), &failure);
    }
    if !is_as_before {
        if !was_killed
            && settings.options.mode == Mode::Build
            && underway.attempt.has_failure_to_record(&underway.plan)
            && let Some(place) = &underway.plan.seen.place.clone()
            && let Ok(ending) = ending(build, graph, &job, &underway, place)
        {
            let Underway { plan, attempt, .. } = &mut *underway;
            attempt.record_failure(
                &mut build.parts.recorder.signer,
                graph,
                settings,
                &mut build.report,
                plan,
                ending,
            );
        }
        let is_interrupted = was_killed || build.signals.received().is_some();
        if (is_interrupted && settings.policy.deletes_interrupted_outputs)
            || graph
                .makefile(graph.step(step).makefile)
                .specials
                .delete_on_error
        {
            removal::remove_partial_outputs(graph, &mut build.report, step, &underway.attempt);
        }
    }
    if let Some(failure) = &failure {
        build.report.fail(graph, Some(step), failure);
    }
    announce(build, graph, step, Outcome::Failed, &job);
    build.complete(graph, step, State::Failed);
}
