//! What a later build needs to know of a run before it does more than make would.

use crate::record::is_default;
use crate::{Digest, Signature};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Digests of values, by name.
pub type Digests = BTreeMap<String, Digest>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Hindsight {
    /// Only if the action ran for a reason that make would not have had.
    #[serde(skip_serializing_if = "is_default")]
    pub dates: Option<Dates>,
    /// The action has added to what earlier runs wrote, which no run could make again.
    #[serde(skip_serializing_if = "is_default")]
    pub accumulated: bool,
    /// The target as the action left it, if that failed.
    #[serde(skip_serializing_if = "is_default")]
    pub left_by_failure: Option<Signature>,
    /// The recorded paths of the inputs that changed while the action ran.
    #[serde(skip_serializing_if = "is_default")]
    pub changed_meanwhile: Vec<Digest>,
    /// The command without the times that it holds, if it holds any.
    #[serde(skip_serializing_if = "is_default")]
    pub timeless: Option<Digest>,
    /// The overrides and environment under which the time in its command has moved on between two runs.
    #[serde(skip_serializing_if = "is_default")]
    pub time_moved_under: Option<Digest>,
    /// The other commands that had made the target in the same build, each taken together with that
    /// build's command line.
    #[serde(skip_serializing_if = "is_default")]
    pub rivals: Vec<Digest>,
    #[serde(skip_serializing_if = "is_default")]
    pub circumstances: Circumstances,
}

/// A target's modification times, in nanoseconds since the epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dates {
    /// The one that it would still have under make.
    pub under_make: i64,
    /// The one that the action gave it.
    pub given: i64,
}

impl Dates {
    pub fn new(under_make: i64, given: i64) -> Self {
        Self { under_make, given }
    }
}

/// What a command was expanded from. It is empty for a run without settings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Circumstances {
    /// Overrides, the environment variables that were read, and values inherited from other targets.
    #[serde(skip_serializing_if = "is_default")]
    pub settings: Digests,
    /// The settings of the makes above this one.
    #[serde(skip_serializing_if = "is_default")]
    pub settings_above: Digests,
    /// The texts of the makefiles.
    #[serde(skip_serializing_if = "is_default")]
    pub makefiles: Digests,
    /// The results of `$(shell)` that the command holds, by the digest of each call.
    #[serde(skip_serializing_if = "is_default")]
    pub calls: Digests,
    /// The command with a placeholder for each setting, and the makefiles' lines that name one.
    #[serde(skip_serializing_if = "is_default")]
    pub skeleton: Option<Digest>,
}
