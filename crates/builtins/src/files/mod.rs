//! The commands that change the file system, and what they share.

pub(crate) mod install;
mod place;
pub(crate) mod remove;
pub(crate) mod simple;
pub(crate) mod transfer;
pub(crate) mod uninstall;

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use bstr::ByteSlice;

use crate::error::{Result, quoted, usage};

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

fn is_real_directory(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_dir())
}

/// Deletes a file, a link or an empty directory.
fn delete(path: &Path) -> io::Result<()> {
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

fn parse_mode(text: &[u8]) -> Result<Permissions> {
    match text
        .to_str()
        .ok()
        .and_then(|text| u32::from_str_radix(text, 8).ok())
    {
        Some(mode @ ..=0o7777) => Ok(Permissions::from_mode(mode)),
        _ => usage(format!(
            "the mode {} is not an octal number up to 7777",
            quoted(text)
        )),
    }
}
