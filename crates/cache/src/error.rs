//! The crate's one error type.

use std::io;
use std::path::{Path, PathBuf};

/// Why a cache could not be used. Its text is whole, and holds no secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file on this machine could not be read or written.
    #[error("cannot {verb} `{}`: {cause}", path.display())]
    File {
        /// What was tried.
        verb: &'static str,
        /// The file that it was tried on.
        path: PathBuf,
        /// What the system answered.
        cause: io::Error,
    },
    /// A listing could not be printed.
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    /// An argument or option is wrong.
    #[error("{0}")]
    Usage(String),
    /// The action cannot be put in the terms of the Remote Execution API.
    #[error("the action cannot run remotely: {0}")]
    Unsendable(String),
    /// The server failed, refused, or gave an answer that cannot be used.
    #[error("{0}")]
    Server(String),
    /// [`Remote::cancel`](crate::remote::Remote::cancel) was called.
    #[error("the remote call was cancelled")]
    Cancelled,
}

/// Names the file that a system call failed on.
pub(crate) trait OnFile<T> {
    fn on(self, verb: &'static str, path: &Path) -> Result<T, Error>;
}

impl<T> OnFile<T> for io::Result<T> {
    fn on(self, verb: &'static str, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::File {
            verb,
            path: path.to_owned(),
            cause,
        })
    }
}
