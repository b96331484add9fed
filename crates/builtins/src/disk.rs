//! Questions about paths, and small changes to them, that many commands share.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The path that `name` means in `dir`. An empty name stays empty rather than meaning `dir`.
pub(crate) fn resolve(dir: &Path, name: &[u8]) -> PathBuf {
    match name {
        [] => PathBuf::new(),
        _ => dir.join(OsStr::from_bytes(name)),
    }
}

/// Whether both paths lead to one file.
pub(crate) fn same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| {
        fs::metadata(path)
            .ok()
            .map(|found| (found.dev(), found.ino()))
    };
    identity(one).is_some_and(|found| Some(found) == identity(other))
}

pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(Path::new("."))
}

pub(crate) fn is_real_directory(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_dir())
}

/// Deletes a file, a link or an empty directory.
pub(crate) fn delete(path: &Path) -> io::Result<()> {
    if is_real_directory(path) {
        fs::remove_dir(path)
    } else {
        fs::remove_file(path)
    }
}

/// Tries `create`, and under `force` once more without whatever was in its way at `path`.
pub(crate) fn forcing<T>(
    force: bool,
    path: &Path,
    create: impl Fn() -> io::Result<T>,
) -> io::Result<T> {
    use ErrorKind::{AlreadyExists, ExecutableFileBusy, IsADirectory, PermissionDenied};
    create().or_else(|error| {
        let in_the_way: bool = matches!(
            error.kind(),
            AlreadyExists | ExecutableFileBusy | IsADirectory | PermissionDenied
        ) || (path.is_symlink() && !path.exists());
        if force && in_the_way && delete(path).is_ok() {
            create()
        } else {
            Err(error)
        }
    })
}
