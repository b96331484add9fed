//! What this run has seen of the disk, in a form that a later run can check.
//!
//! A file has an *outline*, which says whether it is there and what kind of thing it is, and a stamp.
//! Rules are found by outlines and listings; only verdicts go by stamps.

use super::{FileId, Files, as_path};
use crate::fingerprint;
use mkpp_signatures::{Kind, Stat};
use rustc_hash::FxHashMap;

const ABSENT: u32 = 1;

/// How the disk has changed since this run first looked.
pub(super) struct Drift {
    /// No look is earlier.
    began: i64,
    /// The files that now have another outline, each with its first.
    outlines: FxHashMap<FileId, u32>,
    /// A directory has gained or lost a name.
    pub(super) has_other_names: bool,
}

impl Drift {
    pub(super) fn new() -> Self {
        Self {
            began: mkpp_signatures::now(),
            outlines: FxHashMap::default(),
            has_other_names: false,
        }
    }
}

#[inline]
fn outline(stat: Option<Stat>) -> u32 {
    stat.map_or(ABSENT, |stat| {
        let marks = [stat.executable, stat.readable, stat.is_link].map(u32::from);
        2 | marks[0] << 2 | marks[1] << 3 | marks[2] << 4 | (stat.kind as u32) << 5
    })
}

/// With where a link at `path` leads.
#[inline]
pub(crate) fn outline_of(stat: Option<Stat>, path: impl FnOnce() -> Vec<u8>) -> u32 {
    let Some(link) = stat.filter(|stat| stat.is_link) else {
        return outline(stat);
    };
    // A link further on may lead elsewhere too.
    let directory = (link.kind == Kind::Directory).then_some(link.stamp.inode);
    let text = as_path(&path()).read_link().unwrap_or_default();
    let way = fingerprint::then(directory.unwrap_or(0), text.as_os_str().as_encoded_bytes());
    (way as u32) << 7 | outline(stat)
}

#[inline]
pub(crate) fn stamp_of(stat: Option<Stat>) -> u64 {
    stat.map_or(ABSENT.into(), |stat| fingerprint::of_stamp(stat.stamp))
}

impl Files {
    #[inline]
    pub(super) fn note_stat(&mut self, file: FileId, stat: Option<Stat>, clock: u32) {
        let entry = &mut self.files[file.0 as usize];
        let before = std::mem::replace(&mut entry.stat, stat);
        if std::mem::replace(&mut entry.seen_at, clock) == 0 || before == stat {
            return;
        }
        entry.unsteady = true;
        // Then nothing asks for the outlines.
        if self.drift.has_other_names {
            return;
        }
        let first = self.drift.outlines.remove(&file);
        let first = first.unwrap_or(outline(before));
        if first != outline(stat) {
            self.drift.outlines.insert(file, first);
        }
    }

    /// Whether the last listing had the file, if that is all that is known of it.
    pub(super) fn as_listed(&self, file: FileId) -> Option<bool> {
        let entry = &self.files[file.0 as usize];
        let listed_at = self.dirs[entry.dir.0 as usize].listed_at;
        (entry.seen_at == 0 && listed_at > 0).then_some(entry.listed_at == listed_at)
    }

    /// Whether listings and outlines are as they were first seen, but for the files that `is_excused`.
    pub(crate) fn has_kept_outlines(&self, is_excused: impl Fn(FileId) -> bool) -> bool {
        !self.drift.has_other_names && self.drift.outlines.keys().all(|&file| is_excused(file))
    }

    /// Whether nothing has been run or written.
    pub(crate) fn is_undisturbed(&self) -> bool {
        self.clock == super::START
    }

    /// Whether nothing has run that may have changed any file.
    pub(crate) fn is_unswept(&self) -> bool {
        self.swept_at == super::START
    }

    /// As last seen.
    pub(crate) fn was_directory(&self, file: FileId) -> bool {
        let stat = self.files[file.0 as usize].stat;
        stat.is_some_and(|stat| stat.kind == Kind::Directory)
    }

    /// Changes after each action that may have changed any file.
    pub(crate) fn swept_at(&self) -> u32 {
        self.swept_at
    }

    pub(crate) fn was_looked_at(&self, file: FileId) -> bool {
        self.files[file.0 as usize].seen_at > 0
    }

    /// As last seen; 0 if the file was never looked at.
    #[inline]
    pub(crate) fn outline(&self, file: FileId) -> u32 {
        let entry = &self.files[file.0 as usize];
        if entry.seen_at == 0 {
            return 0;
        }
        outline_of(entry.stat, || self.path(file))
    }

    /// The fingerprint of the stamp as last seen. `None` unless any later change is sure to show in it.
    #[inline]
    pub(crate) fn lasting_stamp(&self, file: FileId) -> Option<u64> {
        let (entry, began) = (&self.files[file.0 as usize], self.drift.began);
        // One of the future is warned of.
        let lasts = |Stat { stamp, .. }| stamp.is_settled_at(began) && stamp.mtime < began;
        (!entry.unsteady && entry.seen_at > 0 && entry.stat.is_none_or(lasts))
            .then(|| stamp_of(entry.stat))
    }
}
