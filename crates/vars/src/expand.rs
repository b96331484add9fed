//! Expands expression trees into a caller's buffer.

use crate::automatic::{PathPart, Spelling};
use crate::functions::{names, text};
use crate::{Binding, Host, Known, Layer, Origin, Value, Variable, Vars, join, words};
use bstr::ByteSlice;
use mkpp_parser::{Error, Expr, Name, Operator, Part, Result, Span, Template, Text};
use mkpp_rc_expand::{Joiner, ListKind};
use std::rc::Rc;

/// The longest text that an expansion may give.
pub const MAX_SIZE: usize = 64 << 20;
/// How deep variables, calls and `$(eval)` may lead into each other.
const MAX_DEPTH: usize = 20_000;
/// How many references one expansion may follow.
const MAX_STEPS: usize = 50_000_000;

pub(crate) fn too_large(span: Span) -> Error {
    Error::new(
        span,
        format!(
            "the expansion grows past the limit of {} MiB",
            MAX_SIZE >> 20
        ),
    )
}

/// Expands text and assigns variables on behalf of the host's current [`crate::Activation`].
pub struct Expander<'a> {
    pub(crate) host: &'a mut dyn Host,
}

/// What a name stands for.
pub(crate) enum Meaning {
    Local(Rc<Vec<u8>>),
    Automatic(Spelling),
    /// Target-specific assignments, the strongest first, down to one that sets a value.
    Specific(Vec<Rc<Binding>>),
    Stored(Layer, Variable),
    Nothing,
}

impl Vars {
    pub(crate) fn meaning(&self, name: Name) -> Meaning {
        if let Some(local) = self.active.locals.get(&name) {
            return Meaning::Local(local.clone());
        }
        if self.active.frame.is_some() && self.bindings(name).next().is_some() {
            let count = self
                .bindings(name)
                .take_while(|binding| binding.extends())
                .count();
            return Meaning::Specific(self.bindings(name).take(count + 1).cloned().collect());
        }
        let stored = self.stored(name);
        match (self.automatic.get(&name), stored) {
            (Some(spelling), Some((layer, found)))
                if spelling.long && found.origin >= Origin::File =>
            {
                Meaning::Stored(layer, found.clone())
            }
            (Some(&spelling), stored) if self.active.rule.is_some() || stored.is_none() => {
                Meaning::Automatic(spelling)
            }
            (_, Some((layer, found))) => Meaning::Stored(layer, found.clone()),
            _ => Meaning::Nothing,
        }
    }

    fn stored(&self, name: Name) -> Option<(Layer, &Variable)> {
        let before = self
            .active
            .comparison
            .as_ref()
            .and_then(|_| self.before_recipes.get(&name));
        let found = match before {
            Some(before) => before
                .as_ref()
                .map(|variable| (Layer::Makefile(self.active.scope), variable)),
            None => self.find(name),
        };
        found.filter(|(_, variable)| !(variable.private && self.active.rule.is_some()))
    }
}

impl<'a> Expander<'a> {
    pub fn new(host: &'a mut dyn Host) -> Self {
        Self { host }
    }

    #[inline]
    pub(crate) fn vars(&mut self) -> &mut Vars {
        self.host.vars()
    }

    pub fn expand(&mut self, text: &Text) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.append(text, &mut out)?;
        Ok(out)
    }

    /// Expands text that was not read from a makefile's line.
    pub fn expand_bytes(&mut self, text: &[u8], span: Span) -> Result<Vec<u8>> {
        let text = Template::new(text, span, self.vars().dialect);
        self.expand(&text)
    }

    pub fn value(&mut self, name: Name) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.variable(name, &mut out)?;
        Ok(out)
    }

    /// The value of a variable that mkpp consults, where having none is nothing to warn of.
    pub fn setting(&mut self, name: Name) -> Result<Vec<u8>> {
        if self.vars().peek(name).is_some() {
            self.value(name)
        } else {
            Ok(Vec::new())
        }
    }

    pub fn append(&mut self, text: &Text, out: &mut Vec<u8>) -> Result<()> {
        if let Some(literal) = text.literal() {
            out.extend_from_slice(literal);
            return Ok(());
        }
        let vars = self.vars();
        let rewritten = (vars.active.backslash_dollar && text.raw().contains_str("\\$"))
            .then(|| Template::new(text.raw().replace("\\$", "$$"), text.span(), vars.dialect));
        let expr = rewritten.as_ref().unwrap_or(text).expr(&mut vars.names);
        let outer = vars.active.span;
        if outer.is_none() {
            vars.active.outermost = text.span();
        }
        if !text.span().is_none() {
            vars.active.span = text.span();
        }
        let done = self.expr(expr, out);
        let span = std::mem::replace(&mut self.vars().active.span, outer);
        done.map_err(|error| error.or_at(span))
    }

    pub(crate) fn expr(&mut self, expr: &Expr, out: &mut Vec<u8>) -> Result<()> {
        if let [Part::Text(text)] = &*expr.0 {
            out.extend_from_slice(text);
            return Ok(());
        }
        let vars = self.vars();
        vars.steps = if vars.depth == 0 {
            0
        } else {
            vars.steps + expr.0.len() + 1
        };
        if vars.depth >= MAX_DEPTH {
            return Err(Error::plain(format!(
                "the expansion is nested more than {MAX_DEPTH} deep"
            )));
        }
        if vars.steps > MAX_STEPS {
            return Err(Error::plain(format!(
                "the expansion follows more than {MAX_STEPS} references"
            )));
        }
        vars.depth += 1;
        let (deep, rc) = (vars.depth > 24, vars.active.rc && expr.0.len() > 1);
        let mut parts = || {
            if rc {
                self.product(expr, out)
            } else {
                self.concatenation(expr, out)
            }
        };
        let done = if deep {
            stacker::maybe_grow(512 << 10, 4 << 20, parts)
        } else {
            parts()
        };
        self.vars().depth -= 1;
        done
    }

    fn concatenation(&mut self, expr: &Expr, out: &mut Vec<u8>) -> Result<()> {
        expr.0.iter().try_for_each(|part| self.part(part, out))
    }

    fn product(&mut self, expr: &Expr, out: &mut Vec<u8>) -> Result<()> {
        let mut joiner = Joiner::new(out, MAX_SIZE);
        for part in &expr.0 {
            if let Part::Text(text) = part {
                joiner.text(out, text).map_err(|_| too_large(Span::NONE))?;
                continue;
            }
            let start = out.len();
            self.part(part, out)?;
            joiner.list(
                out,
                start,
                if matches!(part, Part::List(_)) {
                    ListKind::Explicit
                } else {
                    ListKind::Value
                },
            );
        }
        joiner.finish(out).map_err(|_| too_large(Span::NONE))
    }

    fn part(&mut self, part: &Part, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        match part {
            Part::Text(text) => out.extend_from_slice(text),
            Part::Variable(name) => self.variable(*name, out)?,
            Part::Computed(content) => {
                self.expr(content, out)?;
                let reference = out.split_off(start);
                self.computed(&reference, out)?;
            }
            Part::List(content) => {
                self.expr(content, out)?;
                out.truncate(start + out[start..].trim_ascii_end().len());
            }
            Part::Call(call) => self
                .call(call, out)
                .map_err(|error| error.or_at(call.span))?,
            Part::Invalid(error) => return Err(error.clone()),
        }
        if out.len() > MAX_SIZE {
            Err(too_large(Span::NONE))
        } else {
            Ok(())
        }
    }

    /// Looks up `name` or `name:from=to`.
    pub(crate) fn computed(&mut self, reference: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let vars = self.vars();
        // In the makepp dialect a function's name may be computed.
        if vars.dialect.is_makepp()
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
        let dialect = vars.dialect;
        let name = vars.names.intern(parts.map_or(reference, |(name, _)| name));
        match parts {
            Some((_, (from, to))) => {
                text::substitution_reference(from, to, &self.value(name)?, dialect, out)
            }
            None => self.variable(name, out),
        }
    }

    pub(crate) fn variable(&mut self, name: Name, out: &mut Vec<u8>) -> Result<()> {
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
                self.automatic(spelling, out);
                Ok(())
            }
            Meaning::Specific(bindings) => {
                vars.active.read_specific = true;
                self.specific(name, &bindings, out)
            }
            Meaning::Stored(
                layer,
                Variable {
                    value: Value::Once(text),
                    ..
                },
            ) => self.once(name, layer, &text, out),
            Meaning::Stored(_, variable) => self.guarded(name, &variable.value, out),
            Meaning::Nothing if name == Known::VARIABLES => {
                join(
                    vars.visible_names()
                        .into_iter()
                        .map(|name| vars.names.text(name)),
                    out,
                );
                Ok(())
            }
            Meaning::Nothing => self.unset(name, out),
        }
    }

    pub(crate) fn automatic(&mut self, spelling: Spelling, out: &mut Vec<u8>) {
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
        if let Some(variable) = vars.table_mut(layer).get_mut(&name).filter(|_| general) {
            variable.value = Value::simple(&out[start..]);
        }
        Ok(())
    }

    fn specific(&mut self, name: Name, bindings: &[Rc<Binding>], out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        if let Some(weakest) = bindings.last().filter(|binding| binding.extends()) {
            let vars = self.vars();
            let base = if vars.dialect.is_makepp() {
                weakest.base.as_ref()
            } else {
                vars.stored(name).map(|found| found.1)
            };
            if let Some(base) = base.cloned() {
                self.guarded(name, &base.value, out)?;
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
            self.guarded(name, &binding.variable.value, out)?;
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
