//! What the decision gives back.

use crate::values::fate::Skipped;
use crate::values::plan::{Rebuild, Stale};
use mkpp_graph::{FileId, StepId};
use mkpp_signatures::{BuildCheck, Reason};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Run(Rebuild),
    Keep(Upkeep),
    /// It is kept in spite of a reason that make would not have, and the user is told.
    Withhold(Withheld, Upkeep),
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Withheld {
    pub(crate) reason: Reason<FileId>,
    pub(crate) restraint: Restraint,
}

/// Why an own reason does not rebuild a target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Restraint {
    Edited(FileId),
    Directory,
    /// Its action has read this by-product of another, which is gone.
    Lacks(FileId),
    /// The goal uses the build that is there, which was made with this setting among others.
    BuildInUse(String),
    /// Its command holds the time, and has already been run again for that.
    Time,
    /// Another rule of the same build makes it with another command.
    Rival,
}

/// How a target that is kept stands to its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Upkeep {
    None,
    /// The record is missing, or does not list everything.
    Adopt(BuildCheck),
    /// Inputs up to this date are newer, and have been passed over.
    Accept(i64),
    /// The record already says so of all that are newer.
    Lagging,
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
    /// Only for its modules, whose providers no record can vouch for.
    Rescanned,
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
    /// Someone else's output, if that may stand.
    pub(super) edit: Option<Edit>,
    /// A changed command that is no reason by itself.
    pub(super) excused: Option<Withheld>,
    /// A change has been passed over, so a new record would vouch for what the action never saw.
    pub(super) is_behind: bool,
    /// What the newer inputs that have been passed over call for.
    pub(super) upkeep: Upkeep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Edit {
    pub(super) file: FileId,
    pub(super) at: Option<i64>,
}

impl SoFar {
    pub(super) fn new(check: BuildCheck, stale: Option<Stale>) -> Self {
        Self {
            stale,
            check,
            is_outdated: false,
            needs_rescan: false,
            edit: None,
            excused: None,
            is_behind: false,
            upkeep: Upkeep::None,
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

    pub(super) fn edited_at(&self) -> Option<i64> {
        self.edit?.at
    }

    /// The verdict on a step that is not stale.
    pub(super) fn keep(self) -> Verdict {
        if let Some(withheld) = self.excused {
            return Verdict::Withhold(withheld, self.upkeep);
        }
        Verdict::Keep(if self.check == BuildCheck::TargetNewer {
            Upkeep::None
        } else if self.edit.is_some() {
            Upkeep::Edited
        } else if self.is_outdated && !self.is_behind {
            Upkeep::Adopt(self.check)
        } else {
            self.upkeep
        })
    }
}
