//! The stale steps that wait for a slot, the one on the longest way to a goal first.

use super::task::Tasks;
use crate::policy::Settings;
use crate::values::place::Place;
use crate::values::plan::Rebuild;
use mkpp_graph::{Graph, StepId};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The highest goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    /// A build inside an expansion holds up the one outside.
    level: u16,
    /// Recorded milliseconds from its start to the goal's end.
    urgency: u32,
    step: Reverse<StepId>,
}

impl Rank {
    pub(crate) fn step(self) -> StepId {
        self.step.0
    }
}

#[derive(Default)]
pub(crate) struct Queue(BTreeMap<Rank, Rebuild>);

impl Queue {
    pub(super) fn push(&mut self, step: StepId, level: u16, urgency: u32, rebuild: Rebuild) {
        self.0.insert(
            Rank {
                level,
                urgency,
                step: Reverse(step),
            },
            rebuild,
        );
    }

    /// The most urgent first.
    pub(crate) fn ranks(&self) -> impl Iterator<Item = Rank> {
        self.0.keys().rev().copied()
    }

    /// The most urgent first.
    pub(crate) fn in_order(&self) -> impl Iterator<Item = (StepId, &Rebuild)> {
        let all = self.0.iter().rev();
        all.map(|(rank, rebuild)| (rank.step(), rebuild))
    }

    /// The most urgent of the steps that are `wanted`.
    pub(crate) fn first(&self, wanted: impl Fn(StepId) -> bool) -> Option<Rank> {
        self.ranks().find(|rank| wanted(rank.step()))
    }

    pub(crate) fn take(&mut self, rank: Rank) -> Option<Rebuild> {
        self.0.remove(&rank)
    }

    pub(crate) fn put_back(&mut self, rank: Rank, rebuild: Rebuild) {
        self.0.insert(rank, rebuild);
    }

    pub(super) fn retain(&mut self, stays: impl Fn(StepId) -> bool) {
        self.0.retain(|rank, _| stays(rank.step.0));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

pub(super) fn recorded_millis(
    tasks: &mut Tasks,
    graph: &mut Graph,
    settings: Settings,
    step: StepId,
) -> Option<u32> {
    let task = tasks.at(step);
    if task.millis.is_none() && graph.step(step).rule.is_some() {
        task.millis = Place::of(graph, step, settings)?
            .record(graph)
            .map(|record| record.millis);
    }
    task.millis
}

/// Recorded milliseconds from the step's start to the goal's end.
pub(super) fn urgency(
    tasks: &mut Tasks,
    graph: &mut Graph,
    settings: Settings,
    step: StepId,
) -> u32 {
    let millis = recorded_millis(tasks, graph, settings, step).unwrap_or(0);
    tail(tasks, graph, settings, step).saturating_add(millis)
}

/// Notes that the way from `step` to a goal may lead through `waiter`.
pub(super) fn lengthen_tail(
    tasks: &mut Tasks,
    graph: &mut Graph,
    settings: Settings,
    waiter: StepId,
    step: StepId,
) {
    let through = urgency(tasks, graph, settings, waiter);
    tasks.at(step).tail = Some(tail(tasks, graph, settings, step).max(through));
}

/// Worked out only for steps that run, so that a build with nothing to do does not pay for it.
fn tail(tasks: &mut Tasks, graph: &mut Graph, settings: Settings, step: StepId) -> u32 {
    let above_unknown =
        |&below: &StepId| tasks.get(below).filter(|task| task.tail.is_none())?.parent;
    let chain: Vec<StepId> = std::iter::successors(Some(step), above_unknown).collect();
    let mut length = 0;
    for step in chain.into_iter().rev() {
        length = *tasks.at(step).tail.get_or_insert(length);
        length = length.saturating_add(recorded_millis(tasks, graph, settings, step).unwrap_or(0));
    }
    tasks.at(step).tail.unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::values::plan::Stale;
    use mkpp_signatures::{BuildCheck, Reason};

    #[test]
    fn inner_builds_come_first_then_long_ways_then_the_makefile_s_order() {
        let mut queue = Queue::default();
        for (step, level, urgency) in [(0, 1, 5), (1, 1, 90), (2, 2, 0), (3, 1, 5)] {
            let rebuild = Rebuild {
                warrant: crate::values::plan::Warrant::Make,
                stale: Stale::wholly(Reason::Always),
                check: BuildCheck::ExactMatch,
            };
            queue.push(StepId(step), level, urgency, rebuild);
        }
        let order: Vec<u32> = queue.ranks().map(|rank| rank.step().0).collect();
        assert_eq!(order, [2, 1, 0, 3]);
    }
}
