//! Asks the repositories and the caches for a step's outputs before its action starts, and gives
//! the caches what it has made.

use super::work::Underway;
use super::{Build, Parts, expand};
use crate::commit::record;
use crate::discover::setup;
use crate::event::{Outcome, Reuse, Stream};
use crate::execute::job::Job;
use crate::execute::streams::Capture;
use crate::options::Mode;
use crate::reuse::errand::{Deposit, Detour, Request};
use crate::reuse::obstacles::obstacle;
use crate::reuse::subject::{Circumstances, Subject};
use crate::reuse::tracing::Run;
use crate::reuse::{repository, sending};
use crate::values::inputs::Inputs;
use crate::values::plan::Plan;
use crate::values::printed::Heard;
use crate::values::rule_span;
use mkpp_cache::{Executed, Printed};
use mkpp_graph::{Graph, StepId};
use mkpp_observe::Report;
use mkpp_parser::{Error, Result};

pub(super) fn look_for_reuse(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Result<()> {
    let options = build.settings.options;
    let (plan, inputs) = (&underway.plan, &underway.attempt.inputs);
    if options.mode != Mode::Build || plan.seen.place.is_none() {
        return Ok(());
    }
    if link_from_repository(build, graph, plan, inputs)? {
        underway.outcome = Outcome::Linked;
        job.skip_commands();
    } else if build.parts.caches.open_for(graph, options, plan.step)? {
        let subject = describe(build, graph, job, underway)?;
        underway.ticket = subject.map(|subject| build.parts.caches.ticket(subject));
    }
    Ok(())
}

fn link_from_repository(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
) -> Result<bool> {
    let Some(place) = &plan.seen.place else {
        return Ok(false);
    };
    if !repository::is_worth_asking(graph, build.settings.options, plan) {
        return Ok(false);
    }
    let description = expand::description(build, graph, plan.step)?;
    let wanted = record::new(graph, plan.step, &description, inputs, &[]);
    build.parts.repositories.link(graph, plan, place, &wanted)
}

/// Also has the job's output captured, if a cache may keep it.
fn describe(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &Underway,
) -> Result<Option<Subject>> {
    let Some(launcher) = &job.launcher else {
        return Ok(None);
    };
    let Underway { plan, attempt, .. } = underway;
    let (step, tasks) = (plan.step, &build.parts.schedule.tasks);
    let mut inputs = graph.step(step).real_inputs();
    let is_forced = inputs.any(|edge| tasks.fate(graph, edge.file).effects.forced);
    drop(inputs);
    let forcing = is_forced.then_some("one of its inputs always counts as changed");
    let makefile = graph.step(step).makefile;
    let session = graph.with(build);
    let obstacle = obstacle(session.graph, plan, |words| {
        session.needs_host(words, makefile)
    });
    if let Some(reason) = obstacle.or(forcing) {
        build
            .report
            .observer
            .reuse(graph, step, Reuse::Uncacheable(reason));
        return Ok(None);
    }
    let by_parser = expand::parser_variables(build, graph, step);
    let variables = setup::variables(&mut graph.with(build), step, &by_parser)?;
    let Parts {
        works,
        executor,
        caches,
        origins,
        ..
    } = build.parts;
    let recipe = works.at(step).recipe.iter();
    let values = variables
        .into_iter()
        .filter_map(|variable| Some((variable.key, variable.value?)))
        .chain(recipe.flat_map(|recipe| recipe.surroundings.clone()));
    let mut capture = job.output.capture;
    if capture == Capture::None {
        capture = executor.streams.overhear(graph, plan);
    }
    if capture != Capture::None && caches.would_store(graph, build.settings.options, step) {
        job.output.capture = capture;
        job.heard = Heard::All(Printed::default());
    }
    let circumstances = Circumstances {
        inputs: &attempt.inputs,
        values: values.collect(),
        environment: launcher.environment.clone(),
        outermost: origins.top(),
        owns_outputs: attempt.found_as_made,
        audience: capture.audience(),
        umask: caches.umask(),
    };
    Ok(Some(Subject::new(graph, plan, circumstances)))
}

/// `None` if the job is simply to run.
pub(super) fn request(
    build: &Build,
    graph: &Graph,
    job: &Job,
    underway: &Underway,
) -> Option<Request> {
    let (ticket, launcher) = underway.ticket.clone().zip(job.launcher.as_ref())?;
    let (plan, options) = (&underway.plan, build.settings.options);
    let executor = options.remote.executor.as_ref();
    let executor = executor.filter(|_| sending::may_run_remotely(graph, plan, launcher));
    build
        .parts
        .caches
        .request(graph, options, plan.step, ticket, executor)
}

pub(super) fn report_miss(
    build: &mut Build,
    graph: &Graph,
    step: StepId,
    why: Option<String>,
    detour: Option<Detour>,
) {
    let report = &mut build.report;
    if let Some(reason) = &why {
        report.observer.reuse(graph, step, Reuse::Miss(reason));
    }
    match &detour {
        Some(Detour::NotSent(reason)) => report.observer.reuse(graph, step, Reuse::NotSent(reason)),
        Some(Detour::FailedThere(status)) => {
            let target = graph.files.display(graph.step(step).target);
            let message = format!(
                "the action for {target} failed on the server with status {status}, and runs again here"
            );
            report.warn(graph, Error::new(rule_span(graph, step), message));
        }
        None => {}
    }
}

pub(super) fn take_hit(
    build: &mut Build,
    graph: &Graph,
    step: StepId,
    report: Option<Report>,
    printed: Printed,
) {
    let Parts {
        executor, works, ..
    } = build.parts;
    if let (Some(job), Some(underway)) = (executor.job(step), &mut works.at(step).underway) {
        (underway.outcome, underway.ticket, underway.report) = (Outcome::Cached, None, report);
        job.show_output(Stream::Out, printed.stdout);
        job.show_output(Stream::Err, printed.stderr);
        build.report.observer.reuse(graph, step, Reuse::Hit);
    }
}

/// The server keeps its own results. Nothing is known here of what they hold of its workers.
pub(super) fn take_execution(build: &mut Build, graph: &Graph, step: StepId, executed: Executed) {
    let Executed {
        stdout,
        stderr,
        cached,
        ..
    } = executed;
    if cached {
        return take_hit(build, graph, step, None, Printed { stdout, stderr });
    }
    let Parts {
        executor, works, ..
    } = build.parts;
    if let (Some(job), Some(underway)) = (executor.job(step), &mut works.at(step).underway) {
        (underway.outcome, underway.ticket) = (Outcome::Remote, None);
        job.show_commands();
        job.show_output(Stream::Out, stdout);
        job.show_output(Stream::Err, stderr);
        build
            .report
            .observer
            .reuse(graph, step, Reuse::Miss("the server had not run it before"));
    }
}

/// For a job that has succeeded and is recorded. `None` if no cache is to have its result.
pub(super) fn deposit(
    build: &mut Build,
    graph: &Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Option<Deposit> {
    let (step, options, caches) = (
        underway.plan.step,
        build.settings.options,
        &build.parts.caches,
    );
    let ticket = underway
        .ticket
        .take()
        .filter(|_| caches.would_store(graph, options, step))?;
    let refusal = match (&underway.sight, std::mem::take(&mut job.heard)) {
        _ if job.has_failed => "one of its commands failed",
        (None, _) => "it did not make its target",
        (Some(sight), _) if sight.doubt.is_some() => sight.doubt.as_deref()?,
        (Some(sight), _) if sight.shows_dates => "dates may get into its output",
        _ if underway.attempt.was_disturbed() => "an input changed while it ran",
        (_, Heard::Nothing) => "it had the terminal to itself",
        (_, Heard::TooMuch) => "it printed too much",
        (_, Heard::All(printed)) => {
            let run = Run {
                report: underway.report.take(),
                printed,
                started: underway.attempt.started,
            };
            return Some(caches.deposit(graph, options, step, ticket, run));
        }
    };
    build
        .report
        .observer
        .reuse(graph, step, Reuse::NotStored(refusal));
    None
}
