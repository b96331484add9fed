//! Asks for a verdict, answers the decision's questions, and acts on what comes of it.

use super::evidence::Live;
use super::walk::Turn;
use super::work::Suspended;
use super::{Build, Parts, adoption, by_dates, expand, modules, withheld};
use crate::commit::{sandbox, sight};
use crate::decide::{self, Question, Resume, StepFacts, Upkeep, Verdict};
use crate::discover::scan::{Progress, Scanning};
use crate::event::Event;
use crate::options::Mode;
use crate::schedule::claim::{self, Claim};
use crate::schedule::task::{Phase, State};
use crate::values::fate::Effects;
use crate::values::place::Seen;
use crate::values::plan::Rebuild;
use crate::values::rule_span;
use mkpp_graph::{Graph, StepId};
use mkpp_parser::{Error, Result};
use mkpp_signatures::Reason;
use std::rc::Rc;

/// The turn after all listed inputs are finished.
pub(super) fn begin(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Turn> {
    if build.parts.schedule.tasks.lacks_input(graph, step) {
        return Ok(Turn::End(State::Failed));
    }
    if graph.step(step).rule.is_none() {
        return Ok(pass_on(build, graph, step));
    }
    let work = build.parts.works.at(step);
    work.seen = Seen::now(graph, step, build.settings);
    work.findings = None;
    ask(build, graph, step, None)
}

/// The turn after a file that scanning had found is finished.
pub(super) fn resume(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Turn> {
    let work = build.parts.works.at(step);
    let started = work
        .seen
        .place
        .as_ref()
        .and_then(|place| place.last_run(graph))
        .map(|last| last.started);
    let is_same_record = started == work.seen.last_run.map(|last| last.started);
    match work.suspended.take().map(|suspended| *suspended) {
        Some(Suspended {
            resume,
            scanning: Some(scanning),
        }) => scan(build, graph, step, resume, scanning),
        Some(Suspended {
            resume,
            scanning: None,
        }) if is_same_record => ask(build, graph, step, Some(resume)),
        // Another build has replaced the record while this task waited.
        _ => begin(build, graph, step),
    }
}

fn pass_on(build: &mut Build, graph: &mut Graph, step: StepId) -> Turn {
    if by_dates::needs_intermediates(build, graph, step)
        && build.parts.schedule.tasks.remake_intermediates(graph, step)
    {
        return Turn::Again;
    }
    let policy = build.settings.policy;
    let mut evidence = Live::new(build, graph, step);
    let effects = decide::pass_on(&evidence.facts(), &mut evidence, policy);
    build.parts.schedule.tasks.at(step).effects = effects;
    let is_missing =
        policy.needs_every_output && graph.files.stat(graph.step(step).target).is_none();
    build.report.counts.phony_built += usize::from(graph.is_phony(step) || is_missing);
    Turn::End(State::Done)
}

fn ask(build: &mut Build, graph: &mut Graph, step: StepId, resume: Option<Resume>) -> Result<Turn> {
    let settings = build.settings;
    let mut evidence = Live::new(build, graph, step);
    let facts = StepFacts {
        resume,
        ..evidence.facts()
    };
    let verdict = decide::decide(&facts, &mut evidence, settings.policy)?;
    let schedule = &mut build.parts.schedule;
    if verdict.is_stale() && schedule.tasks.remake_intermediates(graph, step) {
        return Ok(Turn::Again);
    }
    match verdict {
        Verdict::Skip(skipped) => {
            schedule.tasks.skip(step, skipped);
            Ok(Turn::End(State::Skipped))
        }
        Verdict::Fail => Ok(Turn::End(State::Failed)),
        Verdict::Ask(Question::Build(maker), resume) => {
            schedule.require(graph, settings, step, maker);
            Ok(suspend(
                build.parts,
                step,
                Suspended {
                    resume,
                    scanning: None,
                },
            ))
        }
        Verdict::Ask(Question::Scan, resume) => {
            let scanning = expand::begin_scan(build, graph, step, None)?;
            scan(build, graph, step, resume, scanning)
        }
        Verdict::Run(rebuild) => {
            check_reading(build, graph, step)?;
            if settings.options.verify && !is_worth_verifying(build, graph, step) {
                return keep(build, graph, step, Upkeep::None);
            }
            run(build, graph, step, rebuild)
        }
        Verdict::Withhold(withheld, upkeep) => {
            check_reading(build, graph, step)?;
            graph.note_untracked_look();
            let turn = keep(build, graph, step, upkeep)?;
            if matches!(turn, Turn::End(_)) {
                withheld::say(graph, &mut build.report, step, &withheld);
            }
            Ok(turn)
        }
        Verdict::Keep(upkeep) => {
            check_reading(build, graph, step)?;
            keep(build, graph, step, upkeep)
        }
    }
}

fn scan(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    resume: Resume,
    mut scanning: Scanning,
) -> Result<Turn> {
    // A build inside the scan may have to break a cycle through this task.
    build.parts.schedule.tasks.at(step).phase = Phase::Discover;
    let mut progress = expand::advance_scan(build, graph, &mut scanning)?;
    if progress == Progress::Finished && !scanning.module_units().is_empty() {
        progress = modules::order(build, graph, step, &mut scanning)?;
    }
    match progress {
        Progress::Failed => Ok(Turn::End(State::Failed)),
        Progress::Suspended => Ok(suspend(
            build.parts,
            step,
            Suspended {
                resume,
                scanning: Some(scanning),
            },
        )),
        Progress::Finished => {
            build.parts.works.at(step).findings =
                Some(Rc::new(scanning.into_findings(build.settings)));
            ask(build, graph, step, Some(resume))
        }
    }
}

fn suspend(parts: &mut Parts, step: StepId, suspended: Suspended) -> Turn {
    parts.works.at(step).suspended = Some(Box::new(suspended));
    parts.schedule.tasks.at(step).phase = Phase::Discover;
    Turn::Again
}

fn check_reading(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<()> {
    if graph.options.read.is_empty() {
        return Ok(());
    }
    let unlisted = match &build.parts.works.at(step).findings {
        Some(findings) => findings.present().collect(),
        None => build.recorded_dependencies(graph, step),
    };
    sandbox::check_reading(graph, &mut build.report, step, unlisted)
}

fn is_worth_verifying(build: &mut Build, graph: &mut Graph, step: StepId) -> bool {
    let Parts {
        works, recorder, ..
    } = build.parts;
    let place = works.at(step).seen.place.as_ref();
    place.is_some_and(|place| {
        recorder
            .verifier
            .admits(&mut recorder.signer, graph, &mut build.report, step, place)
    })
}

fn run(build: &mut Build, graph: &mut Graph, step: StepId, rebuild: Rebuild) -> Result<Turn> {
    let mode = build.settings.options.mode;
    let reason = &rebuild.stale.reason;
    build.report.emit(
        graph,
        Event::Decided {
            step,
            reason: Some(reason),
        },
    );
    let was_linked =
        build.parts.works.at(step).seen.state() == Some(mkpp_signatures::State::Linked);
    if let &Reason::OutputChanged(file) = reason
        && mode == Mode::Build
        && !was_linked
        && !modules::is_written_by_another(build, graph, file)
    {
        let message = format!(
            "{} was changed by something else, and is built again",
            graph.files.display(file)
        );
        build
            .report
            .warn(graph, Error::new(rule_span(graph, step), message));
    }
    let task = build.parts.schedule.tasks.at(step);
    task.due = true;
    task.date_under_make = rebuild.warrant.date_under_make();
    let target = graph.step(step).target;
    if graph.actual(target) != target {
        graph.with(build).rebuild_in_place(step)?;
    }
    if mode != Mode::Plan {
        return Ok(Turn::Queue(rebuild));
    }
    let Parts {
        schedule,
        scanner,
        works,
        ..
    } = build.parts;
    schedule.tasks.at(step).effects = Effects {
        would_change: true,
        forced: graph.is_phony(step),
    };
    scanner.remember(step, works.at(step).findings.as_deref());
    build.report.counts.out_of_date = true;
    Ok(Turn::End(State::Done))
}

/// Notes how far a target that is kept lags behind its twin under make. Gives the date up to which
/// its record is now to count its inputs as dealt with.
fn note_lag(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    upkeep: Upkeep,
) -> Result<Option<i64>> {
    let accepted = match upkeep {
        Upkeep::Accept(date) => Some(date),
        _ => None,
    };
    let may_lag = accepted.is_some()
        || upkeep == Upkeep::Lagging
        || build.parts.schedule.tasks.has_spared_any();
    if !(may_lag && build.settings.policy.holds_back) {
        return Ok(accepted);
    }
    let policy = build.settings.policy;
    let mut evidence = Live::new(build, graph, step);
    let lag = decide::lag(&evidence.facts(), &mut evidence, policy, upkeep)?;
    if let Some(spared) = lag.spared {
        build.parts.schedule.tasks.spare(step, spared);
    }
    Ok(lag.newly_seen.or(accepted))
}

fn keep(build: &mut Build, graph: &mut Graph, step: StepId, upkeep: Upkeep) -> Result<Turn> {
    let options = build.settings.options;
    let newly_seen = note_lag(build, graph, step, upkeep)?;
    let Parts {
        schedule,
        scanner,
        works,
        ..
    } = build.parts;
    let work = works.at(step);
    let needs_claim = matches!(upkeep, Upkeep::Adopt(_) | Upkeep::Edited);
    let may_record = (needs_claim || newly_seen.is_some())
        && options.mode.writes()
        && !options.virtual_sandbox
        && sandbox::may_write(graph, options, step);
    if let (Some(date), Some(place)) = (newly_seen, &work.seen.place) {
        // `-o` hides a date only for this run.
        if may_record && options.assume_old.is_empty() {
            sight::accept(graph, step, place, date);
        }
    }
    if may_record && needs_claim {
        // Without a matching record, the file may be one that another build is still writing.
        let Claim::Held(_lock) = claim::claim(schedule, graph, &mut build.report, step, &work.seen)
        else {
            return Ok(Turn::Again);
        };
        if let Upkeep::Adopt(check) = upkeep {
            adoption::adopt(build, graph, step, check)?;
        }
    } else if let Some(findings) = &work.findings {
        scanner.remember(step, Some(findings));
    }
    build
        .report
        .emit(graph, Event::Decided { step, reason: None });
    Ok(Turn::End(State::Done))
}
