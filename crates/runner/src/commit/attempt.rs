//! One run of an action: what is noted before it, and the record that comes of it.

use super::ownership::{Foreign, Made};
use super::signer::Signer;
use super::verify::{Original, Verifier};
use super::{inputs, leftovers, note, outputs, record};
use crate::event::Outcome;
use crate::options::Mode;
use crate::policy::Settings;
use crate::report::Reporter;
use crate::values::inputs::{Inputs, Signed};
use crate::values::place::Place;
use crate::values::plan::{Description, Plan};
use mkpp_graph::{FileId, Graph, Launcher};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Entry, Record, Signature, Stamp, State, now};
use std::time::Instant;

pub(crate) struct Attempt {
    pub(crate) inputs: Inputs,
    /// The outputs' stamps before the action.
    pub(super) before: Vec<Option<Stamp>>,
    started: i64,
    /// The outputs were as mkpp had made them when the action began.
    found_as_made: bool,
    foreign: Vec<Foreign>,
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
            foreign: Vec::new(),
            original: None,
        };
        let Some(place) = &plan.seen.place else {
            return Ok(attempt);
        };
        if !settings.options.mode.writes() {
            return Ok(attempt);
        }
        let made = Made::examine(signer, graph, place);
        match &made {
            Some(made) if made.is_intact() => attempt.found_as_made = made.state == State::Built,
            _ => attempt.foreign = Foreign::among_outputs(graph, plan),
        }
        if settings.options.mode == Mode::Build {
            attempt.started = now();
            if settings.options.verify {
                attempt.original = Original::set_aside(graph, report, plan.step, place)?;
            } else {
                leftovers::clear_the_way(graph, settings.policy, plan, place, made.as_ref())?;
            }
            let noted = graph
                .records
                .start(&mut graph.files, place.sheet, &place.name);
            report.record_trouble(graph, noted);
        }
        Ok(attempt)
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

    /// True if the outputs and their record are now as they were before the action.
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
        inputs::recheck(signer, graph, settings.policy, plan, &mut self.inputs);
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
            Outcome::Built
                if self
                    .foreign
                    .iter()
                    .any(|foreign| foreign.is_still_there(&graph.files)) =>
            {
                State::Adopted
            }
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
        write(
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
        &self,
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
        write(graph, settings, report, plan, &ending, record);
    }
}

fn write(
    graph: &mut Graph,
    settings: Settings,
    report: &mut Reporter,
    plan: &Plan,
    ending: &Ending,
    record: Record<Entry>,
) {
    let note = note::on(
        graph,
        plan,
        &ending.description,
        ending.outcome,
        ending.launcher,
    );
    let note = (settings.policy.notes_every_action || note != Default::default()).then_some(note);
    let place = ending.place;
    let written =
        graph
            .records
            .finish_with(&mut graph.files, place.sheet, &place.name, record, note);
    report.record_trouble(graph, written);
}
