//! Builds the goals that a `$(MAKE)` hands over, while the action that started it waits.
//!
//! Whenever that could differ from what the sub-make would do by itself, it is left to do that.

use super::{Build, Parts, walk};
use crate::event::{Detail, Event, Failure};
use crate::execute::door::{Call, DOOR_VARIABLE, Door};
use crate::execute::job::Job;
use crate::options::Mode;
use crate::schedule::goals::Begun;
use crate::schedule::task::{Phase, State};
use crate::schedule::{Outer, Schedule};
use crate::values::is_cleaning;
use crate::values::place::{List, Place};
use crate::values::plan::Plan;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_signatures::Digest;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Guests {
    /// What a sub-make must have in common with this run. `None` admits none.
    pub(crate) footing: Option<Digest>,
    /// Opened for the first action that calls a make.
    door: Option<Door>,
    /// Those that have not been looked at.
    calls: VecDeque<Call>,
    admitted: Vec<Guest>,
    count: u64,
}

struct Guest {
    call: Call,
    /// Tells it from the others, whose places change.
    number: u64,
    goals: Vec<FileId>,
    /// Not yet begun.
    left: VecDeque<FileId>,
    awaited: Vec<StepId>,
    /// Those of them that nothing had asked for before.
    own: Vec<StepId>,
    has_failed: bool,
    /// It is to build the rest by itself, once those that are begun have ended.
    is_leaving: bool,
    /// With one job at a time, the walk that led to the caller stands still.
    outer: Option<Outer>,
    level: u16,
}

impl Guests {
    pub(super) fn are_waiting(&self) -> bool {
        !self.admitted.is_empty() || !self.calls.is_empty()
    }

    pub(super) fn are_invited(&self) -> bool {
        self.door.is_some()
    }

    pub(super) fn receive(&mut self, call: Call) {
        if Some(call.footing) == self.footing {
            self.calls.push_back(call);
        }
    }

    /// Whether a guest waits for the step, however indirectly.
    pub(super) fn wait_for(&self, schedule: &Schedule, step: StepId) -> bool {
        schedule.leads_to(step, |step| {
            self.admitted
                .iter()
                .any(|guest| guest.awaited.contains(&step))
        })
    }

    fn callers(&self) -> usize {
        let callers = self.admitted.iter().map(|guest| guest.call.caller);
        callers.collect::<FxHashSet<StepId>>().len()
    }
}

/// Tells the makes that the job starts where to hand over their goals.
pub(super) fn invite(build: &mut Build, plan: &Plan, job: &mut Job) {
    let Parts {
        guests, executor, ..
    } = build.parts;
    let options = build.settings.options;
    let is_wanted = guests.footing.is_some()
        && matches!(options.mode, Mode::Build | Mode::DryRun)
        && !options.verify
        && plan.commands.iter().any(|command| command.recursive);
    if is_wanted && guests.door.is_none() {
        guests.door = Door::open().ok().filter(|door| executor.keep(door));
    }
    if let (true, Some(door), Some(launcher)) = (is_wanted, &guests.door, &mut job.launcher) {
        let address = door.address(plan.step);
        Arc::make_mut(&mut launcher.environment)
            .0
            .push((DOOR_VARIABLE.into(), address.into()));
        job.is_serial = false;
    }
}

/// Answers the guests whose goals are settled, and lets in the next.
pub(super) fn serve(build: &mut Build, graph: &mut Graph) {
    place_failures(build);
    for index in (0..build.parts.guests.admitted.len()).rev() {
        see_off(build, graph, index);
    }
    let is_serial = build.slots.is_serial(graph);
    // A goal would take the walk of other goals for its own ancestors.
    while (is_serial || !build.parts.schedule.is_walking() || build.report.state.stopping)
        && let Some(call) = build.parts.guests.calls.pop_front()
    {
        admit(build, graph, call);
    }
    count(build);
}

fn count(build: &mut Build) {
    let Parts {
        guests, executor, ..
    } = build.parts;
    executor.parked = guests.callers();
    build.report.state.unplaced = (!guests.admitted.is_empty()).then(Vec::new);
}

fn place_failures(build: &mut Build) {
    let Parts {
        guests, schedule, ..
    } = build.parts;
    for step in build.report.state.unplaced.take().unwrap_or_default() {
        let goal = step.map(|step| schedule.tasks.goal_of(step));
        let is_its = |guest: &&mut Guest| goal.is_some_and(|goal| guest.own.contains(&goal));
        match guests.admitted.iter_mut().find(is_its) {
            Some(guest) => guest.has_failed = true,
            None => build.report.count_failure(),
        }
    }
}

/// Runs `work`, whose failures are a guest's and known to be so, unless a step has failed meanwhile.
fn uncounted<T>(build: &mut Build, work: impl FnOnce(&mut Build) -> T) -> T {
    let earlier = build.report.state.unplaced.replace(Vec::new());
    let result = work(build);
    let own = std::mem::replace(&mut build.report.state.unplaced, earlier);
    for step in own.into_iter().flatten().flatten() {
        build.report.note_failure(Some(step));
    }
    result
}

fn admit(build: &mut Build, graph: &mut Graph, call: Call) {
    let Parts {
        executor, schedule, ..
    } = build.parts;
    let launcher = executor
        .job(call.caller)
        .and_then(|job| job.launcher.as_ref());
    let Some(given) = launcher.map(|launcher| launcher.environment.clone()) else {
        return;
    };
    if build.report.state.stopping {
        return call.answer(false);
    }
    // A build inside an expansion cannot take up what the one outside has begun.
    if schedule.is_inner_build() && schedule.tasks.at(call.caller).level() != schedule.level() {
        return;
    }
    graph.files.forget_disk();
    // The caller's slot serves for what loading has to build.
    build.parts.executor.hosted += 1;
    let goals = graph
        .with(build)
        .take_in(&call.sub_make, call.caller, &given);
    build.parts.executor.hosted -= 1;
    let goals = match goals {
        Ok(Some(goals)) if are_as_built(build, graph, &goals) => goals,
        Ok(_) => return,
        Err(error) => {
            uncounted(build, |build| {
                build.report.fail(graph, None, &Failure::Other(error))
            });
            return call.answer(false);
        }
    };
    let Parts {
        schedule, guests, ..
    } = build.parts;
    let Ok(outer) = build
        .slots
        .is_serial(graph)
        .then(|| schedule.enter_build())
        .transpose()
    else {
        return;
    };
    guests.count += 1;
    guests.admitted.push(Guest {
        number: guests.count,
        call,
        left: goals.iter().copied().collect(),
        goals,
        awaited: Vec::new(),
        own: Vec::new(),
        has_failed: false,
        is_leaving: false,
        outer,
        level: schedule.level(),
    });
}

/// Whether all that this run has finished for `goals` still stands. An action may have undone it.
fn are_as_built(build: &mut Build, graph: &mut Graph, goals: &[FileId]) -> bool {
    // Found out only after the cleaning, the sub-make would clean a second time.
    let after_cleaning = goals.iter().skip_while(|&&goal| !is_cleaning(graph, goal));
    let is_begun = |step: StepId| build.parts.schedule.tasks.at(step).state != State::New;
    if after_cleaning
        .filter_map(|&goal| graph.known_step(goal))
        .any(is_begun)
    {
        return false;
    }
    let (mut left, mut seen) = (goals.to_vec(), FxHashSet::default());
    while let Some(file) = left.pop() {
        let Some(step) = graph.known_step(file).filter(|&step| seen.insert(step)) else {
            continue;
        };
        left.extend(graph.step(step).inputs.iter().map(|edge| edge.file));
        match build.parts.schedule.tasks.at(step).state {
            State::Failed => return false,
            State::Done if graph.is_phony(step) && is_cleaning(graph, file) => {
                return false;
            }
            State::Done
                if build.settings.options.mode == Mode::Build
                    && graph.step(step).rule.is_some() =>
            {
                let Some(place) = Place::of(graph, step, build.settings) else {
                    continue;
                };
                let recorded = place
                    .dependencies(graph)
                    .chain(place.files(graph, List::Observed))
                    .chain(place.files(graph, List::Outputs));
                for old in recorded {
                    left.push(old.file);
                    if !build.parts.recorder.signer.holds(graph, place.sheet, old) {
                        return false;
                    }
                }
            }
            _ => {}
        }
    }
    true
}

/// Begins one more goal of a guest. False if none is ready for that.
pub(super) fn begin_next(build: &mut Build, graph: &mut Graph) -> bool {
    let Parts {
        guests, schedule, ..
    } = build.parts;
    let tasks = &schedule.tasks;
    let is_open = |step: &StepId| {
        tasks
            .get(*step)
            .is_some_and(|task| !task.state.is_finished())
    };
    let is_serial = build.slots.is_serial(graph);
    let may_overlap = |guest: &Guest| {
        let open = guest
            .awaited
            .iter()
            .filter(|step| is_open(step))
            .map(|&step| graph.step(step).target);
        !is_serial
            && !guest.is_leaving
            && !open
                .chain(guest.left.front().copied())
                .any(|goal| is_cleaning(graph, goal))
    };
    let is_ready = |guest: &Guest| {
        guest.level == schedule.level()
            && !guest.left.is_empty()
            && (!guest.awaited.iter().any(is_open) || may_overlap(guest))
    };
    let Some(index) = guests.admitted.iter().rposition(is_ready) else {
        return false;
    };
    let Some(file) = guests.admitted[index].left.pop_front() else {
        return false;
    };
    let (caller, number) = (
        guests.admitted[index].call.caller,
        guests.admitted[index].number,
    );
    let is_at_work = guests.admitted[index].awaited.iter().any(is_open);
    let was_known = graph
        .known_step(file)
        .is_some_and(|step| schedule.tasks.at(step).state != State::New);
    let waits_for_caller = graph
        .known_step(file)
        .is_some_and(|step| step == caller || schedule.tasks.at(step).state == State::Walking);
    // An earlier goal may have undone it.
    if waits_for_caller || !are_as_built(build, graph, &[file]) {
        let guest = &mut build.parts.guests.admitted[index];
        guest.left.push_front(file);
        guest.is_leaving = true;
        if !is_at_work {
            decline(build, graph, index);
        }
        return true;
    }
    let begun = uncounted(build, |build| walk::begin_goal(build, graph, file));
    let mut guests = build.parts.guests.admitted.iter_mut();
    if let Some(guest) = guests.find(|guest| guest.number == number) {
        match begun {
            Begun::Source => {}
            Begun::Impossible => guest.has_failed = true,
            Begun::Earlier(step) | Begun::Walked(step) => {
                guest.awaited.push(step);
                let observer = &mut build.report.observer;
                observer.detail(graph, caller, Detail::HandedOver(step));
                guest.own.extend((!was_known).then_some(step));
            }
        }
    }
    true
}

/// Has makefiles loaded on demand for the call that the step's makefile was loaded for. False if the
/// step is gone, since it was needed by a call with other values.
pub(super) fn turn_to(build: &mut Build, graph: &mut Graph, step: StepId) -> bool {
    let makefile = graph.step(step).makefile;
    graph.search_for(makefile);
    let Parts {
        guests, schedule, ..
    } = build.parts;
    if guests.admitted.is_empty() || schedule.tasks.at(step).phase != Phase::Prepare {
        return true;
    }
    let goal = schedule.tasks.goal_of(step);
    let differs =
        |guest: &Guest| guest.own.contains(&goal) && !graph.serves(makefile, &guest.call.sub_make);
    let index = guests.admitted.iter().position(differs);
    let Some(index) = index.filter(|&index| guests.admitted[index].level == schedule.level())
    else {
        return true;
    };
    decline(build, graph, index);
    false
}

fn see_off(build: &mut Build, graph: &mut Graph, index: usize) {
    let Parts {
        guests,
        schedule,
        executor,
        ..
    } = build.parts;
    let guest = &mut guests.admitted[index];
    // A build that has begun since stands on this guest's walk.
    if guest.level < schedule.level() {
        return;
    }
    let tasks = &schedule.tasks;
    let states = || {
        guest
            .awaited
            .iter()
            .filter_map(|&step| Some(tasks.get(step)?.state))
    };
    let is_settled = guest.left.is_empty() && states().all(State::is_finished);
    guest.has_failed |= states().any(|state| state == State::Failed);
    let is_orphan = executor.job(guest.call.caller).is_none();
    let is_cut_short = build.report.state.stopping
        || is_orphan
        || (guest.has_failed && !build.settings.options.keep_going);
    if is_cut_short {
        guest.has_failed |= !is_settled;
        guest.left.clear();
        abandon(build, graph, index);
    } else if !is_settled {
        return;
    }
    let Parts {
        guests,
        schedule,
        executor,
        ..
    } = build.parts;
    let (own, tasks) = (&guests.admitted[index].own, &schedule.tasks);
    let is_at_work = is_cut_short
        && tasks
            .iter()
            .any(|(step, task)| task.state == State::Running && own.contains(&tasks.goal_of(step)));
    let must_wait =
        is_at_work || !(build.report.state.stopping || build.slots.take(graph, executor.at_work()));
    if is_orphan || !must_wait {
        let guest = dismiss(build, graph, index);
        guest.call.answer(!guest.has_failed);
    }
}

fn abandon(build: &mut Build, graph: &Graph, index: usize) {
    let Parts {
        guests,
        schedule,
        works,
        ..
    } = build.parts;
    let is_shared = |step: &StepId| {
        let mut others = guests
            .admitted
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != index);
        others.any(|(_, other)| other.awaited.contains(step))
    };
    let own = guests.admitted[index].own.iter().copied();
    for (step, state) in
        schedule.abandon(&own.filter(|step| !is_shared(step)).collect::<Vec<StepId>>())
    {
        works.remove(step);
        if state == State::Queued {
            build.report.emit(graph, Event::Withdrawn { step });
        }
    }
}

fn dismiss(build: &mut Build, graph: &mut Graph, index: usize) -> Guest {
    let mut guest = build.parts.guests.admitted.remove(index);
    if let Some(outer) = guest.outer.take() {
        for step in build.parts.schedule.leave_build(outer) {
            build.complete(graph, step, State::Failed);
        }
    }
    build.parts.executor.parked = build.parts.guests.callers();
    guest
}

/// Has the sub-make build by itself after all, but for the goals that have ended here.
fn decline(build: &mut Build, graph: &mut Graph, index: usize) {
    let guest = &build.parts.guests.admitted[index];
    let begun = guest.goals.len() - guest.left.len();
    let state_of = |position: usize| {
        let step = graph.known_step(guest.goals[position]);
        let task = build
            .parts
            .schedule
            .tasks
            .get(step.filter(|_| position < begun)?)?;
        Some(task.state)
    };
    let positions = 0..guest.goals.len();
    let has_failed = positions
        .clone()
        .any(|position| state_of(position) == Some(State::Failed));
    let left = positions
        .filter(|&position| !state_of(position).is_some_and(State::is_finished))
        .collect();
    abandon(build, graph, index);
    let guest = dismiss(build, graph, index);
    guest.call.hand_back(left, has_failed);
    if build.parts.guests.admitted.is_empty() {
        place_failures(build);
    }
}

/// For when all that runs is waiting for goals that it has handed over. False if that is not so.
pub(super) fn unstick(build: &mut Build, graph: &mut Graph) -> bool {
    let Parts {
        guests,
        schedule,
        executor,
        ..
    } = build.parts;
    if guests.admitted.is_empty() || executor.at_work() > 0 || schedule.is_locked_out() {
        return false;
    }
    let is_of_guest = |goal: StepId| {
        guests
            .admitted
            .iter()
            .any(|guest| guest.own.contains(&goal))
    };
    if schedule.retry_deferred(is_of_guest) {
        return true;
    }
    // Some goal needs the very action that has asked for it.
    let Some(index) = guests
        .admitted
        .iter()
        .rposition(|guest| guest.outer.is_none() || guest.level == schedule.level())
    else {
        return false;
    };
    decline(build, graph, index);
    true
}
