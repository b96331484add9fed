//! Which lines count: `ifeq` and its kin, with `and`, `or` and `else`.

use super::early::expand_with_early;
use crate::context::{Expand, PerlCode};
use crate::perl::{self, PerlHost};
use crate::words::unquoted;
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

    /// `end` is the place to report, if not that of the conditional.
    pub(super) fn finish(&self, end: Option<Span>) -> Result<()> {
        self.0.last().map_or(Ok(()), |open| {
            Err(Error::new(end.unwrap_or(open.span), "missing 'endif'")
                .with_help("this conditional is never closed"))
        })
    }

    /// Whether the last `else` or `if` is one whose test was looked at.
    pub(super) fn has_tested(&self) -> bool {
        self.0.last().is_none_or(|level| !level.settled)
    }

    /// make passes over text after an `else`, which then is not the last one.
    pub(super) fn allow_another_else(&mut self) {
        if let Some(level) = self.0.last_mut() {
            level.in_else = false;
        }
    }

    /// Follows one conditional statement. `test` is asked only if its answer matters.
    pub(super) fn follow(
        &mut self,
        statement: &Statement,
        span: Span,
        test: impl FnOnce(&Condition) -> Result<bool>,
    ) -> Result<()> {
        if let Statement::If(_) = statement {
            let settled = !self.is_active();
            self.0.push(Level {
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
        let level = self
            .0
            .last_mut()
            .ok_or_else(|| Error::new(span, format!("extraneous '{word}'")))?;
        let condition = match statement {
            Statement::If(condition) | Statement::And(condition) => Some(condition),
            Statement::Or(condition) => {
                level.earlier |= level.chain;
                level.chain = true;
                Some(condition)
            }
            Statement::Else(_) if level.in_else => {
                return Err(Error::new(span, "only one 'else' per conditional"));
            }
            Statement::Else(condition) => {
                *level = Level {
                    span: level.span,
                    settled: level.settled || level.holds(),
                    earlier: false,
                    chain: true,
                    in_else: condition.is_none(),
                };
                condition.as_ref()
            }
            _ => {
                self.0.pop();
                return Ok(());
            }
        };
        if let Some(condition) = condition
            && level.holds()
            && !level.earlier
        {
            level.chain = test(condition)? != condition.negated;
        }
        Ok(())
    }
}

fn operand(cx: &mut impl Expand, text: &Text) -> Result<Vec<u8>> {
    let expanded = expand_with_early(cx, text)?;
    if !cx.policy().quotes_names {
        return Ok(expanded);
    }
    Ok(protect::plain(&unquoted(expanded.trim_ascii())).into_owned())
}

/// Whether a condition's test holds, before any negation.
pub(super) fn test(cx: &mut impl PerlHost, condition: &Condition) -> Result<bool> {
    Ok(match &condition.test {
        Test::Equal(left, right) => operand(cx, left)? == operand(cx, right)?,
        Test::Defined(names) => {
            let names = expand_with_early(cx, names)?;
            // make's name ends at the first blank, even where nothing stands before that.
            let has_second = || {
                let mut rest = names.split(u8::is_ascii_whitespace).skip(1);
                rest.any(|part| !part.is_empty())
            };
            if !cx.policy().ifdef_takes_several_names && has_second() {
                return Err(Error::new(condition.span, "invalid syntax in conditional"));
            }
            words(&names).any(|name| {
                // The snapshot takes the names that were interned for those that matter.
                cx.vars().names.intern(name);
                cx.vars().is_defined(name)
            })
        }
        Test::True(text) => is_true(&expand_with_early(cx, text)?),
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
            words(&expand_with_early(cx, wildcards)?)
                .map(Wildcard::new)
                .any(|wildcard| names.iter().any(|name| wildcard.matches(name)))
        }
        Test::Perl { code, expand } => perl::condition(
            cx,
            PerlCode {
                code,
                expand: *expand,
            },
        )?,
        Test::Invalid(error) => return Err(error.clone()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use mkpp_parser::{Cursor, Dialect, Document};

    /// For each line `y` or `n` whether the next one counts, and a `?` before it if it was tested.
    fn trace(lines: &[&str]) -> Result<String> {
        let mut conditionals = Conditionals::default();
        let mut trace = String::new();
        for line in lines {
            let (statement, _) = Document::generated(line.as_bytes(), Span::NONE, Dialect::Makepp)
                .statement(Cursor::default());
            conditionals.follow(&statement, Span::NONE, |_| {
                trace.push('?');
                Ok(line.ends_with('1'))
            })?;
            trace.push(if conditionals.is_active() { 'y' } else { 'n' });
        }
        conditionals.finish(None).map(|()| trace)
    }

    #[test]
    fn only_tests_that_matter_are_made() {
        assert_eq!(
            trace(&[
                "iftrue 0",
                "and iftrue 1",
                "or iftrue 1",
                "or iftrue 0",
                "else",
                "endif"
            ])
            .unwrap(),
            "?nn?yyny"
        );
        assert_eq!(
            trace(&[
                "iftrue 0",
                "iftrue 1",
                "else",
                "endif",
                "else iftrue 1",
                "endif"
            ])
            .unwrap(),
            "?nnnn?yy"
        );
    }

    #[test]
    fn unbalanced_conditionals_are_errors() {
        for lines in [
            &["endif"][..],
            &["iftrue 1"],
            &["iftrue 1", "else", "else", "endif"],
        ] {
            assert!(trace(lines).is_err(), "{lines:?}");
        }
    }
}
