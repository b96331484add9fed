//! The policy under which each record was made.

use crate::options::dialect::dialect_in;
use crate::paths::bytes;
use crate::policy::Policy;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Finding one out reads the directory's makefile, so each is found when first needed, and kept.
#[derive(Default)]
pub(super) struct Policies(HashMap<PathBuf, &'static Policy>);

impl Policies {
    pub(super) fn of(&mut self, home: &Path) -> &'static Policy {
        self.0
            .entry(home.to_owned())
            .or_insert_with(|| Policy::of(dialect_in(bytes(home))))
    }
}
