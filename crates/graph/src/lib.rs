//! Files, rules, wildcards and inference, and the loading of makefiles into one graph.
//!
//! A [`Graph`] holds the state. Whatever may expand text works through a [`Session`], because an
//! expansion may ask for a file to be built, and only the [`Driver`] can do that.

mod catalogue;
mod database;
mod environment;
mod files;
mod functions;
mod glob;
mod graph;
mod infer;
mod launch;
mod load;
mod makefile;
mod options;
mod perl;
mod prefetch;
mod read;
mod recipe;
mod records;
mod resolve;
mod rule;
mod sources;
mod stale;
mod step;
mod words;

pub use environment::{OWN_FLAGS, escape_flag};
pub use files::{DirId, FileId, Files, as_path, relative_path, tidy};
pub use graph::{Driver, Graph, Notice, Purpose, Session};
pub use launch::{Environment, Launcher};
pub use load::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES};
pub use makefile::{Makefile, MakefileId, Specials};
pub use options::{Options, PathRules, Repository};
pub use read::Included;
pub use recipe::{Command, CommandKind, Expansion, Recipe};
pub use records::{Records, SheetId};
pub use rule::{Edge, Flags, Rule, RuleOptions};
pub use sources::Sources;
pub use step::{Step, StepId};
