//! Records an up-to-date target that has no record, or brings its record's lists up to date.

use super::signer::Signer;
use super::{outputs, record, sight};
use crate::policy::Policy;
use crate::report::Reporter;
use crate::values::inputs::Inputs;
use crate::values::place::{List, Place};
use crate::values::plan::Description;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_signatures::{Basis, BuildCheck, Digest, Entry, Note, Record, Sight, State, now};
use rustc_hash::{FxHashMap, FxHashSet};

/// An up-to-date step as it is now.
pub(crate) struct Adoption<'a> {
    pub(crate) step: StepId,
    pub(crate) place: &'a Place,
    pub(crate) check: BuildCheck,
    pub(crate) description: Description,
    pub(crate) inputs: Inputs,
    /// For a step that has no record.
    pub(crate) sight: Sight,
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
            let (note, observed) = amended_sight(graph, policy, &old, &new, adoption);
            let record = amended(old, new, policy, adoption);
            graph
                .records
                .edit(&mut graph.files, place.sheet, |store, directory| {
                    store.amend(directory, &place.name, &record);
                    store.amend_observed(directory, &place.name, &observed);
                    if let Some(note) = note {
                        store.amend_note(directory, &place.name, note);
                    }
                });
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
            note.sight.clone_from(&adoption.sight);
            let is_needed = note != Note::default();
            note.adopted = true;
            record::write_with(
                graph,
                report,
                place,
                record,
                is_needed.then_some(note),
                Vec::new(),
            );
        }
    }
}

/// The note, if it changes, and the observed inputs, once the listed ones are those of `new`.
fn amended_sight(
    graph: &mut Graph,
    policy: &Policy,
    old: &Record<Entry>,
    new: &Record<Entry>,
    adoption: &Adoption,
) -> (Option<Note>, Vec<Entry>) {
    let place = adoption.place;
    let entries = graph.records.view(place.sheet).0.entries();
    let recorded = place.files(graph, List::Observed).into_iter();
    let mut observed: Vec<Entry> = recorded
        .map(|old| entries[old.index as usize].clone())
        .collect();
    let before = place.note(graph).cloned().unwrap_or_default();
    let mut note = before.clone();

    let was_read: FxHashSet<&[u8]> = (old.dependencies().chain(&observed))
        // Version 1 marked in this way what it took for unread.
        .filter(|entry| entry.signature.basis != Basis::Dated)
        .map(|entry| &*entry.path)
        .collect();
    if note.sight.doubt.is_none() {
        let unread = new
            .listed
            .iter()
            .filter(|entry| !was_read.contains(&*entry.path));
        note.sight
            .unread
            .extend(unread.map(|entry| Digest::of(&entry.path)));
        note.sight.unread.sort_unstable();
        note.sight.unread.dedup();
    }
    // What has left the list and was read is still watched.
    if note.sight.observed && note.sight.doubt.is_none() {
        let named: FxHashSet<&[u8]> = new.dependencies().map(|entry| &*entry.path).collect();
        let is_left = |entry: &&Entry| {
            !named.contains(&*entry.path)
                && entry.signature.basis == Basis::Content
                && !before.sight.unread.contains(&Digest::of(&entry.path))
        };
        observed.extend(old.listed.iter().filter(is_left).cloned());
    }
    if adoption.unseen.is_empty() {
        sight::see_inputs(graph, adoption.step, &mut note.sight);
    }
    if place.is_inherited(graph) {
        note.hindsight.clone_from(&adoption.description.hindsight);
        if note
            .commands
            .iter()
            .any(|command| *graph.vars.without_secrets(&command.text) != *command.text)
        {
            note.commands.clear();
            note.incomplete = true;
        }
    }
    let is_changed = note != before;
    note.adopted |= policy.notes_every_action && place.note(graph).is_none();
    (is_changed.then_some(note), observed)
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
