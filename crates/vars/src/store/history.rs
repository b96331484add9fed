//! The assignments to the one variable that is being watched.

use super::{Layer, ScopeId, Vars};
use crate::variable::Origin;
use mkpp_parser::{Assignment, Modifiers, Name, Operator, Span};

/// What became of an assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Assigned(Layer),
    /// A value of this origin stayed.
    Beaten(Origin),
}

/// An assignment to the variable that is being watched.
#[derive(Clone, Debug)]
pub struct Change {
    pub scope: ScopeId,
    pub span: Span,
    pub modifiers: Modifiers,
    pub operator: Operator,
    pub text: Vec<u8>,
    pub effect: Effect,
    pub target_specific: bool,
}

/// An `undefine` of the variable that is being watched.
pub(super) struct Removal {
    changes_before: usize,
    scope: ScopeId,
    span: Span,
}

/// Whom an assignment is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Makefile,
    Target,
}

impl Vars {
    /// Keeps a history of the assignments to `name`. Target-specific ones that hold are in the frames.
    pub fn watch(&mut self, name: &[u8]) {
        self.watched = Some(self.names.intern(name));
    }

    pub fn history(&self) -> &[Change] {
        &self.history
    }

    /// Each `undefine` of the watched variable, with the number of changes before it.
    pub fn removals(&self) -> impl Iterator<Item = (usize, ScopeId, Span)> {
        self.removals
            .iter()
            .map(|removal| (removal.changes_before, removal.scope, removal.span))
    }

    pub(crate) fn note(
        &mut self,
        name: Name,
        assignment: &Assignment,
        effect: Effect,
        reach: Reach,
    ) {
        if self.watched == Some(name) {
            let Assignment {
                modifiers,
                operator,
                ..
            } = *assignment;
            let (span, text) = (assignment.name.span(), assignment.value.raw().to_vec());
            let scope = self.active.scope;
            self.history.push(Change {
                scope,
                span,
                modifiers,
                operator,
                text,
                effect,
                target_specific: reach == Reach::Target,
            });
        }
    }

    pub(crate) fn note_beaten(&mut self, name: Name, assignment: &Assignment, reach: Reach) {
        let winner = self
            .peek(name)
            .map_or(Origin::File, |variable| variable.origin);
        self.note(name, assignment, Effect::Beaten(winner), reach);
    }

    pub(crate) fn note_removal(&mut self, name: Name, span: Span) {
        if self.watched == Some(name) {
            self.removals.push(Removal {
                changes_before: self.history.len(),
                scope: self.active.scope,
                span,
            });
        }
    }
}
