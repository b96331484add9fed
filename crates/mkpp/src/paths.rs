//! Paths as the disk has them and as a user writes them.

use mkpp_builtins::cause;
use mkpp_graph::{ROOT_NAMES, as_path, relative_path, tidy};
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(crate) fn bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// The path with the links among its directories resolved, as far as those exist.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let real = path
        .parent()
        .zip(path.file_name())
        .and_then(|(dir, name)| Some(dir.canonicalize().ok()?.join(name)));
    real.or_else(|| path.canonicalize().ok())
        .unwrap_or_else(|| as_path(&tidy(bytes(path))).to_owned())
}

/// The name that someone in `dir` would use. A way through the root is no better than the whole
/// path.
pub(crate) fn shown(dir: &Path, path: &Path) -> String {
    if dir.components().nth(1) != path.components().nth(1) {
        return path.display().to_string();
    }
    String::from_utf8_lossy(&relative_path(bytes(&dir.join("")), bytes(path))).into_owned()
}

/// `top` and every directory below it, without following links.
pub(crate) fn directories_below(top: &Path) -> Vec<PathBuf> {
    let (mut found, mut next) = (vec![top.to_owned()], 0);
    while let Some(dir) = found.get(next) {
        let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
        let is_wanted = |entry: &std::fs::DirEntry| {
            entry.file_type().is_ok_and(|kind| kind.is_dir())
                && entry.file_name() != SIDECAR_DIR
                && entry.file_name() != ".git"
        };
        found.extend(entries.filter(is_wanted).map(|entry| entry.path()));
        next += 1;
    }
    found
}

pub(crate) fn current_directory() -> Result<PathBuf> {
    std::env::current_dir().map_err(|error| {
        Error::plain(format!(
            "cannot tell the current directory: {}",
            cause(&error)
        ))
    })
}

/// A directory as it really is; a file with its directory so.
pub(crate) fn real_place(path: &Path) -> Result<PathBuf> {
    let real = if path.is_dir() {
        path.canonicalize()
    } else {
        path.symlink_metadata().map(|_| resolved(path))
    };
    real.map_err(|error| file_error(path, &error))
}

/// The nearest file at or above `dir` that has one of `names`.
pub(crate) fn file_above(dir: &Path, names: &[&str]) -> Option<PathBuf> {
    dir.ancestors()
        .flat_map(|above| names.iter().map(move |name| above.join(name)))
        .find(|path| path.is_file())
}

/// The nearest directory at or above `dir` that has a RootMakeppfile.
pub(crate) fn root_above(dir: &Path) -> Option<&Path> {
    dir.ancestors()
        .find(|above| ROOT_NAMES.iter().any(|name| above.join(name).is_file()))
}

pub(crate) fn required_root(dir: &Path) -> Result<&Path> {
    root_above(dir).ok_or_else(|| Error::plain("there is no RootMakeppfile here or above"))
}

pub(crate) fn file_error(path: &Path, error: &std::io::Error) -> Error {
    Error::plain(format!("{}: {}", path.display(), cause(error)))
}
