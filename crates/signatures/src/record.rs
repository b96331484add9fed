//! How one target was built.

use crate::json::{self, Text};
use crate::{Signature, Stamp};
use serde::{Deserialize, Serialize};

/// The machine and system that this program was built for.
pub fn architecture() -> String {
    format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS)
}

/// One version of one file.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "(Text, Signature, Option<Stamp>)")]
pub struct Entry {
    /// Relative to the makefile's directory, or absolute outside the tree.
    pub path: Box<[u8]>,
    pub signature: Signature,
    /// A stamp under which the file is sure to have this signature.
    pub stamp: Option<Stamp>,
}

impl From<(Text, Signature, Option<Stamp>)> for Entry {
    fn from((path, signature, stamp): (Text, Signature, Option<Stamp>)) -> Self {
        Self {
            path: path.0,
            signature,
            stamp,
        }
    }
}

impl Serialize for Entry {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        (json::encode(&self.path), self.signature, self.stamp).serialize(out)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Built,
    /// Found up to date by its date; mkpp did not make it.
    Adopted,
    /// A link to a file in a repository.
    Linked,
    /// An action began and has not succeeded.
    Started,
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// `File` is an index into a sheet's entries, or an [`Entry`] where the record stands alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound(deserialize = "File: Deserialize<'de>"))]
pub struct Record<File = u32> {
    #[serde(default, skip_serializing_if = "is_default")]
    pub state: State,
    #[serde(with = "json::bytes")]
    pub command: Box<[u8]>,
    /// `None` for the architecture that its sheet names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub architecture: Option<Box<str>>,
    /// The `:env` variables. Values are kept as digests, since they may be secret.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub env: Vec<(String, Signature)>,
    /// A hash of the settings that scanning and signing depended on.
    pub context: u32,
    /// When the action began, in nanoseconds since the epoch.
    pub started: i64,
    pub millis: u32,
    pub outputs: Vec<File>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub listed: Vec<File>,
    /// Listed by a dependency file, which the action may rewrite.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub included: Vec<File>,
    /// In the order found, with the places looked at in vain.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scanned: Vec<File>,
}

impl<File> Default for Record<File> {
    fn default() -> Self {
        Self {
            state: State::Built,
            command: Box::default(),
            architecture: None,
            env: Vec::new(),
            context: 0,
            started: 0,
            millis: 0,
            outputs: Vec::new(),
            listed: Vec::new(),
            included: Vec::new(),
            scanned: Vec::new(),
        }
    }
}

impl<File> Record<File> {
    pub fn dependencies(&self) -> impl Iterator<Item = &File> {
        self.listed
            .iter()
            .chain(&self.included)
            .chain(&self.scanned)
    }

    pub fn map<New>(&self, mut convert: impl FnMut(&File) -> New) -> Record<New> {
        let [outputs, listed, included, scanned] =
            [&self.outputs, &self.listed, &self.included, &self.scanned]
                .map(|files| files.iter().map(&mut convert).collect());
        let (command, architecture, env) = (
            self.command.clone(),
            self.architecture.clone(),
            self.env.clone(),
        );
        let Self {
            state,
            context,
            started,
            millis,
            ..
        } = *self;
        Record {
            state,
            command,
            architecture,
            env,
            context,
            started,
            millis,
            outputs,
            listed,
            included,
            scanned,
        }
    }
}
