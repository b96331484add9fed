//! Intermediate files, which may stay missing while nothing needs them.

use crate::check::record_at;
use crate::task::{Phase, Skipped, State};
use crate::{Mode, Scheduler};
use mkpp_graph::{FileId, Flags, Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{self as signatures, BuildCheck};

impl Scheduler<'_> {
    /// Whether a missing intermediate file can stay missing, as long as nothing else needs it.
    pub(crate) fn may_skip(&mut self, graph: &mut Graph, step: StepId) -> Result<bool> {
        let own = graph.step(step);
        let target = own.target;
        let intermediate = graph.flags(target).has(Flags::INTERMEDIATE)
            || graph.makefile(own.makefile).specials.all_secondary;
        if !intermediate
            || self.task(step).needed
            || self.options.always
            || self.options.mode == Mode::Survey
            || graph.is_phony(step)
        {
            return Ok(false);
        }
        let inputs: Vec<FileId> = own.real_inputs().map(|edge| edge.file).collect();
        if graph.files.exists(graph.actual(target))
            || inputs
                .iter()
                .any(|&file| self.forcing(graph, file).is_some())
        {
            return Ok(false);
        }
        let date = inputs
            .into_iter()
            .map(|file| self.input_date(graph, file))
            .max()
            .unwrap_or(i64::MIN);
        let work = self.work(step);
        let (judged, place) = (
            work.judged,
            work.place
                .clone()
                .filter(|_| work.check != BuildCheck::TargetNewer),
        );
        if let Some(((_, state), place)) = judged.zip(place.as_ref()) {
            let scanned = record_at(graph, place)
                .map(|record| record.scanned.clone())
                .unwrap_or_default();
            let stale = state == signatures::State::Started
                || !scanned
                    .into_iter()
                    .all(|index| self.signer.holds(graph, place.sheet, index));
            if stale || self.compare_with_record(graph, step, place)?.is_some() {
                return Ok(false);
            }
        }
        let made = place.and_then(|place| {
            let record = record_at(graph, &place)?;
            let output = graph
                .records
                .view(place.sheet)
                .0
                .entries()
                .get(*record.outputs.first()? as usize)?;
            Some((record.started, output.signature))
        });
        self.skipped.insert(step, Skipped { date, made });
        Ok(true)
    }

    /// Starts on the skipped intermediate files of a step that must run. False if it has none.
    pub(crate) fn revive_inputs(&mut self, graph: &Graph, step: StepId) -> bool {
        let inputs = graph
            .step(step)
            .inputs
            .iter()
            .filter(|_| !self.skipped.is_empty())
            .filter_map(|edge| graph.known_step(edge.file));
        let skipped: Vec<StepId> = inputs
            .filter(|input| {
                self.tasks
                    .get(input.0 as usize)
                    .is_some_and(|task| !task.state.is_finished() || task.state == State::Skipped)
            })
            .collect();
        for &input in &skipped {
            let task = self.task(input);
            if task.state == State::Skipped {
                (task.state, task.phase, task.needed) = (State::New, Phase::Inputs(0), true);
            }
        }
        if !skipped.is_empty() {
            self.task(step).phase = Phase::Inputs(0);
        }
        !skipped.is_empty()
    }
}
