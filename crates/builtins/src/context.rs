//! What the caller gives a command in place of the process's own state.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

/// The surroundings of one command.
pub struct Context<'a> {
    /// The directory that relative names start from.
    pub dir: &'a Path,
    /// The directory of the `RootMakeppfile`, which holds the install log.
    pub root: Option<&'a Path>,
    /// The complete environment, also that of the commands behind pipes.
    pub environment: &'a [(OsString, OsString)],
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
}
