//! The depth-first walk: asking for inputs, waiting, waking, and breaking cycles.

use crate::task::{Phase, State};
use crate::{Event, Failure, Mode, Scheduler};
use mkpp_graph::{Expansion, FileId, Graph, StepId};
use mkpp_parser::Result;

/// Where a file stands for the task that needs it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    /// It has no rule.
    Source,
    Finished(State),
    /// Its step has not been started.
    New(StepId),
    Underway(StepId),
    /// It needs the task that asks.
    Cyclic(StepId),
}

/// What a task wants of the walk after a turn.
pub(crate) enum Turn {
    /// Another turn, perhaps after the steps that it has pushed.
    Again,
    Wait,
    Queue,
    End(State),
}

impl Scheduler<'_> {
    pub(crate) fn need(
        &mut self,
        graph: &mut Graph,
        file: FileId,
        by: Option<StepId>,
    ) -> Result<Need> {
        if graph.dialect().is_gnu() && self.assumed.get(&file) == Some(&false) {
            return Ok(Need::Source);
        }
        let Some(step) = self.session(graph).step_for(file, by)? else {
            return Ok(Need::Source);
        };
        if graph.dialect().is_gnu() && graph.step(step).target != file {
            self.ask_for_peer(graph, step, file);
        }
        Ok(self.need_of(step))
    }

    /// make runs a rule with several outputs for the first one that is asked for and found lacking.
    fn ask_for_peer(&mut self, graph: &mut Graph, step: StepId, peer: FileId) {
        let task = self.task(step);
        if !task.due && !graph.files.exists(peer) && graph.files.exists(graph.step(step).target) {
            graph.step_mut(step).target = peer;
            if task.state == State::Done {
                (task.state, task.phase) = (State::New, Phase::Inputs(0));
            }
        }
    }

    fn need_of(&mut self, step: StepId) -> Need {
        match self.task(step).state {
            State::New => Need::New(step),
            State::Walking => Need::Cyclic(step),
            state if state.is_finished() => Need::Finished(state),
            _ => Need::Underway(step),
        }
    }

    pub(crate) fn push(&mut self, step: StepId, parent: Option<StepId>) {
        let level = self.level;
        let task = self.task(step);
        (task.state, task.level, task.parent) = (State::Walking, level, task.parent.or(parent));
        self.stack.push(step);
    }

    pub(crate) fn wait_for(&mut self, graph: &mut Graph, waiter: StepId, step: StepId) {
        if self.task(step).waiters.last() != Some(&waiter) {
            self.task(step).waiters.push(waiter);
            self.task(waiter).pending += 1;
            self.lengthen_tail(graph, waiter, step);
        }
    }

    /// The goal's step, and whether it was still to be built. `None` if it cannot be had.
    pub(crate) fn begin_goal(
        &mut self,
        graph: &mut Graph,
        file: FileId,
    ) -> Option<(Option<StepId>, bool)> {
        let failure = match self.need(graph, file, None) {
            Ok(Need::Source) if self.is_there(graph, file) => return Some((None, false)),
            Ok(Need::Source) => Failure::NoRule(file),
            Ok(Need::Finished(State::Skipped) | Need::New(_)) => {
                let step = graph.known_step(file)?;
                (self.task(step).needed, self.task(step).phase) = (true, Phase::Prepare);
                self.push(step, None);
                return Some((Some(step), true));
            }
            Ok(Need::Finished(_)) => return Some((graph.known_step(file), false)),
            Ok(Need::Underway(step)) => return Some((Some(step), true)),
            Ok(Need::Cyclic(_)) => Failure::Other(mkpp_parser::Error::plain(format!(
                "{} is needed to work out how to build itself",
                graph.files.display(file)
            ))),
            Err(error) => Failure::Other(error),
        };
        self.report(graph, None, &failure);
        None
    }

    fn is_there(&mut self, graph: &mut Graph, file: FileId) -> bool {
        let actual = graph.actual(file);
        graph.files.exists(actual)
            || self.assumed.contains_key(&file)
            || ((graph.dialect().is_makepp() || self.options.check_symlink_times)
                && graph.files.stat(file).is_some())
    }

    /// Gives the top of the stack, or a woken task, one turn. False if there is none.
    pub(crate) fn walk_once(&mut self, graph: &mut Graph) -> bool {
        if self.stack.is_empty() {
            // A build inside an expansion takes up the outer build's tasks only as a last resort.
            let own = self
                .woken
                .iter()
                .position(|step| self.tasks[step.0 as usize].level >= self.level);
            let Some(step) = own.and_then(|index| self.woken.remove(index)) else {
                return false;
            };
            self.push(step, None);
        }
        let Some(&step) = self.stack.last() else {
            return false;
        };
        let turn = self.turn(graph, step).unwrap_or_else(|error| {
            let span = graph
                .step(step)
                .rule
                .as_ref()
                .map(|rule| rule.span)
                .unwrap_or_default();
            self.report(graph, Some(step), &Failure::Other(error.or_at(span)));
            // make gives up on a mistake in the makefile, even under `-k`.
            self.stopping |= graph.dialect().is_gnu() && !self.optional;
            Turn::End(State::Failed)
        });
        if !matches!(turn, Turn::Again)
            && let Some(index) = self.stack.iter().rposition(|&open| open == step)
        {
            self.stack.remove(index);
        }
        match turn {
            Turn::Again => {}
            Turn::Wait => self.task(step).state = State::Waiting,
            Turn::Queue => self.enqueue(graph, step),
            Turn::End(state) => self.complete(graph, step, state),
        }
        true
    }

    fn turn(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let (phase, pending) = (self.task(step).phase, self.task(step).pending);
        match phase {
            Phase::Prepare => self.prepare(graph, step),
            Phase::Inputs(from) => self.ask_for_inputs(graph, step, from),
            _ if pending > 0 => Ok(Turn::Wait),
            Phase::Check => self.check(graph, step),
            Phase::Replay(from) => self.replay(graph, step, from),
            Phase::Scan => self.scan(graph, step),
        }
    }

    fn prepare(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let parent = self.task(step).parent;
        self.session(graph).prepare(step, parent)?;
        graph.read_ahead_for(step);
        if graph.step(step).rule.is_some() && graph.dialect().is_makepp() {
            // makepp expands actions before their inputs are built.
            self.work(step).recipe = Some(self.session(graph).recipe(step, Expansion::Real)?);
        }
        if self.options.final_rules_only && !graph.is_phony(step) {
            graph.step_mut(step).inputs.clear();
        }
        self.ask_for_inputs(graph, step, 0)
    }

    fn ask_for_inputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        mut index: usize,
    ) -> Result<Turn> {
        // The double-colon rule before this one comes first.
        if let Some((_, Some(previous))) = graph.step(step).part.filter(|_| index == 0) {
            match self.need_of(previous) {
                Need::New(_) => {
                    self.task(step).phase = Phase::Inputs(0);
                    let parent = self.task(step).parent;
                    self.push(previous, parent);
                    return Ok(Turn::Again);
                }
                Need::Underway(_) => self.wait_for(graph, step, previous),
                _ => {}
            }
        }
        while let Some(&edge) = graph
            .step(step)
            .inputs
            .get(index)
            .filter(|_| !self.stopping)
        {
            match self.need(graph, edge.file, Some(step))? {
                Need::New(input) => {
                    self.task(step).phase = Phase::Inputs(index);
                    self.push(input, Some(step));
                    return Ok(Turn::Again);
                }
                Need::Underway(input) => self.wait_for(graph, step, input),
                Need::Cyclic(input) => {
                    self.report_cycle(graph, input);
                    graph.step_mut(step).inputs.remove(index);
                    continue;
                }
                Need::Source if !self.is_there(graph, edge.file) => {
                    if self.missing(graph, step, edge.file)? {
                        continue;
                    }
                }
                Need::Source | Need::Finished(_) => {}
            }
            index += 1;
        }
        self.task(step).phase = Phase::Check;
        Ok(if self.stopping {
            Turn::End(State::Failed)
        } else {
            Turn::Again
        })
    }

    /// Deals with an input that has no rule and no file. True if it has one of them by now.
    fn missing(&mut self, graph: &mut Graph, step: StepId, file: FileId) -> Result<bool> {
        graph.reconsider(file);
        if self.need(graph, file, Some(step))? != Need::Source
            || graph.files.restat(graph.actual(file)).is_some() && self.is_there(graph, file)
        {
            return Ok(true);
        }
        // A sub-make that has only been asked would have made files that no rule here tells of.
        if matches!(self.options.mode, Mode::Plan | Mode::Survey)
            && (graph.options.level > 0 || self.has_passed_sub_make(graph))
        {
            self.assumed.insert(file, true);
            return Ok(false);
        }
        // The walk runs ahead of the actions, and an earlier one may make the file on the side.
        if (self.busy() > 0 || !self.queue.is_empty()) && !self.task(step).retried {
            if self.deferred.last() != Some(&step) {
                self.deferred.push(step);
                self.task(step).pending += 1;
            }
            return Ok(false);
        }
        self.task(step).lacking = true;
        if self.optional || self.reported_missing.insert(file) {
            self.report(graph, Some(step), &Failure::NoRule(file));
        }
        Ok(false)
    }

    fn has_passed_sub_make(&self, graph: &Graph) -> bool {
        self.tasks
            .iter()
            .zip(0..)
            .any(|(task, step)| task.due && graph.step(StepId(step)).is_recursive())
    }

    fn report_cycle(&mut self, graph: &Graph, ancestor: StepId) {
        let from = self.stack.iter().rposition(|&step| step == ancestor);
        let steps = from
            .is_none()
            .then_some(ancestor)
            .into_iter()
            .chain(self.stack[from.unwrap_or(0)..].iter().copied());
        let files: Vec<FileId> = steps.map(|step| graph.step(step).target).collect();
        self.emit(graph, Event::Cycle(&files));
    }

    /// Marks a task finished, and wakes those that have waited only for it.
    pub(crate) fn complete(&mut self, graph: &Graph, step: StepId, state: State) {
        let earlier = graph
            .step(step)
            .part
            .and_then(|(_, previous)| self.tasks.get(previous?.0 as usize));
        let state = if earlier.is_some_and(|task| task.state == State::Failed) {
            State::Failed
        } else {
            state
        };
        let inherited = earlier.map_or((false, false, false), |task| {
            (task.worked, task.forced, task.would_change)
        });
        let worked = graph
            .step(step)
            .inputs
            .iter()
            .any(|edge| self.maker(graph, edge.file).is_some_and(|task| task.worked));
        let task = self.task(step);
        (task.state, task.work) = (state, None);
        (task.worked, task.forced, task.would_change) = (
            task.worked || worked || inherited.0,
            task.forced || inherited.1,
            task.would_change || inherited.2,
        );
        for waiter in std::mem::take(&mut task.waiters) {
            self.release(waiter);
        }
    }

    fn release(&mut self, waiter: StepId) {
        let task = self.task(waiter);
        task.pending = task.pending.saturating_sub(1);
        if task.pending == 0 && task.state == State::Waiting {
            self.woken.push_back(waiter);
        }
    }

    /// Finds a way on when nothing runs and nothing can be walked. False if there is none.
    pub(crate) fn unstick(&mut self, graph: &mut Graph) -> bool {
        if let Some(step) = self.woken.pop_front() {
            self.push(step, None);
            return true;
        }
        if !self.deferred.is_empty() {
            // One at a time, since what the first goes on to run may be what the next one lacks.
            let step = self.deferred.remove(0);
            (self.task(step).retried, self.task(step).phase) = (true, Phase::Inputs(0));
            self.release(step);
            return true;
        }
        self.break_cycle(graph)
    }

    /// Tasks that left the stack can wait for each other in a ring, which no walk sees.
    fn break_cycle(&mut self, graph: &mut Graph) -> bool {
        let mut awaited = rustc_hash::FxHashMap::default();
        for (task, step) in self
            .tasks
            .iter()
            .zip(0..)
            .filter(|(task, _)| !task.state.is_finished())
        {
            awaited.extend(task.waiters.iter().map(|&waiter| (waiter, StepId(step))));
        }
        let Some(&first) = awaited.keys().max() else {
            return false;
        };
        let (mut path, mut seen) = (vec![first], rustc_hash::FxHashMap::from_iter([(first, 0)]));
        // The path ends in a ring, or at a task that is waiting for an expansion to return.
        let ring = loop {
            let Some(&next) = path.last().and_then(|last| awaited.get(last)) else {
                break &path[path.len() - 2..];
            };
            if let Some(&start) = seen.get(&next) {
                break &path[start..];
            }
            seen.insert(next, path.len());
            path.push(next);
        };
        // A dependency that only scanning found is the likeliest to be untrue.
        let is_scanning = |step: &&StepId| {
            matches!(
                self.tasks[step.0 as usize].phase,
                Phase::Scan | Phase::Replay(_)
            ) && awaited.contains_key(step)
        };
        let scanning = ring.iter().find(is_scanning).copied();
        let waiter = scanning.unwrap_or(ring[0]);
        let Some(&dropped) = awaited.get(&waiter) else {
            return false;
        };
        if scanning.is_none() {
            let files: Vec<FileId> = ring[1..]
                .iter()
                .chain(&ring[..1])
                .map(|&step| graph.step(step).target)
                .collect();
            self.emit(graph, Event::Cycle(&files));
        }
        let outputs = graph.step(dropped).outputs.clone();
        graph
            .step_mut(waiter)
            .inputs
            .retain(|edge| !outputs.contains(&edge.file));
        self.work(waiter).cyclic.extend(outputs);
        if let Some(index) = self
            .task(dropped)
            .waiters
            .iter()
            .position(|&other| other == waiter)
        {
            self.task(dropped).waiters.remove(index);
        }
        self.release(waiter);
        true
    }
}
