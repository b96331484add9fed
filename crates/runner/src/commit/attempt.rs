//! One run of an action: what is noted before it, and the record that comes of it.

use super::aside::Aside;
use super::ownership::{self, Made};
use super::signer::Signer;
use super::verify::{Original, Verifier};
use super::{inputs, leftovers, note, outputs, own_writes, record};
use crate::event::Outcome;
use crate::options::Mode;
use crate::policy::{Policy, Settings};
use crate::report::Reporter;
use crate::values::inputs::{Inputs, Signed};
use crate::values::place::Place;
use crate::values::plan::{Description, Plan, Warrant};
use mkpp_graph::{FileId, Graph, Launcher};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Dates, Entry, Hindsight, Record, Signature, Stamp, State, now};
use std::time::Instant;

pub(crate) struct Attempt {
    pub(crate) inputs: Inputs,
    /// The outputs' stamps before the action.
    pub(super) before: Vec<Option<Stamp>>,
    started: i64,
    /// The outputs were as mkpp had made them when the action began.
    found_as_made: bool,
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
    /// What the rule's `:include` file names now.
    pub(crate) named: Vec<FileId>,
}

/// Whether a cache may keep what an action has made.
#[derive(PartialEq, Eq)]
pub(crate) enum Reusable {
    Yes,
    No,
}

impl Attempt {
    /// Gets the outputs ready for the action, and notes its start in the journal.
    pub(crate) fn begin(
        signer: &mut Signer,
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        plan: &Plan,
        inputs: Inputs,
    ) -> Result<Self> {
        let mut attempt = Self {
            inputs,
            before: outputs::stamps(graph, plan.step),
            started: now(),
            found_as_made: false,
            inherits: false,
            hindsight: Hindsight::default(),
            aside: None,
            original: None,
        };
        let Some(place) = &plan.seen.place else {
            return Ok(attempt);
        };
        if !settings.options.mode.writes() {
            return Ok(attempt);
        }
        let made = Made::examine(signer, graph, place);
        attempt.found_as_made = made
            .as_ref()
            .is_some_and(|made| made.is_intact() && made.state == State::Built);
        attempt.inherits = ownership::foreign(graph, plan, made.as_ref())
            .into_iter()
            .any(|file| !ownership::replaces(graph, settings.policy, plan, made.as_ref(), file));
        attempt.hindsight.changed_meanwhile = place
            .hindsight(graph)
            .map(|last| last.changed_meanwhile.clone())
            .unwrap_or_default();
        if settings.options.mode == Mode::Build {
            attempt.started = now();
            if settings.options.verify {
                attempt.original = Original::set_aside(graph, report, plan.step, place)?;
            } else {
                attempt.clear_the_way(
                    graph,
                    settings.policy,
                    report,
                    plan,
                    place,
                    made.as_ref(),
                )?;
            }
            let noted = graph
                .records
                .start(&mut graph.files, place.sheet, &place.name);
            report.record_trouble(graph, noted);
        }
        Ok(attempt)
    }

    fn clear_the_way(
        &mut self,
        graph: &mut Graph,
        policy: &Policy,
        report: &mut Reporter,
        plan: &Plan,
        place: &Place,
        made: Option<&Made>,
    ) -> Result<()> {
        if plan.rebuild.warrant != Warrant::Make {
            self.aside = Aside::prepare(graph, policy, report, plan, place, made)?;
        }
        if let Err(error) = leftovers::clear_the_way(graph, policy, plan, place, made) {
            self.give_up(graph, report);
            return Err(error);
        }
        let target = graph.step(plan.step).target;
        self.hindsight.accumulated = self.found_as_made
            && graph
                .files
                .stat(target)
                .is_some_and(|stat| stat.stamp.size > 0)
            && ownership::builds_on(graph, plan, target);
        Ok(())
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
        ending: Ending,
    ) -> Reusable {
        let is_untouched = outputs::stamps(graph, plan.step) == self.before;
        let rewritten = inputs::recheck(signer, graph, settings.policy, plan, &mut self.inputs);
        self.hindsight.changed_meanwhile = own_writes::accept(
            graph,
            report,
            plan,
            &rewritten,
            &self.hindsight.changed_meanwhile,
            &mut self.inputs,
        );
        inputs::add_named(
            signer,
            graph,
            plan.step,
            &ending.named,
            self.started,
            &mut self.inputs,
        );
        let written = if settings.options.final_rules_only {
            &[]
        } else {
            &plan.findings.written[..]
        };
        let mut outputs = outputs::sign(signer, graph, plan.step, written);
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
        let record = record::new(
            graph,
            plan.step,
            &ending.description,
            &self.inputs,
            &outputs,
        );
        self.write(
            graph,
            settings,
            report,
            plan,
            &ending,
            Record {
                state,
                started: self.started,
                millis,
                ..record
            },
        );

        let is_doubtful = self
            .inputs
            .all()
            .any(|input| input.signature == Signature::UNKNOWN);
        // An empty file stands for side effects, which no cache could bring back.
        let has_stamp_file = outputs
            .iter()
            .any(|output| output.stamp.is_none_or(|stamp| stamp.size == 0));
        if is_doubtful || has_stamp_file {
            Reusable::No
        } else {
            Reusable::Yes
        }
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
        self.write(graph, settings, report, plan, &ending, record);
    }

    fn write(
        &self,
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        plan: &Plan,
        ending: &Ending,
        record: Record<Entry>,
    ) {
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
        let note =
            (settings.policy.notes_every_action || note != Default::default()).then_some(note);
        record::write_with(graph, report, ending.place, record, note);
    }
}
