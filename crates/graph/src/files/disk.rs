//! What is on disk, asked once and remembered until an action may have changed it.

use super::{DirId, FileId, Files, archive, as_path};
use mkpp_signatures::{Kind, Scheme, Signature, Stat};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

const MAX_LATELY_CHANGED: usize = 64;

impl Files {
    pub fn clock(&self) -> u32 {
        self.clock
    }

    /// Notes that something has run which may have changed any file.
    pub fn forget_disk(&mut self) {
        self.clock += 1;
        self.swept_at = self.clock;
        self.lately_changed.clear();
        self.changed_inodes.clear();
    }

    /// The files that may have changed since `clock`. `None` if any may have.
    pub fn changed_since(&self, clock: u32) -> Option<impl Iterator<Item = FileId>> {
        let first = (self.lately_changed.len()).checked_sub((self.clock - clock) as usize)?;
        Some(self.lately_changed.range(first..).copied())
    }

    /// Notes that this file, and no other, may have changed.
    pub fn changed(&mut self, file: FileId) {
        if self.dirs[self.dir_of(file).0 as usize].alias {
            self.forget_disk();
        }
        self.clock += 1;
        if self.lately_changed.len() == MAX_LATELY_CHANGED {
            self.lately_changed.pop_front();
        }
        self.lately_changed.push_back(file);
        if let Some(before) = self.files[file.0 as usize].stat {
            self.changed_inodes.insert(before.stamp.inode, self.clock);
        }
        let listed = self.as_listed(file);
        let is_there = self.restat(file).is_some();
        self.drift.has_other_names |= listed.is_some_and(|listed| listed != is_there);
    }

    #[inline]
    pub(super) fn is_listed(&self, dir: DirId) -> bool {
        let dir = &self.dirs[dir.0 as usize];
        dir.listed_at >= if dir.alias { self.clock } else { self.swept_at }
    }

    #[inline]
    pub(crate) fn has_stat(&self, file: FileId) -> bool {
        let entry = &self.files[file.0 as usize];
        // What is reached through another name can change without our knowing it by this one.
        let indirect =
            entry.stat.is_some_and(|stat| stat.is_link) || self.dirs[entry.dir.0 as usize].alias;
        let is_overtaken = |stat: Stat| {
            (self.changed_inodes.get(&stat.stamp.inode)).is_some_and(|&clock| clock > entry.seen_at)
        };
        entry.seen_at >= if indirect { self.clock } else { self.swept_at }
            && (self.changed_inodes.is_empty() || !entry.stat.is_some_and(is_overtaken))
    }

    #[inline]
    pub fn stat(&mut self, file: FileId) -> Option<Stat> {
        if self.has_stat(file) {
            self.files[file.0 as usize].stat
        } else {
            self.restat(file)
        }
    }

    /// Asks the disk, whatever is remembered.
    pub fn restat(&mut self, file: FileId) -> Option<Stat> {
        let mut path = smallvec::SmallVec::<[u8; 256]>::from_slice(self.prefix(self.dir_of(file)));
        path.extend_from_slice(self.name(file));
        let member = || self.member_in(&path).and_then(archive::member_stat);
        let stat = Stat::of(&path).or_else(member);
        self.note_stat(file, stat, self.clock);
        // An archive's member counts as dated at the end of its second.
        if let Some(stat) = stat.filter(|_| !path.ends_with(b")")) {
            self.future.check(file, stat.stamp.mtime);
        }
        stat
    }

    /// Takes a stat that another thread made no earlier than `clock`.
    pub(crate) fn offer_stat(&mut self, file: FileId, stat: Option<Stat>, clock: u32) {
        let is_member = self.textual && self.name(file).ends_with(b")");
        if self.files[file.0 as usize].seen_at < clock && !is_member {
            self.note_stat(file, stat, clock);
            if let Some(stat) = stat {
                self.future.check(file, stat.stamp.mtime);
            }
        }
    }

    /// Whether there is a file. A link that leads nowhere is none.
    pub fn exists(&mut self, file: FileId) -> bool {
        let entry = &self.files[file.0 as usize];
        if !self.has_stat(file) && self.is_listed(entry.dir) && entry.seen_at < self.swept_at {
            let listed = entry.listed_at == self.dirs[entry.dir.0 as usize].listed_at;
            if listed && entry.plain {
                return true;
            }
            if !listed && !matches!(self.name(file), b"" | b"." | b".." | [.., b')']) {
                return false;
            }
        }
        self.stat(file)
            .is_some_and(|stat| stat.kind != Kind::Dangling)
    }

    pub(crate) fn is_link(&mut self, file: FileId) -> bool {
        let entry = &self.files[file.0 as usize];
        !(entry.plain && entry.listed_at >= self.swept_at)
            && self.has_entry(file)
            && self.stat(file).is_some_and(|stat| stat.is_link)
    }

    /// The latest date of the links that lead from `link` to a file.
    pub fn latest_link_date(&self, link: FileId) -> Option<i64> {
        /// The system follows no more.
        const MAX_LINKS: usize = 40;
        let first = as_path(&self.path(link)).to_owned();
        let chain = std::iter::successors(Some(first), |path| {
            Some(path.parent()?.join(path.read_link().ok()?))
        });
        let links = chain
            .take(MAX_LINKS)
            .filter_map(|path| path.symlink_metadata().ok().filter(Metadata::is_symlink));
        links
            .map(|link| {
                link.mtime()
                    .saturating_mul(1_000_000_000)
                    .saturating_add(link.mtime_nsec())
            })
            .max()
    }

    pub fn is_dir(&mut self, file: FileId) -> bool {
        let entry = &self.files[file.0 as usize];
        !(entry.plain && entry.listed_at >= self.swept_at)
            && self
                .stat(file)
                .is_some_and(|stat| stat.kind == Kind::Directory)
    }

    /// Whether the directory has an entry of this name, be it only a link that leads nowhere.
    pub(crate) fn has_entry(&mut self, file: FileId) -> bool {
        let entry = &self.files[file.0 as usize];
        if entry.seen_at < self.swept_at && self.is_listed(entry.dir) {
            return entry.listed_at == self.dirs[entry.dir.0 as usize].listed_at;
        }
        self.stat(file).is_some()
    }

    /// The file of this name, unless it is known to be neither on disk nor ever mentioned.
    /// Inference asks for many names that are not there, so after some of them the directory is listed.
    pub(crate) fn probe(&mut self, dir: DirId, name: &[u8]) -> Option<FileId> {
        let known = self.find(dir, name);
        if self.is_listed(dir) || known.is_some_and(|file| self.has_stat(file)) {
            return known;
        }
        let entry = &mut self.dirs[dir.0 as usize];
        entry.misses += 1;
        if entry.misses <= 8 + entry.children.len() / 8 {
            return Some(self.intern(dir, name));
        }
        self.list(dir);
        self.find(dir, name)
    }

    /// Like [`Self::probe`], also for the names that stand for a directory and that no listing has.
    pub(crate) fn probe_any(&mut self, dir: DirId, name: &[u8]) -> Option<FileId> {
        if matches!(name, b"" | b"." | b"..") {
            Some(self.file(dir, name))
        } else {
            self.probe(dir, name)
        }
    }

    pub(crate) fn remove(&mut self, file: FileId) -> std::io::Result<()> {
        let removed = std::fs::remove_file(as_path(&self.path(file)));
        self.changed(file);
        removed
    }

    pub fn read(&self, file: FileId) -> std::io::Result<Vec<u8>> {
        std::fs::read(as_path(&self.path(file)))
    }

    /// Once `alarm` gives true, [`Self::sign`] takes a large file's size and date for its content.
    pub fn stop_signing_on(&mut self, alarm: impl Fn() -> bool + Send + Sync + 'static) {
        self.alarm = Box::new(alarm);
    }

    /// Reads the file and signs it. `stat` was taken just before.
    pub fn sign(&self, file: FileId, stat: Option<Stat>, scheme: impl Into<Scheme>) -> Signature {
        let path = self.path(file);
        let member = self.member_in(&path).and_then(archive::member_content);
        match member.zip(stat) {
            Some((content, stat)) => Signature::of_content(&content, stat, scheme),
            None => Signature::of_file_until(&path, stat, scheme, &self.alarm),
        }
    }
}
