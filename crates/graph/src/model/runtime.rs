//! What `runtime` statements say that programs need in order to run.

use crate::files::{FileId, Files};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

#[derive(Default)]
pub(crate) struct Runtime(FxHashMap<FileId, Vec<FileId>>);

impl Runtime {
    pub(crate) fn add(&mut self, program: FileId, needed: &[FileId]) {
        self.0.entry(program).or_default().extend(needed);
    }

    pub(crate) fn of(&self, program: FileId) -> &[FileId] {
        self.0.get(&program).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn digest(&self, files: &Files) -> u64 {
        let hash = |file: &FileId| FxBuildHasher.hash_one(files.name(*file));
        let pairs = self
            .0
            .iter()
            .flat_map(|(program, all)| all.iter().map(move |needed| (program, needed)));
        pairs.fold(0, |sum, (program, needed)| {
            sum.wrapping_add(hash(program).rotate_left(7) ^ hash(needed))
        })
    }
}
