//! Every file and directory that the build has named, each under one number.

mod ahead;
mod archive;
mod disk;
mod future;
mod lasting;
mod listing;
mod names;
mod paths;
mod refresh;
mod repository;
mod survey;
mod wildcard;

pub use archive::split_member;
pub(crate) use lasting::{outline_of, stamp_of};
pub(crate) use listing::{Kept, Listing, read_listing, stamp_of_dir};
pub use paths::{as_path, relative_path, tidy};
pub(crate) use paths::{split_name, without_dot_slash};
pub(crate) use survey::{LOT, Survey, cores, stat_all};
pub(crate) use wildcard::{Level, PathWildcard};

use hashbrown::HashTable;

use mkpp_signatures::Stat;
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DirId(pub u32);

/// The clock until something has run.
const START: u32 = 1;

struct File {
    dir: DirId,
    name: (u32, u32),
    stat: Option<Stat>,
    /// The clock when `stat` was taken; 0 for never.
    seen_at: u32,
    /// The clock of the last listing that had this name.
    listed_at: u32,
    /// The listing says that it is neither a directory nor a link.
    plain: bool,
    /// The last listing of its directory had it, in this run or in the one that left a snapshot.
    was_listed: bool,
    /// It has been seen with more than one stamp.
    unsteady: bool,
}

#[derive(Default)]
struct Dir {
    /// Ends in a slash. Absolute and free of links, except in the GNU dialect, where it is as written.
    prefix: Box<[u8]>,
    parent: Option<DirId>,
    children: Vec<FileId>,
    table: HashTable<FileId>,
    /// One bit for the last two bytes of each name, by [`ending_bit`].
    endings: [u64; 4],
    listed_at: u32,
    /// The fingerprint of its first listing in this run.
    first_listing: Option<u64>,
    /// That of the last one, if it holds for as long as the directory keeps its stamp.
    kept_listing: Option<listing::Kept>,
    /// Names looked for one by one since the last listing.
    misses: usize,
    /// It was reached by a relative path, so it moves with the tree.
    relative: bool,
    /// A makefile was loaded for it.
    tree: bool,
    /// It may be another spelling of some directory.
    alias: bool,
    /// The repositories that lie behind it, once looked up.
    layers: Option<Vec<repository::Layer>>,
}

#[inline]
fn hash(name: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(name);
    hasher.finish()
}

#[inline]
fn ending_bit(name: &[u8]) -> (usize, u64) {
    let index = if let [.., before, last] = *name {
        last.wrapping_add(before.wrapping_mul(37))
    } else {
        0
    };
    (usize::from(index >> 6), 1 << (index & 63))
}

/// When two paths name one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Identity {
    /// When they are spelled alike.
    Spelling,
    /// When they lead to one place.
    Place,
}

pub struct Files {
    /// make knows a file by its spelling; makepp resolves each path.
    textual: bool,
    start: DirId,
    start_path: Vec<u8>,
    files: Vec<File>,
    names: Vec<u8>,
    dirs: Vec<Dir>,
    by_prefix: FxHashMap<Box<[u8]>, DirId>,
    /// Where a name leads when it is used as a directory.
    entered: FxHashMap<FileId, names::Entered>,
    resolved: FxHashMap<DirId, (DirId, Vec<FileId>)>,
    /// The links that paths have led through, while someone wants to know.
    followed: Option<Vec<FileId>>,
    mounts: Vec<repository::Mount>,
    /// How many sources have been linked in from them.
    pub(crate) imports: usize,
    unlisted: Option<(DirId, rustix::io::Errno)>,
    /// Ticks whenever an action has run.
    clock: u32,
    /// The clock after the last action that may have changed any file.
    swept_at: u32,
    /// The clock at which an action has last changed each inode, which may have other names too.
    changed_inodes: FxHashMap<u64, u32>,
    /// Stands for the directories outside the tree that a relative path has made part of it.
    pub(crate) adopted_dirs: u64,
    /// The files of the latest ticks, unless those were sweeps.
    lately_changed: std::collections::VecDeque<FileId>,
    /// True once the run is ending, so that no large file is worth reading.
    alarm: Box<dyn Fn() -> bool + Send + Sync>,
    pub(crate) future: future::Future,
    drift: lasting::Drift,
    /// What other threads are looking at, with the files of each lot.
    awaited: Option<(std::sync::Arc<Survey>, Vec<Vec<FileId>>)>,
}

impl Files {
    /// `start` is the working directory, absolute and free of links.
    pub(crate) fn new(start: &[u8], identity: Identity) -> Self {
        let mut start_path = start.to_vec();
        if !start_path.ends_with(b"/") {
            start_path.push(b'/');
        }
        let mut files = Self {
            textual: identity == Identity::Spelling,
            start: DirId(0),
            start_path: start_path.clone(),
            files: Vec::new(),
            names: Vec::new(),
            dirs: Vec::new(),
            by_prefix: FxHashMap::default(),
            entered: FxHashMap::default(),
            resolved: FxHashMap::default(),
            followed: None,
            mounts: Vec::new(),
            imports: 0,
            unlisted: None,
            clock: START,
            swept_at: START,
            changed_inodes: FxHashMap::default(),
            adopted_dirs: 0,
            lately_changed: Default::default(),
            alarm: Box::new(|| false),
            future: future::Future::new(),
            drift: lasting::Drift::new(),
            awaited: None,
        };
        files.start = files.with_prefix(if files.textual { b"" } else { &start_path });
        files.mark_tree(files.start);
        files
    }

    pub fn start(&self) -> DirId {
        self.start
    }

    pub(crate) fn dirs(&self) -> impl Iterator<Item = DirId> + use<> {
        (0..self.dirs.len() as u32).map(DirId)
    }

    pub fn count(&self) -> usize {
        self.files.len()
    }

    #[inline]
    pub(crate) fn find(&self, dir: DirId, name: &[u8]) -> Option<FileId> {
        self.find_hashed(dir, name, hash(name))
    }

    #[inline]
    fn find_hashed(&self, dir: DirId, name: &[u8], hash: u64) -> Option<FileId> {
        self.dirs[dir.0 as usize]
            .table
            .find(hash, |&file| self.name(file) == name)
            .copied()
    }

    pub fn intern(&mut self, dir: DirId, name: &[u8]) -> FileId {
        let hashed = hash(name);
        if let Some(known) = self.find_hashed(dir, name, hashed) {
            return known;
        }
        let id = FileId(self.files.len() as u32);
        let range = (
            self.names.len() as u32,
            (self.names.len() + name.len()) as u32,
        );
        self.names.extend_from_slice(name);
        self.files.push(File {
            dir,
            name: range,
            stat: None,
            seen_at: 0,
            listed_at: 0,
            plain: false,
            was_listed: false,
            unsteady: false,
        });
        self.reserve(dir, 1);
        let (entry, (word, bit)) = (&mut self.dirs[dir.0 as usize], ending_bit(name));
        entry.children.push(id);
        entry.endings[word] |= bit;
        // There is room, so nothing is hashed again.
        entry.table.insert_unique(hashed, id, |_| 0);
        id
    }

    /// Makes room for more files, and for the bytes of their names.
    pub(crate) fn reserve_in_all(&mut self, files: usize, bytes: usize) {
        self.files.reserve(files);
        self.names.reserve(bytes);
    }

    #[inline]
    pub(crate) fn reserve(&mut self, dir: DirId, more: usize) {
        let (files, names) = (&self.files, &self.names);
        self.dirs[dir.0 as usize].table.reserve(more, |file| {
            let (start, end) = files[file.0 as usize].name;
            hash(&names[start as usize..end as usize])
        });
    }

    /// False if no file in `dir`, on disk or named so far, can end in `ending`, which has two bytes or more.
    pub(crate) fn may_hold(&self, dir: DirId, ending: &[u8]) -> bool {
        let (word, bit) = ending_bit(ending);
        !self.is_listed(dir) || self.dirs[dir.0 as usize].endings[word] & bit != 0
    }

    #[inline]
    pub fn name(&self, file: FileId) -> &[u8] {
        let (start, end) = self.files[file.0 as usize].name;
        &self.names[start as usize..end as usize]
    }

    #[inline]
    pub fn dir_of(&self, file: FileId) -> DirId {
        self.files[file.0 as usize].dir
    }

    pub fn prefix(&self, dir: DirId) -> &[u8] {
        &self.dirs[dir.0 as usize].prefix
    }

    pub(crate) fn parent(&self, dir: DirId) -> Option<DirId> {
        self.dirs[dir.0 as usize].parent
    }

    pub(crate) fn ancestors(&self, dir: DirId) -> impl Iterator<Item = DirId> {
        std::iter::successors(Some(dir), |&dir| self.parent(dir))
    }

    /// Every name that has been used in `dir`, whether or not a file has it.
    pub(crate) fn children(&self, dir: DirId) -> &[FileId] {
        &self.dirs[dir.0 as usize].children
    }

    /// Whether a path has led through this name.
    pub(crate) fn was_entered(&self, file: FileId) -> bool {
        self.entered.contains_key(&file)
    }

    /// The path from `base` to a file at or below it.
    pub(crate) fn below<'a>(
        &self,
        base: DirId,
        dir: DirId,
        name: &'a [u8],
    ) -> Option<std::borrow::Cow<'a, [u8]>> {
        if dir == base {
            return Some(name.into());
        }
        Some(
            [self.prefix(dir).strip_prefix(self.prefix(base))?, name]
                .concat()
                .into(),
        )
    }

    pub(crate) fn mark_tree(&mut self, dir: DirId) {
        self.dirs[dir.0 as usize].tree = true;
    }

    /// Whether the directory is part of the project, and so moves with it.
    pub fn is_local(&self, dir: DirId) -> bool {
        if self.textual {
            return !self.prefix(dir).starts_with(b"/")
                || self.prefix(dir).starts_with(&self.start_path);
        }
        self.dirs[dir.0 as usize].relative
            || self
                .ancestors(dir)
                .any(|above| self.dirs[above.0 as usize].tree)
    }
}
