//! What records tell of the files that actions have left besides their targets.

use mkpp_graph::{DirId, FileId, Files, as_path, tidy};
use mkpp_signatures::Store;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};

/// By the directory of the makefile whose actions left them.
#[derive(Default)]
pub(crate) struct ByProducts(FxHashMap<PathBuf, Left>);

struct Left {
    /// Of the files, when the records were read.
    clock: u32,
    /// Absolute, since a GNU makefile has an id for each spelling of a name.
    paths: FxHashSet<PathBuf>,
}

impl Left {
    fn read(files: &Files, home: &Path) -> Self {
        let mut left = FxHashSet::default();
        let mut store = Store::open(home);
        for directory in store.directories() {
            let sheet = &*store.sheet(&directory);
            let notes = sheet.records().filter_map(|(name, _)| sheet.note(name));
            let written = notes.flat_map(|note| &note.sight.by_products);
            for one in written.filter(|one| one.date.is_some()) {
                let path = tidy(home.join(as_path(&one.path)).as_os_str().as_encoded_bytes());
                left.insert(as_path(&path).to_owned());
            }
        }
        Self {
            clock: files.clock(),
            paths: left,
        }
    }
}

impl ByProducts {
    /// Whether a file that is gone, and that an action of the makefile in `home` has read, would
    /// come back only with another action.
    pub(crate) fn has_lost(&mut self, files: &Files, home: DirId, file: FileId) -> bool {
        let starts = [home, files.dir_of(file)].map(|dir| tidy(&files.absolute_dir(dir)));
        let homes = starts.iter().flat_map(|start| as_path(start).ancestors());
        let path = tidy(&files.absolute(file));
        let path = as_path(&path);
        let is_module = mkpp_scan::is_module_file(files.name(file));
        let mut has_moved = false;
        for home in homes {
            let left = (self.0.entry(home.to_owned())).or_insert_with(|| Left::read(files, home));
            // An action may have stopped writing it. A deleted source is not worth a new reading.
            if left.clock != files.clock() && (is_module || left.paths.contains(path)) {
                *left = Left::read(files, home);
            }
            if left.paths.contains(path) {
                return true;
            }
            let is_namesake = |other: &PathBuf| other.file_name() == path.file_name();
            has_moved |= is_module && left.paths.iter().any(is_namesake);
        }
        // Only a compile writes a module's file, even one that make ran and that nobody observed.
        is_module && !has_moved
    }
}
