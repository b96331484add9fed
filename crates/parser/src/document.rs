//! A makefile read line by line, which remembers what each line was parsed as.

use crate::action::{self, Action};
use crate::dialect::Dialect;
use crate::error::{SourceId, Span};
use crate::line::{join_lines, strip_comment};
use crate::scanning::first_word;
use crate::source::{Cursor, Line, LineStart, Source};
use crate::statement::{self, Statement};
use crate::{assignment, condition};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

type Memo<T> = RefCell<FxHashMap<usize, (Rc<T>, Cursor)>>;

pub struct Document {
    source: Source,
    memo: Option<(Memo<Statement>, Memo<Action>)>,
}

impl Document {
    /// A file. With `reused`, each line is parsed once however many readers there are.
    pub fn file(text: Rc<[u8]>, source: SourceId, dialect: Dialect, reused: bool) -> Self {
        Self {
            source: Source::file(text, source, dialect),
            memo: reused.then(Default::default),
        }
    }

    /// Text that an expansion at `origin` produced.
    pub fn generated(text: &[u8], origin: Span, dialect: Dialect) -> Self {
        Self {
            source: Source::generated(text, origin, dialect),
            memo: None,
        }
    }

    /// Has the lines that are read from now on joined as `.POSIX` asks.
    pub fn join_lines_as_posix(&self) {
        if !self.source.is_posix.replace(true)
            && let Some((statements, _)) = &self.memo
        {
            statements.borrow_mut().clear();
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.source.text
    }

    pub fn line_start(&self, at: Cursor) -> Option<LineStart> {
        self.source.line_start(at)
    }

    /// The text from one line up to another.
    pub fn between(&self, from: Cursor, to: Cursor) -> &[u8] {
        self.source.between(from, to)
    }

    /// Whether the conditional at `at` is spelled like `ifeq(a,b)`, which make does not know.
    pub fn lacks_blank(&self, at: Cursor) -> bool {
        condition::lacks_blank(
            self.source.dialect.policy(),
            self.logical_line(at).0.trim_ascii_start(),
        )
    }

    /// The logical line at `at` as written, and the line after it.
    pub fn logical_line(&self, at: Cursor) -> (&[u8], Cursor) {
        self.source.logical_line(at)
    }

    pub fn physical_line(&self, at: Cursor) -> Option<(&[u8], Cursor)> {
        self.source.physical_line(at)
    }

    pub fn span(&self, at: Cursor) -> Span {
        self.source.span(at)
    }

    pub fn last_line_before(&self, end: Cursor) -> Span {
        self.source.span(end.line_before())
    }

    /// A quick test that spares most actions from being read as a statement first.
    pub fn may_be_conditional(&self, at: Cursor) -> bool {
        let line = self.source.text[at.offset..].trim_ascii_start();
        ["if", "else", "endif", "and", "or"]
            .iter()
            .any(|word| line.starts_with(word.as_bytes()))
    }

    /// The keyword of the GNU directive at `at`, if text follows it that make passes over.
    pub fn extraneous_text(&self, at: Cursor) -> Option<&'static str> {
        let joined = join_lines(self.logical_line(at).0, self.source.dialect);
        let line = strip_comment(&joined, self.source.dialect);
        let (word, rest) = first_word(line.trim_ascii());
        let within = Line {
            whole: &line,
            start: Span::NONE,
            dialect: self.source.dialect,
        };
        let (word, rest) = match word {
            b"endif" => return (!rest.is_empty()).then_some("endif"),
            b"else" if condition::after_else(within, rest).is_none() => {
                return (!rest.is_empty()).then_some("else");
            }
            b"else" => first_word(rest),
            _ => (word, rest),
        };
        let keyword = ["ifeq", "ifneq"]
            .into_iter()
            .find(|keyword| keyword.as_bytes() == word)?;
        condition::has_text_after_operands(within, rest).then_some(keyword)
    }

    /// Like [`Self::extraneous_text`], for each line of the `define` from `at` to `end`.
    pub fn extraneous_text_in_define(&self, at: Cursor, end: Cursor) -> Vec<(Span, &'static str)> {
        assignment::extraneous_text(&self.source, at, end)
    }

    /// Reads the statement at `at`, with its body if it has one.
    pub fn statement(&self, at: Cursor) -> (Rc<Statement>, Cursor) {
        remember(self.memo.as_ref().map(|memo| &memo.0), at, || {
            statement::parse(&self.source, at)
        })
    }

    /// Reads the line at `at` as an action. `prefix` is the byte that starts a GNU recipe line.
    pub fn action(&self, at: Cursor, prefix: u8) -> (Rc<Action>, Cursor) {
        remember(self.memo.as_ref().map(|memo| &memo.1), at, || {
            action::parse(&self.source, at, prefix)
        })
    }
}

fn remember<T>(
    memo: Option<&Memo<T>>,
    at: Cursor,
    parse: impl FnOnce() -> (T, Cursor),
) -> (Rc<T>, Cursor) {
    let parse = || {
        let (parsed, next) = parse();
        (Rc::new(parsed), next)
    };
    match memo {
        Some(memo) => memo
            .borrow_mut()
            .entry(at.offset)
            .or_insert_with(parse)
            .clone(),
        None => parse(),
    }
}
