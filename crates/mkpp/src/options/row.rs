//! The description of one option.

use super::invocation::Invocation;
use super::passed::{PassedOption, Route};
use super::refusal::Refusal;
use mkpp_parser::Dialect;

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

pub(super) type Applied = Result<(), Refusal>;

/// Gets an empty value if there was none.
type Apply = fn(&mut Invocation, &[u8]) -> Applied;

/// The further options that one leads to, once it is applied.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sequel {
    /// Those of the `.makepprc` that governs the new directory.
    RcFile,
    /// Those of the file that is its value.
    ArgumentsFile,
    /// The one whose name this gives.
    Flag(fn(&Invocation) -> Option<&'static str>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// Any of these letters.
    pub(crate) short: &'static str,
    /// Names separated by blanks, the usual one first.
    long: &'static str,
    pub(crate) value: Value,
    pub(super) help: &'static str,
    /// The dialect in which `short` means this option, if the other gives it another meaning.
    pub(super) short_in: Option<Dialect>,
    route: Option<Route>,
    pub(super) apply: Apply,
    pub(super) sequel: Option<Sequel>,
}

impl Row {
    pub(super) const fn new(
        short: &'static str,
        long: &'static str,
        value: Value,
        help: &'static str,
        apply: Apply,
    ) -> Self {
        Self {
            short,
            long,
            value,
            help,
            short_in: None,
            route: None,
            apply,
            sequel: None,
        }
    }

    /// Sub-makes get it, even if they are make.
    pub(super) const fn in_makeflags(self) -> Self {
        Self {
            route: Some(Route::Makeflags),
            ..self
        }
    }

    /// Sub-makes get it if they are mkpp.
    pub(super) const fn inherited(self) -> Self {
        Self {
            route: Some(Route::MkppFlags),
            ..self
        }
    }

    pub(super) const fn short_in(self, dialect: Dialect) -> Self {
        Self {
            short_in: Some(dialect),
            ..self
        }
    }

    pub(super) const fn then(self, sequel: Sequel) -> Self {
        Self {
            sequel: Some(sequel),
            ..self
        }
    }

    /// The letters that mean this option in `dialect`.
    pub(super) fn letters(&self, dialect: Dialect) -> &'static str {
        if self.short_in.is_none_or(|only| only == dialect) {
            self.short
        } else {
            ""
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        self.long.split_ascii_whitespace()
    }

    pub(crate) fn is_named(&self, name: &[u8]) -> bool {
        self.names().any(|known| known.as_bytes() == name)
    }

    /// Its usual name, or its letters if it has none. No two options share this.
    pub(super) fn id(&self) -> &'static str {
        self.names().next().unwrap_or(self.short)
    }

    /// Whether the next word is its value, unless one is joined to it.
    pub(crate) fn needs_value(&self) -> bool {
        matches!(self.value, Value::Text(_) | Value::Path(_))
    }

    /// What sub-makes get of it, if anything.
    pub(super) fn passed(&self, value: Option<&[u8]>) -> Option<PassedOption> {
        Some(PassedOption {
            route: self.route?,
            letter: self.short.bytes().next(),
            name: self.id(),
            takes_value: self.value != Value::None,
            value: value.map(<[u8]>::to_vec),
        })
    }
}
