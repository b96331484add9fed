//! The most memory that an action has taken.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peak {
    /// 0 if it was too little to measure.
    kib: u64,
    /// Stands for the recipe as it is written, so that other actions of the rule can go by this one.
    pub recipe: u32,
}

impl Peak {
    pub fn new(bytes: u64, recipe: u32) -> Self {
        Self {
            kib: bytes.div_ceil(1024),
            recipe,
        }
    }

    pub fn bytes(self) -> u64 {
        self.kib.saturating_mul(1024)
    }
}
