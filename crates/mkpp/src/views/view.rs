//! What a run reports to.

use super::settings::Settings;
use mkpp_graph::Graph;
use mkpp_parser::Error;
use mkpp_runner::{Counts, Observer};

/// How a run ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ending {
    pub(crate) succeeded: bool,
    pub(crate) counts: Counts,
}

pub(crate) trait View: Observer {
    /// Called before loading, and again when a makefile has changed the options.
    fn configure(&mut self, settings: &Settings);

    /// An error that ends the run.
    fn error(&mut self, graph: &Graph, error: &Error);

    fn ended(&mut self, graph: &Graph, ending: Ending);
}
