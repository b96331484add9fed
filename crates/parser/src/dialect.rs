//! The two languages that one parser and one engine read.

use crate::policy::Policy;

/// Which program's rules a makefile follows. Each crate turns it into a policy of named choices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Makepp,
    Gnu,
}

impl Dialect {
    #[inline]
    pub(crate) fn policy(self) -> &'static Policy {
        match self {
            Self::Makepp => &Policy::MAKEPP,
            Self::Gnu => &Policy::GNU,
        }
    }

    pub fn is_makepp(self) -> bool {
        self == Self::Makepp
    }

    pub fn is_gnu(self) -> bool {
        self == Self::Gnu
    }

    /// Text that touches a list is repeated for each word.
    pub fn has_rc_substitution(self) -> bool {
        self.is_makepp()
    }

    /// Blanks at the end of a value are part of it.
    pub fn keeps_trailing_blanks(self) -> bool {
        self.policy().keeps_trailing_blanks
    }

    /// Prerequisites see the target-specific values of the target that needs them.
    pub fn inherits_target_values(self) -> bool {
        self.is_gnu()
    }

    /// Two spellings of a path name one file, and its directory's makefile is loaded on demand.
    pub fn spans_directories(self) -> bool {
        self.is_makepp()
    }

    /// A file with no record, or changed by someone else, is judged by its date.
    pub fn trusts_dates(self) -> bool {
        self.is_gnu()
    }

    /// Scanning builds the files that it finds, and C sources get the C signature.
    pub fn builds_scanned_files(self) -> bool {
        self.is_makepp()
    }
}
