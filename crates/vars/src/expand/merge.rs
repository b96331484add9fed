//! make's target-specific and pattern-specific assignments, which leave one value for each name.

use super::Expander;
use crate::frame::{Binding, Frame};
use crate::store::Reach;
use crate::variable::{Origin, Value, Variable};
use mkpp_parser::{Assignment, Name, Operator, Result, Template};
use std::rc::Rc;

impl Expander<'_> {
    /// Evaluates `pattern: assignment` as far as can be done before a target matches it.
    pub fn bind_pattern(&mut self, assignment: &Assignment) -> Result<Rc<Binding>> {
        let name = self.assigned_name(&assignment.name)?;
        let mut binding = self.as_written(name, assignment)?;
        if let Some(typed) = self.typed_in_place_of(&binding) {
            self.vars().note_beaten(name, assignment, Reach::Target);
            // make keeps the operator, so that `:=` takes the typed text for expanded.
            let value = match binding.variable.value {
                Value::Simple(_) => Value::simple(typed.value.raw()),
                _ => typed.value,
            };
            binding.variable = Variable { value, ..typed };
        }
        Ok(Rc::new(binding))
    }

    /// What the `matching` patterns, the least specific first, together give to one target.
    pub fn merge_patterns(&mut self, matching: &[Rc<Binding>]) -> Result<Vec<Rc<Binding>>> {
        let mut merged: Vec<Rc<Binding>> = Vec::new();
        for later in matching {
            // Unlike a target's `?=`, a pattern's sees the makefile's private variables.
            let is_first = merged.iter().all(|earlier| earlier.name != later.name);
            if later.operator == Operator::IfUnset
                && is_first
                && self.vars().read(later.name).is_some()
            {
                self.vars().mark_as(later);
                continue;
            }
            let is_stronger = |earlier: &Rc<Binding>| {
                earlier.name == later.name && earlier.variable.origin > later.variable.origin
            };
            if later.operator == Operator::Immediate && merged.iter().any(is_stronger) {
                continue;
            }
            let frame = Frame {
                bindings: merged.clone(),
                parent: None,
            };
            let binding = self.within_frame(frame, |expander| expander.merged(later))?;
            if let Some(binding) = binding {
                merged.retain(|earlier| earlier.name != binding.name);
                merged.push(Rc::new(binding));
            }
        }
        Ok(merged)
    }

    /// The target's value of `name` after the assignment, which takes the place of any earlier one.
    pub(super) fn bind_merging(
        &mut self,
        name: Name,
        assignment: &Assignment,
    ) -> Result<Option<Rc<Binding>>> {
        let written = Rc::new(self.as_written(name, assignment)?);
        let vars = self.vars();
        let is_beaten = vars
            .bindings(name)
            .any(|earlier| earlier.variable.origin > written.variable.origin);
        let is_needless = assignment.operator == Operator::IfUnset && vars.is_set(name);
        let typed = self.typed_in_place_of(&written);
        if is_beaten || is_needless || typed.is_some() {
            self.vars().note_beaten(name, assignment, Reach::Target);
        }
        let Some(mut binding) = self.merged(&written)? else {
            return Ok(None);
        };
        if let Some(typed) = self.typed_in_place_of(&binding) {
            binding = Binding {
                export: binding.export,
                ..Binding::new(name, Operator::Deferred, typed)
            };
        }
        Ok(Some(Rc::new(binding)))
    }

    fn as_written(&mut self, name: Name, assignment: &Assignment) -> Result<Binding> {
        let modifiers = assignment.modifiers;
        let variable = Variable {
            value: self.fresh_value(assignment)?,
            origin: if modifiers.overrides {
                Origin::Override
            } else {
                Origin::File
            },
            span: assignment.name.span(),
            private: modifiers.private,
        };
        Ok(Binding {
            export: (modifiers.export || modifiers.unexport).then_some(modifiers.export),
            ..Binding::new(name, assignment.operator, variable)
        })
    }

    /// The value from the command line or from `-e`, if it beats `binding`.
    fn typed_in_place_of(&mut self, binding: &Binding) -> Option<Variable> {
        let (_, general) = self.vars().find(binding.name)?;
        let is_typed = matches!(
            general.origin,
            Origin::CommandLine | Origin::EnvironmentOverride
        );
        (is_typed && binding.variable.origin != Origin::Override).then(|| Variable {
            private: binding.variable.private,
            ..general.clone()
        })
    }

    /// Applies `later` to what the active frame has for its name. `None` if that gives no value.
    fn merged(&mut self, later: &Rc<Binding>) -> Result<Option<Binding>> {
        let vars = self.vars();
        let earlier = vars.bindings(later.name).next().cloned();
        let (operator, mut variable) = match (&earlier, later.operator) {
            (None, Operator::IfUnset) if vars.is_set(later.name) => {
                // make then applies the keywords to the makefile's own variable.
                vars.mark_as(later);
                return Ok(None);
            }
            (Some(earlier), Operator::IfUnset) => (earlier.operator, earlier.variable.clone()),
            (Some(earlier), Operator::Append) => {
                let value = self.appended(&earlier.variable.value, &later.variable.value)?;
                (
                    earlier.operator,
                    Variable {
                        value,
                        ..later.variable.clone()
                    },
                )
            }
            _ => (later.operator, later.variable.clone()),
        };
        let mut merged = None;
        if let Some(earlier) = earlier {
            let is_beaten = earlier.variable.origin > later.variable.origin;
            if is_beaten {
                variable = earlier.variable.clone();
            }
            if self.vars().watched == Some(later.name) {
                let counts = !is_beaten && later.operator != Operator::IfUnset;
                merged = Some(
                    [
                        earlier.assignments(),
                        Vec::from_iter(counts.then(|| later.clone())),
                    ]
                    .concat(),
                );
            }
        }
        variable.private = later.variable.private;
        Ok(Some(Binding {
            export: later.export,
            merged,
            ..Binding::new(later.name, operator, variable)
        }))
    }

    fn appended(&mut self, old: &Value, more: &Value) -> Result<Value> {
        let text = match (old, more) {
            (Value::Simple(_), Value::Recursive(more)) => self.expand(more)?,
            _ => more.raw().to_vec(),
        };
        let blank: &[u8] = if old.raw().is_empty() || text.is_empty() {
            b""
        } else {
            b" "
        };
        let whole = [old.raw(), blank, &text].concat();
        Ok(match old {
            Value::Simple(_) => Value::simple(whole),
            Value::Recursive(old) | Value::Once(old) => {
                Value::Recursive(Template::new(whole, old.span(), self.vars().dialect))
            }
        })
    }
}
