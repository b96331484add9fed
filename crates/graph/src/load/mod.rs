//! Finds makefiles, and carries out their statements.

mod bare;
mod conditionals;
mod directives;
mod dump;
mod early;
mod file;
mod include;
mod keywords;
mod list;
mod makefile;
mod preprocess;
mod reader;
mod state;
mod sub_make;

pub(crate) use dump::write_dump;
pub(crate) use file::{read_file, read_text, read_top_file};
pub(crate) use include::{include_by_name, read_autoloaded, read_preloaded};
pub(crate) use makefile::{assign_typed, begin_gnu, load, load_implicitly};
pub(crate) use preprocess::preprocess;
pub(crate) use reader::evaluate;
pub(crate) use state::{LoadHost, Reading};
pub use sub_make::SubMake;
pub(crate) use sub_make::{serves, take_in};
