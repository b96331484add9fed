//! The form for C whose positions reach the output only through `__LINE__`.
//!
//! Words keep their lines. What may be a macro's arguments also keeps its blanks, which `#` can quote,
//! and the lines of its punctuation, since clang's `__LINE__` is that of the closing parenthesis.

use super::lines::{self, Kind, Line, Piece};
use super::push_number;
use super::unnamed::Unnamed;
use crate::canonical::c_spans::{could_join, is_word};

/// A parenthesis after one of these opens no macro's arguments.
pub(super) const KEYWORDS: [&[u8]; 5] = [b"if", b"for", b"while", b"switch", b"return"];

/// Each is followed by the number of a line.
const ON_LINE: u8 = 1;
const DIRECTIVE_START: u8 = 2;
const DIRECTIVE_END: u8 = 3;

/// `None` also if it cannot be told where arguments end, or if a column can show.
pub(super) fn write(source: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let mut writer = Writer {
        out,
        last: None,
        after_blank: false,
        line: 0,
        open: 0,
        open_arguments: 0,
        unnamed: Unnamed::default(),
    };
    lines::each(source, |line| match line.directive() {
        Some(_) => writer.directive(line),
        None => writer.code(line),
    })?;
    (writer.open == 0).then_some(())
}

struct Writer<'a, 'b> {
    out: &'a mut Vec<u8>,
    /// The last token since the last directive.
    last: Option<Piece<'b>>,
    after_blank: bool,
    /// The last that was written.
    line: usize,
    /// Parentheses, and those of them from the first that may open a macro's arguments.
    open: usize,
    open_arguments: usize,
    unnamed: Unnamed,
}

impl<'b> Writer<'_, 'b> {
    fn directive(&mut self, line: &Line<'b>) -> Option<()> {
        if self.open > 0 {
            return None;
        }
        self.mark(DIRECTIVE_START, line.last);
        let mut tokens = 0;
        for piece in &line.pieces {
            match piece.kind {
                Kind::Blank | Kind::Comment => self.after_blank = true,
                Kind::Splice => {}
                _ => {
                    // Blanks around `#` and before a header's name mean nothing.
                    let is_idle = tokens < 2 || (tokens == 2 && piece.kind == Kind::Literal);
                    if std::mem::take(&mut self.after_blank) && !is_idle {
                        self.out.push(b' ');
                    }
                    self.anchor(piece);
                    self.out.extend_from_slice(piece.text);
                    tokens += 1;
                }
            }
        }
        self.mark(DIRECTIVE_END, line.last);
        self.last = None;
        Some(())
    }

    fn code(&mut self, line: &Line<'b>) -> Option<()> {
        self.after_blank = true;
        for piece in &line.pieces {
            match piece.kind {
                Kind::Blank | Kind::Comment => self.after_blank = true,
                Kind::Splice | Kind::Uncut => return None,
                _ => self.token(piece)?,
            }
        }
        Some(())
    }

    #[inline]
    fn token(&mut self, token: &Piece<'b>) -> Option<()> {
        let first = *token.text.first()?;
        if first == b'(' {
            self.open += 1;
            self.open_arguments += usize::from(self.open_arguments > 0 || self.may_be_macro());
        }
        let is_argument = self.open_arguments > 0;
        // The outermost parentheses are never quoted, nor is a blank before one of them.
        let is_quotable = self.open_arguments > usize::from(matches!(first, b'(' | b')'));
        if first == b')' {
            self.open = self.open.checked_sub(1)?;
            self.open_arguments = self.open_arguments.saturating_sub(1);
        }
        if std::mem::take(&mut self.after_blank) && (is_quotable || self.would_join(first)) {
            self.out.push(b' ');
        }
        if is_argument || token.kind != Kind::Punctuator {
            self.anchor(token);
        }
        match token.text {
            [byte] => self.out.push(*byte),
            text => self.out.extend_from_slice(text),
        }
        self.last = Some(*token);
        (!self.unnamed.is_in_head(token.text, self.open)).then_some(())
    }

    fn may_be_macro(&self) -> bool {
        self.last.is_none_or(|last| match last.kind {
            Kind::Word => !KEYWORDS.contains(&last.text),
            _ => last.text == b")",
        })
    }

    fn would_join(&self, next: u8) -> bool {
        self.last.is_some_and(|last| match (last.kind, last.text) {
            (Kind::Number, [.., b'e' | b'E' | b'p' | b'P']) if matches!(next, b'+' | b'-') => true,
            (Kind::Number, _) if is_word(next) || next == b'.' => true,
            (_, [.., end]) => could_join(*end, next),
            _ => false,
        })
    }

    fn anchor(&mut self, token: &Piece) {
        if token.line != self.line {
            self.mark(ON_LINE, token.line);
        }
    }

    fn mark(&mut self, what: u8, line: usize) {
        self.out.push(what);
        push_number(line, self.out);
        self.line = line;
    }
}
