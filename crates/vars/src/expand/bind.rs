//! Target-specific assignments.

use super::Expander;
use crate::frame::{Binding, Frame};
use crate::store::Layer;
use crate::store::Reach;
use crate::variable::{Origin, Value, Variable};
use mkpp_parser::{Assignment, Operator, Result};
use std::rc::Rc;

impl Expander<'_> {
    /// Evaluates `target: assignment` for a target that has `earlier` so far. `None` if it has no effect.
    pub fn bind(
        &mut self,
        assignment: &Assignment,
        earlier: &[Rc<Binding>],
    ) -> Result<Option<Rc<Binding>>> {
        let frame = Frame {
            bindings: earlier.to_vec(),
            parent: None,
        };
        self.within_frame(frame, |expander| expander.bind_in_frame(assignment))
    }

    pub(super) fn within_frame<T>(&mut self, frame: Frame, body: impl FnOnce(&mut Self) -> T) -> T {
        let active = &mut self.vars().active;
        let outer_frame = active.frame.replace(Rc::new(frame));
        let outer_inherited = std::mem::take(&mut active.inherited);
        let result = body(self);
        let active = &mut self.vars().active;
        active.frame = outer_frame;
        active.inherited = outer_inherited;
        result
    }

    fn bind_in_frame(&mut self, assignment: &Assignment) -> Result<Option<Rc<Binding>>> {
        let Assignment {
            modifiers,
            mut operator,
            ..
        } = *assignment;
        let name = self.assigned_name(&assignment.name)?;
        if self.vars().policy.merges_target_values {
            return self.bind_merging(name, assignment);
        }
        let vars = self.vars();
        vars.let_environment_override(name);
        let general = vars.find(name).map(|(_, variable)| variable.clone());
        let earlier = vars
            .bindings(name)
            .find(|binding| !binding.extends())
            .map(|binding| binding.variable.clone());
        let base = if vars.policy.target_extends_value_as_read {
            general.clone()
        } else {
            None
        };
        let export = (modifiers.export || modifiers.unexport).then_some(modifiers.export);
        let origin = if modifiers.overrides {
            Origin::Override
        } else {
            Origin::File
        };
        let typed =
            general.filter(|general| general.origin > origin && general.origin != Origin::Override);
        // An `override` in the makefile does not open a typed variable to the targets.
        let was_typed = vars
            .table(Layer::CommandLine)
            .get(&name)
            .is_some_and(|variable| variable.origin > origin);
        let beaten = typed.is_some()
            || was_typed
            || vars
                .bindings(name)
                .any(|binding| binding.variable.origin > origin);
        if beaten || (operator == Operator::IfUnset && vars.needs_no_default(name)) {
            vars.note_beaten(name, assignment, Reach::Target);
            // The stronger value is exported in its place.
            let kept = export.and_then(|_| vars.peek(name).cloned());
            let operator = Operator::Deferred;
            return Ok(kept.map(|variable| {
                Rc::new(Binding {
                    name,
                    operator,
                    variable,
                    export,
                    base: None,
                    merged: None,
                })
            }));
        }
        let extended = earlier.as_ref().or(base.as_ref());
        // A global list is expanded as it grows, from its first word on.
        let extends_simple = extended.map_or(vars.home(name) == Layer::Global, |old| {
            matches!(old.value, Value::Simple(_))
        });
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
            merged: None,
        })))
    }
}
