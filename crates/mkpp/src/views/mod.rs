//! What the user sees of a build.

mod console;
mod diagnostic;
mod entry;
mod log;
mod plain;
mod profile;
mod progress;
mod recap;
mod recorded;
mod secrets;
mod streams;
mod tap;
mod word_diff;

pub(crate) use console::{Console, Extras};
pub(crate) use diagnostic::{file_error, nearest, render};
pub(crate) use entry::Entry;
pub(crate) use log::LOG_NAME;
pub(crate) use mkpp_builtins::cause;
pub(crate) use plain::Plain;
pub(crate) use secrets::without_headers;
pub(crate) use streams::reserve_standard_output;
pub(crate) use tap::{Listener, Tap};
pub(crate) use word_diff::word_diff;

use crate::build::Ending;
use crate::cli::Invocation;
use mkpp_graph::Graph;
use mkpp_parser::Error;
use mkpp_runner::Observer;

/// The message of an error whose cause has been shown as a failed target.
pub(crate) const ALREADY_REPORTED: &str = "";

pub(crate) trait View: Observer {
    /// Called before loading, and again when a makefile has changed the options.
    fn configure(&mut self, invocation: &Invocation);

    /// An error that ends the run.
    fn error(&mut self, graph: &Graph, error: &Error);

    fn ended(&mut self, graph: &Graph, ending: Ending);
}
