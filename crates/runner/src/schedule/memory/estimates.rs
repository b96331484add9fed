//! What an action is expected to take: what it took last time, or else what those of its rule did.

use crate::values::place::Place;
use mkpp_graph::{Graph, SheetId, StepId};
use mkpp_signatures::Peak;
use rustc_hash::{FxHashMap, FxHashSet};

/// What the records say of one step.
#[derive(Clone, Copy)]
pub(crate) struct History {
    /// Actions with the same recipe, as it is written, count as those of one rule.
    pub(crate) recipe: u32,
    pub(crate) peak: Option<Peak>,
    /// The least that it counts for, until an action of its rule has ended.
    pub(crate) presumed: u64,
    sheet: Option<SheetId>,
}

impl History {
    pub(crate) fn of(graph: &Graph, step: StepId, place: Option<&Place>) -> Self {
        let rule = graph.step(step).rule.as_ref();
        Self {
            recipe: rule.map_or(0, |rule| rule.recipe_digest().bits() as u32),
            peak: place.and_then(|place| place.note(graph)?.peak),
            presumed: 0,
            sheet: place.map(|place| place.sheet),
        }
    }

    pub(crate) fn is_yet_to_be_recorded(self) -> bool {
        self.peak.is_none() && self.sheet.is_some()
    }
}

#[derive(Default)]
pub(super) struct Estimates {
    /// In ascending order, for each recipe.
    peaks: FxHashMap<u32, Vec<u64>>,
    /// The most that an action has been seen to take so far, which serves until one has ended.
    glimpses: FxHashMap<u32, u64>,
    surveyed: FxHashSet<SheetId>,
}

impl Estimates {
    pub(super) fn learn(&mut self, peak: Peak) {
        let peaks = self.peaks.entry(peak.recipe).or_default();
        let place = peaks.partition_point(|&other| other <= peak.bytes());
        peaks.insert(place, peak.bytes());
    }

    pub(super) fn glimpse(&mut self, recipe: u32, bytes: u64) {
        self.glimpses.insert(recipe, bytes);
    }

    /// Reads the records of other actions, as far as this one needs them.
    pub(super) fn prepare(&mut self, graph: &Graph, history: History) {
        let (None, Some(own)) = (history.peak, history.sheet) else {
            return;
        };
        self.survey(graph, own);
        if !self.peaks.contains_key(&history.recipe) {
            (graph.records.sheets()).for_each(|sheet| self.survey(graph, sheet));
        }
    }

    fn survey(&mut self, graph: &Graph, id: SheetId) {
        if self.surveyed.insert(id) {
            let sheet = graph.records.view(id).0;
            let peaks = sheet
                .records()
                .filter_map(|(name, _)| sheet.note(name)?.peak);
            peaks.for_each(|peak| self.learn(peak));
        }
    }

    pub(super) fn bytes(&self, history: History) -> u64 {
        history.peak.map_or_else(
            || self.of_rule(history.recipe, history.presumed),
            Peak::bytes,
        )
    }

    /// The upper quartile errs on the safe side, and one giant does not hold up all the rest.
    fn of_rule(&self, recipe: u32, presumed: u64) -> u64 {
        match self.peaks.get(&recipe) {
            Some(peaks) => peaks[peaks.len() * 3 / 4],
            None => presumed.max(self.glimpses.get(&recipe).copied().unwrap_or(0)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(kibibytes: &[u64]) -> u64 {
        let mut estimates = Estimates::default();
        estimates.glimpse(1, 7 << 10);
        estimates.learn(Peak::new(1 << 30, 2));
        for &peak in kibibytes {
            estimates.learn(Peak::new(peak << 10, 1));
        }
        estimates.of_rule(1, 0) >> 10
    }

    #[test]
    fn a_few_peaks_count_by_the_highest_and_many_by_the_upper_quartile() {
        assert_eq!(estimate(&[]), 7);
        assert_eq!(estimate(&[300, 20]), 300);
        assert_eq!(estimate(&[9000, 10, 30, 20, 40, 10, 10, 10, 10]), 30);
    }
}
