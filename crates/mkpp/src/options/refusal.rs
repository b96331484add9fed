//! Why a command line is not carried out.

use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::Error;

#[derive(Debug)]
pub(crate) enum Refusal {
    /// The words are not options as they are written. make answers this with its usage line.
    Usage(Error),
    /// They are, but what they ask cannot be done.
    Request(Error),
    /// The fault is in the file or directory at `path`.
    File { path: Vec<u8>, fault: Box<Refusal> },
}

impl Refusal {
    pub(super) fn usage(message: impl Into<String>) -> Self {
        Self::Usage(Error::plain(message.into()))
    }

    pub(super) fn request(message: impl Into<String>) -> Self {
        Self::Request(Error::plain(message.into()))
    }

    pub(super) fn unreadable(path: &[u8], error: &std::io::Error) -> Self {
        Self::request(cause(error)).within(path)
    }

    /// Of files that name each other, the message names only the innermost.
    pub(super) fn within(self, path: &[u8]) -> Self {
        match self {
            Self::File { .. } => self,
            fault => Self::File {
                path: path.to_vec(),
                fault: Box::new(fault),
            },
        }
    }

    pub(crate) fn is_usage(&self) -> bool {
        match self {
            Self::Usage(_) => true,
            Self::Request(_) => false,
            Self::File { fault, .. } => fault.is_usage(),
        }
    }

    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Usage(error) | Self::Request(error) => error,
            Self::File { path, fault } => {
                Error::plain(format!("{}: {}", path.as_bstr(), fault.into_error()))
            }
        }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Request(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_keeps_its_kind_and_its_innermost_file() {
        let refusal = Refusal::usage("bad").within(b"/inner").within(b"/outer");
        assert!(refusal.is_usage());
        assert_eq!(refusal.into_error().message(), "/inner: bad");
        assert!(
            !Refusal::request("no such option")
                .within(b"/options")
                .is_usage()
        );
    }
}
