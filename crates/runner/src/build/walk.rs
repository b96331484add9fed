//! Finds the rules for goals and inputs, and tells the schedule of them.

use super::{Build, by_dates, clock, expand, guests, judge, narrate, settle, shortcut, silence};
use crate::event::{Event, Failure};
use crate::options::Mode;
use crate::report::Topic;
use crate::schedule::goals::Begun;
use crate::schedule::task::{Phase, State};
use crate::schedule::{Need, presence};
use crate::values::fate::{Assumed, Availability};
use crate::values::plan::Rebuild;

use mkpp_graph::{Expansion, FileId, Flags, Graph, StepId};
use mkpp_parser::{Error, Result};

/// What a task wants of the walk after a turn.
pub(super) enum Turn {
    /// Another turn, perhaps after the steps that it has pushed.
    Again,
    Wait,
    Queue(Rebuild),
    End(State),
}

/// Gives the next task one turn. False if there is none.
pub(super) fn take_turn(build: &mut Build, graph: &mut Graph) -> bool {
    let Some(step) = build.parts.schedule.next_to_walk() else {
        return false;
    };
    if build.parts.guests.are_invited() && !guests::turn_to(build, graph, step) {
        return true;
    }
    let turn = shortcut::turn(build, graph, step, |build, graph| {
        let task = build.parts.schedule.tasks.at(step);
        match task.phase {
            Phase::Prepare => prepare(build, graph, step),
            Phase::Inputs(from) => ask_for_inputs(build, graph, step, from),
            _ if task.is_held_up() => Ok(Turn::Wait),
            Phase::Decide => settle::decide(build, graph, step),
            Phase::Discover => judge::resume(build, graph, step),
        }
    });
    if matches!(turn, Ok(Turn::Queue(_))) {
        by_dates::note_first_dates(build, graph, step);
    }
    clock::check(build, graph);
    let schedule = &mut build.parts.schedule;
    if !matches!(turn, Ok(Turn::Again)) {
        schedule.leave_stack(step);
    }
    match turn {
        Ok(Turn::Again) => {}
        Ok(Turn::Wait) => schedule.tasks.at(step).state = State::Waiting,
        Ok(Turn::Queue(rebuild)) => {
            let expected_millis = schedule.enqueue(graph, build.settings, step, rebuild);
            build.report.emit(
                graph,
                Event::Queued {
                    step,
                    expected_millis,
                },
            );
        }
        Ok(Turn::End(state)) => build.complete(graph, step, state),
        Err(error) => build.give_up(graph, step, error),
    }
    true
}

pub(super) fn begin_goal(build: &mut Build, graph: &mut Graph, file: FileId) -> Begun {
    if build.parts.guests.are_invited() {
        graph.search_for(
            graph
                .makefile_of(graph.files.dir_of(file))
                .unwrap_or_default(),
        );
    }
    let need = need(build, graph, file, None);
    let schedule = &mut build.parts.schedule;
    let failure = match need {
        Ok(Need::Source) if presence::is_there(&schedule.tasks, graph, build.settings, file) => {
            return Begun::Source;
        }
        Ok(Need::Source) => {
            narrate::lacked(build, graph, None, file);
            let parent = build
                .parts
                .schedule
                .tasks
                .lacked_in_silence(file)
                .filter(|_| graph.options.as_make);
            if build.report.state.optional || build.report.is_new(Topic::NoRule(file)) {
                build.report.fail(graph, parent, &Failure::NoRule(file));
            }
            return Begun::Impossible;
        }
        Ok(Need::Finished(step, State::Skipped) | Need::New(step)) => {
            let task = schedule.tasks.at(step);
            task.needed = true;
            task.phase = Phase::Prepare;
            schedule.push(step, None);
            return Begun::Walked(step);
        }
        Ok(Need::Finished(step, _)) if schedule.tasks.at(step).failed_in_silence => {
            silence::end(build, graph, step, None);
            return Begun::Impossible;
        }
        Ok(Need::Finished(step, _) | Need::Underway(step)) => return Begun::Earlier(step),
        Ok(Need::Cyclic(_)) => Failure::Other(Error::plain(format!(
            "{} is needed to work out how to build itself",
            graph.files.display(file)
        ))),
        Err(error) => Failure::Other(error),
    };
    build.report.fail(graph, None, &failure);
    Begun::Impossible
}

/// Where a file that scanning has met stands for `step`.
pub(super) fn availability(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    file: FileId,
) -> Result<Availability> {
    if graph.step(step).outputs.contains(&file) || build.parts.schedule.does_without(step, file) {
        return Ok(Availability::Ignored);
    }
    if !build.settings.policy.builds_scanned_files {
        return Ok(Availability::Ready);
    }
    if graph.flags(file).has(Flags::PHONY) || build.settings.options.final_rules_only {
        return Ok(Availability::Ignored);
    }
    Ok(match need(build, graph, file, Some(step))? {
        Need::New(maker) | Need::Underway(maker) => Availability::Pending(maker),
        Need::Cyclic(_) => Availability::Ignored,
        Need::Finished(_, State::Failed) => Availability::Failed,
        Need::Source | Need::Finished(..) => Availability::Ready,
    })
}

#[inline]
fn need(build: &mut Build, graph: &mut Graph, file: FileId, by: Option<StepId>) -> Result<Need> {
    let policy = build.settings.policy;
    if policy.old_files_have_no_rule
        && build.parts.schedule.tasks.assumed(file) == Some(Assumed::Old)
    {
        return Ok(Need::Source);
    }
    let Some(step) = graph.with(build).step_for(file, by)? else {
        return Ok(Need::Source);
    };
    if graph.step(step).lacks_rule()
        && let task = build.parts.schedule.tasks.at(step)
        && (task.needed || by.is_none())
    {
        task.state = State::Done;
        return Ok(Need::Source);
    }
    if !policy.needs_every_output && graph.step(step).target != file {
        let tasks = &mut build.parts.schedule.tasks;
        if build.settings.options.touching {
            presence::touch_separately(tasks, graph, step, file);
        } else {
            presence::ask_for_peer(tasks, graph, step, file);
        }
    }
    Ok(build.parts.schedule.need_of(step))
}

fn prepare(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Turn> {
    let parent = build.parts.schedule.tasks.at(step).parent;
    graph.with(build).prepare(step, parent)?;
    graph.read_ahead_for(step);
    let target = graph.step(step).target;
    if graph.flags(target).has(Flags::LOW_RESOLUTION) {
        clock::check_resolution(build, graph, target);
    }
    if build.parts.narration.stale_targets {
        narrate::begun(build, graph, step);
    }
    if graph.step(step).rule.is_some() && build.settings.policy.expands_before_inputs {
        let recipe = graph.with(build).recipe(step, Expansion::Real)?;
        build.parts.works.at(step).recipe = Some(recipe);
    }
    if build.settings.options.final_rules_only && !graph.is_phony(step) {
        graph.step_mut(step).inputs.clear();
    }
    ask_for_inputs(build, graph, step, 0)
}

fn ask_for_inputs(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    mut index: usize,
) -> Result<Turn> {
    let settings = build.settings;
    // The double-colon rule before this one comes first.
    if index == 0
        && let Some((_, Some(earlier))) = graph.step(step).part
    {
        let schedule = &mut build.parts.schedule;
        if schedule.tasks.at(step).needed {
            schedule.tasks.need(earlier);
        }
        match schedule.need_of(earlier) {
            Need::New(_) => {
                let task = schedule.tasks.at(step);
                task.phase = Phase::Inputs(0);
                let parent = task.parent;
                schedule.push(earlier, parent);
                return Ok(Turn::Again);
            }
            Need::Underway(_) => {
                schedule.tasks.at(step).phase = Phase::Inputs(0);
                schedule.require(graph, settings, step, earlier);
                return Ok(Turn::Wait);
            }
            Need::Finished(_, State::Failed) if !settings.options.keep_going => {
                return Ok(Turn::End(State::Failed));
            }
            _ => {}
        }
    }
    while !build.report.state.stopping {
        let schedule = &mut build.parts.schedule;
        let place = schedule
            .shuffler
            .as_mut()
            .map_or(index, |shuffler| shuffler.place(graph, step, index));
        let Some(&edge) = graph.step(step).inputs.get(place) else {
            break;
        };
        if edge.waits()
            && let task = schedule.tasks.at(step)
            && task.is_held_up()
        {
            task.phase = Phase::Inputs(index);
            return Ok(Turn::Wait);
        }
        let file = edge.file;
        let need = need(build, graph, file, Some(step))?;
        let schedule = &mut build.parts.schedule;
        match need {
            Need::New(maker) => {
                schedule.tasks.at(step).phase = Phase::Inputs(index);
                schedule.require(graph, settings, step, maker);
                return Ok(Turn::Again);
            }
            Need::Underway(maker) => schedule.require(graph, settings, step, maker),
            Need::Cyclic(ancestor) => {
                build
                    .report
                    .emit(graph, Event::Cycle(&schedule.cycle_from(graph, ancestor)));
                graph.step_mut(step).inputs.remove(place);
                if let Some(shuffler) = &mut schedule.shuffler {
                    shuffler.remove(step, index);
                }
                continue;
            }
            Need::Source if !presence::is_there(&schedule.tasks, graph, settings, file) => {
                if has_turned_up(build, graph, step, file)? {
                    continue;
                }
                if follows_asked_sub_make(build, graph)? {
                    build.parts.schedule.tasks.assume_new(file);
                } else {
                    narrate::lacked(build, graph, Some(step), file);
                    let running = build.parts.executor.running();
                    presence::lack(
                        &mut build.parts.schedule,
                        graph,
                        &mut build.report,
                        step,
                        file,
                        running,
                    );
                }
            }
            Need::Finished(maker, State::Skipped) if schedule.tasks.is_needed_after_all(step) => {
                schedule.tasks.need(maker);
                continue;
            }
            Need::Finished(maker, State::Failed) => silence::end(build, graph, maker, Some(step)),
            Need::Source | Need::Finished(..) if build.parts.narration.stale_targets => {
                narrate::met(build, graph, step, file)
            }
            Need::Source | Need::Finished(..) => {}
        }
        // A failure that stops nothing else still ends the work for this target.
        if goes_on_after_failure(build)
            && !settings.options.keep_going
            && build.parts.schedule.tasks.lacks(graph, step, file)
        {
            break;
        }
        index += 1;
    }
    build.parts.schedule.tasks.at(step).phase = Phase::Decide;
    Ok(if build.report.state.stopping {
        Turn::End(State::Failed)
    } else {
        Turn::Again
    })
}

/// Looks once more for a rule or a file, which an action may have brought since the first look.
fn has_turned_up(build: &mut Build, graph: &mut Graph, step: StepId, file: FileId) -> Result<bool> {
    graph.reconsider(file);
    Ok(need(build, graph, file, Some(step))? != Need::Source
        || (graph.files.restat(graph.actual(file)).is_some()
            && presence::is_there(&build.parts.schedule.tasks, graph, build.settings, file)))
}

/// A sub-make that has only been asked would have made files that no rule here tells of.
fn follows_asked_sub_make(build: &mut Build, graph: &mut Graph) -> Result<bool> {
    if !matches!(build.settings.options.mode, Mode::Plan | Mode::Survey) {
        return Ok(false);
    }
    let tasks = build.parts.schedule.tasks.iter();
    let due: Vec<StepId> = tasks
        .filter(|(_, task)| task.due)
        .map(|(step, _)| step)
        .collect();
    if graph.options.level > 0 || due.iter().any(|&step| graph.step(step).is_recursive()) {
        return Ok(true);
    }
    for step in due {
        expand::comparable(build, graph, step)?;
        let mut commands = build.parts.works.at(step).commands().iter();
        if commands.any(|command| {
            mkpp_scan::SubMakes::are_in(&command.text, graph.options.program.as_bytes())
        }) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Under `-q` a step also fails by being due.
pub(super) fn goes_on_after_failure(build: &Build) -> bool {
    let options = build.settings.options;
    options.keep_going || options.mode == Mode::Question || build.report.state.optional
}
