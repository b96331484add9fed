//! What is kept for a step with actions between its first turn and its end.

use super::ahead::Ahead;
use crate::commit::attempt::Attempt;
use crate::decide::Resume;
use crate::discover::scan::Scanning;
use crate::event::Outcome;
use crate::reuse::errand::Ticket;
use crate::values::inputs::Findings;
use crate::values::place::Seen;
use crate::values::plan::{Plan, Setup};
use mkpp_graph::{Command, Recipe, StepId};
use mkpp_observe::Report;
use mkpp_signatures::Signature;
use mkpp_signatures::{Sight, TargetLock};
use std::rc::Rc;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Work {
    /// What is compared with the record: makepp's real expansion, or make's for comparison.
    pub(super) recipe: Option<Recipe>,
    /// That expansion has left a call such as `$(shell)` unmade.
    pub(super) has_calls: bool,
    pub(super) setup: Option<Rc<Setup>>,
    pub(super) seen: Seen,
    /// What a Perl method made of the inputs before the action.
    pub(super) signed_by_perl: Option<Vec<(String, Signature)>>,
    /// That of the outdated copy which the directory search had found.
    pub(super) found_date: Option<i64>,
    pub(super) findings: Option<Rc<Findings>>,
    pub(super) ahead: Ahead,
    pub(super) suspended: Option<Box<Suspended>>,
    pub(super) held_back: Option<super::start::HeldBack>,
    pub(super) underway: Option<Box<Underway>>,
}

impl Work {
    /// Those of [`Self::recipe`]; none before it has been expanded.
    pub(super) fn commands(&self) -> &[Command] {
        self.recipe.as_ref().map_or(&[], |recipe| &recipe.commands)
    }
}

/// A decision that waits for a file to be built.
pub(super) struct Suspended {
    pub(super) resume: Resume,
    /// The scan that has met the file, unless the record named it.
    pub(super) scanning: Option<Scanning>,
}

/// A step whose job has been started.
pub(super) struct Underway {
    pub(super) plan: Plan,
    pub(super) attempt: Attempt,
    pub(super) outcome: Outcome,
    /// For as long as it may be cached.
    pub(super) ticket: Option<Arc<Ticket>>,
    /// What its action was seen to do, here or in the run that a cache has given.
    pub(super) report: Option<Report>,
    /// What its new record says of that, if it has one and may be cached.
    pub(super) sight: Option<Sight>,
    pub(super) _lock: Option<TargetLock>,
}

#[derive(Default)]
pub(super) struct Works(Vec<Option<Box<Work>>>);

impl Works {
    pub(super) fn get(&self, step: StepId) -> Option<&Work> {
        self.0.get(step.0 as usize)?.as_deref()
    }

    #[inline]
    pub(super) fn at(&mut self, step: StepId) -> &mut Work {
        let index = step.0 as usize;
        if self.0.len() <= index {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index].get_or_insert_default()
    }

    pub(super) fn remove(&mut self, step: StepId) {
        if let Some(work) = self.0.get_mut(step.0 as usize) {
            *work = None;
        }
    }
}
