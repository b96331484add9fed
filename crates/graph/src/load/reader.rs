//! Carries out a makefile's statements, line by line.

use super::bare::{self, TAB_WIDTH};
use super::conditionals::Conditionals;
use super::directives::{is_directive, plain_statement};
use super::dump::dump_line;
use super::early::expand_early;
use super::keywords;
use super::state::LoadHost;

use crate::dialect::OpenRule;
use crate::policy::Policy;
use crate::words::find_unescaped;
use bstr::ByteSlice;
use mkpp_parser::{Action, Cursor, Document, Error, LineStart, Result, Span, Statement};
use mkpp_vars::Known;
use std::rc::Rc;

/// Reads makefile text into the current makefile.
pub(super) fn read(cx: &mut impl LoadHost, document: &Document) -> Result<()> {
    let mut reader = Reader {
        cx,
        conditionals: Conditionals::default(),
        body: None,
    };
    let end = reader.read_lines(document)?;
    reader
        .conditionals
        .finish(reader.cx.options().as_make.then(|| document.span(end)))?;
    reader.close_rule()?;
    reader.cx.report_undefined();
    reader.cx.files_mut().check_listings()
}

/// Reads text that an expansion or the command line gave.
pub(crate) fn evaluate(cx: &mut impl LoadHost, text: &[u8], span: Span) -> Result<()> {
    read(cx, &Document::generated(text, span, cx.syntax()))
}

/// The lines under a rule, while they are being read.
struct Body {
    rule: OpenRule,
    line: Rc<Statement>,
    /// That of the rule's own line.
    indent: usize,
    /// The indent of the first action that had blanks before it.
    action_indent: Option<usize>,
    after_gap: bool,
}

impl Body {
    /// Whether a line's indent alone makes it one of this rule's actions.
    fn takes(&self, line: LineStart, policy: &Policy) -> bool {
        let is_deep_enough = |first: usize| line.indent >= first;
        if policy.has_recipe_prefix {
            return self.action_indent.is_some_and(is_deep_enough);
        }
        // A line indented by a whole tab is an action even after a gap.
        line.indent > self.indent
            && (line.indent >= TAB_WIDTH
                || (!self.after_gap && self.action_indent.is_none_or(is_deep_enough)))
    }
}

struct Reader<'a, H> {
    cx: &'a mut H,
    conditionals: Conditionals,
    body: Option<Body>,
}

impl<H: LoadHost> Reader<'_, H> {
    /// Gives the place after the last line.
    fn read_lines(&mut self, document: &Document) -> Result<Cursor> {
        let mut at = Cursor::default();
        while let Some(start) = document.line_start(at) {
            if self.cx.here().specials.posix {
                document.join_lines_as_posix();
            }
            let active = self.conditionals.is_active();
            let next = self
                .read_line(document, at, start)
                .map_err(|error| error.or_at(start.span))?;
            if active && next != at && !start.empty && self.cx.options().dump_makefile.is_some() {
                dump_line(self.cx, document, at, next);
            }
            at = next;
        }
        Ok(at)
    }

    fn recipe_prefix(&self) -> u8 {
        let chosen = self
            .cx
            .variables()
            .find(Known::RECIPEPREFIX)
            .and_then(|(_, found)| found.value.raw().first().copied());
        chosen.unwrap_or(b'\t')
    }

    fn read_line(&mut self, document: &Document, at: Cursor, start: LineStart) -> Result<Cursor> {
        let policy = self.cx.policy();
        let prefixed = policy.has_recipe_prefix && start.first == self.recipe_prefix();
        if prefixed && self.body.is_some() {
            return self.read_action(document, at, start);
        }
        let in_body = self
            .body
            .as_ref()
            .is_some_and(|body| !start.empty && body.takes(start, policy));
        if in_body && !document.may_be_conditional(at) {
            return self.read_action(document, at, start);
        }
        let (statement, next) = document.statement(at);
        if statement.is_conditional() {
            keywords::conditional(self.cx, &mut self.conditionals, &statement, document, at)?;
            return Ok(next);
        }
        if in_body {
            return self.read_action(document, at, start);
        }
        if !self.conditionals.is_active() {
            return Ok(next);
        }
        match &*statement {
            Statement::Blank => {
                if start.indent == 0
                    && let Some(body) = &mut self.body
                {
                    body.after_gap = true;
                }
                // Under a rule a backslash carries a comment on, so that it can hide a whole action.
                if self.body.is_some() && !policy.has_recipe_prefix {
                    return Ok(document.logical_line(at).1);
                }
            }
            Statement::Early => {
                let text = expand_early(self.cx, document.between(at, next), start.span)?;
                self.read_generated(&text, start.span)?;
            }
            Statement::Rule(_) | Statement::TargetAssign { .. } if prefixed => {
                return Err(recipe_before_target());
            }
            // Under mkpp's own name a call is expanded, and is an error only if it leaves text.
            Statement::Bare { .. } if prefixed && self.cx.options().as_make => {
                return Err(recipe_before_target());
            }
            Statement::Bare {
                text,
                recipe: Some(_),
            } if text.raw().is_empty() => {
                return Err(Error::plain("missing rule before recipe"));
            }
            Statement::Bare { text, recipe } => {
                let could_be_action = self.is_under_rule(start);
                if !could_be_action {
                    self.close_rule()?;
                }
                let expanded = self.cx.expand(text)?;
                if could_be_action
                    && find_unescaped(&expanded, b':').is_none()
                    && !expanded.trim_ascii().is_empty()
                {
                    return self.read_misindented_action(document, at, start);
                }
                self.close_rule()?;
                if !expanded.trim_ascii().is_empty() {
                    if prefixed {
                        return Err(recipe_before_target());
                    }
                    if let Some(rule) = bare::as_rule(self.cx, &expanded, recipe.as_ref(), start)? {
                        self.statement(&rule, start)?;
                    }
                }
            }
            Statement::Directive { keyword, .. }
                if !is_directive(self.cx, keyword) && self.is_under_rule(start) =>
            {
                return self.read_misindented_action(document, at, start);
            }
            Statement::Assign(assignment)
                if assignment.multiline && policy.reports_extraneous_text =>
            {
                // The rule before it may be `.POSIX`, which already holds for the value.
                if self.body.is_some() {
                    self.close_rule()?;
                    return Ok(at);
                }
                keywords::define(self.cx, assignment, document, at, next)?;
            }
            _ => {
                self.close_rule()?;
                self.statement(&statement, start)?;
            }
        }
        Ok(next)
    }

    /// A line that would be an error as a statement, and that can only have been meant as an action.
    fn read_misindented_action(
        &mut self,

        document: &Document,
        at: Cursor,
        start: LineStart,
    ) -> Result<Cursor> {
        if self.cx.policy().has_recipe_prefix {
            self.cx.warn(
                start.span,
                "this recipe is indented with spaces; make would need a tab",
            );
        }
        if let Some(body) = &mut self.body {
            body.action_indent = Some(start.indent);
        }
        self.read_action(document, at, start)
    }

    fn read_action(&mut self, document: &Document, at: Cursor, start: LineStart) -> Result<Cursor> {
        let (action, next) = document.action(at, self.recipe_prefix());
        if !self.conditionals.is_active() {
            return Ok(next);
        }
        let Some(body) = &mut self.body else {
            return Ok(next);
        };
        body.after_gap = false;
        if !self.cx.policy().has_recipe_prefix {
            body.action_indent.get_or_insert(start.indent);
        }
        match &*action {
            Action::Options(options) => body.rule.text.options.extend(options.iter().cloned()),
            Action::Invalid(error) => return Err(error.clone()),
            Action::Early => {
                // Every line that the references give is an action, however it is indented.
                let text = expand_early(self.cx, document.between(at, next), start.span)?;
                let margin = [b"\n", &b"\t".repeat(1 + start.indent / TAB_WIDTH)[..]].concat();
                let text = [&margin[1..], &text.trim_ascii().replace("\n", &margin)].concat();
                self.read_generated(&text, start.span)?;
            }
            _ => body.rule.text.actions.push(action),
        }
        Ok(next)
    }

    fn read_generated(&mut self, text: &[u8], span: Span) -> Result<()> {
        self.read_lines(&Document::generated(text, span, self.cx.syntax()))
            .map(drop)
    }

    fn is_under_rule(&self, line: LineStart) -> bool {
        self.body
            .as_ref()
            .is_some_and(|body| line.indent > body.indent)
    }

    fn statement(&mut self, statement: &Rc<Statement>, start: LineStart) -> Result<()> {
        let cx = &mut *self.cx;
        match &**statement {
            Statement::Rule(line) => {
                let rule = cx.dialect().open_rule(cx, line, start.span)?;
                self.body = Some(Body {
                    rule,
                    line: statement.clone(),
                    indent: start.indent,
                    action_indent: None,
                    after_gap: false,
                });
                Ok(())
            }
            Statement::TargetAssign {
                targets,
                assignment,
            } => {
                let targets = cx.expand(targets)?;
                cx.dialect().assign_for_targets(cx, &targets, assignment)
            }
            other => plain_statement(cx, other, start.span),
        }
    }

    fn close_rule(&mut self) -> Result<()> {
        let Some(Body { rule, line, .. }) = self.body.take() else {
            return Ok(());
        };
        let Statement::Rule(line) = &*line else {
            return Ok(());
        };
        let span = rule.text.span;
        if !rule.text.actions.is_empty() {
            self.cx.parts().sources.note_recipe(span.source);
        }
        self.cx
            .dialect()
            .close_rule(self.cx, line, rule)
            .map_err(|error| error.or_at(span))
    }
}

fn recipe_before_target() -> Error {
    Error::plain("recipe commences before first target")
}
