//! What `stat` tells, and when that can stand in for reading a file.

use rustix::fd::AsFd;
use rustix::fs::{AtFlags, CWD, FileType, statat};
use serde::{Deserialize, Serialize};
use std::time::{SystemTime, UNIX_EPOCH};

const SECOND: i64 = 1_000_000_000;

/// Nanoseconds since the epoch.
pub fn now() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |time| time.as_nanos() as i64)
}

/// While a file's stamp stays the same, so does its content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "(u64, i64, i64, u64)", into = "(u64, i64, i64, u64)")]
pub struct Stamp {
    pub size: u64,
    pub mtime: i64,
    pub ctime: i64,
    pub inode: u64,
}

impl Stamp {
    /// Whether any write after `moment` is sure to change the stamp. File times come from a coarse
    /// clock, so a second write within one of its ticks would go unseen.
    pub fn is_settled_at(self, moment: i64) -> bool {
        let tick = if self.ctime % SECOND == 0 {
            2 * SECOND
        } else {
            SECOND / 50
        };
        self.ctime.saturating_add(tick) < moment
    }
}

impl From<(u64, i64, i64, u64)> for Stamp {
    fn from((size, mtime, ctime, inode): (u64, i64, i64, u64)) -> Self {
        Self {
            size,
            mtime,
            ctime,
            inode,
        }
    }
}

impl From<Stamp> for (u64, i64, i64, u64) {
    fn from(stamp: Stamp) -> Self {
        (stamp.size, stamp.mtime, stamp.ctime, stamp.inode)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Directory,
    /// A device, pipe or socket, which is never read for a signature.
    Special,
    /// A symbolic link that leads nowhere.
    Dangling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stat {
    /// Of the file that a link leads to.
    pub stamp: Stamp,
    pub kind: Kind,
    pub executable: bool,
    pub readable: bool,
    pub is_link: bool,
}

impl Stat {
    pub fn of(path: &[u8]) -> Option<Self> {
        Self::within(CWD, path)
    }

    /// Looks relative to an open directory, which spares the kernel most of the path.
    pub fn within(dir: impl AsFd, path: &[u8]) -> Option<Self> {
        let entry = statat(&dir, path, AtFlags::SYMLINK_NOFOLLOW).ok()?;
        let is_link = FileType::from_raw_mode(entry.st_mode) == FileType::Symlink;
        let stat = if is_link {
            statat(&dir, path, AtFlags::empty()).unwrap_or(entry)
        } else {
            entry
        };
        let nanoseconds =
            |seconds: i64, fraction: i64| seconds.saturating_mul(SECOND).saturating_add(fraction);
        let stamp = Stamp {
            size: stat.st_size as u64,
            mtime: nanoseconds(stat.st_mtime as _, stat.st_mtime_nsec as _),
            ctime: nanoseconds(stat.st_ctime as _, stat.st_ctime_nsec as _),
            inode: stat.st_ino as _,
        };
        let kind = match FileType::from_raw_mode(stat.st_mode) {
            FileType::RegularFile => Kind::File,
            FileType::Directory => Kind::Directory,
            FileType::Symlink => Kind::Dangling,
            _ => Kind::Special,
        };
        let (executable, readable) = (stat.st_mode & 0o111 != 0, stat.st_mode & 0o444 != 0);
        Some(Self {
            stamp,
            kind,
            executable,
            readable,
            is_link,
        })
    }
}
