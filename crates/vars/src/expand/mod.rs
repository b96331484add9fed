//! Expands expression trees into a caller's buffer. Calls and assignments expand in turn, so they are here too.

mod assign;
mod bind;
mod call;
mod control;
mod export;
mod local;
mod merge;
mod reference;
mod stand_in;

use crate::host::Host;
use crate::limits::{MAX_SIZE, too_large};
use crate::store::Vars;
use bstr::ByteSlice;
use mkpp_parser::{Error, Expr, Name, Part, Result, Span, Template, Text};
use mkpp_rc_expand::{Joiner, ListKind};

pub use stand_in::has_call_not_made;

/// How deep variables, calls and `$(eval)` may lead into each other.
const MAX_DEPTH: usize = 20_000;
/// How many references one expansion may follow.
const MAX_STEPS: usize = 50_000_000;

/// Expands text and assigns variables on behalf of the host's current [`crate::Activation`].
pub struct Expander<'a> {
    host: &'a mut dyn Host,
}

impl<'a> Expander<'a> {
    pub fn new(host: &'a mut dyn Host) -> Self {
        Self { host }
    }

    #[inline]
    fn vars(&mut self) -> &mut Vars {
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

    /// Runs `body` with `line` as the place that `$(warning)` and its kin name.
    pub fn at_line<T>(&mut self, line: Span, body: impl FnOnce(&mut Self) -> T) -> T {
        let active = &mut self.vars().active;
        let outer = std::mem::replace(&mut active.span, line);
        let outermost = std::mem::replace(&mut active.outermost, line);
        let done = body(self);
        let active = &mut self.vars().active;
        (active.span, active.outermost) = (outer, outermost);
        done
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

    fn expr(&mut self, expr: &Expr, out: &mut Vec<u8>) -> Result<()> {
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
}
