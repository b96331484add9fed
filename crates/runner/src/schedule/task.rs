//! Where each step stands.

use crate::values::fate::{Assumed, Effects, Fate, Skipped, Spared};
use mkpp_graph::{FileId, Graph, StepId};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum State {
    #[default]
    New,
    /// On the walk's stack, so whatever is above it is something that it needs.
    Walking,
    /// Off the stack until the steps that it waits for are finished, or until it is taken up again.
    Waiting,
    Queued,
    Running,
    Done,
    /// An intermediate file that is missing, and that nothing has needed so far.
    Skipped,
    Failed,
}

impl State {
    pub(crate) fn is_finished(self) -> bool {
        matches!(self, Self::Done | Self::Skipped | Self::Failed)
    }
}

/// What a task does when it is next on top of the stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Prepare,
    /// Asks for the listed inputs from this index on.
    Inputs(usize),
    Decide,
    /// Goes on with a decision that waited for a file which scanning had found.
    Discover,
}

#[derive(Default)]
pub(crate) struct Task {
    pub(crate) state: State,
    pub(crate) phase: Phase,
    /// The step that first needed it.
    pub(crate) parent: Option<StepId>,
    pub(crate) effects: Effects,
    /// It was found to be stale.
    pub(crate) due: bool,
    /// The date that make would leave it with, if make would not have found it so.
    pub(crate) date_under_make: Option<i64>,
    /// A command ran for it, or for something that it needs.
    pub(crate) worked: bool,
    /// An intermediate file that must be made after all.
    pub(crate) needed: bool,
    /// Recorded milliseconds of its own, once looked up.
    pub(crate) millis: Option<u32>,
    /// Recorded milliseconds from its end to the goal's, on the longest known path.
    pub(super) tail: Option<u32>,
    pub(super) waiters: SmallVec<[StepId; 2]>,
    pub(super) pending: u32,
    /// How many builds were under way, one inside the other, when it was last asked for.
    pub(super) level: u16,
    /// It has already waited once for a missing file to appear.
    pub(super) retried: bool,
    /// A file that it needs has no rule.
    pub(super) lacking: bool,
    /// It has been decided again for another build's sake.
    pub(super) overtaken: bool,
    /// It has given up waiting for the build that has its target.
    pub(super) goes_unclaimed: bool,
    /// It failed for an optional include, and nobody has been told.
    pub(crate) failed_in_silence: bool,
}

impl Task {
    pub(crate) fn level(&self) -> u16 {
        self.level
    }

    pub(crate) fn is_held_up(&self) -> bool {
        self.pending > 0
    }

    pub(crate) fn is_lacking(&self) -> bool {
        self.lacking
    }

    /// Has a finished task walked and decided again.
    pub(super) fn reopen(&mut self) {
        self.state = State::New;
        self.phase = Phase::Inputs(0);
    }
}

pub(crate) struct Tasks {
    all: Vec<Task>,
    assumed: FxHashMap<FileId, Assumed>,
    skipped: FxHashMap<StepId, Skipped>,
    spared: FxHashMap<StepId, Spared>,
    /// The dates of targets before anything ran for them.
    first_dates: FxHashMap<FileId, Option<i64>>,
    /// Older outputs that were asked for while their step was being judged by another.
    pub(super) older_peers: FxHashMap<StepId, FileId>,
    /// Under `-t`, the outputs of such steps that have had their turn.
    pub(super) judged_peers: FxHashSet<FileId>,
    pub(super) silently_lacked: FxHashMap<FileId, StepId>,
}

impl Tasks {
    pub(crate) fn new(assumed: FxHashMap<FileId, Assumed>) -> Self {
        Self {
            all: Vec::new(),
            assumed,
            skipped: FxHashMap::default(),
            spared: FxHashMap::default(),
            first_dates: FxHashMap::default(),
            older_peers: FxHashMap::default(),
            judged_peers: FxHashSet::default(),
            silently_lacked: FxHashMap::default(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, step: StepId) -> Option<&Task> {
        self.all.get(step.0 as usize)
    }

    #[inline]
    pub(crate) fn at(&mut self, step: StepId) -> &mut Task {
        let index = step.0 as usize;
        if self.all.len() <= index {
            self.all.resize_with(index + 1, Task::default);
        }
        &mut self.all[index]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (StepId, &Task)> {
        (0..).map(StepId).zip(&self.all)
    }

    /// The goal for whose sake `step` was first asked for.
    pub(crate) fn goal_of(&self, step: StepId) -> StepId {
        let above = std::iter::successors(Some(step), |&step| self.get(step)?.parent);
        above.take(self.all.len() + 1).last().unwrap_or(step)
    }

    /// The task that makes `file`, if one has been started.
    #[inline]
    pub(crate) fn maker(&self, graph: &Graph, file: FileId) -> Option<&Task> {
        self.get(graph.known_step(file)?)
    }

    #[inline]
    pub(crate) fn assumed(&self, file: FileId) -> Option<Assumed> {
        if self.assumed.is_empty() {
            None
        } else {
            self.assumed.get(&file).copied()
        }
    }

    /// Like [`Self::assumed`], also by the name under which the directory search has found it.
    #[inline]
    pub(crate) fn assumed_of_actual(&self, graph: &Graph, file: FileId) -> Option<Assumed> {
        if self.assumed.is_empty() {
            return None;
        }
        self.assumed(file)
            .or_else(|| self.assumed(graph.actual(file)))
    }

    /// Has an intermediate file made, even if it was skipped.
    pub(crate) fn need(&mut self, step: StepId) {
        let task = self.at(step);
        task.needed = true;
        if task.state == State::Skipped {
            task.reopen();
        }
    }

    /// Whether the step was skipped at first, and must now run.
    pub(crate) fn is_needed_after_all(&self, step: StepId) -> bool {
        self.skipped.contains_key(&step) && self.get(step).is_some_and(|task| task.needed)
    }

    pub(crate) fn has_skipped(&self) -> bool {
        !self.skipped.is_empty()
    }

    pub(crate) fn assume_new(&mut self, file: FileId) {
        self.assumed.insert(file, Assumed::New);
    }

    #[inline]
    pub(crate) fn fate(&self, graph: &Graph, file: FileId) -> Fate {
        let maker = self.maker(graph, file);
        Fate {
            assumed: self.assumed_of_actual(graph, file),
            effects: maker.map(|task| task.effects).unwrap_or_default(),
            due: maker.is_some_and(|task| task.due),
            date_under_make: maker.and_then(|task| task.date_under_make),
        }
    }

    pub(crate) fn skip(&mut self, step: StepId, skipped: Skipped) {
        self.skipped.insert(step, skipped);
    }

    #[inline]
    pub(crate) fn skipped(&self, graph: &Graph, file: FileId) -> Option<Skipped> {
        if self.skipped.is_empty() || self.maker(graph, file)?.state != State::Skipped {
            return None;
        }
        self.skipped.get(&graph.known_step(file)?).copied()
    }

    pub(crate) fn spare(&mut self, step: StepId, spared: Spared) {
        self.spared.insert(step, spared);
    }

    pub(crate) fn has_spared_any(&self) -> bool {
        !self.spared.is_empty()
    }

    pub(crate) fn spared(&self, graph: &Graph, file: FileId) -> Option<Spared> {
        self.spared_step(graph.known_step(file)?)
    }

    pub(crate) fn spared_step(&self, step: StepId) -> Option<Spared> {
        self.spared.get(&step).copied()
    }

    /// Has the skipped intermediate files of a step that must run made after all. False if the step
    /// has nothing to wait for.
    pub(crate) fn remake_intermediates(&mut self, graph: &Graph, step: StepId) -> bool {
        if self.skipped.is_empty() {
            return false;
        }
        let mut any = false;
        for maker in graph
            .step(step)
            .inputs
            .iter()
            .filter_map(|edge| graph.known_step(edge.file))
        {
            let Some(task) = self.all.get_mut(maker.0 as usize) else {
                continue;
            };
            if task.state == State::Skipped {
                task.reopen();
                task.needed = true;
            }
            any |= !task.state.is_finished();
        }
        if any {
            self.at(step).phase = Phase::Inputs(0);
        }
        any
    }

    /// The date that was noted for `target`, or else `date`, its present one.
    #[inline]
    pub(crate) fn first_date(&self, target: FileId, date: Option<i64>) -> Option<i64> {
        if self.first_dates.is_empty() {
            return date;
        }
        self.first_dates.get(&target).copied().unwrap_or(date)
    }

    /// False if `target` has one already.
    pub(crate) fn note_first_date(
        &mut self,
        target: FileId,
        date: impl FnOnce() -> Option<i64>,
    ) -> bool {
        let is_new = !self.first_dates.contains_key(&target);
        self.first_dates.entry(target).or_insert_with(date);
        is_new
    }

    /// Whether something that the step lists has failed, or has no rule.
    pub(crate) fn lacks_input(&self, graph: &Graph, step: StepId) -> bool {
        let mut makers = graph
            .step(step)
            .inputs
            .iter()
            .filter_map(|edge| self.maker(graph, edge.file));
        makers.any(|task| task.state == State::Failed)
            || self.get(step).is_some_and(|task| task.lacking)
    }

    /// Like [`Self::lacks_input`], straight after the step has asked for `file`.
    pub(crate) fn lacks(&self, graph: &Graph, step: StepId, file: FileId) -> bool {
        self.maker(graph, file)
            .is_some_and(|task| task.state == State::Failed)
            || self.get(step).is_some_and(|task| task.lacking)
    }

    /// The step that last lacked `file` for an optional include.
    pub(crate) fn lacked_in_silence(&self, file: FileId) -> Option<StepId> {
        self.silently_lacked.get(&file).copied()
    }

    /// What failed in silence must fail aloud if a goal needs it: anew, unless the failure is final.
    pub(crate) fn forget_failures(&mut self, is_final: impl Fn(&Task) -> bool) {
        for task in self
            .all
            .iter_mut()
            .filter(|task| task.state == State::Failed)
        {
            if is_final(task) {
                task.failed_in_silence = true;
            } else {
                *task = Task::default();
            }
        }
    }
}
