//! The assignment operators.

use crate::{Expander, Layer, MAX_SIZE, Origin, ScopeId, Value, Variable, Vars, words};
use bstr::ByteSlice;
use mkpp_parser::{Assignment, Error, Modifiers, Name, Operator, Result, Span, Template, Text};
use std::rc::Rc;

/// Values above this size count towards [`MAX_STORED`].
const LARGE: usize = 64 << 10;
const MAX_STORED: usize = 8 * MAX_SIZE;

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
        self.removals.iter().copied()
    }

    fn note(&mut self, name: Name, assignment: &Assignment, effect: Effect, target_specific: bool) {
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
                target_specific,
            });
        }
    }

    pub(crate) fn note_beaten(
        &mut self,
        name: Name,
        assignment: &Assignment,
        target_specific: bool,
    ) {
        let winner = self
            .peek(name)
            .map_or(Origin::File, |variable| variable.origin);
        self.note(name, assignment, Effect::Beaten(winner), target_specific);
    }

    /// Whether `?=` leaves the variable alone. makepp's defaults do not count.
    pub(crate) fn is_set(&self, name: Name) -> bool {
        let counts = |(layer, _)| layer != Layer::Default || self.dialect.is_gnu();
        self.bindings(name).next().is_some() || self.find(name).is_some_and(counts)
    }

    /// The test of `ifdef`, which expands nothing.
    pub fn is_defined(&self, name: &[u8]) -> bool {
        self.names
            .find(name)
            .is_some_and(|name| match self.active.locals.get(&name) {
                Some(local) => !local.is_empty(),
                None => {
                    self.is_set(name)
                        && self
                            .peek(name)
                            .is_some_and(|found| !found.value.raw().is_empty())
                }
            })
    }

    fn mark(&mut self, name: Name, modifiers: Modifiers) {
        if modifiers.export || modifiers.unexport {
            self.scope_mut().exports.insert(name, modifiers.export);
        }
        if modifiers.global {
            self.global_names.insert(name);
            let own = Layer::Makefile(self.active.scope);
            if let Some(variable) = self.table_mut(own).remove(&name) {
                self.set(Layer::Global, name, Some(variable));
            }
        }
    }

    /// `export` or `unexport` with no names.
    pub fn export_all(&mut self, all: bool) {
        self.scope_mut().export_all = all;
    }

    /// The table that an assignment in the active makefile goes to.
    fn home(&self, name: Name) -> Layer {
        let own = Layer::Makefile(self.active.scope);
        if self.global_names.contains(&name) && !self.table(own).contains_key(&name) {
            Layer::Global
        } else {
            own
        }
    }

    fn remember_before_recipes(&mut self, name: Name) {
        if self.active.rule.is_some() && !self.before_recipes.contains_key(&name) {
            let before = self.find(name).map(|(_, variable)| variable.clone());
            self.before_recipes.insert(name, before);
        }
    }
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
        let makepp = vars.dialect.is_makepp();
        let old = vars
            .find(name)
            .map(|(_, old)| (old.origin, matches!(old.value, Value::Simple(_))));
        // makepp's `override` only opens the way; what follows assigns as usual, unless it too was typed.
        let typed = |layer| {
            vars.table(layer)
                .get(&name)
                .is_some_and(|typed: &Variable| typed.origin > origin)
        };
        let yields = makepp && !typed(Layer::CommandLine) && !typed(Layer::Environment);
        let beaten =
            old.is_some_and(|(old, _)| old > origin && !(yields && old == Origin::Override));
        let needless = assignment.operator == Operator::IfUnset && vars.is_set(name);
        if needless || beaten {
            // make expands the value even so, and makefiles rely on the side effects.
            if !makepp && !needless && assignment.operator == Operator::Immediate {
                self.expand(&assignment.value)?;
            }
            self.vars().note_beaten(name, assignment, false);
            return Ok(());
        }
        let value = match (assignment.operator, old) {
            (Operator::Append | Operator::Prepend, Some((_, simple))) => {
                self.extended(name, assignment, simple)?
            }
            _ => self.fresh_value(assignment)?,
        };
        let vars = self.vars();
        let layer = layer.unwrap_or_else(|| vars.home(name));
        if value.raw().len() > LARGE {
            vars.large_values.insert((layer, name), value.raw().len());
            if vars.large_values.values().sum::<usize>() > MAX_STORED {
                return Err(Error::new(
                    assignment.name.span(),
                    format!(
                        "the variables together grow past the limit of {} MiB",
                        MAX_STORED >> 20
                    ),
                ));
            }
        } else if !vars.large_values.is_empty() {
            vars.large_values.remove(&(layer, name));
        }
        let private = assignment.modifiers.private;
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
        vars.note(name, assignment, Effect::Assigned(layer), false);
        Ok(())
    }

    pub(crate) fn fresh_value(&mut self, assignment: &Assignment) -> Result<Value> {
        let text = &assignment.value;
        Ok(match assignment.operator {
            Operator::Immediate => Value::simple(self.expand(text)?),
            Operator::Once => Value::Once(text.clone()),
            Operator::Shell => {
                let (command, mut output) = (self.expand(text)?, Vec::new());
                self.host.shell(&command, text.span(), &mut output)?;
                let dialect = self.vars().dialect;
                match dialect.is_gnu() {
                    true => Value::Recursive(Template::new(output, text.span(), dialect)),
                    false => Value::simple(output),
                }
            }
            _ => Value::Recursive(text.clone()),
        })
    }

    fn extended(&mut self, name: Name, assignment: &Assignment, simple: bool) -> Result<Value> {
        let expanded = if simple {
            Some(self.expand(&assignment.value)?)
        } else {
            None
        };
        let more = expanded.as_deref().unwrap_or(assignment.value.raw());
        let vars = self.vars();
        let Some((layer, old)) = vars.find(name) else {
            return self.fresh_value(assignment);
        };
        if old.value.raw().len() + more.len() > MAX_SIZE {
            return Err(crate::expand::too_large(assignment.name.span()));
        }
        // Taking the value out leaves it one owner, so that it grows in place.
        let mut value = old.value.clone();
        if layer == vars.home(name) {
            vars.table_mut(layer).remove(&name);
        }
        let separator: &[u8] = match value.raw().is_empty() || more.is_empty() {
            true => b"",
            false if assignment.multiline && vars.dialect.is_makepp() => b"\n",
            false => b" ",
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

    pub(crate) fn assigned_name(&mut self, text: &Text) -> Result<Name> {
        let computed = if text.literal().is_none() {
            self.expand(text)?
        } else {
            Vec::new()
        };
        let expanded = text.literal().unwrap_or(&computed);
        let vars = self.vars();
        // `$(space) := ...` names a variable that make's users then write as `$ `.
        let blank = vars.dialect.is_gnu() && expanded.trim_ascii().is_empty();
        match if blank {
            expanded
        } else {
            expanded.trim_ascii()
        } {
            b"" => Err(Error::new(text.span(), "empty variable name")),
            name if vars.dialect.is_makepp() && words(name).count() > 1 => Err(Error::new(
                text.span(),
                format!("the variable name '{}' holds a blank", name.as_bstr()),
            )),
            name => {
                let name = vars.names.intern(name);
                vars.assigned_known |= 1u64.checked_shl(name.0).unwrap_or(0);
                // As in make, the origin tells of `-e` only once it has made a difference.
                if vars.environment_overrides
                    && let Some(inherited) = vars.table_mut(Layer::Environment).get_mut(&name)
                    && inherited.origin == Origin::Environment
                {
                    inherited.origin = Origin::EnvironmentOverride;
                }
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
            if vars.dialect.is_gnu() && vars.find(name).is_none() {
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
        vars.remember_before_recipes(name);
        if modifiers.overrides
            || vars
                .find(name)
                .is_some_and(|(_, old)| old.origin <= Origin::File)
        {
            if vars.watched == Some(name) {
                vars.removals
                    .push((vars.history.len(), vars.active.scope, span));
            }
            let inherited =
                vars.dialect.is_gnu() && vars.table(Layer::Environment).contains_key(&name);
            // The other layers belong to every makefile, and only the GNU dialect has just one.
            let layers = if vars.dialect.is_gnu() {
                vars.layers().to_vec()
            } else {
                vec![vars.home(name)]
            };
            for layer in layers {
                vars.table_mut(layer).remove(&name);
            }
            if inherited {
                vars.scope_mut().exports.insert(name, false)
            } else {
                vars.scope_mut().exports.remove(&name)
            };
        }
        Ok(())
    }
}
