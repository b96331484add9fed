//! Files, rules, wildcards and inference, and the loading of makefiles into one graph.
//!
//! A [`Graph`] holds the state. Whatever may expand text works through a [`Session`], because an
//! expansion may ask for a file to be built, and only the [`Driver`] can do that.
//!
//! The modules are listed from the lowest layer up, and none imports from a later group. Expanding
//! text can read a makefile, which expands text, so a layer names what it needs from above in a
//! trait of its own, and `front` implements them all.

// Names, text and the disk.
mod depfile;
mod files;
mod fingerprint;
mod home;
mod idle;
mod lists;
mod sources;
mod words;

// What is settled before a makefile is read, and what earlier builds have left.
mod environment;
mod options;
mod policy;
mod records;

// What the makefiles say and have looked at, and how that stands to the disk.
mod consulted;
mod model;
mod tree;

// Expanding text, and what is run with it.
mod commands;
mod context;
mod perl;
mod recipe;

// Each dialect's rules, and the step for a file.
mod database;
mod dialect;
mod resolve;

// Statements and functions.
mod functions;
mod load;

// What spares a run the steps that an earlier one found up to date.
mod snapshot;

mod front;

pub use context::{Notice, Purpose};
pub use environment::{Environment, OWN_FLAGS, escape_flag};
pub use files::{DirId, FileId, Files, as_path, relative_path, split_member, tidy};
pub use front::{Driver, Graph, Session};
pub use load::SubMake;
pub use model::{
    Edge, Flags, Included, Makefile, MakefileId, Rule, RuleOptions, Specials, Step, StepId,
};
pub use options::{Options, PathRules, Repository};
pub use perl::{CheckFacts, CheckedInput, PerlOutput, PerlProcess, PerlWork};
pub use recipe::{Command, CommandKind, Expansion, Launcher, Recipe};
pub use records::{Records, SheetId};
pub use snapshot::{Bearing, Eagerness, Request as SnapshotRequest, Snapshot, Standing};
pub use sources::Sources;
pub use tree::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES};
