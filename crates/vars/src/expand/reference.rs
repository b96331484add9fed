//! Expands references to variables.

use super::Expander;
use crate::automatic::{PathPart, Spelling};
use crate::frame::Binding;
use crate::functions::{names, text};
use crate::known::Known;
use crate::secrets::Lifetime;
use crate::store::{Layer, Meaning};
use crate::variable::{Value, Variable};
use crate::words::{join, words};
use bstr::ByteSlice;
use mkpp_parser::{Error, Name, Operator, Result, Span, Text};
use std::rc::Rc;

impl Expander<'_> {
    /// Looks up `name` or `name:from=to`.
    pub(super) fn computed(&mut self, reference: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let vars = self.vars();

        if vars.policy.computed_function_names
            && let Some((name, argument)) = reference.split_once_str(" ")
            && vars.is_function(name)
        {
            let span = vars.active.span;
            out.extend(self.call_expanded(name, argument.trim_ascii_start(), span)?);
            return Ok(());
        }
        let parts = reference
            .split_once_str(":")
            .and_then(|(name, rest)| Some((name, rest.split_once_str("=")?)));
        let vars = self.vars();
        let policy = vars.policy;
        let name = vars.names.intern(parts.map_or(reference, |(name, _)| name));
        match parts {
            Some((_, (from, to))) => {
                text::substitution_reference(from, to, &self.value(name)?, policy, out)
            }
            None => self.variable(name, out),
        }
    }

    pub(super) fn variable(&mut self, name: Name, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.look_up(name, out)?;
        let vars = self.vars();
        if vars.secrets.covers(&vars.names, name) && !vars.active.locals.contains_key(&name) {
            let lifetime = match vars.active.rule {
                None => Lifetime::Run,
                Some(_) => Lifetime::Recipe,
            };
            vars.secrets.add(&out[start..], lifetime);
        }
        Ok(())
    }

    #[inline]
    fn look_up(&mut self, name: Name, out: &mut Vec<u8>) -> Result<()> {
        let vars = self.vars();
        // These tell a sub-make how this run was called, which does not change what a recipe makes.
        if vars.active.comparison.is_some()
            && [Known::MAKE, Known::MAKEFLAGS, Known::MFLAGS].contains(&name)
        {
            out.extend_from_slice(vars.names.text(name));
            return Ok(());
        }
        match vars.meaning(name) {
            Meaning::Local(value) => {
                vars.active.read_specific = true;
                out.extend_from_slice(&value);
                Ok(())
            }
            Meaning::Automatic(spelling) => {
                if vars.active.rule.is_none()
                    && vars.policy.automatic_only_in_rules
                    && vars.names.text(name).len() == 1
                {
                    vars.note_undefined(name);
                }
                self.automatic(spelling, out);
                Ok(())
            }
            Meaning::Specific(bindings) => {
                vars.active.read_specific = true;
                if bindings.last().is_some_and(|weakest| weakest.is_typed()) {
                    vars.read(name);
                }
                self.specific(name, &bindings, out)
            }
            Meaning::Stored(
                layer,
                Variable {
                    value: Value::Once(text),
                    ..
                },
            ) => self.once(name, layer, &text, out),
            Meaning::Stored(..) | Meaning::Nothing if name == Known::VARIABLES => {
                join(
                    vars.visible_names()
                        .into_iter()
                        .map(|name| vars.names.text(name)),
                    out,
                );
                Ok(())
            }
            Meaning::Stored(_, variable) => self.stored(name, &variable, out),
            Meaning::Nothing => self.unset(name, out),
        }
    }

    pub(super) fn automatic(&mut self, spelling: Spelling, out: &mut Vec<u8>) {
        let active = &mut self.vars().active;
        active.read_specific = true;
        let Some(rule) = active.rule else { return };
        let start = out.len();
        self.host.automatic(rule, spelling.variable, out);
        match spelling.part {
            PathPart::Whole => {}
            PathPart::Directory => join(words(&out.split_off(start)).map(names::dir_noslash), out),
            PathPart::File => join(words(&out.split_off(start)).map(names::notdir), out),
        }
    }

    /// make blames a variable's last assignment for a fault in its value.
    #[inline]
    pub(super) fn stored(
        &mut self,
        name: Name,
        variable: &Variable,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.guarded(name, &variable.value, out).map_err(|error| {
        let line = |span: Span| (span.source, span.line);
        let is_own = matches!(&variable.value, Value::Recursive(text) if line(text.span()) == line(error.span()));
        let is_moved = is_own && !error.is_verbatim() && line(variable.span) != line(error.span());
        if is_moved && self.vars().policy.reports_outermost_line { error.at(variable.span) } else { error }
    })
    }

    /// Expands a variable's value, unless that is already under way.
    fn guarded(&mut self, name: Name, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        let text = match value {
            Value::Recursive(text) | Value::Once(text) if text.literal().is_none() => text,
            _ => {
                out.extend_from_slice(value.raw());
                return Ok(());
            }
        };
        let vars = self.vars();
        if let Some(first) = vars.active.expanding.iter().position(|&open| open == name) {
            // `X = $(eval X := ...)$(X)` reaches itself when the eval is only compared.
            if vars.active.comparison.is_some() {
                return Ok(());
            }
            let chain = vars.active.expanding[first..].iter().chain([&name]);
            let chain: Vec<_> = chain
                .map(|&name| vars.names.text(name).to_str_lossy())
                .collect();
            let message = format!(
                "Recursive variable '{}' references itself (eventually)",
                chain[0]
            );
            return Err(Error::new(text.span(), message)
                .with_help(format!("{}; `:=` expands once", chain.join(" -> "))));
        }
        vars.active.expanding.push(name);
        let done = self.append(text, out);
        self.vars().active.expanding.pop();
        done
    }

    /// The first use of a `;=` variable. A value that is particular to one target is not kept.
    fn once(&mut self, name: Name, layer: Layer, text: &Text, out: &mut Vec<u8>) -> Result<()> {
        let outer = std::mem::take(&mut self.vars().active.read_specific);
        let start = out.len();
        self.guarded(name, &Value::Once(text.clone()), out)?;
        let vars = self.vars();
        let general = !vars.active.read_specific;
        vars.active.read_specific |= outer;
        let table = vars.table_mut(layer);
        if general && let Some(variable) = table.get_mut(&name) {
            variable.value = Value::simple(&out[start..]);
        }
        Ok(())
    }

    fn specific(&mut self, name: Name, bindings: &[Rc<Binding>], out: &mut Vec<u8>) -> Result<()> {
        let (start, span) = (out.len(), bindings[0].variable.span);
        if let Some(weakest) = bindings.last().filter(|binding| binding.extends()) {
            let vars = self.vars();
            let base = if vars.policy.target_extends_value_as_read {
                weakest.base.as_ref()
            } else {
                vars.stored(name).map(|found| found.1)
            };
            if let Some(base) = base.cloned() {
                self.stored(name, &Variable { span, ..base }, out)?;
            }
        }
        for binding in bindings.iter().rev() {
            let after = if binding.operator == Operator::Prepend {
                out.split_off(start)
            } else {
                Vec::new()
            };
            if out.len() > start {
                out.push(b' ');
            }
            self.stored(
                name,
                &Variable {
                    span,
                    ..binding.variable.clone()
                },
                out,
            )?;
            if !after.is_empty() {
                out.push(b' ');
                out.extend_from_slice(&after);
            }
        }
        Ok(())
    }

    /// What `$[name]` stands for: a variable's text as written, or else what `$(...)` would give.
    pub fn early(&mut self, reference: &[u8], span: Span) -> Result<Vec<u8>> {
        let vars = self.vars();
        match vars
            .names
            .find(reference)
            .and_then(|name| vars.peek(name))
            .map(|variable| &variable.value)
        {
            Some(Value::Recursive(text)) if !text.span().is_none() => Ok(text.raw().to_vec()),
            _ => self.expand_bytes(&[b"${{", reference, b"}}"].concat(), span),
        }
    }
}
