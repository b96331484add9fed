//! What make settles by dates alone, before any recipe is looked at.

use super::Build;
use super::walk::Turn;
use crate::options::Mode;
use crate::schedule::task::State;
use crate::values::fate::{Assumed, Skipped};
use crate::values::place::Seen;
use mkpp_graph::{Edge, FileId, Flags, Graph, StepId};

/// The end of a step that needs no judging. Its inputs are finished.
#[inline]
pub(super) fn settle(build: &mut Build, graph: &mut Graph, id: StepId) -> Option<Turn> {
    let step = graph.step(id);
    let is_new = build.parts.schedule.tasks.assumed(step.target) == Some(Assumed::New);
    if !(is_new || graph.is_intermediate(step.target, step.makefile))
        || !build.settings.policy.trusts_dates
        || graph.is_phony(id)
        || build.parts.schedule.tasks.lacks_input(graph, id)
    {
        return None;
    }
    if is_new {
        keep_assumed(build, graph, id)
    } else {
        put_off(build, graph, id)
    }
}

/// Nothing is newer than a target that `-W` names, but for what does not exist.
fn keep_assumed(build: &mut Build, graph: &mut Graph, id: StepId) -> Option<Turn> {
    let (step, tasks) = (graph.step(id), &build.parts.schedule.tasks);
    let is_forced = step
        .real_inputs()
        .any(|edge| tasks.fate(graph, edge.file).effects.forced);
    let is_always_due =
        build.settings.options.always || (step.part.is_some() && step.inputs.is_empty());
    (!is_forced && !is_always_due).then_some(Turn::End(State::Done))
}

/// A missing intermediate file waits until all other prerequisites of its target are made. One with
/// a record is left to the decision, which knows more.
fn put_off(build: &mut Build, graph: &mut Graph, id: StepId) -> Option<Turn> {
    if !(is_dispensable(build, graph, id) || is_stale_link(build, graph, id))
        || build.settings.options.mode == Mode::Survey
        || (graph.step(id).rule.is_some()
            && Seen::now(graph, id, build.settings).last_run.is_some())
    {
        return None;
    }
    let own = own_date(graph, graph.step(id).target).unwrap_or(i64::MIN);
    let date = newest_input(build, graph, id).max(own);
    let skipped = Skipped {
        date,
        last_made: None,
    };
    build.parts.schedule.tasks.skip(id, skipped);
    Some(Turn::End(State::Skipped))
}

/// Whether the step makes a missing intermediate file that nothing has needed so far.
pub(super) fn is_dispensable(build: &mut Build, graph: &mut Graph, id: StepId) -> bool {
    let step = graph.step(id);
    graph.is_intermediate(step.target, step.makefile)
        && !build.parts.schedule.tasks.at(id).needed
        && !graph.files.exists(graph.actual(step.target))
}

/// Whether it is out of date, but only a missing intermediate file has asked for it so far.
fn is_stale_link(build: &mut Build, graph: &mut Graph, id: StepId) -> bool {
    let task = build.parts.schedule.tasks.at(id);
    let step = graph.step(id);
    let is_always_due = step.part.is_some() && step.inputs.is_empty();
    !task.needed
        && task
            .parent
            .is_some_and(|parent| is_dispensable(build, graph, parent))
        && (is_always_due || is_out_of_date(build, graph, id))
}

/// Whether, by its date, a target has its missing intermediate files made.
#[inline]
pub(super) fn needs_intermediates(build: &mut Build, graph: &mut Graph, id: StepId) -> bool {
    build.parts.schedule.tasks.has_skipped() && is_out_of_date(build, graph, id)
}

fn is_out_of_date(build: &mut Build, graph: &mut Graph, id: StepId) -> bool {
    build.settings.options.always
        || own_date(graph, graph.step(id).target)
            .is_none_or(|date| newest_input(build, graph, id) > date)
}

/// The date of a target that the directory search has found, which `$?` goes by even after that
/// copy has been given up. With records `$?` names all inputs instead, as for a clean build.
#[inline]
pub(super) fn date_where_found(build: &Build, graph: &mut Graph, id: StepId) -> Option<i64> {
    let target = graph.step(id).target;
    let options = build.settings.options;
    if graph.actual(target) == target || !options.without_records || options.always {
        return None;
    }
    own_date(graph, target)
}

/// A target without a recipe that was found elsewhere loses that name, though not its date, once an input has been remade.
#[inline]
pub(super) fn give_up_outdated_copy(build: &mut Build, graph: &mut Graph, id: StepId) {
    let (step, tasks) = (graph.step(id), &build.parts.schedule.tasks);
    let is_remade = |edge: &Edge| {
        let fate = tasks.fate(graph, edge.file);
        fate.due || fate.effects.forced
    };
    let has_cause = || build.settings.options.always || step.real_inputs().any(is_remade);
    if graph.actual(step.target) != step.target && has_cause() && is_out_of_date(build, graph, id) {
        graph.spell_as_named(graph.step(id).target);
    }
}

/// Before a step runs, notes the dates of the targets that wait for it, which it may change.
pub(super) fn note_first_dates(build: &mut Build, graph: &mut Graph, id: StepId) {
    let counts_links = build.settings.options.check_symlink_times;
    let date = |graph: &mut Graph, target| {
        let of_links = counts_links
            .then(|| graph.files.latest_link_date(graph.actual(target)))
            .flatten();
        own_date(graph, target).max(of_links)
    };
    let tasks = &mut build.parts.schedule.tasks;
    let target = graph.step(id).target;
    if graph.step(id).part.is_some() {
        tasks.note_first_date(target, || date(graph, target));
    }
    if !build.settings.policy.trusts_dates {
        return;
    }
    let mut below = id;
    while let Some(step) = tasks.at(below).parent {
        let target = graph.step(step).target;
        if !tasks.note_first_date(target, || date(graph, target)) {
            break;
        }
        below = step;
    }
}

/// Corrects the inputs that `$?` names, for a step that is about to run.
pub(super) fn amend_changed(build: &mut Build, graph: &mut Graph, id: StepId) {
    let mut changed = graph.step_mut(id).changed.take();
    if let Some(date) = build.parts.works.at(id).found_date {
        let mut inputs: Vec<FileId> = graph.step(id).real_inputs().map(|edge| edge.file).collect();
        inputs.retain(|&file| input_date(build, graph, file) > date);
        changed = Some(inputs);
    }
    let (makefile, tasks) = (graph.step(id).makefile, &build.parts.schedule.tasks);
    // An intermediate file that its recipe has not made is left out.
    changed.iter_mut().for_each(|changed| {
        changed.retain(|&file| {
            !graph.is_intermediate(file, makefile)
                || graph.flags(file).has(Flags::PHONY)
                || tasks.fate(graph, file).effects.would_change
                || tasks.assumed(file).is_some()
                || graph.files.exists(graph.actual(file))
        })
    });
    graph.step_mut(id).changed = changed;
}

/// `None` for a file that is missing or phony.
pub(super) fn own_date(graph: &mut Graph, file: FileId) -> Option<i64> {
    let file = graph.actual(file);
    let is_there = !graph.flags(file).has(Flags::PHONY) && graph.files.exists(file);
    graph
        .files
        .stat(file)
        .filter(|_| is_there)
        .map(|stat| stat.stamp.mtime)
}

/// The date that a finished input has for what depends on it.
pub(super) fn input_date(build: &Build, graph: &mut Graph, file: FileId) -> i64 {
    let tasks = &build.parts.schedule.tasks;
    let fate = tasks.fate(graph, file);
    if fate.assumed == Some(Assumed::Old) {
        i64::MIN
    } else if fate.forcing(file).is_some() {
        i64::MAX
    } else if let Some(skipped) = tasks.skipped(graph, file) {
        skipped.date
    } else {
        own_date(graph, file).unwrap_or(i64::MAX)
    }
}

fn newest_input(build: &Build, graph: &mut Graph, id: StepId) -> i64 {
    let inputs: Vec<FileId> = graph.step(id).real_inputs().map(|edge| edge.file).collect();
    let dates = inputs
        .into_iter()
        .map(|file| input_date(build, graph, file));
    dates.max().unwrap_or(i64::MIN)
}
