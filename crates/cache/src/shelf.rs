//! Entries under keys that the caller works out.

use std::fmt;
use std::path::PathBuf;

use crate::error::Error;
use crate::key::Fields;

/// The name of an entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key(String);

impl Key {
    /// No two sequences of fields have the same key, however their bytes run together.
    pub fn of<Field: AsRef<[u8]>>(fields: impl IntoIterator<Item = Field>) -> Self {
        let mut all: Fields = Fields::new("mkpp entry 2", "");
        for field in fields {
            all.string(field.as_ref());
        }
        Self(all.finish())
    }

    /// 64 hex digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// An entry's key, and where its files are on this machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slot {
    pub key: Key,
    /// Absolute.
    pub dir: PathBuf,
    /// Regular files, relative to `dir` and each named once. The key must determine them and their
    /// order. An entry without files holds only its [`Printed`].
    pub files: Vec<PathBuf>,
}

impl Slot {
    pub fn new(key: Key, dir: PathBuf, files: Vec<PathBuf>) -> Self {
        Self { key, dir, files }
    }
}

/// What an action wrote to its two streams.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Printed {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl Printed {
    pub fn is_empty(&self) -> bool {
        self.stdout.is_empty() && self.stderr.is_empty()
    }
}

/// What a look-up found. No file was touched unless it is a hit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Restored {
    Hit(Printed),
    Miss,
    /// The entry is unusable, for the reason given.
    Damaged(String),
}

/// A cache directory or a server.
pub trait Shelf: fmt::Debug + Send + Sync {
    /// Puts the slot's files in place: all of them, or none.
    fn restore(&self, slot: &Slot) -> Result<Restored, Error>;

    /// Stores the slot's files, in place of what was under its key.
    fn keep(&self, slot: &Slot, printed: &Printed) -> Result<(), Error>;
}
