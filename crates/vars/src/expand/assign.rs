//! The assignment operators.

use super::Expander;
use crate::limits::{MAX_SIZE, too_large};
use crate::store::{Effect, Layer, Reach};
use crate::variable::{Origin, Value, Variable};
use crate::words::words;
use bstr::ByteSlice;
use mkpp_parser::{Assignment, Error, Modifiers, Name, Operator, Result, Template, Text};
use std::rc::Rc;

/// What an assignment needs to know of the value that it meets.
#[derive(Clone, Copy)]
struct Previous {
    origin: Origin,
    is_simple: bool,
    is_private: bool,
}

impl Expander<'_> {
    /// Carries out an assignment in the active makefile.
    pub fn assign(&mut self, assignment: &Assignment) -> Result<Name> {
        let origin = if assignment.modifiers.overrides {
            Origin::Override
        } else {
            Origin::File
        };
        self.assign_as(assignment, origin, None)
    }

    /// Carries out an assignment that has the strength of the command line.
    pub fn assign_typed(&mut self, assignment: &Assignment, layer: Layer) -> Result<Name> {
        self.assign_as(assignment, Origin::CommandLine, Some(layer))
    }

    fn assign_as(
        &mut self,
        assignment: &Assignment,
        origin: Origin,
        layer: Option<Layer>,
    ) -> Result<Name> {
        let name = self.assigned_name(&assignment.name)?;
        let changes_nothing = match assignment.operator {
            Operator::IfUnset => true,
            Operator::Append => assignment.value.raw().is_empty(),
            _ => false,
        };
        if !changes_nothing {
            self.vars().let_environment_override(name);
        }
        let outer = std::mem::replace(&mut self.vars().active.keep_newlines, assignment.multiline);
        let done = self.store(name, assignment, origin, layer);
        self.vars().active.keep_newlines = outer;
        done.map(|()| name)
    }

    fn store(
        &mut self,
        name: Name,
        assignment: &Assignment,
        origin: Origin,
        layer: Option<Layer>,
    ) -> Result<()> {
        let vars = self.vars();
        vars.mark(name, assignment.modifiers);
        vars.remember_before_recipes(name);
        let policy = vars.policy;
        let old = vars.find(name).map(|(_, old)| Previous {
            origin: old.origin,
            is_simple: matches!(old.value, Value::Simple(_)),
            is_private: old.private,
        });
        let typed = |layer| {
            vars.table(layer)
                .get(&name)
                .is_some_and(|typed: &Variable| typed.origin > origin)
        };
        let yields =
            policy.override_only_opens && !typed(Layer::CommandLine) && !typed(Layer::Environment);
        let beaten = old
            .is_some_and(|old| old.origin > origin && !(yields && old.origin == Origin::Override));
        let needless = assignment.operator == Operator::IfUnset && vars.needs_no_default(name);
        if needless || beaten {
            if policy.expands_beaten_values && !needless {
                if assignment.operator == Operator::Append && old.is_some_and(|old| old.is_simple) {
                    self.expand(&assignment.value)?;
                }
                self.fresh_value(assignment)?;
            }
            if assignment.modifiers.private
                && let Some(variable) = self.vars().find_mut(name)
            {
                variable.private = true;
            }
            self.vars().note_beaten(name, assignment, Reach::Makefile);
            return Ok(());
        }
        let value = match (assignment.operator, old) {
            (Operator::Append | Operator::Prepend, Some(old)) => {
                let expanded = old
                    .is_simple
                    .then(|| self.expand(&assignment.value))
                    .transpose()?;
                let more = expanded.as_deref().unwrap_or(assignment.value.raw());
                if more.is_empty() && policy.skips_empty_append && !assignment.modifiers.private {
                    let vars = self.vars();
                    vars.note(
                        name,
                        assignment,
                        Effect::Assigned(layer.unwrap_or_else(|| vars.home(name))),
                        Reach::Makefile,
                    );
                    return Ok(());
                }
                self.extended(name, assignment, more)?
            }
            // Each makefile that adds to a global list means its own variables.
            (Operator::Append | Operator::Prepend, None)
                if self.vars().home(name) == Layer::Global =>
            {
                Value::simple(self.expand(&assignment.value)?)
            }
            _ => self.fresh_value(assignment)?,
        };
        let vars = self.vars();
        let layer = layer.unwrap_or_else(|| vars.home(name));
        vars.count_size(layer, name, value.raw().len())
            .map_err(|error| error.or_at(assignment.name.span()))?;
        let private = assignment.modifiers.private
            || (policy.stays_private && old.is_some_and(|old| old.is_private));
        vars.set(
            layer,
            name,
            Some(Variable {
                value,
                origin,
                span: assignment.name.span(),
                private,
            }),
        );
        vars.note(name, assignment, Effect::Assigned(layer), Reach::Makefile);
        Ok(())
    }

    pub(super) fn fresh_value(&mut self, assignment: &Assignment) -> Result<Value> {
        let text = &assignment.value;
        Ok(match assignment.operator {
            Operator::Immediate if assignment.escapes_value() => {
                let escaped = self.expand(text)?.replace("$", "$$");
                Value::Recursive(Template::new(escaped, text.span(), self.vars().dialect))
            }
            Operator::Immediate => Value::simple(self.expand(text)?),
            Operator::Once => Value::Once(text.clone()),
            Operator::Shell => {
                let (command, mut output) = (self.expand(text)?, Vec::new());
                self.host.shell(&command, text.span(), &mut output)?;
                let vars = self.vars();
                if vars.policy.shell_output_is_recursive {
                    Value::Recursive(Template::new(output, text.span(), vars.dialect))
                } else {
                    Value::simple(output)
                }
            }
            _ => Value::Recursive(text.clone()),
        })
    }

    fn extended(&mut self, name: Name, assignment: &Assignment, more: &[u8]) -> Result<Value> {
        let vars = self.vars();
        let Some((layer, old)) = vars.read(name) else {
            return self.fresh_value(assignment);
        };
        if old.value.raw().len() + more.len() > MAX_SIZE {
            return Err(too_large(assignment.name.span()));
        }
        // Taking the value out leaves it one owner, so that it grows in place.
        let mut value = old.value.clone();
        if layer == vars.home(name) {
            vars.table_mut(layer).remove(&name);
        }
        let separator: &[u8] = if value.raw().is_empty() || more.is_empty() {
            b""
        } else if assignment.multiline && vars.policy.define_appends_lines {
            b"\n"
        } else {
            b" "
        };
        match &mut value {
            Value::Simple(old) if assignment.operator == Operator::Prepend => {
                *old = Rc::new([more, separator, old].concat())
            }
            Value::Simple(old) => Rc::make_mut(old).extend(separator.iter().chain(more)),
            Value::Recursive(old) | Value::Once(old)
                if assignment.operator == Operator::Prepend || old.span().is_none() =>
            {
                let mut parts = [old.raw(), separator, more];
                if assignment.operator == Operator::Prepend {
                    parts.reverse();
                }
                *old = Template::new(parts.concat(), assignment.value.span(), vars.dialect);
            }
            Value::Recursive(old) | Value::Once(old) => Template::append(old, separator, more),
        }
        Ok(value)
    }

    pub(super) fn assigned_name(&mut self, text: &Text) -> Result<Name> {
        let computed = if text.literal().is_none() {
            self.expand(text)?
        } else {
            Vec::new()
        };
        let expanded = text.literal().unwrap_or(&computed);
        let vars = self.vars();
        // `$(space) := ...` names a variable that make's users then write as `$ `.
        let blank = vars.policy.blanks_in_names && expanded.trim_ascii().is_empty();
        let name = if blank {
            expanded
        } else {
            expanded.trim_ascii()
        };
        match name {
            b"" => Err(Error::new(text.span(), "empty variable name")),
            name if !vars.policy.blanks_in_names && words(name).count() > 1 => Err(Error::new(
                text.span(),
                format!("the variable name '{}' holds a blank", name.as_bstr()),
            )),
            name => {
                let name = vars.names.intern(name);
                vars.assigned_known |= 1u64.checked_shl(name.0).unwrap_or(0);

                Ok(name)
            }
        }
    }

    /// `export`, `unexport` or `global` with bare names.
    pub fn mark(&mut self, modifiers: Modifiers, names: &Text) -> Result<()> {
        if names.raw().trim_ascii().is_empty() && !modifiers.global {
            self.vars().export_all(modifiers.export);
        }
        let names = self.expand(names)?;
        let vars = self.vars();
        for name in words(&names) {
            let name = vars.names.intern(name);
            vars.mark(name, modifiers);
            if vars.policy.export_defines && vars.find(name).is_none() {
                vars.set(
                    vars.home(name),
                    name,
                    Some(Variable::new(Value::simple(""), Origin::File)),
                );
            }
        }
        Ok(())
    }

    pub fn undefine(&mut self, modifiers: Modifiers, name: &Text) -> Result<()> {
        let (name, span) = (self.assigned_name(name)?, name.span());
        let vars = self.vars();
        vars.let_environment_override(name);
        vars.remember_before_recipes(name);
        if modifiers.overrides
            || vars
                .find(name)
                .is_some_and(|(_, old)| old.origin <= Origin::File)
        {
            vars.note_removal(name, span);
            let inherited = vars.policy.undefine_reaches_all_layers
                && vars.table(Layer::Environment).contains_key(&name);
            let layers = if vars.policy.undefine_reaches_all_layers {
                vars.layers().to_vec()
            } else {
                vec![vars.home(name)]
            };
            for layer in layers {
                vars.table_mut(layer).remove(&name);
            }
            vars.scope_mut().exports.remove(&name);
            if inherited {
                vars.scope_mut().withdrawn.insert(name);
            }
        }
        Ok(())
    }
}
