//! What each dialect's way of loading works with.

use super::{slots, snapshot};
use crate::options::invocation::Invocation;
use crate::views::view::{Hint, View};
use mkpp_graph::{Graph, MakefileId, Notice, StepId};
use mkpp_parser::Result;
use mkpp_runner::{Detail, Event, Narration, Observer, Reuse, Scheduler};
use std::cell::RefCell;

/// Lets the scheduler and the run both reach the view.
#[derive(Clone, Copy)]
pub(super) struct SharedView<'a, 'v>(pub(super) &'a RefCell<&'v mut dyn View>);

impl SharedView<'_, '_> {
    pub(super) fn hint(self, graph: &Graph, hint: Hint) {
        self.0.borrow_mut().hint(graph, hint);
    }
}

impl Observer for SharedView<'_, '_> {
    fn event(&mut self, graph: &Graph, event: Event) {
        self.0.borrow_mut().event(graph, event);
    }

    fn reuse(&mut self, graph: &Graph, step: StepId, reuse: Reuse) {
        self.0.borrow_mut().reuse(graph, step, reuse);
    }

    fn detail(&mut self, graph: &Graph, step: StepId, detail: Detail) {
        self.0.borrow_mut().detail(graph, step, detail);
    }

    fn line_ended(&mut self, graph: &Graph) {
        self.hint(graph, Hint::BlockEnds);
    }

    fn is_broken(&self) -> bool {
        self.0.borrow().is_broken()
    }
}

/// How loading ended, short of an error that is still to be shown.
pub(super) enum Load {
    /// With the makefile that supplies the default goal.
    Done(MakefileId),
    /// Nothing has changed since a run that did nothing, whose output has been printed again.
    Replayed,
    /// A makefile was remade, so everything must be read again.
    Restart,
    /// A makefile could not be made, which has been shown as a failed target.
    Failed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Reading,
    Remaking,
    Building,
}

pub(super) struct Loader<'a, 's, 'v> {
    pub(super) graph: &'a mut Graph,
    pub(super) scheduler: &'a mut Scheduler<'s>,
    pub(super) invocation: &'a mut Invocation,
    pub(super) view: SharedView<'a, 'v>,
}

impl Loader<'_, '_, '_> {
    pub(super) fn configure_view(&self) {
        self.view
            .0
            .borrow_mut()
            .configure(&self.invocation.view_settings());
    }

    /// Announces a stage of the run as make's `--debug` does, and sets what is told during it.
    pub(super) fn begin_stage(&mut self, stage: Stage) {
        let mut narration = Narration::default();
        if self.invocation.program.is_make() {
            let show = &self.invocation.show;
            let is_told = stage == Stage::Building || show.debug.makefiles;
            narration.recipes = show.trace || show.debug.recipes;
            narration.stale_targets = show.debug.stale_targets && is_told;
            narration.all_files = show.debug.all_files && is_told;
            narration.searches = show.debug.searches && is_told;
            narration.jobs = show.debug.jobs && is_told;
            if show.debug.searches {
                self.graph.account_for_searches();
            }
            if show.debug.stale_targets {
                let line: &[u8] = match stage {
                    Stage::Reading => b"Reading makefiles...\n",
                    Stage::Remaking => b"Updating makefiles....\n",
                    Stage::Building => b"Updating goal targets....\n",
                };
                self.view
                    .event(self.graph, Event::Notice(Notice::Output(line)));
            }
        }
        self.scheduler.narrate(narration);
    }

    /// Gives the scheduler and the view the options as they now stand. Gives the words that tell
    /// sub-makes of `-j`.
    pub(super) fn configure(&mut self) -> Result<String> {
        let invocation = &*self.invocation;
        self.scheduler.options = invocation.run.clone();
        self.scheduler.options.sync = invocation.sync.unwrap_or(invocation.policy().default_sync);
        self.scheduler.limit_memory(invocation.memory);
        if invocation.captures_output {
            self.scheduler.capture_output();
        }
        if invocation.no_observe {
            self.scheduler.stop_observing();
            self.graph.observe_calls(false);
        }
        if invocation.show.verbose {
            self.graph.make_commands_verbose();
        }
        if snapshot::needs_every_step(invocation) {
            self.graph.close_snapshot();
        }
        if let Some(shuffle) = invocation.shuffle {
            self.scheduler.shuffle(shuffle);
        }
        self.configure_view();
        if let Some(warning) = slots::join(self.invocation, &mut self.scheduler.jobserver) {
            self.view
                .event(self.graph, Event::Notice(Notice::Warning(warning)));
        }
        self.configure_view();
        let slots = slots::offer(self.invocation, &mut self.scheduler.jobserver)?;
        self.scheduler.options.jobs = slots.count;
        if let Some(mut snapshot) = self.graph.snapshot() {
            snapshot.take_in(slots.flags.as_bytes());
        }
        Ok(slots.flags)
    }
}
