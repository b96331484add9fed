//! Which step comes next: a depth-first walk on an explicit stack, and the tasks that wait.
//!
//! A task that must wait leaves the stack and is woken later, so it holds no thread and no native
//! stack.

mod channel;
pub(crate) mod claim;
pub(crate) mod goals;
pub(crate) mod jobserver;
mod lineage;
pub(crate) mod memory;
pub(crate) mod presence;
pub(crate) mod queue;
mod ring;
pub(crate) mod shuffle;
pub(crate) mod slots;
mod stall;
pub(crate) mod task;

use crate::event::Event;
use crate::options::Options;
use crate::policy::Settings;
use crate::report::Reporter;
use crate::values::fate::Assumed;
use crate::values::plan::Rebuild;
use mkpp_graph::{FileId, Files, Graph, StepId};
use mkpp_parser::{Error, Result};
use queue::Queue;
use rustc_hash::FxHashSet;
use shuffle::Shuffler;
use std::collections::VecDeque;
use task::{Phase, State, Tasks};

/// How deep `$(prebuild)`, includes and their like may lead into each other.
const MAX_LEVEL: u16 = 100;

/// Where a file stands for the task that needs it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    /// It has no rule.
    Source,
    Finished(StepId, State),
    /// Its step has not been started.
    New(StepId),
    Underway(StepId),
    /// It needs the task that asks.
    Cyclic(StepId),
}

pub(crate) struct Schedule {
    pub(crate) tasks: Tasks,
    pub(crate) queue: Queue,
    pub(crate) shuffler: Option<Shuffler>,
    stack: Vec<StepId>,
    woken: VecDeque<StepId>,
    /// Tasks that lack a file which a running action may yet leave behind.
    deferred: Vec<StepId>,
    /// Tasks whose target another build is making.
    locked_out: Vec<claim::Wait>,
    /// The processes that are started know of this one.
    has_handed_down: bool,
    /// Files that a task does without, since they would close a cycle.
    dropped: Vec<(StepId, FileId)>,
    /// The tasks for which a command has run since the last goal was settled.
    worked: Vec<StepId>,
    /// How many builds are under way, one inside the other.
    level: u16,
    /// How many goals of the innermost build have not been begun.
    pub(crate) goals_left: usize,
}

/// A build that waits while an expansion has something built. Its tasks stay `Walking`, so that
/// needing one of them is a cycle.
pub(crate) struct Outer {
    stack: Vec<StepId>,
    goals_left: usize,
}

impl Schedule {
    pub(crate) fn new(files: &mut Files, options: &Options) -> Self {
        let new = options.assume_new.iter().map(|path| (path, Assumed::New));
        let old = options.assume_old.iter().map(|path| (path, Assumed::Old));
        let assumed = new
            .chain(old)
            .map(|(path, assumed)| (files.file(files.start(), path), assumed));
        Self {
            tasks: Tasks::new(assumed.collect()),
            queue: Queue::default(),
            shuffler: None,
            stack: Vec::new(),
            woken: VecDeque::new(),
            deferred: Vec::new(),
            locked_out: Vec::new(),
            has_handed_down: false,
            dropped: Vec::new(),
            worked: Vec::new(),
            level: 0,
            goals_left: 0,
        }
    }

    pub(crate) fn enter_build(&mut self) -> Result<Outer> {
        if self.level >= MAX_LEVEL {
            return Err(Error::plain(format!(
                "files that are needed to expand text depend on each other more than {MAX_LEVEL} deep"
            )));
        }
        self.level += 1;
        Ok(Outer {
            stack: std::mem::take(&mut self.stack),
            goals_left: self.goals_left,
        })
    }

    /// Gives the steps that the inner build has left half walked.
    pub(crate) fn leave_build(&mut self, outer: Outer) -> Vec<StepId> {
        self.level -= 1;
        self.goals_left = outer.goals_left;
        std::mem::replace(&mut self.stack, outer.stack)
    }

    pub(crate) fn is_inner_build(&self) -> bool {
        self.level > 1
    }

    /// Whether no other step can start before the running ones end.
    pub(crate) fn has_nothing_ahead(&self) -> bool {
        self.queue.is_empty()
            && self.stack.is_empty()
            && self.woken.is_empty()
            && self.goals_left == 0
            && self.level == 1
    }

    /// Whether a task could go on if `step` were complete.
    pub(crate) fn would_wake(&self, step: StepId) -> bool {
        let mut waiters = self
            .tasks
            .get(step)
            .into_iter()
            .flat_map(|task| &task.waiters);
        waiters.any(|&waiter| self.tasks.get(waiter).is_none_or(|task| task.pending <= 1))
    }

    pub(crate) fn is_locked_out(&self) -> bool {
        !self.locked_out.is_empty()
    }

    pub(crate) fn does_without(&self, step: StepId, file: FileId) -> bool {
        self.dropped.contains(&(step, file))
    }

    #[inline]
    pub(crate) fn need_of(&mut self, step: StepId) -> Need {
        match self.tasks.at(step).state {
            State::New => Need::New(step),
            State::Walking => Need::Cyclic(step),
            state if state.is_finished() => Need::Finished(step, state),
            _ => Need::Underway(step),
        }
    }

    pub(crate) fn push(&mut self, step: StepId, parent: Option<StepId>) {
        let task = self.tasks.at(step);
        task.state = State::Walking;
        task.level = self.level;
        task.parent = task.parent.or(parent);
        self.stack.push(step);
    }

    /// Has `maker` walked next or, if it is under way, waited for.
    pub(crate) fn require(
        &mut self,
        graph: &mut Graph,
        settings: Settings,
        waiter: StepId,
        maker: StepId,
    ) {
        let task = self.tasks.at(maker);
        if task.state == State::New {
            self.push(maker, Some(waiter));
        } else if task.waiters.last() != Some(&waiter) {
            task.waiters.push(waiter);
            self.tasks.at(waiter).pending += 1;
            queue::lengthen_tail(&mut self.tasks, graph, settings, waiter, maker);
        }
    }

    /// The top of the stack, or else a woken task.
    pub(crate) fn next_to_walk(&mut self) -> Option<StepId> {
        if self.stack.is_empty() {
            // A build inside an expansion takes up the outer build's tasks only as a last resort.
            let is_ours = |&step: &StepId| {
                self.tasks
                    .get(step)
                    .is_some_and(|task| task.level >= self.level)
            };
            let step = self.woken.remove(self.woken.iter().position(is_ours)?)?;
            self.push(step, None);
        }
        self.stack.last().copied()
    }

    pub(crate) fn leave_stack(&mut self, step: StepId) {
        if let Some(index) = self.stack.iter().rposition(|&open| open == step) {
            self.stack.remove(index);
        }
    }

    /// The targets from `ancestor` to the top of the stack.
    pub(crate) fn cycle_from(&self, graph: &Graph, ancestor: StepId) -> Vec<FileId> {
        let steps = match self.stack.iter().rposition(|&step| step == ancestor) {
            Some(from) => self.stack[from..].to_vec(),
            None => [&[ancestor], &self.stack[..]].concat(),
        };
        steps
            .into_iter()
            .map(|step| graph.step(step).target)
            .collect()
    }

    /// Gives the time that its last run took.
    pub(crate) fn enqueue(
        &mut self,
        graph: &mut Graph,
        settings: Settings,
        step: StepId,
        rebuild: Rebuild,
    ) -> Option<u32> {
        let urgency = queue::urgency(&mut self.tasks, graph, settings, step);
        self.queue.push(step, self.level, urgency, rebuild);
        let task = self.tasks.at(step);
        task.state = State::Queued;
        task.millis
    }

    /// Has a task that left the queue without running take another turn, once nothing holds it up.
    pub(crate) fn withdraw(&mut self, step: StepId) {
        let task = self.tasks.at(step);
        task.state = State::Waiting;
        if !task.is_held_up() {
            self.woken.push_back(step);
        }
    }

    /// Marks a task finished, and wakes those that have waited only for it.
    pub(crate) fn complete(&mut self, graph: &Graph, step: StepId, mut state: State) {
        let inputs = &graph.step(step).inputs;
        let mut worked = inputs.iter().any(|edge| {
            self.tasks
                .maker(graph, edge.file)
                .is_some_and(|task| task.worked)
        });
        let mut effects = self.tasks.at(step).effects;
        // The last of a target's double-colon rules stands for them all.
        if let Some(earlier) = graph
            .step(step)
            .part
            .and_then(|(_, earlier)| self.tasks.get(earlier?))
        {
            if earlier.state == State::Failed {
                state = State::Failed;
            }
            worked |= earlier.worked;
            effects.forced |= earlier.effects.forced;
            effects.would_change |= earlier.effects.would_change;
        }
        self.dropped.retain(|&(other, _)| other != step);
        let task = self.tasks.at(step);
        task.state = state;
        task.effects = effects;
        task.worked |= worked;
        task.overtaken = false;
        if task.worked {
            self.worked.push(step);
        }
        for waiter in std::mem::take(&mut task.waiters) {
            self.release(waiter);
        }
    }

    /// What has run for earlier goals does not count as work for those that begin now.
    pub(crate) fn forget_work(&mut self) {
        for step in self.worked.drain(..) {
            self.tasks.at(step).worked = false;
        }
    }

    fn release(&mut self, waiter: StepId) {
        let task = self.tasks.at(waiter);
        task.pending = task.pending.saturating_sub(1);
        if task.pending == 0 && task.state == State::Waiting {
            self.woken.push_back(waiter);
        }
    }

    /// Whether `step`, or a task that waits for it however indirectly, is a `goal`.
    pub(crate) fn leads_to(&self, step: StepId, goal: impl Fn(StepId) -> bool) -> bool {
        let (mut left, mut seen) = (vec![step], FxHashSet::default());
        while let Some(step) = left.pop() {
            if goal(step) {
                return true;
            }
            let waiters = self
                .tasks
                .get(step)
                .into_iter()
                .flat_map(|task| &task.waiters);
            left.extend(waiters.filter(|&&waiter| seen.insert(waiter)));
        }
        false
    }

    pub(crate) fn level(&self) -> u16 {
        self.level
    }

    pub(crate) fn is_walking(&self) -> bool {
        !self.stack.is_empty()
    }

    /// Has the first of the deferred tasks that is needed for one of `goals` look for its file again.
    pub(crate) fn retry_deferred(&mut self, goals: impl Fn(StepId) -> bool) -> bool {
        let Some(index) = self
            .deferred
            .iter()
            .position(|&step| goals(self.tasks.goal_of(step)))
        else {
            return false;
        };
        let step = self.deferred.remove(index);
        let task = self.tasks.at(step);
        task.retried = true;
        task.phase = Phase::Inputs(0);
        self.release(step);
        true
    }

    /// Forgets the tasks that have not begun to run, and that only `goals` need. Gives each with the
    /// state that it was in.
    pub(crate) fn abandon(&mut self, goals: &[StepId]) -> Vec<(StepId, State)> {
        let tasks = &self.tasks;
        let is_open = |task: &task::Task| {
            matches!(task.state, State::Walking | State::Waiting | State::Queued)
        };
        let open = tasks
            .iter()
            .filter(|&(step, task)| is_open(task) && goals.contains(&tasks.goal_of(step)));
        let mut gone: FxHashSet<StepId> = open.map(|(step, _)| step).collect();
        let is_wanted = |step: StepId, gone: &FxHashSet<StepId>| {
            tasks
                .get(step)
                .is_some_and(|task| task.waiters.iter().any(|waiter| !gone.contains(waiter)))
        };
        while let Some(&step) = gone.iter().find(|&&step| is_wanted(step, &gone)) {
            gone.remove(&step);
        }
        let stays = |step: &StepId| !gone.contains(step);
        self.stack.retain(stays);
        self.woken.retain(stays);
        self.deferred.retain(stays);
        self.locked_out.retain(|wait| stays(&wait.step));
        self.queue.retain(|step| stays(&step));
        let all: Vec<StepId> = self.tasks.iter().map(|(step, _)| step).collect();
        for step in all {
            self.tasks.at(step).waiters.retain(|waiter| stays(waiter));
        }
        gone.iter()
            .map(|&step| (step, std::mem::take(self.tasks.at(step)).state))
            .collect()
    }

    /// Finds a way on when nothing runs and nothing can be walked. False if there is none.
    pub(crate) fn unstick(&mut self, graph: &mut Graph, report: &mut Reporter) -> bool {
        if let Some(step) = self.woken.pop_front() {
            self.push(step, None);
            return true;
        }
        // One at a time, since what the first goes on to run may be what the next one lacks.
        if self.retry_deferred(|_| true) {
            return true;
        }
        let Some(cut) = ring::find_cut(&self.tasks) else {
            return false;
        };
        if let Some(cycle) = cut.listed_cycle {
            let files: Vec<FileId> = cycle
                .into_iter()
                .map(|step| graph.step(step).target)
                .collect();
            report.emit(graph, Event::Cycle(&files));
        }
        let outputs = graph.step(cut.awaited).outputs.clone();
        graph
            .step_mut(cut.waiter)
            .inputs
            .retain(|edge| !outputs.contains(&edge.file));
        self.dropped
            .extend(outputs.into_iter().map(|file| (cut.waiter, file)));
        let waiters = &mut self.tasks.at(cut.awaited).waiters;
        if let Some(index) = waiters.iter().position(|&other| other == cut.waiter) {
            waiters.remove(index);
        }
        self.release(cut.waiter);
        true
    }
}
