//! The `&` commands that take no Perl code.
//!
//! They run on worker threads, so none changes or relies on the process's working directory,
//! environment or standard output: all of that comes in a [`Context`].

mod error;
mod files;
mod input;
mod invocation;
mod options;
mod output;
mod preprocess;
mod shell;
mod table;
#[cfg(test)]
mod testing;
mod text;
mod words;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

pub use error::{Error, cause};
pub use preprocess::{Preprocessing, preprocess};
pub use table::{Support, run, support, support_in};
pub use words::split_words;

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
