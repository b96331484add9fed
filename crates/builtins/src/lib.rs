//! The `&` commands that take no Perl code.
//!
//! They run on worker threads, so none changes or relies on the process's working directory,
//! environment or standard output: all of that comes in a [`Context`].

mod context;
mod disk;
mod error;
mod files;
mod input;
mod invocation;
mod number;
mod options;
mod output;
mod preprocess;
mod records;
mod shell;
mod table;
#[cfg(test)]
mod testing;
mod text;
mod words;

pub use context::Context;
pub use error::{Error, cause};
pub use preprocess::{Preprocessing, preprocess};
pub use table::{Support, run, support, support_in};
pub use words::split_words;
