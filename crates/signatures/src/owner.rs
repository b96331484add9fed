//! Keeps what root writes into a user's tree the user's.

use std::os::unix::fs::{MetadataExt, lchown};
use std::path::Path;

/// Gives a new file to the owner of the directory that it is in. Only root can, and need.
pub fn give_to_owner(path: &Path) {
    if rustix::process::geteuid().is_root()
        && let Some(Ok(parent)) = path.parent().map(Path::metadata)
        && parent.uid() != 0
    {
        // A file system without owners has no use for one.
        drop(lchown(path, Some(parent.uid()), Some(parent.gid())));
    }
}
