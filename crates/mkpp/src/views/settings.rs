//! The part of the options that the views go by.

use crate::policy::Policy;
use mkpp_runner::{Mode, Shuffle};
use std::path::PathBuf;

/// Whether a run says which directory it enters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Directories {
    /// The dialect and the other options decide.
    #[default]
    Implied,
    Always,
    Never,
}

/// What make's `--debug` asks for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Debugging {
    pub(crate) stale_targets: bool,
    pub(crate) all_files: bool,
    pub(crate) searches: bool,
    pub(crate) jobs: bool,
    /// The remaking of makefiles too.
    pub(crate) makefiles: bool,
    /// Even the commands that `@` and `-s` hide.
    pub(crate) commands: bool,
    /// Why each recipe runs.
    pub(crate) recipes: bool,
}

/// What is printed during a build.
#[derive(Clone, Debug, Default)]
pub(crate) struct Show {
    pub(crate) silent: bool,
    pub(crate) verbose: bool,
    /// Why each target is built.
    pub(crate) reasons: bool,
    /// make's `--trace`: reasons, and hidden commands too.
    pub(crate) trace: bool,
    pub(crate) debug: Debugging,
    pub(crate) no_warnings: bool,
    pub(crate) no_summary: bool,
    pub(crate) directories: Directories,
    pub(crate) database: bool,
}

/// What the options add to the plain log.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    pub(crate) no_log: bool,
    pub(crate) log: Option<PathBuf>,

    pub(crate) trace: Option<PathBuf>,
    /// makepp's `--profile`.
    pub(crate) timestamps: bool,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) program: String,
    /// Messages are worded exactly as make words them.
    pub(crate) as_make: bool,
    /// How many makes stand above this one.
    pub(crate) level: u32,
    pub(crate) policy: &'static Policy,
    pub(crate) dialect_reason: String,
    pub(crate) show: Show,
    pub(crate) mode: Mode,
    /// Where hits and misses are counted, if they are.
    pub(crate) tally: Option<Vec<u8>>,
    /// How many actions may run at once, if there is a known limit.
    pub(crate) slots: Option<usize>,
    pub(crate) keep_going: bool,
    pub(crate) prints_directory: bool,
    /// Output comes in pieces, each of which names the directory and is kept apart from those of other makes.
    pub(crate) prints_blocks: bool,
    pub(crate) shuffle: Option<Shuffle>,
}
