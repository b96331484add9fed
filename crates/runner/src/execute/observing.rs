//! Whether this run observes its actions.

use crate::report::{Reporter, Topic};
use mkpp_builtins::cause;
use mkpp_graph::Graph;
use mkpp_observe::Observer;
use std::rc::Rc;

#[derive(Default)]
pub(crate) enum Observing {
    /// A build with nothing to do does not pay for setting it up.
    #[default]
    Untried,
    On(Rc<Observer>),
    Off,
}

impl Observing {
    /// `None` if it is off, or has said that it cannot start.
    pub(crate) fn observer(
        &mut self,
        graph: &Graph,
        report: &mut Reporter,
    ) -> Option<&Rc<Observer>> {
        if matches!(self, Self::Untried) {
            *self = Observer::new().map_or_else(
                |error| {
                    let message = format!(
                        "actions cannot be observed, since {}, so dates decide; --no-observe silences this",
                        cause(&error)
                    );
                    report.warn_once(graph, Topic::Observing, message);
                    Self::Off
                },
                Self::On,
            );
        }
        match self {
            Self::On(observer) => Some(observer),
            _ => None,
        }
    }
}
