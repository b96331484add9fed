//! Where the project's tree ends, and so what may be built and loaded.

use super::Tree;
use crate::files::{DirId, FileId};

pub const ROOT_NAMES: [&str; 2] = ["RootMakeppfile", "RootMakeppfile.mk"];

/// In order of preference.
pub const MAKEPP_NAMES: [&str; 6] = [
    ROOT_NAMES[0],
    ROOT_NAMES[1],
    "Makeppfile",
    "Makeppfile.mk",
    "makefile",
    "Makefile",
];

pub const GNU_NAMES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

impl Tree<'_> {
    pub(crate) fn first_present(&mut self, dir: DirId, names: &[&str]) -> Option<FileId> {
        names.iter().find_map(|name| {
            let file = self.files.intern(dir, name.as_bytes());
            // A makefile that an earlier run linked in still marks its tree, and may name the repository.
            let is_there =
                self.is_present(file) || (self.files.is_link(file) && self.files.exists(file));
            (is_there && !self.files.is_dir(file)).then_some(file)
        })
    }

    /// The directory of the nearest RootMakeppfile at or above `dir`.
    pub(crate) fn root_of(&mut self, dir: DirId) -> Option<DirId> {
        if let Some(known) = self.makefiles.state(dir).root {
            return known;
        }
        self.records.collect(self.files, dir);
        let root = match self.first_present(dir, &ROOT_NAMES) {
            Some(_) => Some(dir),
            None => self
                .files
                .parent(dir)
                .and_then(|parent| self.root_of(parent)),
        };
        self.makefiles.state_mut(dir).root = Some(root);
        root
    }

    /// False for what `--dont-build` covers, and for what lies outside the root's tree.
    pub(crate) fn may_build(&mut self, file: FileId) -> bool {
        let asked = (!self.options.build.is_empty())
            .then(|| self.options.build.get(&self.files.absolute(file)));
        asked
            .flatten()
            .unwrap_or_else(|| self.builds_by_default(self.files.dir_of(file)))
    }

    fn builds_by_default(&mut self, dir: DirId) -> bool {
        if !self.makefiles.rooted
            || (self.options.build.is_empty() && self.makefiles.state(dir).root.flatten().is_some())
        {
            return true;
        }
        match self.root_of(dir) {
            Some(root) => !self.options.build.has_lone_yes(self.files.prefix(root)),
            None => self
                .files
                .ancestors(dir)
                .any(|above| self.makefiles.state(above).connected),
        }
    }

    pub(crate) fn may_load_implicitly(&mut self, dir: DirId) -> bool {
        let barred = self.options.no_implicit_load
            || self
                .files
                .ancestors(dir)
                .any(|above| self.makefiles.state(above).no_implicit_load);
        !barred
            && self
                .options
                .build
                .get(self.files.prefix(dir))
                .unwrap_or_else(|| self.builds_by_default(dir))
    }
}
