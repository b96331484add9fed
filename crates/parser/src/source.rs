//! A makefile's text as lines, and where each of them stands.

use crate::dialect::Dialect;
use crate::error::{SourceId, Span};
use crate::line::{
    end_before_comment, join_lines, join_lines_as_posix, logical_end, physical_end,
    without_comment_lines,
};
use crate::scanning::{find_outside_references, has_early_reference};
use crate::template::{Template, Text};
use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;

/// The start of a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    pub(crate) offset: usize,
    line: u32,
}

impl Cursor {
    /// Only its line is right, not its offset.
    pub(crate) fn line_before(self) -> Self {
        Self {
            line: self.line.saturating_sub(1),
            ..self
        }
    }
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

pub(crate) struct Source {
    pub(crate) text: Rc<[u8]>,
    pub(crate) dialect: Dialect,
    origin: Span,
    /// Text made by an expansion has no lines of its own: all of it points at its origin.
    generated: bool,
    /// `.POSIX` is in force.
    pub(crate) is_posix: Cell<bool>,
}

impl Source {
    pub(crate) fn file(text: Rc<[u8]>, source: SourceId, dialect: Dialect) -> Self {
        let origin = Span {
            source,
            line: 1,
            column: 0,
        };
        Self {
            text,
            dialect,
            origin,
            generated: false,
            is_posix: Cell::new(false),
        }
    }

    pub(crate) fn generated(text: &[u8], origin: Span, dialect: Dialect) -> Self {
        Self {
            text: text.into(),
            dialect,
            origin,
            generated: true,
            is_posix: Cell::new(false),
        }
    }

    /// A logical line without its line breaks.
    pub(crate) fn joined<'a>(&self, raw: &'a [u8]) -> Cow<'a, [u8]> {
        if self.is_posix.get() {
            join_lines_as_posix(raw).into()
        } else {
            join_lines(raw, self.dialect)
        }
    }

    /// Whether `part` holds a `$[ ]` that is still to be expanded.
    pub(crate) fn awaits_early_expansion(&self, part: &[u8]) -> bool {
        self.dialect.policy().early_references && !self.generated && has_early_reference(part)
    }

    pub(crate) fn line_start(&self, at: Cursor) -> Option<LineStart> {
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

    /// The text from one line up to another.
    pub(crate) fn between(&self, from: Cursor, to: Cursor) -> &[u8] {
        &self.text[from.offset..to.offset]
    }

    /// The logical line at `at` as written, and the line after it.
    pub(crate) fn logical_line(&self, at: Cursor) -> (&[u8], Cursor) {
        let first_end = physical_end(&self.text, at.offset);
        let first = &self.text[at.offset..first_end];
        // Most lines end where they seem to, and need neither a second search nor counting.
        if !self.dialect.policy().doubled_brackets && !first.ends_with(b"\\") {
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

    /// Like [`Self::logical_line`], for a statement, whose comments the shell never sees.
    pub(crate) fn statement_line(&self, at: Cursor) -> (Cow<'_, [u8]>, Cursor) {
        let (raw, next) = self.logical_line(at);
        let is_one_line = next.line == at.line + 1;
        if is_one_line || self.dialect.policy().comments_continue {
            return (raw.into(), next);
        }
        let (raw, next) = self.up_to(at, end_before_comment(&self.text, at.offset, self.dialect));
        (without_comment_lines(raw), next)
    }

    pub(crate) fn physical_line(&self, at: Cursor) -> Option<(&[u8], Cursor)> {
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

    pub(crate) fn span(&self, at: Cursor) -> Span {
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

    pub(crate) fn split_at_colons(&self, mut text: &[u8]) -> Vec<Text> {
        let mut parts = Vec::new();
        while let Some(at) = find_outside_references(text, b":", self.dialect) {
            parts.push(self.text(text[..at].trim_ascii()));
            text = &text[at + 1..];
        }
        parts.push(self.text(text.trim_ascii()));
        parts
    }
}
