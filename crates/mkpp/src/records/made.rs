//! One record, read without any makefile. Paths here are absolute and tidy.

use crate::paths::{bytes, resolved};
use mkpp_graph::{as_path, tidy};
use mkpp_signatures::{Basis, Entry, Note, Record, Signature, Stat};
use std::collections::BTreeSet;
use std::path::PathBuf;

/// One record, and where it is kept.
pub(crate) struct Made {
    /// The directory that its action ran in.
    pub(crate) home: PathBuf,
    pub(super) directory: Box<[u8]>,
    pub(super) name: Box<[u8]>,
    pub(crate) record: Record<Entry>,
    pub(crate) note: Option<Note>,
    /// The inputs that only observing has shown.
    pub(crate) observed: Vec<Entry>,
}

impl Made {
    pub(crate) fn path(&self, entry: &Entry) -> PathBuf {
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
    pub(crate) fn paths(&self, entry: &Entry) -> [PathBuf; 2] {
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
    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Entry> {
        let mut seen = BTreeSet::new();
        self.record
            .outputs
            .iter()
            .filter(move |output| seen.insert(&output.path))
    }

    /// The files that it read, without the places where a header was looked for in vain.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Entry> {
        self.record
            .dependencies()
            .chain(&self.observed)
            .filter(|entry| entry.signature.basis != Basis::Absent)
    }

    /// The file's signature now, by the method of its entry.
    pub(crate) fn sign(&self, entry: &Entry) -> Signature {
        let path = self.path(entry);
        let stat = Stat::of(bytes(&path));
        // A link that someone has put in a file's place is not that file, whatever it leads to.
        let is_output = self
            .record
            .outputs
            .iter()
            .any(|output| std::ptr::eq(output, entry));
        let scheme = if is_output && stat.is_some_and(|stat| stat.is_link) {
            Basis::Link.into()
        } else {
            entry.signature.scheme()
        };
        Signature::of_file(bytes(&path), stat, scheme)
    }

    pub(crate) fn sign_content(&self, entry: &Entry) -> Signature {
        let path = self.path(entry);
        Signature::of_file(bytes(&path), Stat::of(bytes(&path)), Basis::Content)
    }

    pub(crate) fn is_from_cache(&self) -> bool {
        self.note.as_ref().is_some_and(|note| note.cached)
    }

    pub(crate) fn holds(&self, entry: &Entry) -> bool {
        self.sign(entry) == entry.signature
    }
}
