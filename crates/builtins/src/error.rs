//! Why a command failed.

use std::io;

use bstr::ByteSlice;

/// Why a command failed. The message does not repeat the command's name.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The command's words make no sense.
    #[error("{0}")]
    Usage(String),
    /// The system refused a step.
    #[error("could not {action}: {}", self::cause(cause))]
    Io { action: String, cause: io::Error },
    /// A program or the preprocessor reported a failure.
    #[error("{0}")]
    Failed(String),
}

/// The system's words for an error, without its number.
pub fn cause(error: &io::Error) -> String {
    error
        .to_string()
        .split(" (os error")
        .next()
        .unwrap_or_default()
        .to_owned()
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn usage<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Usage(message.into()))
}

/// A name as messages and the install log show it.
pub(crate) fn quoted(name: &[u8]) -> String {
    format!("`{}'", name.as_bstr())
}

pub(crate) trait Attempt<T> {
    /// Names what was being done to which file.
    fn trying(self, verb: &str, name: &[u8]) -> Result<T>;
}

impl<T> Attempt<T> for io::Result<T> {
    fn trying(self, verb: &str, name: &[u8]) -> Result<T> {
        self.map_err(|cause| Error::Io {
            action: format!("{verb} {}", quoted(name)),
            cause,
        })
    }
}
