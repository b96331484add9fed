//! What the user sees of a build.

mod diagnostic;
mod plain;
mod streams;

pub(crate) use diagnostic::{cause, nearest, render};
pub(crate) use plain::Plain;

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
