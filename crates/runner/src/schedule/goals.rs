//! The goals of one build, which are settled in the order in which they were asked for.

use super::task::{State, Tasks};
use mkpp_graph::{FileId, StepId};
use std::collections::VecDeque;

/// How a goal stood when it was begun.
#[derive(Clone, Copy)]
pub(crate) enum Begun {
    Source,
    /// Its step had been begun for another goal.
    Earlier(StepId),
    Walked(StepId),
    /// That has been reported.
    Impossible,
}

pub(crate) struct Settled {
    pub(crate) file: FileId,
    pub(crate) failed: bool,
    pub(crate) worked: bool,
}

pub(crate) struct Goals<'a> {
    left: &'a [FileId],
    open: VecDeque<(FileId, Begun)>,
    any_failed: bool,
}

impl<'a> Goals<'a> {
    pub(crate) fn new(goals: &'a [FileId]) -> Self {
        Self {
            left: goals,
            open: VecDeque::new(),
            any_failed: false,
        }
    }

    pub(crate) fn left(&self) -> usize {
        self.left.len()
    }

    pub(crate) fn has_open(&self) -> bool {
        !self.open.is_empty()
    }

    pub(crate) fn are_settled(&self) -> bool {
        self.open.is_empty() && self.left.is_empty()
    }

    pub(crate) fn have_succeeded(&self) -> bool {
        self.are_settled() && !self.any_failed
    }

    /// False if there is none left.
    pub(crate) fn begin_next(&mut self, begin: impl FnOnce(FileId) -> Begun) -> bool {
        let Some(&file) = self.left.split_off_first() else {
            return false;
        };
        match begin(file) {
            Begun::Impossible => self.any_failed = true,
            begun => self.open.push_back((file, begun)),
        }
        true
    }

    /// Takes the first open goal, if it is finished.
    pub(crate) fn settle_first(&mut self, tasks: &Tasks) -> Option<Settled> {
        let &(file, begun) = self.open.front()?;
        let mut settled = Settled {
            file,
            failed: false,
            worked: false,
        };
        if let Begun::Earlier(step) | Begun::Walked(step) = begun {
            let task = tasks.get(step).filter(|task| task.state.is_finished())?;
            settled.failed = task.state == State::Failed;
            let is_own = matches!(begun, Begun::Walked(_));
            settled.worked = if settled.failed {
                task.due || !is_own
            } else {
                task.worked && is_own
            };
        }
        self.any_failed |= settled.failed;
        self.open.pop_front();
        Some(settled)
    }
}
