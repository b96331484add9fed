//! The crate's front: it owns the parts of a build, and lends them out for each request.

use crate::build::account::{self, Account};
use crate::build::narrate::Narration;
use crate::build::{Build, Parts, shortcut};
use crate::event::{Counts, Observer};
use crate::execute::observing::Observing;
use crate::execute::signals::Signals;
use crate::options::{MemoryLimit, Options};
use crate::policy::{Policy, Settings};
use crate::report::{Reported, Reporter};
use crate::schedule::jobserver::Jobserver;
use crate::schedule::shuffle::{Shuffle, Shuffler};
use crate::schedule::slots::Slots;
use crate::schedule::task::State;
use crate::values::place::Place;
use mkpp_graph::{Driver, FileId, Graph, Launcher, Notice, Purpose, SnapshotRequest, StepId};
use mkpp_parser::Result;

pub struct Scheduler<'a> {
    pub options: Options,
    pub counts: Counts,
    /// If there is one, it decides how many actions run at once.
    pub jobserver: Option<Jobserver>,
    observer: &'a mut dyn Observer,
    signals: &'a Signals,
    reported: Reported,
    parts: Parts,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        graph: &mut Graph,
        options: Options,
        observer: &'a mut dyn Observer,
        signals: &'a Signals,
    ) -> Self {
        graph.files.stop_signing_on(signals.alarm());
        Self {
            parts: Parts::new(graph, &options),
            options,
            counts: Counts::default(),
            jobserver: None,
            observer,
            signals,
            reported: Reported::default(),
        }
    }

    /// Has actions run unobserved from now on, so that only known commands are complete.
    pub fn stop_observing(&mut self) {
        self.parts.observing = Observing::Off;
    }

    /// Sets the memory budget, in place of what the machine has available.
    pub fn limit_memory(&mut self, limit: MemoryLimit) {
        self.parts.budget.limit_to(limit);
    }

    /// Has what actions print come as events, unless they may need the terminal or run a sub-make.
    pub fn capture_output(&mut self) {
        self.parts.executor.streams.overhears = true;
    }

    /// Has goals and prerequisites begun in another order than that in which they are named.
    pub fn shuffle(&mut self, shuffle: Shuffle) {
        self.parts.schedule.shuffler = Some(Shuffler::new(shuffle));
    }

    /// Has the build tell of its way in make's words, through notices.
    pub fn narrate(&mut self, narration: Narration) {
        self.parts.narration = narration;
    }

    /// From now on, acts as if `file` had just been changed.
    pub fn assume_new(&mut self, file: FileId) {
        self.parts.schedule.tasks.assume_new(file);
    }

    /// Builds the goals that a `$(MAKE)` [hands over](crate::hand_over), if it has this `footing`: the
    /// options and the streams that its own actions would have.
    pub fn admit_sub_makes(&mut self, footing: mkpp_signatures::Digest) {
        self.parts.guests.footing = Some(footing);
    }

    /// Has steps skipped that an earlier run found up to date, where the options allow it. No event
    /// tells of what lies below such a step. Call it before any makefile is read. If the whole run would
    /// do nothing but print, gives the transcript that [`Self::leave_snapshot`] was given.
    pub fn use_snapshot(&mut self, graph: &mut Graph, request: SnapshotRequest) -> Option<Vec<u8>> {
        shortcut::open(&self.lend(graph), graph, request)
    }

    /// After [`Self::finish`], leaves a snapshot for the next run. Gives how many steps and dependency
    /// files this one was spared.
    pub fn leave_snapshot(
        &mut self,
        graph: &mut Graph,
        transcript: Option<&[u8]>,
    ) -> Option<(usize, usize)> {
        shortcut::conclude(&self.lend(graph), graph, transcript)
    }

    /// Builds the goals of the command line. False if one failed.
    pub fn build_goals(&mut self, graph: &mut Graph, goals: &[FileId]) -> Result<bool> {
        self.lend(graph).build_goals(graph, goals)
    }

    /// Whether a run that builds nothing has found that the step would change its outputs.
    pub fn would_change(&self, step: StepId) -> bool {
        self.parts
            .schedule
            .tasks
            .get(step)
            .is_some_and(|task| task.effects.would_change)
    }

    /// The step that first needed `step`, and whose values it inherits in the GNU dialect.
    pub fn needed_by(&self, step: StepId) -> Option<StepId> {
        self.parts.schedule.tasks.get(step)?.parent
    }

    /// Every file that a step's record says it read.
    pub fn recorded_dependencies(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        self.lend(graph).recorded_dependencies(graph, step)
    }

    /// The files that a step was observed to read, beyond [`Self::recorded_dependencies`].
    pub fn observed_inputs(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        let settings = self.lend(graph).settings;
        let place = Place::of(graph, step, settings);
        place
            .map(|place| place.present_observed(graph))
            .unwrap_or_default()
    }

    /// Whether this run has built the step, or found that it need not.
    pub fn has_finished(&self, step: StepId) -> bool {
        let task = self.parts.schedule.tasks.get(step);
        task.is_some_and(|task| matches!(task.state, State::Done | State::Skipped))
    }

    /// What a step waits for, and what its last action read and wrote.
    pub fn account(&mut self, graph: &mut Graph, step: StepId) -> Account {
        let settings = self.lend(graph).settings;
        account::of(graph, step, settings)
    }

    /// What the step's actions find at the end of [`CALLER_VARIABLE`](crate::CALLER_VARIABLE).
    pub fn caller_name(&self, graph: &Graph, step: StepId) -> Vec<u8> {
        account::caller_name(graph, step)
    }

    /// Starts a line of `step` so that its sub-makes learn of this run what they would of a build.
    pub fn sub_make_launcher(&mut self, graph: &mut Graph, step: StepId) -> Result<Launcher> {
        self.lend(graph).sub_make_launcher(graph, step)
    }

    /// Ends the run: removes intermediate and temporary files, and folds the journals into the
    /// sidecars.
    pub fn finish(&mut self, graph: &mut Graph) {
        self.lend(graph).close(graph);
    }

    fn lend(&mut self, graph: &Graph) -> Build<'_> {
        let options = &self.options;
        Build {
            settings: Settings {
                options,
                policy: Policy::of(graph.dialect()),
            },
            signals: self.signals,
            slots: Slots {
                options,
                jobserver: self.jobserver.as_mut(),
            },
            report: Reporter {
                observer: self.observer,
                counts: &mut self.counts,
                state: &mut self.reported,
                options,
            },
            parts: &mut self.parts,
        }
    }
}

impl Driver for Scheduler<'_> {
    fn build(&mut self, graph: &mut Graph, files: &[FileId], purpose: Purpose) -> Result<bool> {
        self.lend(graph).build(graph, files, purpose)
    }

    fn scanned(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        self.lend(graph).scanned(graph, step)
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        self.lend(graph).notice(graph, notice);
    }

    fn before_waiting(&mut self) {
        self.parts.executor.workers.step_away();
    }
}
