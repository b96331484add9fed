//! The walk's part just before a step is judged, just after, and when its action has ended.

use super::walk::{Turn, goes_on_after_failure};
use super::{Build, by_dates, clock, judge, narrate};
use crate::schedule::task::State;
use crate::schedule::{Need, presence};
use mkpp_graph::{Graph, StepId};
use mkpp_parser::Result;

/// The turn after all listed inputs are finished.
pub(super) fn decide(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Turn> {
    if graph.step(step).part.is_some()
        && !build.settings.options.touching
        && let Some(turn) = follow_group(build, graph, step)
    {
        return Ok(turn);
    }
    // A failed input does not keep the intermediate ones from being made.
    if goes_on_after_failure(build)
        && by_dates::needs_intermediates(build, graph, step)
        && !by_dates::is_dispensable(build, graph, step)
        && build.parts.schedule.tasks.lacks_input(graph, step)
        && build.parts.schedule.tasks.remake_intermediates(graph, step)
    {
        return Ok(Turn::Again);
    }
    let found_date = by_dates::date_where_found(build, graph, step);
    let turn = match by_dates::settle(build, graph, step) {
        Some(turn) => turn,
        None => judge::begin(build, graph, step)?,
    };
    if matches!(turn, Turn::End(State::Done)) && graph.step(step).rule.is_none() {
        by_dates::give_up_outdated_copy(build, graph, step);
    }
    if matches!(turn, Turn::End(State::Done))
        && presence::turn_to_peer(&mut build.parts.schedule.tasks, graph, step)
    {
        return Ok(Turn::Again);
    }
    if matches!(turn, Turn::Queue(_)) && build.settings.options.without_records {
        clock::look_at_inputs(graph, step);
        build.parts.works.at(step).found_date = found_date;
    }
    if build.parts.narration.stale_targets
        && matches!(turn, Turn::Queue(_) | Turn::End(State::Done))
    {
        narrate::judged(build, graph, step);
    }
    Ok(turn)
}

/// The recipe of a `&::` rule runs for only one of its targets, and the others share its fate.
fn follow_group(build: &mut Build, graph: &mut Graph, step: StepId) -> Option<Turn> {
    let schedule = &mut build.parts.schedule;
    let is_due = |other: &&StepId| {
        **other != step && schedule.tasks.get(**other).is_some_and(|task| task.due)
    };
    let runner = *graph.group_of(step).iter().find(is_due)?;
    let Need::Finished(_, state) = schedule.need_of(runner) else {
        schedule.require(graph, build.settings, step, runner);
        return Some(Turn::Wait);
    };
    schedule.tasks.at(step).effects = schedule.tasks.at(runner).effects;
    Some(Turn::End(state))
}

/// What follows the end of a step that was due.
pub(super) fn after_action(build: &mut Build, graph: &mut Graph, step: StepId, state: State) {
    if build.parts.narration.stale_targets {
        narrate::ended(build, graph, step, state);
    }
    let is_missing = build.parts.schedule.tasks.at(step).effects.forced && !graph.is_phony(step);
    if is_missing
        && build.settings.policy.searches_after_running
        && matches!(graph.with(build).locate_again(step), Ok(true))
    {
        build.parts.schedule.tasks.at(step).effects.forced = false;
    }
}
