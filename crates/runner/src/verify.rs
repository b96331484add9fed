//! `--verify`: runs an action as a clean build would, and compares what it makes with what it made.

use crate::check::record_at;
use crate::job::Job;
use crate::signer::Signed;
use crate::task::Place;
use crate::{Event, Failure, Scheduler};
use mkpp_graph::{FileId, Graph, StepId, as_path};
use mkpp_parser::Error;
use mkpp_signatures::{Basis, SIDECAR_DIR, State};
use tempfile::TempPath;

/// An output that has been moved out of its action's way.
pub(crate) struct Aside {
    file: FileId,
    kept: TempPath,
}

impl Scheduler<'_> {
    /// Whether running the action again can prove something and lose nothing.
    pub(crate) fn can_verify(&mut self, graph: &mut Graph, step: StepId) -> bool {
        let Some(place) = self.work(step).place.clone() else { return false };
        let Some(record) = record_at(graph, &place).cloned() else { return false };
        let entries = graph.records.view(place.sheet).0.entries();
        if record.outputs.iter().any(|&index| entries[index as usize].signature.basis == Basis::Present) {
            return false;
        }
        let mut is_intact = |index: u32| {
            let file = graph.records.view(place.sheet).1[index as usize];
            graph.files.stat(file).is_none() || self.signer.holds(graph, place.sheet, index)
        };
        let is_ours = record.state != State::Adopted && record.outputs.iter().all(|&index| is_intact(index));
        let own = graph.step(step);
        let obstacle = match () {
            _ if !is_ours => "mkpp did not make what it holds",
            _ if own.part.is_some() || graph.files.name(own.target).ends_with(b")") => {
                "several actions add to it"
            }
            _ => return true,
        };
        let span = own.rule.as_ref().map(|rule| rule.span).unwrap_or_default();
        self.warn(
            graph,
            Error::new(
                span,
                format!("{} is not verified, since {obstacle}", graph.files.display(own.target)),
            ),
        );
        false
    }

    /// An output that cannot be moved, as to another file system, stays where it is.
    pub(crate) fn move_outputs_aside(&mut self, graph: &mut Graph, step: StepId) -> Vec<Aside> {
        let home = graph.files.absolute_dir(graph.makefile(graph.step(step).makefile).dir);
        let outputs = graph.step(step).outputs.clone();
        let move_aside = |file: FileId| {
            let kept = tempfile::NamedTempFile::with_prefix_in("verify", as_path(&home).join(SIDECAR_DIR))
                .ok()?
                .into_temp_path();
            std::fs::rename(as_path(&graph.files.path(file)), &kept).ok()?;
            graph.files.changed(file);
            Some(Aside { file, kept })
        };
        outputs.into_iter().filter_map(move_aside).collect()
    }

    /// Puts back what the action has not made again.
    pub(crate) fn restore_outputs(&mut self, graph: &mut Graph, step: StepId, job: &mut Job) {
        for Aside { file, kept } in std::mem::take(&mut job.aside) {
            if graph.files.restat(file).is_none() && kept.persist(as_path(&graph.files.path(file))).is_ok() {
                graph.files.changed(file);
                let span = graph.step(step).rule.as_ref().map(|rule| rule.span).unwrap_or_default();
                let message = format!(
                    "{} is not verified, since its action did not make it again",
                    graph.files.display(file)
                );
                self.warn(graph, Error::new(span, message));
            }
        }
    }

    /// An output that differs only because an input did is not blamed.
    pub(crate) fn compare_outputs(
        &mut self,
        graph: &Graph,
        step: StepId,
        place: &Place,
        inputs: &[FileId],
        outputs: &[Signed],
    ) {
        let (sheet, files) = graph.records.view(place.sheet);
        let earlier: Vec<_> = record_at(graph, place)
            .into_iter()
            .flat_map(|record| &record.outputs)
            .map(|&index| (files[index as usize], sheet.entries()[index as usize].signature))
            .collect();
        let excused = inputs.iter().any(|input| self.irreproducible.contains(input));
        for output in outputs
            .iter()
            .filter(|output| !earlier.is_empty() && !earlier.contains(&(output.file, output.signature)))
        {
            self.irreproducible.insert(output.file);
            if !excused {
                self.counts.failed += 1;
                self.emit(
                    graph,
                    Event::Failed {
                        step: Some(step),
                        failure: &Failure::NotReproducible(output.file),
                        ignored: false,
                    },
                );
            }
        }
    }
}
