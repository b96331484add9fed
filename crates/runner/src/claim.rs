//! Taking turns with other builds of the same tree.

use crate::check::record_at;
use crate::task::Phase;
use crate::{Event, Scheduler};
use bstr::ByteSlice;
use mkpp_graph::{Graph, StepId};
use mkpp_signatures::{Signature, TargetLock};

/// Names the targets that the makes above this one are building, so that it never waits for them.
pub(crate) const HELD_VARIABLE: &str = "MKPP_BUILDING";

pub(crate) enum Claim {
    /// Without a lock if there are no records to guard.
    Held(Option<TargetLock>),
    /// The task has been set aside until the other build is done with the target.
    Busy,
    /// The other build has changed what the decision rested on; the task is set to check again.
    Overtaken,
}

/// A name for the step's target that every build and every version of mkpp agrees on.
pub(crate) fn key(graph: &Graph, step: StepId) -> String {
    Signature::of_bytes(&graph.files.absolute(graph.step(step).outputs[0])).to_string()
        ["sha256:".len()..][..16]
        .to_owned()
}

pub(crate) fn held_above(graph: &Graph) -> &[u8] {
    graph
        .options
        .environment
        .iter()
        .find(|(name, _)| name == HELD_VARIABLE)
        .map_or(b"", |(_, keys)| keys.as_encoded_bytes())
}

/// Finds the makes above this one even where the environment was cleared on the way.
fn is_ancestor(holder: u32) -> bool {
    crate::ancestry()
        .skip(1)
        .any(|(process, _)| process == holder)
}

impl Scheduler<'_> {
    /// `Some(None)` if there is nothing to lock, `None` if another build has the lock.
    fn try_lock(&mut self, graph: &mut Graph, step: StepId) -> Option<Option<TargetLock>> {
        let key = key(graph, step);
        let Some(place) = self
            .work(step)
            .place
            .clone()
            .filter(|_| !held_above(graph).contains_str(&key))
        else {
            return Some(None);
        };
        let lock = graph
            .records
            .target_lock(place.sheet, u64::from_str_radix(&key, 16).unwrap_or(0));
        match lock.and_then(|lock| Ok((lock.try_acquire()?, lock))) {
            Ok((true, lock)) => Some(Some(lock)),
            Ok((false, lock)) => lock.holder().is_some_and(is_ancestor).then_some(None),
            Err(error) => {
                self.note_record_trouble(graph, Err(error));
                Some(None)
            }
        }
    }

    pub(crate) fn claim(&mut self, graph: &mut Graph, step: StepId) -> Claim {
        let Some(place) = self
            .work(step)
            .place
            .clone()
            .filter(|_| self.options.mode.writes())
        else {
            return Claim::Held(None);
        };
        self.task(step).phase = Phase::Check;
        let Some(lock) = self.try_lock(graph, step) else {
            self.locked_out.push(step);
            self.task(step).pending += 1;
            self.emit(graph, Event::Waiting { step });
            return Claim::Busy;
        };
        let caught_up = graph.records.catch_up(&mut graph.files, place.sheet);
        self.note_record_trouble(graph, caught_up);
        let record = record_at(graph, &place).map(|record| (record.started, record.state));
        let target = graph.step(step).target;
        let replaced = record.is_some()
            && self.work(step).target_stamp != graph.files.restat(target).map(|stat| stat.stamp);
        // Once is enough: a target that keeps changing must not hold the build for ever.
        if (record != self.work(step).judged || replaced)
            && !std::mem::replace(&mut self.work(step).overtaken, true)
        {
            graph.files.forget_disk();
            return Claim::Overtaken;
        }
        Claim::Held(lock)
    }

    pub(crate) fn retry_locked_out(&mut self, graph: &mut Graph) {
        for step in std::mem::take(&mut self.locked_out) {
            if self.try_lock(graph, step).is_none() {
                self.locked_out.push(step);
                continue;
            }
            if let Some(place) = self.work(step).place.clone() {
                let caught_up = graph.records.catch_up(&mut graph.files, place.sheet);
                self.note_record_trouble(graph, caught_up);
            }
            graph.files.forget_disk();
            self.work(step).overtaken = false;
            self.task(step).pending -= 1;
            self.woken.push_back(step);
        }
    }

    /// Whether the step's outputs lie inside the sandbox.
    pub(crate) fn may_write(&self, graph: &Graph, step: StepId) -> bool {
        let sandbox = &self.options.sandbox;
        let inside = |&output: &mkpp_graph::FileId| {
            sandbox
                .get(&graph.files.absolute(output))
                .unwrap_or(!sandbox.any(true))
        };
        sandbox.is_empty() || graph.is_phony(step) || graph.step(step).outputs.iter().all(inside)
    }
}
