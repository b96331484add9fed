//! The file to which the makes of a build write what happens, as it happens, so that one that is
//! killed has still had its say.

use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

/// The action that has started a make.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Caller {
    pub(crate) make: u64,
    /// `None` for a `$(shell)` call.
    pub(crate) step: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) make: u64,
    /// In nanoseconds since the epoch.
    pub(super) at: i64,
    pub(super) news: News,
}

/// Every text is free of secrets. Paths are absolute.
#[derive(Serialize, Deserialize)]
pub(super) enum News {
    Began {
        directory: String,
        goals: Vec<String>,
        caller: Option<Caller>,
    },
    Started(u32, Start),
    Finished(u32, Finish),
    Cache(u32, CacheResult),
    /// The step's sub-make has left its goals to this make.
    HandedOver(u32),
    /// The steps on the make's critical path, since it last read its makefiles.
    Critical(Vec<u32>),
    /// An error outside any action.
    Problem(String),
    Ended(End),
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Start {
    pub(super) target: String,
    pub(super) rule: Option<String>,
    pub(super) reason: String,
    pub(super) command_diff: Option<String>,
    /// The milliseconds that it has waited for memory.
    pub(super) held_back: Option<u64>,
    /// Otherwise what it prints does not pass through mkpp.
    pub(super) captured: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Finish {
    pub(super) outcome: String,
    pub(super) peak: Option<u64>,
    pub(super) commands: String,
    pub(super) output: String,
    pub(super) failures: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct CacheResult {
    pub(super) result: String,
    pub(super) because: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct End {
    pub(super) succeeded: bool,
    pub(super) up_to_date: usize,
    pub(super) budget: Option<u64>,
    pub(super) slots: Option<usize>,
    pub(super) compiles: Compiles,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Compiles {
    pub(super) headers: Vec<String>,
    pub(super) all: Vec<Compile>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Compile {
    pub(super) target: String,
    pub(super) millis: u32,
    /// Indexes into [`Compiles::headers`].
    pub(super) headers: Vec<usize>,
}

pub(crate) struct Transcript {
    file: File,
    pub(crate) path: PathBuf,
    /// The make that has made the file removes it.
    _made: Option<TempPath>,
}

impl Transcript {
    pub(crate) fn create() -> io::Result<Self> {
        let made = NamedTempFile::with_prefix("mkpp")?.into_temp_path();
        let transcript = Self::join(&made)?;
        Ok(Self {
            _made: Some(made),
            ..transcript
        })
    }

    pub(crate) fn join(path: &Path) -> io::Result<Self> {
        Ok(Self {
            file: File::options().append(true).open(path)?,
            path: path.to_owned(),
            _made: None,
        })
    }

    /// In one piece, since other makes write too. It begins with a newline, in case the line before
    /// was cut short.
    pub(super) fn append(&self, line: &Line) -> io::Result<()> {
        let mut bytes = vec![b'\n'];
        serde_json::to_writer(&mut bytes, line)?;
        (&self.file).write_all(&bytes)
    }

    pub(super) fn lines(&self) -> io::Result<impl Iterator<Item = Line>> {
        let lines = BufReader::new(File::open(&self.path)?).split(b'\n');
        Ok(lines
            .map_while(Result::ok)
            .filter_map(|line| serde_json::from_slice(&line).ok()))
    }
}
