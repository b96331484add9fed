//! What a cache is asked about, and what it answers.

use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::error::{Error, OnFile};

/// A file that an action reads.
#[derive(Clone, Debug)]
pub struct Input {
    /// Relative to [`Action::dir`], or absolute for tools and files outside the tree.
    pub path: PathBuf,
    /// The caller's signature of the file. It goes into keys as it is.
    pub signature: String,
}

/// Commands, with everything that their result depends on.
#[derive(Clone, Debug)]
pub struct Action {
    /// Where the commands run. Absolute, and never part of a key.
    pub dir: PathBuf,
    /// Shell lines, each run by its own `/bin/sh -c`, stopping at the first failure.
    pub commands: Vec<Vec<u8>>,
    /// Their order does not matter.
    pub inputs: Vec<Input>,
    /// Relative to `dir`. All must be produced.
    pub outputs: Vec<PathBuf>,
    /// The variables that the result depends on: in the key, and sent with a remote action.
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
    /// `PATH` for remote execution. Not in cache keys.
    pub search_path: Vec<u8>,
    /// Keeps the results of different kinds of machine apart.
    pub architecture: String,
}

/// What a look-up found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fetch {
    /// Every output is in place.
    Hit,
    /// The cache does not have the action. No output was touched.
    Miss,
    /// The cache's copy is unusable, for the reason given. No output was touched.
    Damaged(String),
}

/// The end of a remote action. Its outputs are in place if `exit_code` is 0, else untouched.
#[derive(Clone, Debug)]
pub struct Executed {
    /// The status of the first command that failed, or 0.
    pub exit_code: i32,
    /// What the commands wrote to standard output.
    pub stdout: Vec<u8>,
    /// What the commands wrote to standard error.
    pub stderr: Vec<u8>,
    /// The server had the result, and ran nothing.
    pub cached: bool,
}

impl Action {
    /// The outputs in the one order and spelling that keys and entries use.
    pub(crate) fn sorted_outputs(&self) -> Vec<OsString> {
        sorted(self.outputs.iter().map(|path| plain_spelling(path)))
    }

    /// Whether the outputs on disk are all regular files, which alone are cached.
    pub(crate) fn has_cacheable_outputs(&self) -> Result<bool, Error> {
        for output in &self.outputs {
            let path: PathBuf = self.dir.join(output);
            if !fs::symlink_metadata(&path).on("cache", &path)?.is_file() {
                return Ok(false);
            }
        }
        Ok(!self.outputs.is_empty())
    }
}

/// Drops `.` and doubled slashes. `..` stays, since a symbolic link may come before it.
pub(crate) fn plain_spelling(path: &Path) -> OsString {
    path.components()
        .filter(|component| *component != Component::CurDir)
        .collect::<PathBuf>()
        .into_os_string()
}

pub(crate) fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}
