//! One run of an action: what is noted before it, and the record that comes of it.

use super::aside::Aside;
use super::outset::Outset;
use super::sight::{self, Meanwhile};
use super::signer::Signer;
use super::verify::{Original, Verifier};
use super::{inputs, leftovers, module_files, note, outputs, own_writes, ownership, record};
use crate::event::Outcome;
use crate::options::Mode;
use crate::policy::Settings;
use crate::report::Reporter;
use crate::values::home;
use crate::values::inputs::{Inputs, Signed};
use crate::values::observed::Observed;
use crate::values::place::Place;
use crate::values::plan::{Description, Plan, Warrant};
use mkpp_graph::{FileId, Graph, Launcher, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{
    Basis, Dates, Digest, Entry, Hindsight, Note, Peak, Record, Signature, Stamp, State, now,
};
use std::time::Instant;

pub(crate) struct Attempt {
    pub(crate) inputs: Inputs,
    /// The outputs' stamps before the action.
    pub(super) before: Vec<Option<Stamp>>,
    pub(crate) started: i64,
    /// The outputs were as mkpp had made them when the action began.
    pub(crate) found_as_made: bool,
    /// Somebody had changed what mkpp had made.
    found_edited: bool,
    /// Some output was somebody else's, and the action may leave something of it.
    inherits: bool,
    /// What the last record's note says, and what has been learnt since.
    hindsight: Hindsight,
    aside: Option<Aside>,
    /// What `--verify` has set aside.
    original: Option<Original>,
}

/// How a job has ended, and what its record is to say of it.
pub(crate) struct Ending<'a> {
    pub(crate) place: &'a Place,
    pub(crate) description: Description,
    pub(crate) outcome: Outcome,
    pub(crate) launcher: Option<&'a Launcher>,
    pub(crate) timer: Instant,
    /// What its last run took.
    pub(crate) earlier_millis: u32,
    pub(crate) peak: Option<Peak>,
    /// What the rule's `:include` file names now.
    pub(crate) named: Vec<FileId>,
    pub(crate) observed: Observed,
}

impl Attempt {
    /// Gets the outputs ready for the action, and notes its start in the journal.
    pub(crate) fn begin(
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        plan: &Plan,
        inputs: Inputs,
        outset: Outset,
    ) -> Result<Self> {
        let Outset {
            before,
            made,
            foreign,
            aside,
        } = outset;
        let made = made.as_ref();
        let mut attempt = Self {
            inputs,
            before,
            started: now(),
            found_as_made: made.is_some_and(|made| made.is_intact() && made.state == State::Built),
            found_edited: !foreign.is_empty()
                && made.is_some_and(|made| made.state == State::Built),
            inherits: foreign
                .into_iter()
                .any(|file| !ownership::replaces(graph, settings.policy, plan, made, file)),
            hindsight: Hindsight::default(),
            aside,
            original: None,
        };
        let (Some(place), Mode::Build) = (&plan.seen.place, settings.options.mode) else {
            return Ok(attempt);
        };
        attempt.hindsight.changed_meanwhile = place
            .hindsight(graph)
            .map(|last| last.changed_meanwhile.clone())
            .unwrap_or_default();
        if settings.options.verify {
            attempt.original = Original::set_aside(graph, report, plan.step, place)?;
        } else if let Err(error) =
            leftovers::clear_the_way(graph, settings.policy, plan, place, made)
                .and_then(|()| module_files::clear_the_way(graph, report, plan))
        {
            attempt.give_up(graph, report);
            return Err(error);
        }
        let target = graph.step(plan.step).target;
        attempt.hindsight.accumulated = attempt.found_as_made
            && graph
                .files
                .stat(target)
                .is_some_and(|stat| stat.stamp.size > 0)
            && ownership::builds_on(graph, plan, target);
        let noted = graph
            .records
            .start(&mut graph.files, place.sheet, &place.name);
        report.record_trouble(graph, noted);
        Ok(attempt)
    }

    /// For an action that has failed, or never began. True if the outputs and their record are now as
    /// they were before.
    pub(crate) fn give_up(&mut self, graph: &mut Graph, report: &mut Reporter) -> bool {
        match self.aside.take() {
            Some(aside) => aside.put_back(graph, report),
            None => self.put_back(graph, report),
        }
    }

    /// For an action that has succeeded: deals with the outputs that were set aside for it.
    pub(crate) fn settle(&mut self, graph: &mut Graph, report: &mut Reporter) {
        if let Some(aside) = self.aside.take() {
            aside.settle(graph, report);
        }
    }

    /// Compares the new outputs with those that `--verify` has set aside.
    pub(crate) fn verify(
        &mut self,
        verifier: &mut Verifier,
        signer: &mut Signer,
        graph: &mut Graph,
        report: &mut Reporter,
    ) {
        if let Some(original) = &mut self.original {
            verifier.compare(signer, graph, report, original, &self.inputs);
        }
    }

    /// Ends a run for `--verify`. True if the outputs and their record are now as they were before it.
    pub(crate) fn put_back(&mut self, graph: &mut Graph, report: &mut Reporter) -> bool {
        self.original
            .take()
            .is_some_and(|original| original.put_back(graph, report))
    }

    pub(crate) fn record_success(
        &mut self,
        signer: &mut Signer,
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        plan: &Plan,
        mut ending: Ending,
    ) {
        let is_untouched = outputs::stamps(graph, plan.step) == self.before;
        let rewritten = inputs::recheck(signer, graph, settings.policy, plan, &mut self.inputs);
        let earlier = std::mem::take(&mut self.hindsight.changed_meanwhile);
        let seen_written = &ending.observed.written;
        self.hindsight.changed_meanwhile = own_writes::accept(
            graph,
            report,
            plan,
            &rewritten,
            seen_written,
            &earlier,
            &mut self.inputs,
        );
        inputs::drop_unnamed(&plan.findings, &ending.named, &mut self.inputs);
        inputs::add_named(
            signer,
            graph,
            settings.policy,
            plan.step,
            &ending.named,
            self.started,
            &mut self.inputs,
        );
        let observed = self.sign_observed(
            signer,
            graph,
            settings,
            plan.step,
            &mut ending.observed,
            &earlier,
        );
        record::forget_peers(graph, report, plan.step, &ending.observed.peers);
        let written = if settings.options.final_rules_only {
            Vec::new()
        } else {
            [&plan.findings.written[..], &plan.findings.modules.written].concat()
        };
        let mut outputs = outputs::sign(signer, graph, plan.step, &written);
        if ending.outcome == Outcome::Linked {
            // The repository's file may change under the link.
            let contents: Vec<Signed> = outputs
                .iter()
                .map(|link| signer.sign(&mut graph.files, link.file, Basis::Content))
                .collect();
            outputs.extend(contents);
        }
        let state = match ending.outcome {
            Outcome::Linked => State::Linked,
            // mkpp may delete only what it has made, and this action left the file as it found it.
            outcome if (is_untouched || outcome == Outcome::Touched) && !self.found_as_made => {
                State::Adopted
            }
            Outcome::Built if self.inherits => State::Adopted,
            _ => State::Built,
        };
        let millis = match ending.outcome {
            Outcome::Built | Outcome::Remote => ending.timer.elapsed().as_millis() as u32,
            _ => ending.earlier_millis,
        };
        let mut record = Record {
            state,
            started: self.started,
            millis,
            ..record::new(
                graph,
                plan.step,
                &ending.description,
                &self.inputs,
                &outputs,
            )
        };
        // `-t` leaves an edit an edit.
        if ending.outcome == Outcome::Touched
            && self.found_edited
            && settings.policy.holds_back
            && let Some(old) = ending.place.whole(graph)
        {
            (record.state, record.outputs) = (old.state, old.outputs);
        }
        let note = self.note(graph, settings, plan, &ending);
        record::write_with(graph, report, ending.place, record, note, observed);
        if ending.outcome != Outcome::Linked {
            module_files::record_written(signer, graph, report, plan, None);
        }
    }

    /// Whether an input was found changed when the action had ended.
    pub(crate) fn was_disturbed(&self) -> bool {
        self.inputs
            .all()
            .any(|input| input.signature == Signature::UNKNOWN)
    }

    /// Also completes the sight.
    fn sign_observed(
        &mut self,
        signer: &mut Signer,
        graph: &mut Graph,
        settings: Settings,
        step: StepId,
        observed: &mut Observed,
        earlier: &[Digest],
    ) -> Vec<Entry> {
        // A rule's `:include` file has named some of them since.
        observed
            .inputs
            .retain(|(file, _)| self.inputs.scanned.iter().all(|input| input.file != *file));
        let meanwhile = Meanwhile {
            started: self.started,
            earlier,
            now: &mut self.hindsight.changed_meanwhile,
        };
        let signed = sight::sign(signer, graph, settings.policy, step, observed, meanwhile);
        observed.sight.by_products = sight::by_products(signer, graph, step, observed);
        sight::see_inputs(graph, step, &mut observed.sight);
        let home = home(graph, step);
        signed
            .into_iter()
            .map(|signed| signed.entry(&graph.files, home))
            .collect()
    }

    fn owns_outputs(&self) -> bool {
        self.found_as_made || self.before.iter().all(Option::is_none)
    }

    /// What an earlier unfinished action has left stays on record as it is.
    pub(crate) fn has_failure_to_record(&self, plan: &Plan) -> bool {
        self.owns_outputs() || plan.seen.state() != Some(State::Started)
    }

    /// Lets a later build tell what a failed action wrote from a source. The record stays marked as
    /// started.
    pub(crate) fn record_failure(
        &mut self,
        signer: &mut Signer,
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        plan: &Plan,
        ending: Ending,
    ) {
        let outputs = if self.owns_outputs() {
            outputs::sign(signer, graph, plan.step, &[])
        } else {
            Vec::new()
        };
        let record = Record {
            state: State::Started,
            started: self.started,
            millis: ending.earlier_millis,
            context: ending.description.context.max(1),
            ..record::new(
                graph,
                plan.step,
                &ending.description,
                &self.inputs,
                &outputs,
            )
        };
        let target = graph.step(plan.step).target;
        self.hindsight.left_by_failure = Some(
            signer
                .sign(&mut graph.files, target, Basis::Content)
                .signature,
        );
        let note = self.note(graph, settings, plan, &ending);
        record::write_with(graph, report, ending.place, record, note, Vec::new());
        module_files::record_written(signer, graph, report, plan, Some(self.started));
    }

    fn note(
        &self,
        graph: &mut Graph,
        settings: Settings,
        plan: &Plan,
        ending: &Ending,
    ) -> Option<Note> {
        let mut note = note::on(
            graph,
            plan,
            &ending.description,
            ending.outcome,
            ending.launcher,
        );
        if let Warrant::Own { date_under_make } = plan.rebuild.warrant
            && let Some(target) = graph.files.stat(graph.step(plan.step).target)
        {
            note.hindsight.dates = Some(Dates::new(date_under_make, target.stamp.mtime));
        }
        note.hindsight.accumulated = self.hindsight.accumulated;
        note.hindsight.left_by_failure = self.hindsight.left_by_failure;
        note.hindsight
            .changed_meanwhile
            .clone_from(&self.hindsight.changed_meanwhile);
        note.peak = ending.peak;
        note.sight.clone_from(&ending.observed.sight);
        (settings.policy.notes_every_action || note != Note::default()).then_some(note)
    }
}
