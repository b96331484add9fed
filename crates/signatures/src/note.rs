//! What is known of an action beyond its record, and a build with nothing to do never needs.
//!
//! Notes stand apart from the records in a sidecar, so that a build can leave them unparsed.

use crate::json::{self, Text};
use crate::record::is_default;
use crate::{Hindsight, Peak, Sight};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;

/// One command, as it was run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RanCommand {
    #[serde(with = "json::bytes")]
    pub text: Box<[u8]>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub perl: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub ignore_errors: bool,
}

impl RanCommand {
    pub fn new(text: &[u8], perl: bool, ignore_errors: bool) -> Self {
        Self {
            text: text.into(),
            perl,
            ignore_errors,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Note {
    /// That of the record which it belongs to. It does not outlive that run.
    pub(crate) started: i64,
    /// The outputs came from a build cache.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cached: bool,
    /// A makefile had changed the environment. The values are not kept, since they may be secret.
    #[serde(default, skip_serializing_if = "is_default")]
    pub exports: bool,
    /// The commands came from calls such as `$(shell)`, whose results are not kept.
    #[serde(default, skip_serializing_if = "is_default")]
    pub incomplete: bool,
    /// Empty if the lines of the record's command say as much.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub commands: Vec<RanCommand>,
    /// No action ran: the target was found up to date.
    #[serde(default, skip_serializing_if = "is_default")]
    pub adopted: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub hindsight: Hindsight,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sight: Sight,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak: Option<Peak>,
}

/// A sheet's notes, by the names of their records.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    unparsed: RefCell<Vec<u8>>,
    /// A map has room for twice its items, and a note is large.
    parsed: OnceCell<BTreeMap<Text, Box<Note>>>,
}

impl Notes {
    pub(crate) fn unparsed(json: &[u8]) -> Self {
        Self {
            unparsed: json.to_vec().into(),
            parsed: OnceCell::new(),
        }
    }

    pub(crate) fn all(&self) -> &BTreeMap<Text, Box<Note>> {
        self.parsed
            .get_or_init(|| serde_json::from_slice(&self.unparsed.take()).unwrap_or_default())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all().is_empty()
    }

    pub(crate) fn insert(&mut self, name: &[u8], note: Note) {
        self.all();
        self.parsed
            .get_mut()
            .map(|all| all.insert(Text(name.into()), Box::new(note)));
    }
}

impl From<BTreeMap<Text, Box<Note>>> for Notes {
    fn from(all: BTreeMap<Text, Box<Note>>) -> Self {
        Self {
            unparsed: RefCell::default(),
            parsed: all.into(),
        }
    }
}

impl PartialEq for Notes {
    fn eq(&self, other: &Self) -> bool {
        self.all() == other.all()
    }
}

impl Serialize for Notes {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.all().serialize(out)
    }
}

impl<'de> Deserialize<'de> for Notes {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        BTreeMap::deserialize(input).map(Self::from)
    }
}
