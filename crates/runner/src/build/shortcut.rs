//! Has the snapshot end the steps that it vouches for, and tells it of the others.

use super::Build;
use super::walk::Turn;
use crate::event::Event;
use crate::options::{Mode, Options};
use crate::schedule::task::{Phase, State, Tasks};
use crate::values::fate::{Effects, Spared};
use mkpp_graph::{Bearing, Graph, SnapshotRequest, Standing, StepId};
use mkpp_parser::Result;

const SPARED: i64 = 1;
const SPARED_IS_DUE: i64 = 1 << 1;

/// Whether a verdict goes by nothing but makefiles, records and files.
fn is_ordinary(options: &Options) -> bool {
    let unusual = [
        options.always,
        options.touching,
        options.verify,
        options.without_records,
        options.ignore_commands,
        options.virtual_sandbox,
        options.final_rules_only,
        options.force_rescan,
        options.forget_scans,
        options.check_symlink_times,
    ];
    options.mode == Mode::Build
        && !unusual.contains(&true)
        && options.assume_new.is_empty()
        && options.assume_old.is_empty()
        && options.sandbox.is_empty()
}

pub(crate) fn open(build: &Build, graph: &mut Graph, request: SnapshotRequest) -> Option<Vec<u8>> {
    let (options, origins) = (build.settings.options, &build.parts.origins);
    if !is_ordinary(options) || graph.options.remove_stale {
        return None;
    }
    let own = [u8::from(options.no_path_programs), origins.users as u8];
    let key = [&own, origins.top().unwrap_or_default(), request.key].join(&0);
    graph.open_snapshot(&SnapshotRequest::new(&key, request.view, request.eagerness))
}

/// A makefile may have added options, and a sub-make's goals come with settings of their own.
fn is_possible(build: &Build) -> bool {
    let parts = &*build.parts;
    is_ordinary(build.settings.options)
        && parts.schedule.shuffler.is_none()
        && !parts.guests.are_invited()
        && !(parts.narration.stale_targets || parts.narration.all_files)
}

fn standing(tasks: &Tasks, step: StepId) -> Standing {
    let Some(task) = tasks.get(step) else {
        return Standing::New;
    };
    match task.state {
        State::New if task.phase == Phase::Prepare => Standing::New,
        State::Done => {
            let spared = tasks.spared_step(step);
            let marks = [
                spared.is_some(),
                spared.is_some_and(|spared| spared.is_due),
                task.due,
                task.effects.forced,
                task.effects.would_change,
            ];
            let bearing = Bearing([
                (marks.iter().rev()).fold(0, |all, &mark| all << 1 | i64::from(mark)),
                spared.map_or(0, |spared| spared.until),
                task.date_under_make.unwrap_or(0),
            ]);
            let worked = task.worked;
            Standing::Done { bearing, worked }
        }
        _ => Standing::Open,
    }
}

/// Gives `step` its turn through `walk`, unless the snapshot knows how it would end.
#[inline]
pub(super) fn turn(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    walk: impl FnOnce(&mut Build, &mut Graph) -> Result<Turn>,
) -> Result<Turn> {
    if graph.snapshot().is_some() && !is_possible(build) {
        graph.close_snapshot();
    }
    let Some(mut snapshot) = graph.snapshot() else {
        return walk(build, graph);
    };
    let tasks = &mut build.parts.schedule.tasks;
    let task = tasks.at(step);
    // A step that had to wait gets a second chance.
    let may_skip = match task.phase {
        Phase::Prepare => {
            snapshot.begin(step, task.parent);
            true
        }
        Phase::Decide => !task.is_held_up() && !task.is_lacking(),
        _ => false,
    };
    if may_skip
        && let Some(Standing::Done { bearing, worked }) =
            snapshot.skip(step, |other| standing(tasks, other))
    {
        tasks.at(step).worked |= worked;
        return Ok(end_as_before(build, graph, step, bearing));
    }
    let before = (snapshot.effects(), build.report.state.told);
    let turn = walk(build, graph);
    let is_done = matches!(turn, Ok(Turn::End(State::Done)));
    let is_plain = is_done && is_plain(build, graph, step);
    if is_done && (build.parts.works.get(step)).is_some_and(|work| work.findings.is_some()) {
        graph.note_untracked_look();
    }
    if let Some(mut snapshot) = graph.snapshot() {
        if before != (snapshot.effects(), build.report.state.told) || (is_done && !is_plain) {
            snapshot.unsettle(step);
        } else if is_done {
            let work = build.parts.works.get(step);
            let place = work.and_then(|work| work.seen.place.as_ref());
            snapshot.settle(step, place.map(|place| (place.sheet, place.name.clone())));
        }
    }
    turn
}

fn end_as_before(build: &mut Build, graph: &Graph, step: StepId, bearing: Bearing) -> Turn {
    let Bearing([marks, until, _]) = bearing;
    if marks & SPARED != 0 {
        let is_due = marks & SPARED_IS_DUE != 0;
        (build.parts.schedule.tasks).spare(step, Spared { until, is_due });
    }
    if graph.step(step).rule.is_some() {
        let reason = None;
        build.report.emit(graph, Event::Decided { step, reason });
    }
    Turn::End(State::Done)
}

/// Whether a step that has ended without running leaves nothing behind but its bearing.
fn is_plain(build: &Build, graph: &Graph, id: StepId) -> bool {
    let (step, tasks) = (graph.step(id), &build.parts.schedule.tasks);
    let work = build.parts.works.get(id);
    let place = work.and_then(|work| work.seen.place.as_ref());
    let has_missing_input = || {
        let mut inputs = step.inputs.iter();
        inputs.any(|edge| tasks.skipped(graph, edge.file).is_some())
    };
    tasks
        .get(id)
        .is_some_and(|task| !task.due && task.effects == Effects::default())
        && !graph.is_phony(id)
        && step.part.is_none()
        && graph.actual(step.target) == step.target
        && (step.outputs.len() == 1 || build.settings.policy.needs_every_output)
        && !place.is_some_and(|place| place.is_inherited(graph))
        && !(tasks.has_skipped() && has_missing_input())
}

/// Leaves a snapshot for the next run. Gives how many steps and dependency files this one was spared.
pub(crate) fn conclude(
    build: &Build,
    graph: &mut Graph,
    transcript: Option<&[u8]>,
) -> Option<(usize, usize)> {
    let mut snapshot = graph.snapshot()?;
    let savings = snapshot.savings();
    // After a failure the last one knows more.
    if is_possible(build) && !build.report.state.stopping && build.report.counts.failed == 0 {
        snapshot.conclude(
            |step| standing(&build.parts.schedule.tasks, step),
            transcript,
        );
    }
    Some(savings)
}
