//! Lets a tool hear a run's events on their way to the view.

use super::settings::Settings;
use super::view::{Ending, Hint, View};
use mkpp_graph::{Graph, StepId};
use mkpp_parser::Error;
use mkpp_runner::{Detail, Event, Observer, Reuse};
use std::cell::RefCell;

pub(crate) trait Listener {
    fn hear(&mut self, graph: &Graph, event: &Event);

    /// The last look at the graph, even if its makefiles could not be read.
    fn ended(&mut self, _graph: &Graph) {}
}

/// The listener is shared because the tool reads it while the run still holds the view.
pub(crate) struct Tap<'a, L> {
    pub(crate) view: &'a mut dyn View,
    pub(crate) listener: &'a RefCell<L>,
}

impl<L: Listener> Observer for Tap<'_, L> {
    fn event(&mut self, graph: &Graph, event: Event) {
        self.listener.borrow_mut().hear(graph, &event);
        self.view.event(graph, event);
    }

    fn reuse(&mut self, graph: &Graph, step: StepId, reuse: Reuse) {
        self.view.reuse(graph, step, reuse);
    }

    fn detail(&mut self, graph: &Graph, step: StepId, detail: Detail) {
        self.view.detail(graph, step, detail);
    }

    fn is_broken(&self) -> bool {
        self.view.is_broken()
    }
}

impl<L: Listener> View for Tap<'_, L> {
    fn configure(&mut self, settings: &Settings) {
        self.view.configure(settings);
    }

    fn hint(&mut self, graph: &Graph, hint: Hint) {
        self.view.hint(graph, hint);
    }

    fn has_lost_output(&self) -> bool {
        self.view.has_lost_output()
    }

    fn error(&mut self, graph: &Graph, error: &Error) {
        self.view.error(graph, error);
    }

    fn ended(&mut self, graph: &Graph, ending: Ending) {
        self.listener.borrow_mut().ended(graph);
        self.view.ended(graph, ending);
    }
}
