//! `--shuffle`: another order for goals and prerequisites, which shows up missing dependencies.

use mkpp_graph::{Edge, Graph, StepId};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shuffle {
    Reverse,
    Seeded(u64),
}

pub(crate) struct Shuffler {
    /// `None` to reverse.
    random: Option<fastrand::Rng>,
    /// For each step, the places of its inputs in the order in which they are asked for.
    orders: FxHashMap<StepId, Vec<usize>>,
}

impl Shuffler {
    pub(crate) fn new(shuffle: Shuffle) -> Self {
        let random = match shuffle {
            Shuffle::Reverse => None,
            Shuffle::Seeded(seed) => Some(fastrand::Rng::with_seed(seed)),
        };
        Self {
            random,
            orders: FxHashMap::default(),
        }
    }

    /// A makefile that is not fit for `-j` is not fit for another order either.
    pub(crate) fn shuffle<T>(&mut self, graph: &Graph, list: &mut [T]) {
        let top = graph.makefile_of(graph.files.start());
        if top.is_some_and(|top| graph.makefile(top).specials.not_parallel) {
            return;
        }
        match &mut self.random {
            Some(random) => random.shuffle(list),
            None => list.reverse(),
        }
    }

    /// The place of the input that is asked for after `count` others.
    pub(crate) fn place(&mut self, graph: &Graph, step: StepId, count: usize) -> usize {
        let inputs = &graph.step(step).inputs;
        if !self.orders.contains_key(&step) {
            let mut order: Vec<usize> = (0..inputs.len()).collect();
            if !inputs.iter().any(Edge::waits) {
                self.shuffle(graph, &mut order);
            }
            self.orders.insert(step, order);
        }
        let order = self.orders.entry(step).or_default();
        if order.len() > inputs.len() {
            // The walk has reached its end, and a cycle has been cut since.
            order.retain(|&place| place < inputs.len());
        }
        order.get(count).copied().unwrap_or(count)
    }

    /// Follows the removal of the input that [`Self::place`] gave for `count`.
    pub(crate) fn remove(&mut self, step: StepId, count: usize) {
        if let Some(order) = self
            .orders
            .get_mut(&step)
            .filter(|order| count < order.len())
        {
            let gone = order.remove(count);
            order
                .iter_mut()
                .filter(|place| **place > gone)
                .for_each(|place| *place -= 1);
        }
    }
}
