//! What the scheduler tells whoever watches the build.

use mkpp_graph::{Command, FileId, Graph, Notice, StepId};
use mkpp_parser::{Error, Span};
use mkpp_scan::Compile;
use mkpp_signatures::Reason;
use std::process::ExitStatus;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

#[derive(Debug)]
pub enum Failure {
    /// The step is the one that needs the file.
    NoRule(FileId),
    Command {
        span: Span,
        status: ExitStatus,
    },
    /// A command succeeded but left this output missing.
    NotMade(FileId),
    NotReproducible(FileId),
    Other(Error),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Built,
    Cached,
    Remote,
    /// Linked in from a repository.
    Linked,
    Touched,
    /// A run that builds nothing passed over it.
    NotRun,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    /// Its action failed or was stopped.
    Partial,
    Intermediate,
}

#[derive(Debug)]
pub enum Event<'a> {
    Notice(Notice<'a>),
    /// A step with actions was checked. Without a reason it is up to date.
    Decided {
        step: StepId,
        reason: Option<&'a Reason<FileId>>,
    },
    /// It is ready to run. The time is that of its last run, if there was one.
    Queued {
        step: StepId,
        expected_millis: Option<u32>,
    },
    /// Another build turned out to have done the work of a queued step, which is checked again.
    Withdrawn {
        step: StepId,
    },
    /// Another build is making this step's target.
    Waiting {
        step: StepId,
    },
    /// Unless `captured`, its commands write to mkpp's own streams.
    Started {
        step: StepId,
        captured: bool,
    },
    /// A command is run or, in a dry run, would be.
    Command {
        step: StepId,
        command: &'a Command,
    },
    Output {
        step: StepId,
        stream: Stream,
        bytes: &'a [u8],
    },
    Compiles {
        step: StepId,
        compiles: &'a [Compile],
    },
    Finished {
        step: StepId,
        outcome: Outcome,
        millis: u32,
    },
    Failed {
        step: Option<StepId>,
        failure: &'a Failure,
        ignored: bool,
    },
    /// A dependency was dropped. Each file needs the next, and the last needs the first.
    Cycle(&'a [FileId]),
    Removed {
        files: &'a [FileId],
        why: Removal,
    },
    /// A goal is settled, with whether any command ran for it. One that failed has not worked if
    /// this is the first news of it: a prerequisite has failed, and nothing needed it before.
    Goal {
        file: FileId,
        failed: bool,
        worked: bool,
    },
    /// A failure has ended the build, but other actions are still running.
    Draining,
    /// Nothing has happened for a while, and actions are still running.
    Tick,
}

/// What came of a step's dealings with a cache or a server. Each text completes "because".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reuse<'a> {
    Hit,
    Miss(&'a str),
    /// No cache was asked, and none is given its result.
    Uncacheable(&'a str),
    /// It has run, and no cache is given its result.
    NotStored(&'a str),
    /// It runs here, though a server might have run it.
    NotSent(&'a str),
}

/// Why the memory budget holds an action back, in bytes. If it would fit, an earlier one goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortage {
    pub needed: u64,
    /// What the running actions, those of other makes included, are expected to take.
    pub in_use: u64,
    pub budget: u64,
}

/// More about a step than [`Event`] tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// It has a job slot, and waits for memory.
    HeldBack(Shortage),
    /// In bytes, just before it finishes; 0 if that was too little to measure.
    PeakMemory(u64),
    /// Its sub-make has left this goal to the running build.
    HandedOver(StepId),
}

pub trait Observer {
    fn event(&mut self, graph: &Graph, event: Event);

    fn reuse(&mut self, _graph: &Graph, _step: StepId, _reuse: Reuse) {}

    fn detail(&mut self, _graph: &Graph, _step: StepId, _detail: Detail) {}

    /// All that one line of a recipe has printed is through, under [`OutputSync::Line`](crate::OutputSync::Line).
    fn line_ended(&mut self, _graph: &Graph) {}

    /// Whether the build should stop because its output has nowhere to go.
    fn is_broken(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub files_updated: usize,
    pub phony_built: usize,
    pub from_cache: usize,
    pub from_repository: usize,
    pub failed: usize,
    /// In a run that builds nothing: some command is due.
    pub out_of_date: bool,
}
