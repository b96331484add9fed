//! Where each step stands.

use crate::scanning::{Findings, Scanning};
use crate::setup::Setup;
use mkpp_graph::{Command, FileId, Recipe, SheetId, StepId};
use mkpp_signatures::{BuildCheck, Reason};
use smallvec::SmallVec;
use std::rc::Rc;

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
    Check,
    /// Checks the record's scanned files from this index on.
    Replay(usize),
    Scan,
}

#[derive(Default)]
pub(crate) struct Task {
    pub(crate) state: State,
    pub(crate) phase: Phase,
    /// The step that first needed it.
    pub(crate) parent: Option<StepId>,
    pub(crate) waiters: SmallVec<[StepId; 2]>,
    pub(crate) pending: u32,
    /// How many builds were under way, one inside the other, when it was last asked for.
    pub(crate) level: u16,
    /// Recorded milliseconds from its end to the goal's, on the longest known path.
    pub(crate) tail: Option<u32>,
    /// Recorded milliseconds of its own, once looked up.
    pub(crate) millis: Option<u32>,
    /// What depends on it is always rebuilt.
    pub(crate) forced: bool,
    /// It would have run, in a run that builds nothing.
    pub(crate) would_change: bool,
    /// It was found to be stale.
    pub(crate) due: bool,
    /// A command ran for it, or for something that it needs.
    pub(crate) worked: bool,
    /// An intermediate file that must be made after all.
    pub(crate) needed: bool,
    /// It has already waited once for a missing file to appear.
    pub(crate) retried: bool,
    /// A file that it needs has no rule.
    pub(crate) lacking: bool,
    pub(crate) work: Option<Box<Work>>,
}

/// What stands in for an intermediate file that was not made.
#[derive(Clone, Copy)]
pub(crate) struct Skipped {
    /// That of its newest input.
    pub(crate) date: i64,
    /// When it was last made, and what it then held.
    pub(crate) made: Option<(i64, mkpp_signatures::Signature)>,
}

/// Where a step's record is kept.
#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) sheet: SheetId,
    pub(crate) name: Rc<[u8]>,
    /// Where in the sheet to look first.
    pub(crate) position: usize,
}

/// What a step with actions needs between its first look and its end.
#[derive(Default)]
pub(crate) struct Work {
    /// makepp's real expansion, or make's for comparison.
    pub(crate) recipe: Option<Recipe>,
    /// That comparison has left a call such as `$(shell)` unmade.
    pub(crate) has_calls: bool,
    pub(crate) check: BuildCheck,
    /// `None` for a step that keeps no record.
    pub(crate) place: Option<Place>,
    pub(crate) setup: Option<Rc<Setup>>,
    /// The start time and state of the record that the decision rested on.
    pub(crate) judged: Option<(i64, mkpp_signatures::State)>,
    pub(crate) reason: Option<Reason<FileId>>,
    /// `$?` names only the inputs that changed.
    pub(crate) partial: bool,
    /// The record is right but does not list everything, or was made under other settings.
    pub(crate) outdated_record: bool,
    pub(crate) rescan: bool,
    /// The date at which someone else wrote the target, if that is allowed to stand.
    pub(crate) edited: Option<i64>,
    /// The target as the decision saw it.
    pub(crate) target_stamp: Option<mkpp_signatures::Stamp>,
    /// It has been checked again for another build's sake.
    pub(crate) overtaken: bool,
    /// The real commands name only the changed inputs, so they build on the old output.
    pub(crate) incremental: bool,
    pub(crate) scanning: Option<Box<Scanning>>,
    pub(crate) findings: Option<Findings>,
    /// Scanned files that would close a cycle.
    pub(crate) cyclic: Vec<FileId>,
}

impl Work {
    /// Those of [`Self::recipe`]; none before it has been expanded.
    pub(crate) fn commands(&self) -> Vec<Command> {
        self.recipe
            .as_ref()
            .map(|recipe| recipe.commands.clone())
            .unwrap_or_default()
    }
}
