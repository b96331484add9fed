//! What has become of a file in this run.

use mkpp_graph::{FileId, StepId};
use mkpp_signatures::{Reason, Signature};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assumed {
    /// `-W`.
    New,
    /// `-o`.
    Old,
}

/// What a step means for those that depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects {
    /// They are always rebuilt.
    pub(crate) forced: bool,
    /// It would have run, in a run that builds nothing.
    pub(crate) would_change: bool,
}

/// What stands in for an intermediate file that was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Skipped {
    /// That of its newest input.
    pub(crate) date: i64,
    pub(crate) last_made: Option<LastMade>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LastMade {
    pub(crate) started: i64,
    pub(crate) signature: Signature,
}

/// A target that is older than it would be under make, since work was spared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spared {
    /// Under make it is no older than this.
    pub(crate) until: i64,
    /// make would run its action in this very run.
    pub(crate) is_due: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fate {
    pub(crate) assumed: Option<Assumed>,
    pub(crate) effects: Effects,
    /// Its step was found to be stale.
    pub(crate) due: bool,
    /// The date that make would leave it with, if make would not have found it so.
    pub(crate) date_under_make: Option<i64>,
}

impl Fate {
    /// Why what depends on `file` is stale whatever that holds.
    #[inline]
    pub(crate) fn forcing(self, file: FileId) -> Option<Reason<FileId>> {
        match self.assumed {
            Some(Assumed::New) => Some(Reason::Changed(file)),
            Some(Assumed::Old) => None,
            None if self.effects.forced => Some(Reason::Forced(file)),
            None if self.effects.would_change => Some(Reason::WouldChange(file)),
            None => None,
        }
    }
}

/// Whether a file that scanning has met can be looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Availability {
    Ready,
    /// It is no input: phony, the step's own output, or part of a cycle.
    Ignored,
    /// This step has yet to make it.
    Pending(StepId),
    Failed,
}
