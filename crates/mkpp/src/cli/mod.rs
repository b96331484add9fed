//! Turns the command line, and the options that come by other ways, into an [`Invocation`].
//!
//! The options are rows of a table and are applied in order, because `-C`, `-F` and `-A` change how
//! the words after them are read, and because three letters mean different things to make and makepp.

mod dialect;
pub(crate) mod makeflags;
mod parse;
mod row;
mod table;

pub(crate) use dialect::read_invocation;
pub(crate) use row::{Group, Row, Value};

use crate::program::Program;
use mkpp_cache::RemoteOptions;
use mkpp_parser::Dialect;
use mkpp_runner::OutputSync;

/// Every option: the engine's, then the tools'.
pub(crate) fn rows() -> impl Iterator<Item = &'static Row> + Clone {
    table::ROWS.iter().chain(crate::tools::ROWS)
}

/// A word of the command line, with the absolute directory that it is relative to.
#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub(crate) dir: Vec<u8>,
    pub(crate) word: Vec<u8>,
}

impl Located {
    pub(crate) fn path(&self) -> Vec<u8> {
        if self.word.starts_with(b"/") {
            self.word.clone()
        } else {
            [&self.dir[..], b"/", &self.word].concat()
        }
    }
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
    pub(crate) no_warnings: bool,
    pub(crate) no_summary: bool,
    pub(crate) print_directory: Option<bool>,
    pub(crate) database: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Remote {
    pub(crate) cache: Option<String>,
    pub(crate) executor: Option<String>,
    pub(crate) options: RemoteOptions,
}

#[derive(Clone, Default)]
pub(crate) struct Invocation {
    pub(crate) program: Program,
    /// Where mkpp was started.
    pub(crate) origin: Vec<u8>,
    /// Where `-C` has led: absolute and free of links.
    pub(crate) directory: Vec<u8>,
    pub(crate) changed_directory: bool,
    /// What targets are relative to, which `-F` moves.
    pub(crate) goal_directory: Vec<u8>,
    pub(crate) dialect_asked: Option<Dialect>,
    pub(crate) dialect_reason: String,
    /// Each with the directory that its rules belong to.
    pub(crate) makefiles: Vec<Located>,
    pub(crate) preloaded: Vec<Vec<u8>>,
    pub(crate) evaluated: Vec<Vec<u8>>,
    /// The makefile that `-f -` has read.
    pub(crate) standard_input: Option<Vec<u8>>,
    pub(crate) goals: Vec<Located>,
    /// `Some(0)` for a bare `-j`.
    pub(crate) jobs: Option<usize>,
    pub(crate) jobserver_auth: Option<String>,
    pub(crate) jobserver_fifo: bool,
    pub(crate) sync: Option<OutputSync>,
    /// Stop after loading, until continued; then again.
    pub(crate) looping: bool,
    pub(crate) graph: mkpp_graph::Options,
    pub(crate) run: mkpp_runner::Options,
    pub(crate) remote: Remote,
    pub(crate) show: Show,
    pub(crate) tools: crate::tools::Request,
    /// The options that sub-makes are to get.
    passed: Vec<(&'static Row, Option<Vec<u8>>)>,
    /// The `.makepprc` files that have been read.
    read_rc_files: Vec<Vec<u8>>,
}

impl Invocation {
    pub(crate) fn dialect(&self) -> Dialect {
        self.graph.dialect
    }

    pub(crate) fn variable(&self, name: &str) -> Option<&[u8]> {
        self.graph
            .environment
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value.as_encoded_bytes())
    }
}
