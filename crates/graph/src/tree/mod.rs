//! How a file stands to the project: whether it is there, may be built, or was made by mkpp.

mod ahead;
mod bounds;
mod generated;
mod repository;

pub(crate) use ahead::inputs_worth_reading;
pub use bounds::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES};

use crate::files::{DirId, FileId, Files, Level};
use crate::model::Makefiles;
use crate::options::Options;
use crate::records::Records;
use mkpp_signatures::{Kind, Stat};

/// The disk, with the repositories behind it and the records on it. It knows no rule.
pub(crate) struct Tree<'a> {
    pub(crate) options: &'a Options,
    pub(crate) files: &'a mut Files,
    pub(crate) records: &'a mut Records,
    pub(crate) makefiles: &'a mut Makefiles,
}

/// Lends the tree to code that also expands text, and so cannot keep it.
pub(crate) trait HasTree {
    fn tree(&mut self) -> Tree<'_>;
}

impl Tree<'_> {
    /// Whether the file is on disk, or can be had from a repository.
    #[inline]
    pub(crate) fn is_present(&mut self, file: FileId) -> bool {
        if !self.files.has_repositories() {
            return self.files.exists(file) && !self.is_imported(file);
        }
        match self.files.stat(file) {
            Some(stat) if !self.is_imported(file) => stat.readable && self.files.exists(file),
            _ => self.repository_source(file).is_some(),
        }
    }

    /// Whether it is a directory here or in a repository.
    pub(crate) fn is_directory(&mut self, file: FileId) -> bool {
        let in_repository =
            |path: Vec<u8>| Stat::of(&path).is_some_and(|stat| stat.kind == Kind::Directory);
        self.files.is_dir(file)
            || (self.files.has_repositories()
                && (self.files.leads_to_repository(file)
                    || self.repository_source(file).is_some_and(in_repository)))
    }

    /// The directories in `dir` that match, including those that only hold targets so far.
    pub(crate) fn subdirs(&mut self, dir: DirId, level: &Level) -> Vec<DirId> {
        self.records.collect(self.files, dir);
        self.files.list(dir);

        let mut found = Vec::new();
        for index in 0..self.files.children(dir).len() {
            let file = self.files.children(dir)[index];
            if level.matches(self.files.name(file))
                && (self.is_directory(file) || self.files.was_entered(file))
            {
                let is_link = self.files.stat(file).is_some_and(|stat| stat.is_link);
                if !(is_link && matches!(level, Level::AnyDirs)) {
                    let name = self.files.name(file).to_vec();
                    found.push(self.files.dir(dir, &name));
                }
            }
        }
        found.sort_by(|&a, &b| self.files.prefix(a).cmp(self.files.prefix(b)));
        found
    }
}
