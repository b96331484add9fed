//! What one make knows of its steps, in the form in which it reaches the make that judges.

use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Caller {
    pub(super) make: String,
    /// Empty for a `$(shell)` call.
    pub(super) step: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Testimony {
    pub(super) name: String,
    pub(super) caller: Option<Caller>,
    pub(super) began: i64,
    pub(super) ended: i64,
    /// Absolute, with directories that are free of links. The jobs name them by their indexes.
    pub(super) paths: Vec<OsString>,
    pub(super) jobs: Vec<Job>,
}

/// One step.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Job {
    /// What its sub-makes call it.
    pub(super) name: String,
    pub(super) target: usize,
    /// The directory that its makefile's names are relative to.
    pub(super) home: usize,
    /// Its rule's file and line.
    pub(super) rule: Option<(usize, u32)>,
    /// The jobs that it waits for.
    pub(super) after: Vec<usize>,
    /// Empty unless it has an action that is meant to make them.
    pub(super) outputs: Vec<usize>,
    pub(super) read: Vec<usize>,
    pub(super) wrote: Vec<Wrote>,
    /// The goals need it. Otherwise it only is the rule for something that was read.
    pub(super) is_needed: bool,
    /// It was finished while the makefiles were read, and so before all that was not.
    pub(super) is_early: bool,
    pub(super) made_outputs: bool,
    pub(super) is_known_command: bool,
    pub(super) is_partial: bool,
    pub(super) calls_make: bool,
}

/// A file that a job wrote besides its outputs.
#[derive(Serialize, Deserialize)]
pub(super) struct Wrote {
    pub(super) path: usize,
    /// `None` if it did not leave it.
    pub(super) date: Option<i64>,
    pub(super) role: Role,
    pub(super) is_of_known_command: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    Undeclared,
    Target,
    /// Another target of the job's own rule, as in `a b: c`.
    Peer,
    /// The makefile includes it, as it does a dependency file.
    Included,
}

impl Testimony {
    /// In one write, since other makes append too.
    pub(super) fn append_to(&self, file: &Path) -> io::Result<()> {
        let mut line = serde_json::to_vec(self)?;
        line.push(b'\n');
        let mut file = std::fs::File::options().append(true).open(file)?;
        file.write_all(&line)
    }

    /// In the order in which the makes began. One that was killed may have left half a line.
    pub(super) fn read_all(file: &Path) -> io::Result<Vec<Self>> {
        let text = std::fs::read(file)?;
        let lines = text.split(|&byte| byte == b'\n');
        let mut all: Vec<Self> = lines
            .filter_map(|line| serde_json::from_slice(line).ok())
            .filter(Self::is_whole)
            .collect();
        all.sort_by_key(|make| make.began);
        Ok(all)
    }

    fn is_whole(&self) -> bool {
        self.jobs.iter().all(|job| {
            let listed = job.outputs.iter().chain(&job.read).copied();
            let mut paths = listed
                .chain(job.wrote.iter().map(|one| one.path))
                .chain([job.target, job.home])
                .chain(job.rule.map(|(file, _)| file));
            paths.all(|path| path < self.paths.len())
                && job.after.iter().all(|&other| other < self.jobs.len())
        })
    }

    pub(super) fn path(&self, index: usize) -> &Path {
        Path::new(&self.paths[index])
    }
}
