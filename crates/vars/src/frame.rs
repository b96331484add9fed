//! Target-specific values.

use crate::variable::{Origin, Variable};
use mkpp_parser::{Name, Operator};
use std::rc::Rc;

/// One target-specific assignment.
#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    pub operator: Operator,
    pub variable: Variable,
    pub export: Option<bool>,
    /// makepp adds to the value that the makefile had when the line was read.
    pub(crate) base: Option<Variable>,
    /// For a watched variable, the assignments that were merged into this one.
    pub(crate) merged: Option<Vec<Rc<Binding>>>,
}

impl Binding {
    pub(crate) fn new(name: Name, operator: Operator, variable: Variable) -> Self {
        Self {
            name,
            operator,
            variable,
            export: None,
            base: None,
            merged: None,
        }
    }

    /// The assignments that it comes from, as they were written. Only a watched variable has them all.
    pub fn assignments(self: &Rc<Self>) -> Vec<Rc<Self>> {
        match &self.merged {
            Some(all) => all.clone(),
            None if self.is_typed() => Vec::new(),
            None => vec![self.clone()],
        }
    }

    /// Whether it only repeats a value from outside, which has beaten the makefile's.
    pub(crate) fn is_typed(&self) -> bool {
        matches!(
            self.variable.origin,
            Origin::CommandLine | Origin::EnvironmentOverride
        )
    }

    pub(crate) fn extends(&self) -> bool {
        matches!(self.operator, Operator::Append | Operator::Prepend)
    }
}

/// The values of one target, the last one strongest, over those that it inherits.
#[derive(Debug, Default)]
pub struct Frame {
    pub bindings: Vec<Rc<Binding>>,
    pub parent: Option<Rc<Frame>>,
}

impl Drop for Frame {
    /// A long chain of targets must not be dropped by recursion.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut frame) = next.and_then(Rc::into_inner) {
            next = frame.parent.take();
        }
    }
}
