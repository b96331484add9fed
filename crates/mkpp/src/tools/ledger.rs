//! The records on disk, read without any makefile. Paths here are absolute and tidy.

use crate::cli::read_invocation;
use crate::program::Program;
use mkpp_graph::{ROOT_NAMES, as_path, relative_path, tidy};
use mkpp_signatures::{Basis, Entry, Note, Record, SIDECAR_DIR, Signature, Stat, Store};
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// One record, and where it is kept.
pub(super) struct Made {
    /// The directory that its action ran in.
    pub(super) home: PathBuf,
    directory: Box<[u8]>,
    name: Box<[u8]>,
    pub(super) record: Record<Entry>,
    pub(super) note: Option<Note>,
}

pub(super) fn bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// The path with the links among its directories resolved, as far as those exist.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let real = path
        .parent()
        .zip(path.file_name())
        .and_then(|(dir, name)| Some(dir.canonicalize().ok()?.join(name)));
    real.or_else(|| path.canonicalize().ok())
        .unwrap_or_else(|| as_path(&tidy(bytes(path))).to_owned())
}

/// The name that someone in `dir` would use. A way through the root is no better than the whole path.
pub(super) fn shown(dir: &Path, path: &Path) -> String {
    if dir.components().nth(1) != path.components().nth(1) {
        return path.display().to_string();
    }
    String::from_utf8_lossy(&relative_path(bytes(&dir.join("")), bytes(path))).into_owned()
}

/// `top` and every directory below it, without following links.
pub(super) fn directories_below(top: &Path) -> Vec<PathBuf> {
    let (mut found, mut next) = (vec![top.to_owned()], 0);
    while let Some(dir) = found.get(next) {
        let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
        let is_wanted = |entry: &std::fs::DirEntry| {
            entry.file_type().is_ok_and(|kind| kind.is_dir())
                && entry.file_name() != SIDECAR_DIR
                && entry.file_name() != ".git"
        };
        found.extend(entries.filter(is_wanted).map(|entry| entry.path()));
        next += 1;
    }
    found
}

impl Made {
    pub(super) fn path(&self, entry: &Entry) -> PathBuf {
        let path = self.home.join(as_path(&entry.path));
        // make's names keep their `..`, which may follow a link.
        let roundabout = path
            .components()
            .any(|part| part == std::path::Component::ParentDir);
        if roundabout {
            resolved(&path)
        } else {
            as_path(&tidy(bytes(&path))).to_owned()
        }
    }

    /// Its path, and that path without links to directories, which is how a user's names arrive.
    pub(super) fn paths(&self, entry: &Entry) -> [PathBuf; 2] {
        let path = self.path(entry);
        [
            if entry.path.contains(&b'/') {
                resolved(&path)
            } else {
                path.clone()
            },
            path,
        ]
    }

    /// Each output once. A repository's link is recorded a second time, for the content behind it.
    pub(super) fn outputs(&self) -> impl Iterator<Item = &Entry> {
        let mut seen = BTreeSet::new();
        self.record
            .outputs
            .iter()
            .filter(move |output| seen.insert(&output.path))
    }

    /// The files that it read, without the places where a header was looked for in vain.
    pub(super) fn inputs(&self) -> impl Iterator<Item = &Entry> {
        self.record
            .dependencies()
            .filter(|entry| entry.signature.basis != Basis::Absent)
    }

    /// The file's signature now, by the method of its entry.
    pub(super) fn sign(&self, entry: &Entry) -> Signature {
        let path = self.path(entry);
        let stat = Stat::of(bytes(&path));
        // A link that someone has put in a file's place is not that file, whatever it leads to.
        let is_output = self
            .record
            .outputs
            .iter()
            .any(|output| std::ptr::eq(output, entry));
        let basis = if is_output && stat.is_some_and(|stat| stat.is_link) {
            Basis::Link
        } else {
            entry.signature.basis
        };
        Signature::of_file(bytes(&path), stat, basis)
    }

    pub(super) fn is_from_cache(&self) -> bool {
        self.note.as_ref().is_some_and(|note| note.cached)
    }

    /// False only if a build in its directory would choose the makepp dialect.
    pub(super) fn is_gnu(&self) -> bool {
        let arguments = [b"-C".to_vec(), bytes(&self.home).to_vec()];
        !read_invocation(Program::called(b"mkpp".to_vec()), &arguments)
            .is_ok_and(|own| own.dialect().is_makepp())
    }

    pub(super) fn holds(&self, entry: &Entry) -> bool {
        self.sign(entry) == entry.signature
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    stores: BTreeMap<PathBuf, Store>,
    searched: BTreeSet<PathBuf>,
    pub(super) all: Vec<Rc<Made>>,
    by_output: BTreeMap<PathBuf, Rc<Made>>,
}

impl Ledger {
    /// Takes in the records of the rules that run in `home`.
    pub(super) fn read(&mut self, home: &Path) {
        if self.stores.contains_key(home) || !home.join(SIDECAR_DIR).is_dir() {
            return;
        }
        let mut store = Store::open(home);
        for path in store.unreadable() {
            super::remark(&format!(
                "mkpp: warning: {} cannot be read, so its records are left out\n",
                path.display()
            ));
        }
        for directory in store.directories() {
            let sheet = store.sheet(&directory);
            if let Some(warning) = sheet.warning.take() {
                super::remark(&format!("mkpp: warning: {warning}\n"));
            }
            for (name, record) in sheet.records() {
                let (home, directory) = (home.to_owned(), directory.clone());
                let made = Rc::new(Made {
                    home,
                    directory,
                    name: name.into(),
                    record: sheet.whole(record),
                    note: sheet.note(name).cloned(),
                });
                for path in made.outputs().flat_map(|output| made.paths(output)) {
                    // Of a make and its sub-make, the one that began later ran the real command.
                    let known = self.by_output.entry(path).or_insert_with(|| made.clone());
                    if known.record.started < made.record.started {
                        *known = made.clone();
                    }
                }
                self.all.push(made);
            }
        }
        self.stores.insert(home.to_owned(), store);
    }

    pub(super) fn read_below(&mut self, top: &Path) {
        if !top.ancestors().any(|above| self.searched.contains(above)) {
            self.searched.insert(top.to_owned());
            directories_below(top)
                .iter()
                .for_each(|home| self.read(home));
        }
    }

    /// Takes in the makefiles above `path`, and all those of its RootMakeppfile: any of them may write there.
    pub(super) fn read_around(&mut self, path: &Path) {
        path.ancestors().for_each(|home| self.read(home));
        if let Some(root) = path
            .ancestors()
            .find(|dir| ROOT_NAMES.iter().any(|name| dir.join(name).is_file()))
        {
            self.read_below(root);
        }
    }

    /// The record that has `path` among its outputs, among those taken in so far.
    pub(super) fn maker(&self, path: &Path) -> Option<Rc<Made>> {
        self.by_output.get(path).cloned()
    }

    /// Like [`Self::maker`], looking near the file first and then near the user, who is in `here`.
    pub(super) fn find(&mut self, path: &Path, here: &Path) -> Option<Rc<Made>> {
        path.ancestors()
            .chain(here.ancestors())
            .for_each(|home| self.read(home));
        self.maker(path).or_else(|| {
            self.read_around(path);
            self.read_below(here);
            self.maker(path)
        })
    }

    pub(super) fn forget(&mut self, made: &Made) -> std::io::Result<()> {
        self.stores.get_mut(&made.home).map_or(Ok(()), |store| {
            store.finish(&made.directory, &made.name, None)
        })
    }

    /// Records that the same commands were run again.
    pub(super) fn replace(&mut self, made: &Made, record: Record<Entry>) -> std::io::Result<()> {
        let mut note = made.note.clone();
        note.iter_mut().for_each(|note| note.cached = false);
        self.stores.get_mut(&made.home).map_or(Ok(()), |store| {
            store.finish_with(&made.directory, &made.name, record, note)
        })
    }

    /// Writes the sidecars that have changed.
    pub(super) fn save(&mut self) -> std::io::Result<()> {
        self.stores.values_mut().try_for_each(Store::fold)
    }
}
