//! Passes events to the observer, and keeps count of failures.

use crate::event::{Counts, Event, Failure, Observer};
use crate::options::Options;
use mkpp_graph::{FileId, Graph, Notice, StepId};
use mkpp_parser::Error;
use rustc_hash::FxHashSet;
use std::io;

/// What is said only once in a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    Records,
    LocalCache,
    Remote,
    RemoteWrites,
    Draining,
    NoRule(FileId),
    StrayModule(FileId),
    BuildInUse,
    Time,
    Observing,
    ClockSkew,
}

/// What has been reported so far, and what that means for the build.
#[derive(Default)]
pub(crate) struct Reported {
    /// Failures are not reported, and stop nothing else.
    pub(crate) optional: bool,
    /// Nothing more is started.
    pub(crate) stopping: bool,
    /// While a sub-make's goals are being built, a failure may be only that sub-make's. Each waits
    /// here, by its step, to be told from the build's own.
    pub(crate) unplaced: Option<Vec<Option<StepId>>>,
    /// How many events have told of anything but a target that is up to date.
    pub(crate) told: u64,
    topics: FxHashSet<Topic>,
}

pub(crate) struct Reporter<'a> {
    pub(crate) observer: &'a mut dyn Observer,
    pub(crate) counts: &'a mut Counts,
    pub(crate) state: &'a mut Reported,
    pub(crate) options: &'a Options,
}

impl Reporter<'_> {
    pub(crate) fn emit(&mut self, graph: &Graph, event: Event) {
        self.state.told += u64::from(!matches!(event, Event::Decided { reason: None, .. }));
        self.observer.event(graph, event);
    }

    pub(crate) fn warn(&mut self, graph: &Graph, warning: Error) {
        self.emit(graph, Event::Notice(Notice::Warning(warning)));
    }

    /// True the first time that it is asked about `topic`.
    pub(crate) fn is_new(&mut self, topic: Topic) -> bool {
        self.state.topics.insert(topic)
    }

    pub(crate) fn has_said(&self, topic: Topic) -> bool {
        self.state.topics.contains(&topic)
    }

    pub(crate) fn warn_once(&mut self, graph: &Graph, topic: Topic, message: String) {
        if self.is_new(topic) {
            self.warn(graph, Error::plain(message));
        }
    }

    pub(crate) fn fail(&mut self, graph: &Graph, step: Option<StepId>, failure: &Failure) {
        if !self.state.optional {
            self.note_failure(step);
            // The summary counts every target of the rule.
            if let Some(step) = step.filter(|_| self.state.unplaced.is_none()) {
                self.counts.failed += graph.step(step).outputs.len().saturating_sub(1);
            }
            self.emit(
                graph,
                Event::Failed {
                    step,
                    failure,
                    ignored: false,
                },
            );
        }
    }

    pub(crate) fn note_failure(&mut self, step: Option<StepId>) {
        match &mut self.state.unplaced {
            Some(failures) => failures.push(step),
            None => self.count_failure(),
        }
    }

    pub(crate) fn count_failure(&mut self) {
        self.counts.failed += 1;
        self.state.stopping |= !self.options.keep_going;
    }

    /// A build goes on without records; the next one then does more work. A directory that is gone
    /// needs none.
    pub(crate) fn record_trouble(&mut self, graph: &Graph, outcome: io::Result<()>) {
        if let Err(error) = outcome
            && error.kind() != io::ErrorKind::NotFound
        {
            self.warn_once(graph, Topic::Records, error.to_string());
        }
    }
}
