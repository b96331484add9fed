//! Target-specific values.

use crate::variable::Variable;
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
}

impl Binding {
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
