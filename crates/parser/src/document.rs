//! A makefile's text, read line by line.

use crate::line::{logical_end, physical_end};
use crate::{Action, Dialect, Span, Statement, Template, Text, action, statement};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The start of a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    pub(crate) offset: usize,
    line: u32,
}

/// What can be told of a line without knowing what it is.
#[derive(Clone, Copy, Debug)]
pub struct LineStart {
    pub first: u8,
    /// In columns, with a tab stop every eight.
    pub indent: usize,
    /// Holds nothing but blanks, or a comment.
    pub empty: bool,
    pub span: Span,
}

type Memo<T> = RefCell<FxHashMap<usize, (Rc<T>, Cursor)>>;

pub struct Document {
    pub(crate) text: Rc<[u8]>,
    pub(crate) dialect: Dialect,
    origin: Span,
    /// Text made by an expansion has no lines of its own: all of it points at its origin.
    generated: bool,
    /// Whether `$[ ]` is still to be expanded.
    pub(crate) early: bool,
    memo: Option<(Memo<Statement>, Memo<Action>)>,
}

impl Document {
    /// A file. With `reused`, each line is parsed once however many readers there are.
    pub fn file(text: Rc<[u8]>, source: crate::SourceId, dialect: Dialect, reused: bool) -> Self {
        let origin = Span {
            source,
            line: 1,
            column: 0,
        };
        let memo = reused.then(Default::default);
        Self {
            text,
            dialect,
            origin,
            generated: false,
            early: dialect.is_makepp(),
            memo,
        }
    }

    /// Text that an expansion at `origin` produced.
    pub fn generated(text: &[u8], origin: Span, dialect: Dialect) -> Self {
        Self {
            text: text.into(),
            dialect,
            origin,
            generated: true,
            early: false,
            memo: None,
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn line_start(&self, at: Cursor) -> Option<LineStart> {
        let rest = self.text.get(at.offset..)?;
        let first = *rest.first()?;
        let blanks = rest
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t'))
            .count();
        let step = |column: usize, &byte: &u8| {
            if byte == b'\t' {
                column / 8 * 8 + 8
            } else {
                column + 1
            }
        };
        let indent = rest[..blanks].iter().fold(0, step);
        let empty = matches!(rest.get(blanks), None | Some(b'\n' | b'#'));
        Some(LineStart {
            first,
            indent,
            empty,
            span: self.span(at).right(blanks),
        })
    }

    /// A quick test that spares most actions from being read as a statement first.
    pub fn may_be_conditional(&self, at: Cursor) -> bool {
        let line = self.text[at.offset..].trim_ascii_start();
        ["if", "else", "endif", "and", "or"]
            .iter()
            .any(|word| line.starts_with(word.as_bytes()))
    }

    /// The keyword of the GNU directive at `at`, if text follows it that make passes over.
    pub fn extraneous_text(&self, at: Cursor) -> Option<&'static str> {
        let joined = crate::line::join_lines(self.logical_line(at).0, self.dialect);
        let line = crate::line::strip_comment(&joined, self.dialect);
        let (word, rest) = crate::scanning::first_word(line.trim_ascii());
        let keyword = ["ifeq", "ifneq", "else", "endif"]
            .into_iter()
            .find(|keyword| keyword.as_bytes() == word)?;
        let extra = match keyword {
            "else" => !rest.is_empty() && !rest.starts_with(b"if"),
            "endif" => !rest.is_empty(),
            _ => rest.starts_with(b"(") && rest.contains(&b')') && !rest.ends_with(b")"),
        };
        extra.then_some(keyword)
    }

    /// Reads the statement at `at`, with its body if it has one.
    pub fn statement(&self, at: Cursor) -> (Rc<Statement>, Cursor) {
        remember(self.memo.as_ref().map(|memo| &memo.0), at, || {
            statement::parse(self, at)
        })
    }

    /// Reads the line at `at` as an action. `prefix` is the byte that starts a GNU recipe line.
    pub fn action(&self, at: Cursor, prefix: u8) -> (Rc<Action>, Cursor) {
        remember(self.memo.as_ref().map(|memo| &memo.1), at, || {
            action::parse(self, at, prefix)
        })
    }

    /// The text from one line up to another.
    pub fn between(&self, from: Cursor, to: Cursor) -> &[u8] {
        &self.text[from.offset..to.offset]
    }

    /// The logical line at `at` as written, and the line after it.
    pub fn logical_line(&self, at: Cursor) -> (&[u8], Cursor) {
        let first_end = physical_end(&self.text, at.offset);
        let first = &self.text[at.offset..first_end];
        // Most lines end where they seem to, and need neither a second search nor counting.
        if self.dialect.is_gnu() && !first.ends_with(b"\\") {
            return (
                first,
                Cursor {
                    offset: self.text.len().min(first_end + 1),
                    line: at.line + 1,
                },
            );
        }
        self.up_to(at, logical_end(&self.text, at.offset, self.dialect))
    }

    pub fn physical_line(&self, at: Cursor) -> Option<(&[u8], Cursor)> {
        (at.offset < self.text.len()).then(|| self.up_to(at, physical_end(&self.text, at.offset)))
    }

    fn up_to(&self, at: Cursor, end: usize) -> (&[u8], Cursor) {
        let raw = &self.text[at.offset..end];
        let lines = 1 + memchr::memchr_iter(b'\n', raw).count() as u32;
        (
            raw,
            Cursor {
                offset: self.text.len().min(end + 1),
                line: at.line + lines,
            },
        )
    }

    pub fn span(&self, at: Cursor) -> Span {
        if self.generated {
            self.origin
        } else {
            Span {
                line: self.origin.line + at.line,
                ..self.origin
            }
        }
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

/// A logical line being cut into templates that know their columns.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) whole: &'a [u8],
    pub(crate) start: Span,
    pub(crate) dialect: Dialect,
}

impl Line<'_> {
    /// The place of `part`, which is a slice of this line.
    pub(crate) fn span_of(&self, part: &[u8]) -> Span {
        let offset = part
            .as_ptr()
            .addr()
            .wrapping_sub(self.whole.as_ptr().addr());
        self.start.right(if offset <= self.whole.len() {
            offset
        } else {
            0
        })
    }

    pub(crate) fn text(&self, part: &[u8]) -> Text {
        Template::of(part, self.span_of(part), self.dialect)
    }
}
