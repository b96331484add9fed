//! The description of one option.

use super::Invocation;
use mkpp_parser::{Dialect, Result};

/// The headings of `--help`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Makefiles,
    Running,
    Deciding,
    Limiting,
    Sharing,
    Output,
    Tools,
}

/// Whether an option takes a value, and what the help calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    None,
    Text(&'static str),
    /// Made absolute before the option sees it.
    Path(&'static str),
    /// Only when joined to the option.
    Optional(&'static str),
    /// Joined, or the next word if that is a number.
    Number(&'static str),
}

/// How an option reaches sub-makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Passing {
    No,
    Makeflags,
    /// make would not understand it.
    OwnFlags,
}

pub(crate) type Apply = fn(&mut Invocation, &[u8]) -> Result<()>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) group: Group,
    /// Any of these letters.
    pub(crate) short: &'static str,
    /// Names separated by blanks, the usual one first.
    pub(crate) long: &'static str,
    pub(crate) value: Value,
    pub(crate) help: &'static str,
    /// The dialect in which `short` means this option, if the other gives it another meaning.
    pub(crate) short_in: Option<Dialect>,
    pub(super) passing: Passing,
    /// Gets an empty value if there was none.
    pub(super) apply: Apply,
}

impl Row {
    pub(crate) const fn new(
        group: Group,
        short: &'static str,
        long: &'static str,
        value: Value,
        help: &'static str,
        apply: Apply,
    ) -> Self {
        Self {
            group,
            short,
            long,
            value,
            help,
            short_in: None,
            passing: Passing::No,
            apply,
        }
    }

    pub(crate) const fn in_makeflags(self) -> Self {
        Self {
            passing: Passing::Makeflags,
            ..self
        }
    }

    /// Sub-makes get it too.
    pub(crate) const fn inherited(self) -> Self {
        Self {
            passing: Passing::OwnFlags,
            ..self
        }
    }

    pub(crate) const fn short_in(self, dialect: Dialect) -> Self {
        Self {
            short_in: Some(dialect),
            ..self
        }
    }

    pub(crate) fn is_named(&self, name: &[u8]) -> bool {
        !name.is_empty() && self.long.split(' ').any(|own| own.as_bytes() == name)
    }

    pub(crate) fn name(&self) -> &'static str {
        self.long.split(' ').next().unwrap_or_default()
    }
}
