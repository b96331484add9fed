//! A file that stands in for the store's lock where the file system has no locks.
//!
//! Even a single build needs one, since its sub-makes write one journal side by side.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Records are written in a moment, so a marker that lasts this long is a killed build's.
const ABANDONED_AFTER: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(1);

/// Dropping it lets go.
pub(crate) struct Marker(PathBuf);

impl Marker {
    /// Waits until no other build has one in `folder`.
    pub(crate) fn place(folder: &Path) -> io::Result<Self> {
        Self::place_within(folder.join("lock.held"), ABANDONED_AFTER)
    }

    fn place_within(path: PathBuf, patience: Duration) -> io::Result<Self> {
        // Timed by this machine's clock, which a file server's need not match.
        let (mut seen, mut since) = (None, Instant::now());
        loop {
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return created.map(|_| Self(path)),
            }
            let found = path.symlink_metadata().ok();
            let other = found.map(|file| (file.ino(), file.ctime(), file.ctime_nsec()));
            if other != seen {
                (seen, since) = (other, Instant::now());
            } else if since.elapsed() >= patience
                && let Err(error) = std::fs::remove_file(&path)
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(error);
            }
            std::thread::sleep(POLL);
        }
    }
}

impl Drop for Marker {
    fn drop(&mut self) {
        drop(std::fs::remove_file(&self.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_killed_builds_marker_is_waited_for_and_then_taken_over() {
        let folder = tempfile::tempdir().unwrap();
        let (path, patience) = (folder.path().join("held"), Duration::from_millis(20));
        std::mem::forget(Marker::place_within(path.clone(), patience).unwrap());
        let began = Instant::now();
        drop(Marker::place_within(path.clone(), patience).unwrap());
        assert!(began.elapsed() >= patience && !path.exists());
    }
}
