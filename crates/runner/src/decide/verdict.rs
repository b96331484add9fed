//! What the decision gives back.

use crate::values::fate::Skipped;
use crate::values::plan::{Rebuild, Stale};
use mkpp_graph::StepId;
use mkpp_signatures::BuildCheck;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Run(Rebuild),
    Keep(Upkeep),
    /// An intermediate file that may stay missing.
    Skip(Skipped),
    /// A file that the last scan found has failed to build.
    Fail,
    /// No verdict yet: ask again, with [`Resume`] among the facts, when the question is answered.
    Ask(Question, Resume),
}

impl Verdict {
    /// Whether the step will run, whatever is still to be asked.
    pub(crate) fn is_stale(&self) -> bool {
        match self {
            Self::Run(_) => true,
            Self::Ask(_, resume) => resume.so_far.stale.is_some(),
            _ => false,
        }
    }
}

/// How a target that is kept stands to its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Upkeep {
    None,
    /// The record is missing, or does not list everything.
    Adopt(BuildCheck),
    /// Someone else wrote the output, and their version stands.
    Edited,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    /// This step must be finished first.
    Build(StepId),
    /// The commands must be scanned.
    Scan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Resume {
    pub(super) so_far: SoFar,
    pub(super) stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The record's scanned files are in order up to this position.
    Replay(usize),
    Scanned,
}

/// What the outputs, the command and the listed inputs have shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SoFar {
    pub(super) stale: Option<Stale>,
    pub(super) check: BuildCheck,
    /// The record is missing, lists too little, or was made under other settings.
    pub(super) is_outdated: bool,
    /// The recorded scan may not be what a new one would find.
    pub(super) needs_rescan: bool,
    /// When someone else wrote the target, if that may stand.
    pub(super) edited_at: Option<i64>,
}

impl SoFar {
    pub(super) fn new(check: BuildCheck, stale: Option<Stale>) -> Self {
        Self {
            stale,
            check,
            is_outdated: false,
            needs_rescan: false,
            edited_at: None,
        }
    }

    pub(super) fn ask(self, question: Question, stage: Stage) -> Verdict {
        Verdict::Ask(
            question,
            Resume {
                so_far: self,
                stage,
            },
        )
    }

    pub(super) fn conclude(self) -> Verdict {
        match self.stale {
            Some(stale) => Verdict::Run(Rebuild {
                stale,
                check: self.check,
            }),
            None if self.check == BuildCheck::TargetNewer => Verdict::Keep(Upkeep::None),
            None if self.edited_at.is_some() => Verdict::Keep(Upkeep::Edited),
            None if self.is_outdated => Verdict::Keep(Upkeep::Adopt(self.check)),
            None => Verdict::Keep(Upkeep::None),
        }
    }
}
