//! What a job has printed, for a cache to keep.

use mkpp_cache::Printed;
use serde::{Deserialize, Serialize};

/// Who reads a job's output. What was printed for one serves those after it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Audience {
    /// The two streams lead to different places.
    Apart,
    Together,
    Terminal,
}

/// What is known of a job's output.
#[derive(Default)]
pub(crate) enum Heard {
    #[default]
    Nothing,
    All(Printed),
    TooMuch,
}
