//! What the command line says about running actions.

use mkpp_cache::Remote;
use mkpp_graph::PathRules;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Build,
    /// `-n`: commands are shown, and only recursive ones run.
    DryRun,
    /// `-q`.
    Question,
    /// `-t`.
    Touch,
    /// Decides what is stale, and neither expands a GNU recipe nor runs anything.
    Plan,
    /// Expands and scans every action, and runs none.
    Survey,
}

impl Mode {
    /// Whether files and records are changed.
    pub fn writes(self) -> bool {
        matches!(self, Self::Build | Self::Touch)
    }
}

/// How much of a parallel action's output is held back to be printed in one piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OutputSync {
    #[default]
    None,
    Line,
    Target,
    /// Like `Target`, for sub-makes too.
    Recurse,
}

/// How much memory the actions of a build may take at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryLimit {
    /// That of the make above, or else what the machine and its control groups have available.
    #[default]
    Available,
    Bytes(u64),
    Unlimited,
}

impl MemoryLimit {
    /// `None` if it has yet to be found out.
    pub(crate) fn bytes(self) -> Option<u64> {
        match self {
            Self::Available => None,
            Self::Bytes(bytes) => Some(bytes),
            Self::Unlimited => Some(u64::MAX),
        }
    }
}

#[derive(Clone, Default)]
pub struct RemoteUse {
    pub cache: Option<Arc<Remote>>,
    pub read_only: bool,
    pub executor: Option<Arc<Remote>>,
}

/// Paths are absolute, except that make's `-W` and `-o` are as typed.
#[derive(Clone, Default)]
pub struct Options {
    pub mode: Mode,
    /// How many actions may run at once; 0 counts as 1.
    pub jobs: usize,
    pub load_limit: Option<f64>,
    pub keep_going: bool,
    pub ignore_errors: bool,
    pub always: bool,
    /// `-t` was given, which a dry run then shows in place of the commands.
    pub touching: bool,
    /// Runs up-to-date actions again and compares their outputs.
    pub verify: bool,
    pub sync: OutputSync,
    /// Output goes to a terminal with a progress line, so compilers get a terminal of their own.
    pub terminal: bool,
    /// Keeps no records, as make keeps none.
    pub without_records: bool,
    /// A changed command rebuilds nothing, so that remaking makefiles comes to an end.
    pub ignore_commands: bool,
    pub assume_new: Vec<Vec<u8>>,
    pub assume_old: Vec<Vec<u8>>,
    /// True where writing is allowed.
    pub sandbox: PathRules,
    pub sandbox_warn: bool,
    /// Records are written only for what this run builds.
    pub virtual_sandbox: bool,
    pub final_rules_only: bool,
    pub force_rescan: bool,
    pub forget_scans: bool,
    pub gullible: bool,
    /// A link's own date counts if it is later than that of its target.
    pub check_symlink_times: bool,
    pub no_path_programs: bool,
    pub no_cache_reads: bool,
    pub no_cache_writes: bool,
    /// A damaged cache entry is an error.
    pub stop_on_race: bool,
    pub remote: RemoteUse,
}
