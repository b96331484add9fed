//! Starts queued steps as slots come free, the one on the longest way to a goal first.

use crate::check::record_at;
use crate::process;
use crate::task::State;
use crate::{Event, Failure, Scheduler};
use mkpp_graph::{Graph, StepId};
use std::cmp::Reverse;

impl Scheduler<'_> {
    fn recorded_millis(&mut self, graph: &mut Graph, step: StepId) -> Option<u32> {
        if self.task(step).millis.is_none() && graph.step(step).rule.is_some() {
            let place = self.place_of(graph, step)?;
            self.task(step).millis = record_at(graph, &place).map(|record| record.millis);
        }
        self.task(step).millis
    }

    /// Notes that the way from `step` to a goal may lead through `waiter`.
    pub(crate) fn lengthen_tail(&mut self, graph: &mut Graph, waiter: StepId, step: StepId) {
        let through = self
            .recorded_millis(graph, waiter)
            .unwrap_or(0)
            .saturating_add(self.tail(graph, waiter));
        self.task(step).tail = Some(self.tail(graph, step).max(through));
    }

    /// Worked out only for steps that run, so that a build with nothing to do does not pay for it.
    fn tail(&mut self, graph: &mut Graph, step: StepId) -> u32 {
        let mut unknown = vec![step];
        while let Some(parent) = unknown
            .last()
            .map(|&last| &self.tasks[last.0 as usize])
            .filter(|task| task.tail.is_none())
            .and_then(|task| task.parent)
        {
            unknown.push(parent);
        }
        let mut length = 0;
        for step in unknown.into_iter().rev() {
            length = *self.task(step).tail.get_or_insert(length);
            length = length.saturating_add(self.recorded_millis(graph, step).unwrap_or(0));
        }
        self.task(step).tail.unwrap_or(0)
    }

    pub(crate) fn enqueue(&mut self, graph: &mut Graph, step: StepId) {
        let expected_millis = self.recorded_millis(graph, step);
        let urgency = self
            .tail(graph, step)
            .saturating_add(expected_millis.unwrap_or(0));
        self.task(step).state = State::Queued;
        self.queue.push((self.level, urgency, Reverse(step)));
        self.emit(
            graph,
            Event::Queued {
                step,
                expected_millis,
            },
        );
    }

    fn take_slot(&mut self, graph: &Graph) -> bool {
        let busy = self.busy();
        if busy == 0 {
            return true;
        }
        if self.is_serial(graph)
            || self
                .options
                .load_limit
                .is_some_and(|limit| process::load() >= limit)
        {
            return false;
        }
        match &mut self.jobserver {
            Some(jobserver) => jobserver.hold(busy),
            None => busy < self.options.jobs,
        }
    }

    /// The first job needs no token.
    pub(crate) fn release_spare_slots(&mut self) {
        let busy = self.busy();
        self.jobserver
            .iter_mut()
            .for_each(|jobserver| jobserver.release_down_to(busy.saturating_sub(1)));
    }

    /// Starts what there is room for. False if that was nothing.
    pub(crate) fn dispatch(&mut self, graph: &mut Graph) -> bool {
        let mut any = false;
        while let Some(step) = self
            .awaiting_core
            .front()
            .copied()
            .filter(|_| self.stopping || self.has_free_core())
        {
            self.awaiting_core.pop_front();
            self.run_locally(graph, step);
            any = true;
        }
        while !self.stopping && !self.queue.is_empty() && self.take_slot(graph) {
            let Some((_, _, Reverse(step))) = self.queue.pop() else {
                break;
            };
            any = true;
            if let Err(error) = self.start(graph, step) {
                let span = graph
                    .step(step)
                    .rule
                    .as_ref()
                    .map(|rule| rule.span)
                    .unwrap_or_default();
                self.emit(graph, Event::Withdrawn { step });
                self.report(graph, Some(step), &Failure::Other(error.or_at(span)));
                self.stopping |= graph.dialect().is_gnu() && !self.optional;
                self.complete(graph, step, State::Failed);
            }
        }
        self.release_spare_slots();
        any
    }
}
