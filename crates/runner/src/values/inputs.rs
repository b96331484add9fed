//! What a step reads: as scanning found it, and as it was signed.

use super::modules::ModuleWork;
use mkpp_graph::{DirId, FileId, Files};
use mkpp_scan::Found;
use mkpp_signatures::{Entry, Signature, Stamp};

/// What scanning has learnt of a step's commands.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) found: Vec<Found>,
    /// The listed inputs that a record has as C sources, if these are its findings.
    pub(crate) listed_sources: Vec<FileId>,
    /// Those of `found` that only the rule's `:include` file named, which the action may rewrite.
    pub(crate) only_named: Vec<FileId>,
    /// Redirected to with `>`.
    pub(crate) written: Vec<FileId>,
    pub(crate) side_outputs: Vec<FileId>,
    /// Links to directories, through which files were looked for.
    pub(crate) links: Vec<FileId>,
    /// Environment variables that a parser depends on.
    pub(crate) variables: Vec<Vec<u8>>,
    /// The commands read only what was found, and write only their outputs.
    pub(crate) contained: bool,
    pub(crate) compiles_any: bool,
    pub(crate) modules: ModuleWork,
    /// Kept only for a survey.
    pub(crate) compiles: Vec<mkpp_scan::Compile>,
}

impl Findings {
    pub(crate) fn present(&self) -> impl Iterator<Item = FileId> {
        self.found
            .iter()
            .filter(|found| found.present)
            .map(|found| FileId(found.file))
    }

    /// The existing files that only a compiler reads, as C or C++.
    pub(crate) fn c_sources(&self) -> impl Iterator<Item = FileId> {
        let found = self.found.iter();
        found
            .filter(|found| found.present && found.c_source)
            .map(|found| FileId(found.file))
            .chain(self.listed_sources.iter().copied())
    }

    /// What the commands write, declared or not.
    pub(crate) fn all_written(&self) -> impl Iterator<Item = FileId> {
        self.written.iter().chain(&self.side_outputs).copied()
    }
}

/// A file as it was at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signed {
    pub(crate) file: FileId,
    pub(crate) signature: Signature,
    pub(crate) stamp: Option<Stamp>,
    /// The stamp was old enough to be trusted when the file was read.
    pub(crate) settled: bool,
}

impl Signed {
    pub(crate) fn absent(file: FileId) -> Self {
        Self {
            file,
            signature: Signature::ABSENT,
            stamp: None,
            settled: false,
        }
    }

    /// For a file that changed while the action ran, so that nothing matches it.
    pub(crate) fn unknown(self) -> Self {
        Self {
            signature: Signature::UNKNOWN,
            settled: false,
            ..self
        }
    }

    pub(crate) fn entry(self, files: &Files, home: DirId) -> Entry {
        Entry {
            path: files.recorded_name(home, self.file),
            signature: self.signature,
            stamp: if self.settled { self.stamp } else { None },
        }
    }
}

/// A step's inputs, as they were before its action.
#[derive(Clone, Default)]
pub(crate) struct Inputs {
    pub(crate) listed: Vec<Signed>,
    /// Listed by a dependency file.
    pub(crate) included: Vec<Signed>,
    pub(crate) scanned: Vec<Signed>,
}

impl Inputs {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Signed> {
        self.listed
            .iter()
            .chain(&self.included)
            .chain(&self.scanned)
    }

    pub(crate) fn all_mut(&mut self) -> impl Iterator<Item = &mut Signed> {
        self.listed
            .iter_mut()
            .chain(&mut self.included)
            .chain(&mut self.scanned)
    }
}
