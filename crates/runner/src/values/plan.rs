//! A step that is to run: why, with which commands, and under which settings.

use super::inputs::Findings;
use super::place::Seen;
use mkpp_graph::{Command, CommandKind, FileId, StepId};
use mkpp_scan::{ActionKind, action_kind};
use mkpp_signatures::{BuildCheck, Hindsight, Reason, Signature};
use std::rc::Rc;

/// Which inputs `$?` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    AllInputs,
    ChangedInputs,
}

/// Why a step is stale.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stale {
    pub(crate) reason: Reason<FileId>,
    pub(crate) extent: Extent,
}

impl Stale {
    /// Nothing of the old output can be built on.
    pub(crate) fn wholly(reason: Reason<FileId>) -> Self {
        Self {
            reason,
            extent: Extent::AllInputs,
        }
    }

    pub(crate) fn partly(reason: Reason<FileId>) -> Self {
        Self {
            reason,
            extent: Extent::ChangedInputs,
        }
    }
}

/// Whether make would run the step too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Warrant {
    Make,
    /// It would leave the target with this date.
    Own {
        date_under_make: i64,
    },
}

impl Warrant {
    pub(crate) fn date_under_make(self) -> Option<i64> {
        match self {
            Self::Make => None,
            Self::Own { date_under_make } => Some(date_under_make),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rebuild {
    pub(crate) stale: Stale,
    pub(crate) warrant: Warrant,
    /// The one that was applied, which need not be the one that was chosen.
    pub(crate) check: BuildCheck,
}

pub(crate) struct Plan {
    pub(crate) step: StepId,
    pub(crate) rebuild: Rebuild,
    pub(crate) seen: Seen,
    pub(crate) commands: Rc<[Command]>,
    /// The commands name only the changed inputs, so they build on the old output.
    pub(crate) incremental: bool,
    pub(crate) findings: Rc<Findings>,
}

pub(crate) fn kind_of(commands: &[Command]) -> ActionKind {
    if commands
        .iter()
        .any(|command| command.kind == CommandKind::Perl)
    {
        return ActionKind::Unknown;
    }
    action_kind(commands.iter().map(|command| &command.text[..]))
}

/// What scanning and signing depend on, apart from the command.
pub(crate) struct Setup {
    pub(crate) path: Rc<[u8]>,
    pub(crate) environment: Vec<(Vec<u8>, Vec<u8>)>,
    /// C sources are signed without their line numbers.
    pub(crate) flat: bool,
    /// A hash of all these.
    pub(crate) context: u32,
}

/// What a record says of an action, apart from its files.
pub(crate) struct Description {
    /// Without its secrets.
    pub(crate) command: Box<[u8]>,
    /// The command leaves a call such as `$(shell)` unmade.
    pub(crate) has_calls: bool,
    pub(crate) watched: Vec<(String, Signature)>,
    /// The part that follows from the command and from what it was expanded from.
    pub(crate) hindsight: Hindsight,
    pub(crate) context: u32,
}
