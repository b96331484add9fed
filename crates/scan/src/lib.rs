//! Finds the files that a command reads: shell words, compiler flags and `#include`s.
//!
//! The crate never touches the disk and never builds. It asks a [`Tree`] about each candidate, and a
//! [`Scan`] that meets a file still being built can be resumed later.

mod command;
mod findings;
mod link;
mod manner;
#[cfg(test)]
mod memory_tree;
mod modules;
mod parsers;
mod path;
mod preprocess;
mod scan;
mod sensitivity;
mod settings;
mod shell;
mod source;
mod tools;
mod tree;

pub use findings::{Compile, Findings, Found, is_virtual};
pub use manner::{
    ActionKind, Leeway, Reading, SubMakes, Treatment, action_kind, is_unattended, only_compiles,
    only_delegates, paths_read, paths_written, readings, tells_time, treatment,
};
pub use modules::{Amendment, Module, ModuleFormat, ModuleUnit, is_module_file};
pub use parsers::{Parser, Parsers};
pub use scan::Scan;
pub use sensitivity::detail_seen;
pub use settings::{ENVIRONMENT, Settings};
pub use shell::{canonical, comparable, plain_words, single_quoted};
pub use source::Cache;
pub use tools::is_compiler_cache;
pub use tree::{Answer, DirKey, External, FileKey, Probe, Question, Role, Tree};
