//! What a `$(MAKE)` that has handed over its goals would have given its makefiles.

use std::cell::Cell;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Guest {
    /// The variables in which its environment differs from this run's, sorted.
    pub(crate) environment: Vec<(Vec<u8>, Vec<u8>)>,
    /// Beyond those of this run's command line.
    pub(crate) assignments: Vec<Vec<u8>>,
    /// `MAKE` and `MAKECMDGOALS`.
    pub(crate) predefined: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) level: u32,
    /// One of its makefiles uses `$(MAKE)` in turn.
    pub(crate) recursive: Cell<bool>,
    /// Its makefiles did not load as they would have in a make of its own.
    pub(crate) is_spoiled: Cell<bool>,
}

impl Guest {
    pub(crate) fn inherited(&self, name: &[u8]) -> Option<&[u8]> {
        let mut all = self.environment.iter();
        all.find(|(other, _)| other == name)
            .map(|(_, value)| &value[..])
    }
}
