//! `--verify`: runs an action as a clean build would, compares what it makes, and puts the old
//! outputs back.

use super::moved::Moved;
use super::record;
use super::signer::Signer;
use crate::event::{Event, Failure};
use crate::report::Reporter;
use crate::values::inputs::Inputs;
use crate::values::place::{List, Place};
use crate::values::{home, rule_span};
use mkpp_graph::{FileId, Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Entry, Record, SIDECAR_DIR, Signature, State};
use rustc_hash::FxHashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// A step's state before its action ran again.
pub(super) struct Original {
    step: StepId,
    place: Place,
    record: Record<Entry>,
    outputs: Vec<OldOutput>,
}

struct OldOutput {
    file: FileId,
    signature: Signature,
    /// `None` for an intermediate file, which was missing.
    moved: Option<Moved>,
}

impl Original {
    /// Call it before the action's start is noted. If it fails, nothing has been moved.
    pub(super) fn set_aside(
        graph: &mut Graph,
        report: &mut Reporter,
        step: StepId,
        place: &Place,
    ) -> Result<Option<Self>> {
        let Some(record) = place.whole(graph) else {
            return Ok(None);
        };
        let outputs = place.files(graph, List::Outputs).into_iter();
        let outputs = outputs.map(|old| OldOutput {
            file: old.file,
            signature: place.signature(graph, old),
            moved: None,
        });
        let mut original = Self {
            step,
            place: place.clone(),
            record,
            outputs: outputs.collect(),
        };
        let home = graph.files.absolute_dir(home(graph, step));
        let sidecars = as_path(&home).join(SIDECAR_DIR);
        for output in &mut original.outputs {
            if graph.files.restat(output.file).is_none() {
                continue;
            }
            match Moved::new(graph, output.file, &sidecars) {
                Ok(moved) => output.moved = Some(moved),
                Err(error) => {
                    original.put_back(graph, report);
                    return Err(error);
                }
            }
        }
        Ok(Some(original))
    }

    /// False if an output had not been there, so that the old record does not hold for what is there
    /// now.
    pub(super) fn put_back(self, graph: &mut Graph, report: &mut Reporter) -> bool {
        let mut is_as_before = true;
        for OldOutput { file, moved, .. } in self.outputs {
            is_as_before &= moved.is_some_and(|moved| moved.put_back(graph, report));
            graph.files.changed(file);
        }
        if is_as_before {
            record::write(graph, report, &self.place, Some(self.record));
        }
        is_as_before
    }
}

#[derive(Default)]
pub(crate) struct Verifier {
    /// Intermediate files that came out differently.
    irreproducible: FxHashSet<FileId>,
    /// Targets that hold what mkpp did not make.
    unverified: Vec<FileId>,
}

impl Verifier {
    /// Whether running the action again can prove something.
    pub(crate) fn admits(
        &mut self,
        signer: &mut Signer,
        graph: &mut Graph,
        report: &mut Reporter,
        id: StepId,
        place: &Place,
    ) -> bool {
        let Some(state) = place.record(graph).map(|record| record.state) else {
            return false;
        };
        let outputs = place.files(graph, List::Outputs);
        if outputs
            .iter()
            .any(|&old| place.signature(graph, old).basis == Basis::Present)
        {
            return false;
        }
        let is_ours = state != State::Adopted
            && outputs.iter().all(|&old| {
                graph.files.stat(old.file).is_none() || signer.holds(graph, place.sheet, old)
            });
        let step = graph.step(id);
        if !is_ours {
            self.unverified.push(step.target);
        } else if state == State::Linked {
            leave_unverified(graph, report, id, step.target, "it comes from a repository");
        } else if step.part.is_some() || graph.files.name(step.target).ends_with(b")") {
            leave_unverified(graph, report, id, step.target, "several actions add to it");
        } else {
            return true;
        }
        false
    }

    pub(super) fn compare(
        &mut self,
        signer: &mut Signer,
        graph: &mut Graph,
        report: &mut Reporter,
        original: &mut Original,
        inputs: &Inputs,
    ) {
        // Only an intermediate file keeps its new content, and what is made from that is not to blame.
        let is_excused = inputs
            .all()
            .any(|input| self.irreproducible.contains(&input.file));
        for &OldOutput {
            file,
            signature,
            ref moved,
        } in &original.outputs
        {
            if graph.files.restat(file).is_none() {
                leave_unverified(
                    graph,
                    report,
                    original.step,
                    file,
                    "its action did not make it again",
                );
                continue;
            }
            let has_same_bytes = moved.as_ref().is_some_and(|kept| {
                has_same_content(&kept.to, as_path(&graph.files.path(file))).unwrap_or(false)
            });
            // The signature of a content leaves out what no reader depends on, as the time in a `.gcm`.
            let goes_by_signature = moved.is_none() || signature.basis == Basis::Content;
            let is_same = has_same_bytes
                || (goes_by_signature
                    && signer
                        .sign(&mut graph.files, file, signature.scheme())
                        .signature
                        == signature);
            if is_same {
                continue;
            }
            if moved.is_none() {
                self.irreproducible.insert(file);
            }
            // By-products cannot be put back, and no longer go with the old output.
            original.record.state = State::Started;
            if !is_excused {
                report.counts.failed += 1;
                let failure = &Failure::NotReproducible(file);
                report.emit(
                    graph,
                    Event::Failed {
                        step: Some(original.step),
                        failure,
                        ignored: false,
                    },
                );
            }
        }
    }

    /// One warning names them all, since a configured tree has many.
    pub(super) fn report_unverified(&mut self, graph: &Graph, report: &mut Reporter) {
        let names: Vec<String> = self
            .unverified
            .drain(..)
            .map(|file| graph.files.display(file))
            .collect();
        if !names.is_empty() {
            let message = format!(
                "not verified, since mkpp did not make what they hold: {}",
                names.join(", ")
            );
            report.warn(graph, Error::plain(message));
        }
    }
}

fn leave_unverified(
    graph: &Graph,
    report: &mut Reporter,
    step: StepId,
    file: FileId,
    obstacle: &str,
) {
    let message = format!(
        "{} is not verified, since {obstacle}",
        graph.files.display(file)
    );
    report.warn(graph, Error::new(rule_span(graph, step), message));
}

/// Signatures alone will not do, since some hold a date.
fn has_same_content(old: &Path, new: &Path) -> io::Result<bool> {
    if old.is_symlink() || new.is_symlink() {
        return Ok(old.read_link()? == new.read_link()?);
    }
    let mut old = BufReader::new(File::open(old)?);
    let mut new = BufReader::new(File::open(new)?);
    loop {
        let (left, right) = (old.fill_buf()?, new.fill_buf()?);
        let length = left.len().min(right.len());
        if length == 0 || left[..length] != right[..length] {
            return Ok(left.is_empty() && right.is_empty());
        }
        old.consume(length);
        new.consume(length);
    }
}
