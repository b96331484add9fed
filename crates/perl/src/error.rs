//! Why Perl code gave no result.

use bstr::ByteSlice;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "this needs Perl, but there is no `perl' on the PATH: install Perl 5, or set PERL to its path"
    )]
    NotInstalled,
    /// The code failed. The bridge can still be used.
    #[error("{}", message.as_bstr())]
    Died {
        message: Vec<u8>,
        stdout: Vec<u8>,
        stderr: Vec<u8>,
    },
    /// The child is gone, and every later call fails too.
    #[error("{0}")]
    Broken(String),
}
