//! Carries out a makefile's statements, line by line.

mod ahead;
mod conditionals;
mod directives;
mod foreach;
mod gnu_rule;
mod include;
mod makepp_rule;
mod preprocess;
mod rule_options;
mod specials;
mod target_values;

pub(crate) use foreach::ForeachRule;
pub use include::Included;
pub(crate) use target_values::TargetValues;

use crate::Session;
use bstr::ByteSlice;
use conditionals::Conditionals;
use gnu_rule::GnuHead;
use mkpp_parser::{
    Action, Cursor, Document, EarlyPiece, Error, LineStart, Result, Span, Statement, Text,
    early_pieces,
};
use mkpp_vars::Known;
use std::rc::Rc;

/// How deep `$[ ]` references may lead to further ones.
const MAX_EARLY_DEPTH: usize = 100;
/// In the makepp dialect a line indented this far is an action, even after a gap.
const TAB_WIDTH: usize = 8;

/// A rule whose actions are still being read.
struct OpenRule {
    line: Rc<Statement>,
    start: LineStart,
    /// make expands a rule's line at once.
    head: Option<GnuHead>,
    actions: Vec<Rc<Action>>,
    options: Vec<Text>,
    /// The indent of the first action that had blanks before it.
    action_indent: Option<usize>,
    after_gap: bool,
}

#[derive(Default)]
struct Reader {
    conditionals: Conditionals,
    open: Option<OpenRule>,
}

impl Session<'_> {
    /// Reads makefile text into the current makefile.
    pub(crate) fn read(&mut self, document: &Document) -> Result<()> {
        let mut reader = Reader::default();
        self.read_lines(&mut reader, document)?;
        self.close_rule(&mut reader)?;
        self.report_undefined();
        self.graph.files.check_listings()?;
        reader.conditionals.finish()
    }

    /// Reads text that an expansion or the command line gave.
    pub fn evaluate(&mut self, text: &[u8], span: Span) -> Result<()> {
        self.read(&Document::generated(text, span, self.graph.dialect()))
    }

    fn read_lines(&mut self, reader: &mut Reader, document: &Document) -> Result<()> {
        let mut at = Cursor::default();
        while let Some(start) = document.line_start(at) {
            let active = reader.conditionals.is_active();
            let next = self
                .read_line(reader, document, at, start)
                .map_err(|error| error.or_at(start.span))?;
            if active && !start.empty && self.graph.options.dump_makefile.is_some() {
                self.dump_line(document, at, next);
            }
            at = next;
        }
        Ok(())
    }

    fn recipe_prefix(&self) -> u8 {
        let chosen = self
            .graph
            .vars
            .find(Known::RECIPEPREFIX)
            .and_then(|(_, found)| found.value.raw().first().copied());
        chosen.unwrap_or(b'\t')
    }

    fn read_line(
        &mut self,
        reader: &mut Reader,
        document: &Document,
        at: Cursor,
        start: LineStart,
    ) -> Result<Cursor> {
        let gnu = self.graph.dialect().is_gnu();
        let prefixed = gnu && start.first == self.recipe_prefix();
        if prefixed && reader.open.is_some() {
            return self.read_action(reader, document, at, start);
        }
        let in_body = reader
            .open
            .as_ref()
            .is_some_and(|open| !start.empty && open.takes(start, gnu));
        if in_body && !document.may_be_conditional(at) {
            return self.read_action(reader, document, at, start);
        }
        let (statement, next) = document.statement(at);
        if statement.is_conditional() {
            if let Some(keyword) = gnu.then(|| document.extraneous_text(at)).flatten() {
                self.notice(crate::Notice::Said(
                    start.span,
                    format!("extraneous text after '{keyword}' directive").as_bytes(),
                ));
            }
            return self
                .conditional(&mut reader.conditionals, &statement, start.span)
                .map(|()| next);
        }
        if in_body {
            return self.read_action(reader, document, at, start);
        }
        if !reader.conditionals.is_active() {
            return Ok(next);
        }
        match &*statement {
            Statement::Blank => {
                if let Some(open) = reader.open.as_mut().filter(|_| start.indent == 0) {
                    open.after_gap = true;
                }
            }
            Statement::Early => self.read_early(reader, document.between(at, next), start.span)?,
            Statement::Rule(_) if prefixed => {
                return Err(Error::plain("recipe commences before first target"));
            }
            Statement::Bare { text, recipe } => {
                let could_be_action = reader
                    .open
                    .as_ref()
                    .is_some_and(|open| start.indent > open.start.indent);
                if !could_be_action {
                    self.close_rule(reader)?;
                }
                let expanded = self.expand(text)?;
                if could_be_action
                    && crate::words::find_unescaped(&expanded, b':').is_none()
                    && !expanded.trim_ascii().is_empty()
                {
                    return self.read_misindented_action(reader, document, at, start);
                }
                self.close_rule(reader)?;
                self.bare_line(reader, &expanded, recipe.as_ref(), start, prefixed)?;
            }
            Statement::Directive { keyword, .. }
                if !self.knows_directive(keyword)
                    && reader
                        .open
                        .as_ref()
                        .is_some_and(|open| start.indent > open.start.indent) =>
            {
                return self.read_misindented_action(reader, document, at, start);
            }
            _ => {
                self.close_rule(reader)?;
                self.statement(reader, &statement, start)?;
            }
        }
        Ok(next)
    }

    /// A line that would be an error as a statement, and that can only have been meant as an action.
    fn read_misindented_action(
        &mut self,
        reader: &mut Reader,
        document: &Document,
        at: Cursor,
        start: LineStart,
    ) -> Result<Cursor> {
        if self.graph.dialect().is_gnu() {
            self.warn(
                start.span,
                "this recipe is indented with spaces; make would need a tab",
            );
        }
        if let Some(open) = &mut reader.open {
            open.action_indent = Some(start.indent);
        }
        self.read_action(reader, document, at, start)
    }

    fn read_action(
        &mut self,
        reader: &mut Reader,
        document: &Document,
        at: Cursor,
        start: LineStart,
    ) -> Result<Cursor> {
        let (action, next) = document.action(at, self.recipe_prefix());
        let Some(open) = reader
            .open
            .as_mut()
            .filter(|_| reader.conditionals.is_active())
        else {
            return Ok(next);
        };
        open.after_gap = false;
        if self.graph.dialect().is_makepp() {
            open.action_indent.get_or_insert(start.indent);
        }
        match &*action {
            Action::Options(options) => open.options.extend(options.iter().cloned()),
            Action::Invalid(error) => return Err(error.clone()),
            Action::Early => {
                // Every line that the references give is an action, however it is indented.
                let text = self.expand_early(document.between(at, next), start.span, 0)?;
                let margin = [b"\n", &b"\t".repeat(1 + start.indent / TAB_WIDTH)[..]].concat();
                let text = [&margin[1..], &text.trim_ascii().replace("\n", &margin)].concat();
                self.read_lines(
                    reader,
                    &Document::generated(&text, start.span, self.graph.dialect()),
                )?;
            }
            _ => open.actions.push(action),
        }
        Ok(next)
    }

    fn read_early(&mut self, reader: &mut Reader, raw: &[u8], span: Span) -> Result<()> {
        let text = self.expand_early(raw, span, 0)?;
        self.read_lines(
            reader,
            &Document::generated(&text, span, self.graph.dialect()),
        )
    }

    /// Replaces the `$[ ]` references in `raw`, and those that they bring in.
    fn expand_early(&mut self, raw: &[u8], span: Span, depth: usize) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        for piece in early_pieces(raw) {
            match piece {
                EarlyPiece::Text(literal) => text.extend_from_slice(literal),
                EarlyPiece::Reference(_)
                    if depth > MAX_EARLY_DEPTH || text.len() > mkpp_vars::MAX_SIZE =>
                {
                    return Err(Error::new(
                        span,
                        "these $[ ] references never come to an end",
                    ));
                }
                EarlyPiece::Reference(reference) => {
                    let reference =
                        self.expand_early(&reference.replace("\\\n", " "), span, depth + 1)?;
                    let value = self.expander().early(&reference, span)?;
                    text.extend(self.expand_early(&value, span, depth + 1)?);
                }
            }
        }
        Ok(text)
    }

    /// A line with no colon of its own, which must expand to a rule or to nothing.
    fn bare_line(
        &mut self,
        reader: &mut Reader,
        expanded: &[u8],
        recipe: Option<&Text>,
        start: LineStart,
        prefixed: bool,
    ) -> Result<()> {
        if expanded.trim_ascii().is_empty() {
            return Ok(());
        }
        if prefixed {
            return Err(Error::plain("recipe commences before first target"));
        }
        // What follows a `;` in the value is a recipe, which is expanded again when it runs.
        let (head, tail) = expanded
            .split_at(crate::words::find_unescaped(expanded, b';').unwrap_or(expanded.len()));
        let mut line = [
            &head
                .replace("$", "$$")
                .replace("\n", " ")
                .replace("#", "\\#"),
            tail,
        ]
        .concat();
        line.extend(
            recipe
                .iter()
                .flat_map(|recipe| b";".iter().chain(recipe.raw())),
        );
        let (statement, _) = Document::generated(&line, start.span, self.graph.dialect())
            .statement(Cursor::default());
        match &*statement {
            Statement::Rule(_) | Statement::TargetAssign { .. } => {
                self.statement(reader, &statement, start)
            }
            _ if start.first == b' '
                && start.indent >= TAB_WIDTH
                && self.graph.dialect().is_gnu() =>
            {
                Err(Error::plain(
                    "missing separator (did you mean TAB instead of 8 spaces?)",
                ))
            }
            _ => Err(Error::plain("missing separator")
                .with_help("a line must be an assignment, a rule with a colon, or a statement")),
        }
    }

    fn statement(
        &mut self,
        reader: &mut Reader,
        statement: &Rc<Statement>,
        start: LineStart,
    ) -> Result<()> {
        match &**statement {
            Statement::Rule(line) => {
                let mut open = OpenRule {
                    line: statement.clone(),
                    start,
                    head: None,
                    actions: line
                        .recipe
                        .iter()
                        .map(|recipe| Rc::new(Action::Command(recipe.clone())))
                        .collect(),
                    options: Vec::new(),
                    action_indent: None,
                    after_gap: false,
                };
                if self.graph.dialect().is_gnu() {
                    open.head = Some(self.gnu_head(line, start.span, &mut open.actions)?);
                }
                reader.open = Some(open);
                Ok(())
            }
            Statement::TargetAssign {
                targets,
                assignment,
            } => self.assign_for_targets(targets, assignment),
            other => self.plain_statement(other, start.span),
        }
    }

    /// A statement that has nothing to do with rules.
    fn plain_statement(&mut self, statement: &Statement, span: Span) -> Result<()> {
        match statement {
            Statement::Assign(assignment) => match self.expander().assign(assignment)? {
                Known::VPATH => self.mount_vpath_variable(),
                _ => Ok(()),
            },
            Statement::Mark { modifiers, names } => self.expander().mark(*modifiers, names),
            Statement::Directive {
                modifiers,
                keyword,
                argument,
            } => self.directive(*modifiers, keyword, argument, span),
            Statement::Perl { code, expand } => self.perl_statement(code, *expand),
            Statement::Command(line) => {
                let line = self.expand(line)?;
                self.command_statement(&line, span)
            }
            Statement::Invalid(error) => Err(error.clone()),
            _ => Ok(()),
        }
    }

    fn close_rule(&mut self, reader: &mut Reader) -> Result<()> {
        let Some(OpenRule {
            line,
            start,
            head,
            actions,
            options,
            ..
        }) = reader.open.take()
        else {
            return Ok(());
        };
        let done = match (&*line, head) {
            (_, Some(head)) => self.define_gnu_rule(head, actions, start.span),
            (Statement::Rule(line), None) => {
                self.define_makepp_rule(line, &options, actions, start.span)
            }
            _ => Ok(()),
        };
        done.map_err(|error| error.or_at(start.span))
    }
}

impl OpenRule {
    /// Whether a line's indent alone makes it one of this rule's actions.
    fn takes(&self, line: LineStart, gnu: bool) -> bool {
        let as_deep_as_first = self.action_indent.map(|first| line.indent >= first);
        if gnu {
            return as_deep_as_first == Some(true);
        }
        line.indent > self.start.indent
            && (line.indent >= TAB_WIDTH || (!self.after_gap && as_deep_as_first != Some(false)))
    }
}
