//! The longest chains of actions that had to wait for each other.

use super::recorded::recorded_outputs;
use mkpp_graph::{FileId, Graph, StepId};
use std::collections::{HashMap, HashSet};
use std::time::Duration;

/// For each step, the time of the longest chain that ends in it, and the step before it there.
pub(super) struct Chains(HashMap<StepId, (Duration, Option<StepId>)>);

impl Chains {
    /// Those that end in the steps of `took`, in `ends`, or in anything that these need.
    pub(super) fn of(
        graph: &Graph,
        took: &HashMap<StepId, Duration>,
        ends: impl Iterator<Item = StepId>,
    ) -> Self {
        let scanned: HashMap<FileId, _> = recorded_outputs(graph)
            .map(|(output, record, files)| (output, (&record.scanned, files)))
            .collect();
        let needed = |step: StepId| {
            let details = graph.step(step);
            let found = scanned.get(&details.target).into_iter();
            let found = found
                .flat_map(|(indexes, files)| indexes.iter().map(|&index| files[index as usize]));
            let files = details.inputs.iter().map(|edge| edge.file).chain(found);
            files
                .filter_map(|file| graph.known_step(file))
                .chain(details.part.and_then(|part| part.1))
        };
        let mut chains: HashMap<StepId, (Duration, Option<StepId>)> = HashMap::new();
        let ends = took.keys().copied().chain(ends);
        let mut stack: Vec<(StepId, bool)> = ends.map(|step| (step, false)).collect();
        let mut entered = HashSet::new();
        while let Some((step, inputs_done)) = stack.pop() {
            if inputs_done {
                let longest = needed(step)
                    .filter_map(|input| Some((chains.get(&input)?.0, input)))
                    .max();
                let took = took.get(&step).copied().unwrap_or_default();
                chains.insert(
                    step,
                    (
                        took + longest.map(|it| it.0).unwrap_or_default(),
                        longest.map(|it| it.1),
                    ),
                );
            } else if entered.insert(step) {
                stack.push((step, true));
                stack.extend(needed(step).map(|input| (input, false)));
            }
        }
        Self(chains)
    }

    /// The longest chain that ends in one of `ends`, from its first step on, and its time.
    pub(super) fn longest(
        &self,
        ends: impl Iterator<Item = StepId>,
    ) -> Option<(Duration, Vec<StepId>)> {
        let (length, last) = ends
            .filter_map(|step| Some((self.0.get(&step)?.0, step)))
            .max()?;
        let mut chain: Vec<StepId> =
            std::iter::successors(Some(last), |step| self.0.get(step)?.1).collect();
        chain.reverse();
        Some((length, chain))
    }
}
