//! Which lines count: `ifeq` and its kin, with `and`, `or` and `else`.

use crate::Session;
use crate::words::unquoted;
use bstr::ByteSlice;
use mkpp_parser::{Condition, Error, Result, Span, Statement, Test, Text};
use mkpp_vars::pattern::Wildcard;
use mkpp_vars::{is_true, protect, words};

struct Level {
    span: Span,
    /// No later branch can be taken: an earlier one was, or the whole conditional is skipped.
    settled: bool,
    /// An earlier alternative of this branch's `or` holds.
    earlier: bool,
    /// The `and` chain being read holds.
    chain: bool,
    in_else: bool,
}

impl Level {
    fn holds(&self) -> bool {
        !self.settled && (self.earlier || self.chain)
    }
}

#[derive(Default)]
pub(super) struct Conditionals(Vec<Level>);

impl Conditionals {
    pub(super) fn is_active(&self) -> bool {
        self.0.last().is_none_or(Level::holds)
    }

    pub(super) fn finish(&self) -> Result<()> {
        self.0.last().map_or(Ok(()), |open| {
            Err(Error::new(open.span, "missing 'endif'")
                .with_help("this conditional is never closed"))
        })
    }
}

impl Session<'_> {
    pub(super) fn conditional(
        &mut self,
        conditionals: &mut Conditionals,
        statement: &Statement,
        span: Span,
    ) -> Result<()> {
        if let Statement::If(_) = statement {
            let settled = !conditionals.is_active();
            conditionals.0.push(Level {
                span,
                settled,
                earlier: false,
                chain: true,
                in_else: false,
            });
        }
        let word = if matches!(statement, Statement::EndIf) {
            "endif"
        } else {
            "else"
        };
        let level = conditionals
            .0
            .last_mut()
            .ok_or_else(|| Error::new(span, format!("extraneous '{word}'")))?;
        let condition = match statement {
            Statement::If(condition) | Statement::And(condition) => Some(condition),
            Statement::Or(condition) => {
                (level.earlier, level.chain) = (level.earlier || level.chain, true);
                Some(condition)
            }
            Statement::Else(_) if level.in_else => {
                return Err(Error::new(span, "only one 'else' per conditional"));
            }
            Statement::Else(condition) => {
                (level.settled, level.in_else) =
                    (level.settled || level.holds(), condition.is_none());
                (level.earlier, level.chain) = (false, true);
                condition.as_ref()
            }
            _ => {
                conditionals.0.pop();
                return Ok(());
            }
        };
        if let Some(condition) = condition.filter(|_| level.holds() && !level.earlier) {
            level.chain = self.test(condition)? != condition.negated;
        }
        Ok(())
    }

    fn operand(&mut self, text: &Text) -> Result<Vec<u8>> {
        if self.graph.dialect().is_gnu() {
            return self.expand(text);
        }
        let expanded = self.expand_with_early(text)?;
        Ok(protect::plain(&unquoted(expanded.trim_ascii())).into_owned())
    }

    fn expand_with_early(&mut self, text: &Text) -> Result<Vec<u8>> {
        if self.graph.dialect().is_gnu() || !text.raw().contains_str("$[") {
            return self.expand(text);
        }
        let raw = self.expand_early(text.raw(), text.span(), 0)?;
        self.expander().expand_bytes(&raw, text.span())
    }

    fn test(&mut self, condition: &Condition) -> Result<bool> {
        Ok(match &condition.test {
            Test::Equal(left, right) => self.operand(left)? == self.operand(right)?,
            Test::Defined(names) => {
                let names = self.expand_with_early(names)?;
                if self.graph.dialect().is_gnu() && words(&names).count() > 1 {
                    return Err(Error::new(condition.span, "invalid syntax in conditional"));
                }
                words(&names).any(|name| self.graph.vars.is_defined(name))
            }
            Test::True(text) => is_true(&self.expand_with_early(text)?),
            Test::System(wildcards) => {
                let system = rustix::system::uname();
                let (kernel, machine) = (system.sysname().to_bytes(), system.machine().to_bytes());
                let triple = mkpp_signatures::architecture();
                let names = [
                    kernel,
                    machine,
                    std::env::consts::OS.as_bytes(),
                    triple.as_bytes(),
                    &[triple.as_bytes(), b"-gnu"].concat(),
                ];
                words(&self.expand_with_early(wildcards)?)
                    .map(Wildcard::new)
                    .any(|wildcard| names.iter().any(|name| wildcard.matches(name)))
            }
            Test::Perl { code, expand } => self.perl_condition(code, *expand)?,
            Test::Invalid(error) => return Err(error.clone()),
        })
    }
}
