//! Where snapshots lie: one file for each command line, in the `.makepp` where the run starts.

use super::format::{self, Found, Reader, Seen};
use crate::fingerprint;
use mkpp_signatures::{Kind, SIDECAR_DIR, Stat, give_to_owner};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const FOLDER: &str = "snapshots";
/// The older ones go once there are more bytes than this. CMake's sub-makes, for one, keep many small
/// ones in one place.
const ROOM: u64 = 32 << 20;
/// No more is read, so no index can have outgrown its 32 bits.
const MAX_SIZE: u64 = 1 << 31;

/// Stands for this very program, since another build of it may decide otherwise.
fn program() -> Option<u64> {
    let stat = Stat::of(b"/proc/self/exe")?;
    Some(fingerprint::of_stamp(stat.stamp))
}

pub(super) struct Shelf {
    path: PathBuf,
}

impl Shelf {
    pub(super) fn new(start: &Path, key: u64) -> Self {
        let folder = start.join(SIDECAR_DIR).join(FOLDER);
        Self {
            path: folder.join(format!("{key:016x}")),
        }
    }

    pub(super) fn open(&self) -> Option<Reader<File>> {
        let path = self.path.as_os_str().as_bytes();
        let stat = Stat::of(path).filter(|stat| stat.kind == Kind::File)?;
        let file = File::open(&self.path).ok()?;
        Some(Reader::new(file, stat.stamp.size.min(MAX_SIZE), program()?))
    }

    /// Fails where there is no `.makepp`, which a snapshot is no reason to make.
    pub(super) fn write(&self, seen: &Seen, found: &Found) -> io::Result<()> {
        let program = program().ok_or(io::ErrorKind::Unsupported)?;
        let folder = self.path.with_file_name("");
        if std::fs::create_dir(&folder).is_ok() {
            give_to_owner(&folder);
        }
        let mut new = tempfile::NamedTempFile::new_in(&folder)?;
        format::write(&mut new, seen, found, program)?;
        give_to_owner(new.path());
        // Renaming over a file has ext4 write the new one out at once, and nothing here needs that.
        self.remove();
        new.persist(&self.path)?;
        let describe = |entry: std::fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        };
        let mut all: Vec<_> = folder.read_dir()?.flatten().filter_map(describe).collect();
        all.sort_unstable();
        let mut used: u64 = 0;
        for (_, size, path) in all.iter().rev() {
            used += size;
            if used > ROOM && *path != self.path {
                std::fs::remove_file(path)?;
            }
        }
        Ok(())
    }

    /// One that stays is only found wanting again.
    pub(super) fn remove(&self) {
        drop(std::fs::remove_file(&self.path));
    }
}
