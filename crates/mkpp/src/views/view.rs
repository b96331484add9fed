//! What a run reports to.

use super::settings::Settings;
use super::streams::Streams;
use mkpp_graph::{Graph, Included};
use mkpp_parser::Error;
use mkpp_runner::{Counts, Observer};

/// How a run ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ending {
    pub(crate) succeeded: bool,
    pub(crate) counts: Counts,
    /// Called as make, it could not write all of its output.
    pub(crate) lost_output: bool,
}

/// What a run knows that changes how the events around it are shown.
#[derive(Clone, Copy)]
pub(crate) enum Hint<'a> {
    /// What follows is one piece of output, under `-O`.
    BlockBegins,
    BlockEnds,
    /// These are about to be made. make says that one is missing only if that fails.
    Remaking(&'a [Included]),
}

pub(crate) trait View: Observer {
    /// Called before loading, and again when a makefile has changed the options.
    fn configure(&mut self, settings: &Settings);

    fn hint(&mut self, graph: &Graph, hint: Hint);

    fn has_lost_output(&self) -> bool;

    /// Those that it prints to, if printing is all that it does in a run without actions.
    fn streams(&mut self) -> Option<&mut Streams> {
        None
    }

    /// An error that ends the run.
    fn error(&mut self, graph: &Graph, error: &Error);

    fn ended(&mut self, graph: &Graph, ending: Ending);
}
