//! The names in a directory.

use super::{DirId, FileId, Files, as_path};
use crate::fingerprint;
use mkpp_signatures::{Stat, now};
use rustix::fd::OwnedFd;
use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::Errno;

/// On these a directory is sure to get a new stamp when it gains or loses a name: ext4, XFS, Btrfs,
/// tmpfs, overlayfs, ZFS and F2FS. Network and FUSE file systems may not give it one.
const STAMPING_FILE_SYSTEMS: [u32; 7] = [
    0xef53,
    0x5846_5342,
    0x9123_683e,
    0x0102_1994,
    0x794c_7630,
    0x2fc1_2fc1,
    0xf2f5_2010,
];

/// The fingerprints of a directory's stamp and of its names.
#[derive(Clone, Copy)]
pub(crate) struct Kept {
    pub(crate) stamp: u64,
    pub(crate) names: u64,
}

/// A directory's names: each is a byte that is 1 for a plain file, the name, and a NUL.
#[derive(Default)]
pub(crate) struct Listing {
    names: Vec<u8>,
    /// The same for the same names in any order.
    pub(crate) fingerprint: u64,
    /// That of the directory's stamp, if any change to the names is sure to show in it.
    stamp: Option<u64>,
    /// Why the system could not tell what is there.
    failure: Option<Errno>,
}

fn path_of(prefix: &[u8]) -> &[u8] {
    if prefix.is_empty() { b"." } else { prefix }
}

pub(crate) fn stamp_of_dir(prefix: &[u8]) -> Option<u64> {
    Some(fingerprint::of_stamp(Stat::of(path_of(prefix))?.stamp))
}

fn lasting_stamp(dir: &OwnedFd) -> Option<u64> {
    let (moment, stamp) = (now(), Stat::within(dir, b".")?.stamp);
    let is_stamping = || {
        rustix::fs::fstatfs(dir)
            .is_ok_and(|system| STAMPING_FILE_SYSTEMS.contains(&(system.f_type as u32)))
    };
    (stamp.is_settled_at(moment) && is_stamping()).then(|| fingerprint::of_stamp(stamp))
}

pub(crate) fn read_listing(prefix: &[u8]) -> Listing {
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let mut listing = Listing {
        fingerprint: 1,
        ..Listing::default()
    };
    let dir = match rustix::fs::open(path_of(prefix), flags, Mode::empty()) {
        Ok(dir) => dir,
        Err(error) => {
            let is_passing = matches!(
                error,
                Errno::MFILE | Errno::NFILE | Errno::NOMEM | Errno::IO
            );
            listing.failure = is_passing.then_some(error);
            return listing;
        }
    };
    listing.stamp = lasting_stamp(&dir);
    let mut buffer = Vec::with_capacity(32 << 10);
    let mut entries = rustix::fs::RawDir::new(dir, buffer.spare_capacity_mut());
    while let Some(Ok(entry)) = entries.next() {
        let name = entry.file_name().to_bytes_with_nul();
        if !matches!(name, b".\0" | b"..\0") {
            let (start, is_plain) = (
                listing.names.len(),
                entry.file_type() == FileType::RegularFile,
            );
            listing.names.push(if is_plain { 1 } else { 2 });
            listing.names.extend_from_slice(name);
            let added = fingerprint::of(&listing.names[start..]);
            listing.fingerprint = listing.fingerprint.wrapping_add(added);
        }
    }
    listing
}

impl Files {
    /// Makes [`Self::children`] hold every name on disk and in the repositories.
    pub(crate) fn list(&mut self, dir: DirId) {
        if !self.is_listed(dir) && !self.renew_listing(dir) {
            let listing = read_listing(self.prefix(dir));
            self.unlisted = listing.failure.map(|error| (dir, error)).or(self.unlisted);
            self.offer_listing(dir, &listing, self.clock);
        }
    }

    /// Fails if a directory could not be listed since the last call, so that an answer may lack its files.
    pub(crate) fn check_listings(&mut self) -> mkpp_parser::Result<()> {
        let Some((dir, error)) = self.unlisted.take() else {
            return Ok(());
        };
        let (name, cause) = (self.absolute_dir(dir), mkpp_builtins::cause(&error.into()));
        Err(mkpp_parser::Error::plain(format!(
            "cannot list {}: {cause}",
            as_path(&name).display()
        )))
    }

    pub(crate) fn offer_listing(&mut self, dir: DirId, listing: &Listing, clock: u32) {
        if self.dirs[dir.0 as usize].listed_at >= clock || listing.failure.is_some() {
            return;
        }
        self.reserve(
            dir,
            memchr::memchr_iter(0, &listing.names)
                .count()
                .saturating_sub(self.children(dir).len()),
        );
        for file in &self.dirs[dir.0 as usize].children {
            self.files[file.0 as usize].was_listed = false;
        }
        for entry in listing
            .names
            .split(|&byte| byte == 0)
            .filter(|entry| !entry.is_empty())
        {
            let file = self.intern(dir, &entry[1..]);
            let file = &mut self.files[file.0 as usize];
            file.listed_at = clock;
            file.was_listed = true;
            file.plain = entry[0] == 1;
        }
        self.note_listed(dir, listing.fingerprint, clock);
        self.dirs[dir.0 as usize].kept_listing = listing.stamp.map(|stamp| Kept {
            stamp,
            names: listing.fingerprint,
        });
        for layer in self.layers(dir) {
            for entry in read_listing(&layer.prefix)
                .names
                .split(|&byte| byte == 0)
                .filter(|entry| !entry.is_empty())
            {
                self.intern(dir, &entry[1..]);
            }
        }
    }

    fn note_listed(&mut self, dir: DirId, fingerprint: u64, clock: u32) {
        let entry = &mut self.dirs[dir.0 as usize];
        entry.listed_at = clock;
        entry.misses = 0;
        self.drift.has_other_names |=
            *entry.first_listing.get_or_insert(fingerprint) != fingerprint;
    }

    /// Takes the last listing for a new one if the directory still has its stamp.
    pub(super) fn renew_listing(&mut self, dir: DirId) -> bool {
        let entry = &self.dirs[dir.0 as usize];
        let holds = |kept: &Kept| {
            !self.has_repositories() && stamp_of_dir(&entry.prefix) == Some(kept.stamp)
        };
        let Some(kept) = entry.kept_listing.filter(holds) else {
            return false;
        };
        for file in &entry.children {
            let file = &mut self.files[file.0 as usize];
            if file.was_listed {
                file.listed_at = self.clock;
            }
        }
        self.note_listed(dir, kept.names, self.clock);
        true
    }

    /// Takes over the listing of an earlier run: its files, each with whether it is plain.
    pub(crate) fn recall_listing(
        &mut self,
        dir: DirId,
        kept: Kept,
        files: impl Iterator<Item = (FileId, bool)>,
    ) {
        let entry = &mut self.dirs[dir.0 as usize];
        if entry.first_listing.is_none() {
            entry.kept_listing = Some(kept);
            for (file, is_plain) in files {
                let file = &mut self.files[file.0 as usize];
                (file.was_listed, file.plain) = (true, is_plain);
            }
        }
    }

    /// The fingerprint of the directory's first listing in this run.
    pub(crate) fn first_listing(&self, dir: DirId) -> Option<u64> {
        self.dirs[dir.0 as usize].first_listing
    }

    pub(crate) fn kept_listing(&self, dir: DirId) -> Option<Kept> {
        self.dirs[dir.0 as usize].kept_listing
    }

    /// If the last listing of its directory had the file, whether as a plain one.
    pub(crate) fn listed_as_plain(&self, file: FileId) -> Option<bool> {
        let entry = &self.files[file.0 as usize];
        entry.was_listed.then_some(entry.plain)
    }
}
