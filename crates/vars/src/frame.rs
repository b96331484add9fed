//! Target-specific values.

use crate::{Expander, Origin, Value, Variable, Vars};
use mkpp_parser::{Assignment, Name, Operator, Result};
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

impl Vars {
    /// The target-specific assignments in effect, the strongest first.
    pub fn all_bindings(&self) -> impl Iterator<Item = &Rc<Binding>> {
        let frames = std::iter::successors(self.active.frame.as_deref(), |frame| {
            frame.parent.as_deref()
        });
        frames.enumerate().flat_map(|(height, frame)| {
            let own = height == 0 && !self.active.inherited;
            frame
                .bindings
                .iter()
                .rev()
                .filter(move |binding| own || !binding.variable.private)
        })
    }

    pub(crate) fn bindings(&self, name: Name) -> impl Iterator<Item = &Rc<Binding>> {
        self.all_bindings()
            .filter(move |binding| binding.name == name)
    }
}

impl Expander<'_> {
    /// Evaluates `target: assignment` for a target that has `earlier` so far. `None` if it has no effect.
    pub fn bind(
        &mut self,
        assignment: &Assignment,
        earlier: &[Rc<Binding>],
    ) -> Result<Option<Rc<Binding>>> {
        let frame = Rc::new(Frame {
            bindings: earlier.to_vec(),
            parent: None,
        });
        let active = &mut self.vars().active;
        let outer = (
            active.frame.replace(frame),
            std::mem::take(&mut active.inherited),
        );
        let binding = self.bind_in_frame(assignment);
        let active = &mut self.vars().active;
        (active.frame, active.inherited) = outer;
        binding
    }

    fn bind_in_frame(&mut self, assignment: &Assignment) -> Result<Option<Rc<Binding>>> {
        let Assignment {
            modifiers,
            mut operator,
            ..
        } = *assignment;
        let name = self.assigned_name(&assignment.name)?;
        let vars = self.vars();
        let general = vars.find(name).map(|(_, variable)| variable.clone());
        let earlier = vars
            .bindings(name)
            .find(|binding| !binding.extends())
            .map(|binding| binding.variable.clone());
        let base = general.clone().filter(|_| vars.dialect.is_makepp());
        let export = (modifiers.export || modifiers.unexport).then_some(modifiers.export);
        let origin = if modifiers.overrides {
            Origin::Override
        } else {
            Origin::File
        };
        let typed =
            general.filter(|general| general.origin > origin && general.origin != Origin::Override);
        let beaten = typed.is_some()
            || vars
                .bindings(name)
                .any(|binding| binding.variable.origin > origin);
        if beaten || (operator == Operator::IfUnset && vars.is_set(name)) {
            vars.note_beaten(name, assignment, true);
            // The stronger value is exported in its place.
            let kept = vars.peek(name).cloned().filter(|_| export.is_some());
            let operator = Operator::Deferred;
            return Ok(kept.map(|variable| {
                Rc::new(Binding {
                    name,
                    operator,
                    variable,
                    export,
                    base: None,
                })
            }));
        }
        let extended = earlier.as_ref().or(base.as_ref());
        let extends_simple = extended.is_some_and(|old| matches!(old.value, Value::Simple(_)));
        let value = match operator {
            Operator::Append | Operator::Prepend if extends_simple => {
                Value::simple(self.expand(&assignment.value)?)
            }
            Operator::Once => {
                operator = Operator::Deferred;
                Value::Recursive(assignment.value.clone())
            }
            _ => self.fresh_value(assignment)?,
        };
        let variable = Variable {
            value,
            origin,
            span: assignment.name.span(),
            private: modifiers.private,
        };
        Ok(Some(Rc::new(Binding {
            name,
            operator,
            variable,
            export,
            base,
        })))
    }
}
