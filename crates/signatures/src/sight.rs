//! How much is known of what an action read and wrote.

use crate::json;
use crate::record::is_default;
use crate::{Digest, Signature};
use serde::{Deserialize, Serialize};

/// The default is that of an action which reads its listed and scanned inputs, all of them and no more.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Sight {
    /// Its processes were observed, though perhaps not all of them.
    #[serde(skip_serializing_if = "is_default")]
    pub observed: bool,
    /// Why some input may be unknown. An action without a doubt is complete.
    #[serde(skip_serializing_if = "is_default")]
    pub doubt: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub used_network: bool,
    /// The dates of its inputs may get into its output.
    #[serde(skip_serializing_if = "is_default")]
    pub shows_dates: bool,
    /// It read or looked for its own output, and so may leave that as it is.
    #[serde(skip_serializing_if = "is_default")]
    pub may_keep_output: bool,
    /// The recorded paths of the listed inputs that it did not read.
    #[serde(skip_serializing_if = "is_default")]
    pub unread: Vec<Digest>,
    /// The scanned files in the project that it did not read, each by [`Sight::mark`].
    #[serde(skip_serializing_if = "is_default")]
    pub passed_over: Vec<u32>,
    /// Names the set of all else that it read, ran, listed or missed.
    #[serde(skip_serializing_if = "is_default")]
    pub surroundings: Option<Digest>,
    /// Stands for the `PATH` on which it found its programs.
    #[serde(skip_serializing_if = "is_default")]
    pub search_path: Option<Digest>,
    /// A listed input with no later date than this has been dealt with.
    #[serde(skip_serializing_if = "is_default")]
    pub seen_until: i64,
    /// The target's date at that time.
    #[serde(skip_serializing_if = "is_default")]
    pub target_date: i64,
    #[serde(skip_serializing_if = "is_default")]
    pub by_products: Vec<ByProduct>,
}

impl Sight {
    /// Stands for a recorded path. It is short, since a compile may pass over hundreds of headers.
    pub fn mark(path: &[u8]) -> u32 {
        Digest::of(path).bits() as u32
    }
}

/// A file in the tree that an action wrote besides its outputs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ByProduct {
    #[serde(with = "json::bytes")]
    pub path: Box<[u8]>,
    /// The date that the action left it with; `None` if it did not leave it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub date: Option<i64>,
    /// Only for another target of the same rule.
    #[serde(default, skip_serializing_if = "is_default")]
    pub signature: Option<Signature>,
}

impl ByProduct {
    pub fn new(path: Box<[u8]>, date: Option<i64>, signature: Option<Signature>) -> Self {
        Self {
            path,
            date,
            signature,
        }
    }
}
