//! Judging by dates, as make does.

use crate::Scheduler;
use crate::task::{Skipped, State};
use mkpp_graph::{FileId, Flags, Graph, StepId, as_path};
use mkpp_signatures::Kind;
use std::os::unix::fs::MetadataExt;

const SECOND: i64 = 1_000_000_000;

impl Scheduler<'_> {
    /// When an input was last changed. One that is missing, or is assumed new, is newer than anything.
    pub(crate) fn input_date(&mut self, graph: &mut Graph, file: FileId) -> i64 {
        if let Some(&new) = self.assumed.get(&file) {
            return if new { i64::MAX } else { i64::MIN };
        }
        let is_member = graph.dialect().is_gnu()
            && graph.files.name(file).ends_with(b")")
            && graph.files.name(file).contains(&b'(');
        match self.skipped_input(graph, file) {
            Some(skipped) => skipped.date,
            // Adding a member changes its archive, whose rule is due all the same.
            None if is_member && self.maker(graph, file).is_some_and(|task| task.due) => i64::MAX,
            None if is_member => self
                .date(graph, file)
                .map_or(i64::MAX, |date| date - date.rem_euclid(SECOND)),
            None => self.date(graph, graph.actual(file)).unwrap_or(i64::MAX),
        }
    }

    #[inline]
    pub(crate) fn skipped_input(&self, graph: &Graph, file: FileId) -> Option<Skipped> {
        if self.skipped.is_empty() || self.maker(graph, file)?.state != State::Skipped {
            return None;
        }
        self.skipped.get(&graph.known_step(file)?).copied()
    }

    fn date(&self, graph: &mut Graph, file: FileId) -> Option<i64> {
        let stat = graph
            .files
            .stat(file)
            .filter(|stat| stat.kind != Kind::Dangling || self.options.check_symlink_times)?;
        let link = (stat.is_link && self.options.check_symlink_times)
            .then(|| std::fs::symlink_metadata(as_path(&graph.files.path(file))).ok());
        Some(
            link.flatten()
                .map_or(i64::MIN, |own| {
                    own.mtime()
                        .saturating_mul(SECOND)
                        .saturating_add(own.mtime_nsec())
                })
                .max(stat.stamp.mtime),
        )
    }

    /// The date of a step's oldest output; `None` if its target is missing.
    pub(crate) fn target_date(&mut self, graph: &mut Graph, step: StepId) -> Option<i64> {
        let target = graph.step(step).target;
        let mut date = self.date(graph, graph.actual(target));
        // Each double-colon rule is judged against the target as it was before any of them ran.
        if graph.step(step).part.is_some() {
            date = *self.original_dates.entry(target).or_insert(date);
        }
        for index in 0..graph.step(step).outputs.len() {
            let output = graph.step(step).outputs[index];
            if output == target {
                continue;
            }
            date = date.map(|date| date.min(self.date(graph, output).unwrap_or(date)));
        }
        date.map(|date| {
            if graph.flags(target).has(Flags::LOW_RESOLUTION) {
                date - date.rem_euclid(SECOND) + (SECOND - 1)
            } else {
                date
            }
        })
    }

    /// The first listed input that is newer than `date`.
    pub(crate) fn newer_input(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        date: i64,
    ) -> Option<FileId> {
        (0..graph.step(step).inputs.len()).find_map(|index| {
            let edge = graph.step(step).inputs[index];
            (!edge.order_only && self.input_date(graph, edge.file) > date).then_some(edge.file)
        })
    }
}
