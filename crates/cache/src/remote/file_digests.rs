//! Digests of files, remembered so that a header that many actions share is hashed once.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use super::api::Digest;
use super::blob::{Blob, Source};
use crate::checksum::Checksummed;

/// A file that changed more recently may change again within the same tick of a coarse clock.
const SETTLING_SECONDS: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Stamp {
    device: u64,
    inode: u64,
    size: u64,
    modified: (i64, i64),
    changed: (i64, i64),
}

impl Stamp {
    fn of(file: &Metadata) -> Stamp {
        Stamp {
            device: file.dev(),
            inode: file.ino(),
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        }
    }

    fn is_settled(&self, now: SystemTime) -> bool {
        let now: u64 = now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        self.changed.0.unsigned_abs() + SETTLING_SECONDS < now
    }
}

#[derive(Default)]
pub(super) struct FileDigests(Mutex<HashMap<Stamp, Digest>>);

pub(super) struct FileContent {
    pub(super) blob: Blob,
    pub(super) is_executable: bool,
}

impl FileDigests {
    /// The content of the file that `path` leads to.
    pub(super) fn blob(&self, path: &Path) -> io::Result<FileContent> {
        let file: Metadata = fs::metadata(path)?;
        if !file.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let digest: Digest = self.digest(path, Stamp::of(&file), SystemTime::now())?;
        Ok(FileContent {
            blob: Blob {
                digest,
                source: Source::File(path.to_owned()),
            },
            is_executable: file.mode() & 0o100 != 0,
        })
    }

    fn digest(&self, path: &Path, stamp: Stamp, now: SystemTime) -> io::Result<Digest> {
        if let Some(digest) = self.known().get(&stamp) {
            return Ok(digest.clone());
        }
        let mut file: File = File::open(path)?;
        let mut content: Checksummed<io::Sink> = Checksummed::new(b"", io::sink());
        let size: u64 = io::copy(&mut file, &mut content)?;
        if Stamp::of(&file.metadata()?) != stamp {
            return Err(io::Error::other("it changed while it was being read"));
        }
        let digest: Digest = Digest {
            hash: content.finish(),
            size_bytes: size as i64,
        };
        if stamp.is_settled(now) {
            self.known().insert(stamp, digest.clone());
        }
        Ok(digest)
    }

    fn known(&self) -> MutexGuard<'_, HashMap<Stamp, Digest>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tempfile::NamedTempFile;

    use super::*;
    use crate::remote::blob::digest_of;

    #[test]
    fn only_a_settled_file_is_remembered() {
        let (file, digests): (NamedTempFile, FileDigests) =
            (NamedTempFile::new().unwrap(), FileDigests::default());
        fs::write(&file, "one").unwrap();
        let stamp: Stamp = Stamp::of(&fs::metadata(&file).unwrap());
        let changed: SystemTime = UNIX_EPOCH + Duration::from_secs(stamp.changed.0.unsigned_abs());
        for (seconds, is_remembered) in [(1, false), (10, true)] {
            let now: SystemTime = changed + Duration::from_secs(seconds);
            assert_eq!(
                digests.digest(file.path(), stamp, now).unwrap(),
                digest_of(b"one")
            );
            assert_eq!(
                digests.digest(Path::new(""), stamp, now).is_ok(),
                is_remembered
            );
        }
        fs::write(&file, "other").unwrap();
        assert_eq!(
            digests.blob(file.path()).unwrap().blob.digest,
            digest_of(b"other")
        );
    }
}
