//! A sidecar as it stands on disk: its name, its fields and its checksum.

use crate::json::Text;
use crate::note::Notes;
use crate::record::{Entry, Record};
use crate::signature::Signature;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// Version 2 has the layout of version 1, with more in its notes and two more optional fields.
pub(super) const VERSION: u32 = 2;

/// How the name of a sidecar ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Naming {
    #[default]
    Json,
    /// So that a makefile's search for `*.json` does not find it.
    Inconspicuous,
}

impl Naming {
    pub(super) const ALL: [Self; 2] = [Self::Json, Self::Inconspicuous];

    pub(super) fn path(self, stem: &Path) -> PathBuf {
        let mut path = stem.as_os_str().to_owned();
        path.push(match self {
            Self::Json => ".json",
            Self::Inconspicuous => ".records",
        });
        path.into()
    }
}

pub(crate) type Records = indexmap::IndexMap<Text, Record, rustc_hash::FxBuildHasher>;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stored<Targets> {
    pub(crate) version: u32,
    pub(crate) architecture: Box<str>,
    pub(crate) directory: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) distrust_until: Option<i64>,
    pub(crate) files: Vec<Entry>,
    pub(crate) targets: Targets,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) observed: BTreeMap<Text, Observed>,
    /// The records that are as version 1 wrote them.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) inherited: BTreeSet<Text>,
    #[serde(default, skip_serializing_if = "Notes::is_empty")]
    pub(crate) notes: Notes,
}

/// The inputs that only observing has shown. Most records have none.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observed {
    /// That of the record which they belong to.
    pub(crate) started: i64,
    pub(crate) files: Vec<u32>,
}

/// Just enough of any version to tell which it is.
#[derive(Deserialize)]
pub(super) struct Header {
    pub(super) version: u32,
    pub(super) directory: Option<Text>,
}

/// The sidecar's name for the targets in `directory`, which is empty or ends in a slash.
pub(super) fn file_name(directory: &[u8]) -> String {
    if directory.is_empty() {
        return "targets".into();
    }
    let mut name = String::from("targets-");
    for &byte in directory.strip_suffix(b"/").unwrap_or(directory) {
        match byte {
            b'/' => name.push('+'),
            _ if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) => {
                name.push(char::from(byte))
            }
            _ => drop(write!(name, "%{byte:02X}")),
        }
    }
    if name.len() > 200 {
        format!(
            "targets={}",
            &Signature::of_bytes(directory).to_string()[7..]
        )
    } else {
        name
    }
}

const CHECKSUM_KEY: &str = ",\"checksum\":\"";

/// The last field of a sidecar: the CRC-32 of all that comes before it.
pub(super) fn checksum_field(before: &[u8]) -> String {
    format!("{CHECKSUM_KEY}{:08x}\"}}\n", crc32fast::hash(before))
}

/// A file that a JSON tool has rewritten has no such ending, and passes.
pub(super) fn has_right_checksum(text: &[u8]) -> bool {
    let (before, field) = text.split_at(text.len().saturating_sub(checksum_field(b"").len()));
    !field.starts_with(CHECKSUM_KEY.as_bytes()) || field == checksum_field(before).as_bytes()
}
