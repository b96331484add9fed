//! Records an up-to-date target that has no record, or brings its record's lists up to date.

use super::signer::Signer;
use super::{outputs, record};
use crate::policy::Policy;
use crate::report::Reporter;
use crate::values::inputs::Inputs;
use crate::values::place::Place;
use crate::values::plan::Description;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_signatures::{BuildCheck, Entry, Note, Record, State, now};
use rustc_hash::{FxHashMap, FxHashSet};

/// An up-to-date step as it is now.
pub(crate) struct Adoption<'a> {
    pub(crate) step: StepId,
    pub(crate) place: &'a Place,
    pub(crate) check: BuildCheck,
    pub(crate) description: Description,
    pub(crate) inputs: Inputs,
    /// The inputs that were not looked at: skipped intermediate files, and those that `-o` hides.
    pub(crate) unseen: FxHashSet<FileId>,
    /// The recorded paths of scanned files that have changed, and were no reason.
    pub(crate) lapsed: FxHashSet<Box<[u8]>>,
}

pub(crate) fn is_on_record(graph: &Graph, place: &Place) -> bool {
    place
        .record(graph)
        .is_some_and(|record| !record.outputs.is_empty() && record.state != State::Started)
}

pub(crate) fn adopt(
    signer: &mut Signer,
    graph: &mut Graph,
    policy: &Policy,
    report: &mut Reporter,
    adoption: &Adoption,
) {
    let Adoption { step, place, .. } = *adoption;
    match place.whole(graph).filter(|_| is_on_record(graph, place)) {
        Some(old) => {
            let new = record::new(graph, step, &adoption.description, &adoption.inputs, &[]);
            let record = amended(old, new, policy, adoption);
            graph
                .records
                .amend(&mut graph.files, place.sheet, &place.name, &record);
        }
        None => {
            let outputs = outputs::sign(signer, graph, step, &[]);
            let new = record::new(
                graph,
                step,
                &adoption.description,
                &adoption.inputs,
                &outputs,
            );
            let record = Record {
                state: State::Adopted,
                started: now(),
                ..new
            };
            let mut note = Note::default();
            note.hindsight.clone_from(&adoption.description.hindsight);
            let is_needed = note != Note::default();
            note.adopted = true;
            record::write_with(graph, report, place, record, is_needed.then_some(note));
        }
    }
}

/// The old run, with the new lists.
fn amended(
    old: Record<Entry>,
    mut new: Record<Entry>,
    policy: &Policy,
    adoption: &Adoption,
) -> Record<Entry> {
    let earlier: FxHashMap<&[u8], &Entry> = old
        .dependencies()
        .map(|entry| (&*entry.path, entry))
        .collect();
    let entries = new
        .listed
        .iter_mut()
        .chain(&mut new.included)
        .chain(&mut new.scanned);
    for (entry, signed) in entries.zip(adoption.inputs.all()) {
        if adoption.unseen.contains(&signed.file)
            && let Some(&was) = earlier.get(&*entry.path)
        {
            *entry = was.clone();
        }
    }
    // A comparison's commands show less than the real ones did.
    if !policy.expands_before_inputs {
        let named: FxHashSet<Box<[u8]>> =
            new.dependencies().map(|entry| entry.path.clone()).collect();
        let unnamed =
            old.included.iter().chain(&old.scanned).filter(|entry| {
                !named.contains(&entry.path) && !adoption.lapsed.contains(&entry.path)
            });
        new.scanned.extend(unnamed.cloned());
    }
    Record {
        state: old.state,
        started: old.started,
        millis: old.millis,
        outputs: old.outputs,
        command: if adoption.check.compares_command() {
            new.command
        } else {
            old.command
        },
        architecture: old.architecture.or(new.architecture),
        ..new
    }
}
