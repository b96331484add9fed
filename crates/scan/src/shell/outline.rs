//! Cuts a line into its syntax and its simple commands, so that it can be written out with changes.

use std::mem::take;

use bstr::ByteSlice;

use super::lexer::{Kind, Operator, Redirect, tokens};
use super::word::Word;

/// A word with its quotes, as the line has it.
pub(crate) struct Spelled<'a> {
    pub(crate) word: Word,
    pub(crate) raw: &'a [u8],
}

#[derive(Default)]
pub(crate) struct Simple<'a> {
    pub(crate) assignments: Vec<Spelled<'a>>,
    pub(crate) words: Vec<Spelled<'a>>,
    /// Each with its operator as written.
    pub(crate) redirects: Vec<(Redirect, &'a [u8], Spelled<'a>)>,
}

pub(crate) enum Piece<'a> {
    /// An operator or a reserved word.
    Syntax(&'a [u8]),
    /// A word outside any command: in the head of a `for` or `case`, in a pattern, an array or `[[ ]]`.
    Data(Spelled<'a>),
    /// The name of a function that is being defined.
    Function(&'a [u8]),
    /// The `NAME=` before the opening parenthesis of an array.
    Array(&'a [u8]),
    Command(Simple<'a>),
}

#[derive(Clone, Copy, PartialEq, Default)]
enum Reading {
    #[default]
    Command,
    LoopHeader,
    CaseSubject,
    CasePattern,
    Test,
    Array,
}

#[derive(Default)]
struct Outline<'a> {
    pieces: Vec<Piece<'a>>,
    command: Simple<'a>,
    reading: Reading,
}

/// `None` if a quote stays open, or a redirection has no word. Here-documents lose their bodies.
pub(crate) fn outline(line: &[u8]) -> Option<Vec<Piece<'_>>> {
    let mut outline = Outline::default();
    let mut tokens = tokens(line)?.into_iter();
    while let Some(token) = tokens.next() {
        let raw = token.raw;
        // Such a head holds nothing but numbers and variables.
        if raw == b"(" && outline.reading == Reading::LoopHeader {
            let head: &[u8] = &line[raw.as_ptr().addr().checked_sub(line.as_ptr().addr())?..];
            let head: &[u8] = &head[..head.find("))")? + 2];
            if head.contains(&b'`') || head.contains_str("$(") {
                return None;
            }
            tokens.find(|token| token.raw.as_ptr_range().end == head.as_ptr_range().end)?;
            outline.pieces.push(Piece::Syntax(head));
            continue;
        }
        match token.kind {
            Kind::Word(word, _) => outline.word(Spelled { word, raw }),
            _ if outline.reading == Reading::Test => outline.pieces.push(Piece::Syntax(raw)),
            Kind::Redirect(kind) => {
                let place = tokens.next()?;
                let Kind::Word(word, _) = place.kind else {
                    return None;
                };
                let place = Spelled {
                    word,
                    raw: place.raw,
                };
                outline.command.redirects.push((kind, raw, place));
            }
            Kind::Operator(operator) => outline.operator(operator, raw),
        }
    }
    outline.end_command();
    Some(outline.pieces)
}

impl<'a> Outline<'a> {
    fn word(&mut self, spelled: Spelled<'a>) {
        if matches!(&self.command.words[..], [first] if first.raw == b"function") {
            self.command = Simple::default();
            return self
                .pieces
                .extend([Piece::Syntax(b"function"), Piece::Function(spelled.raw)]);
        }
        let reading = match (self.reading, spelled.word.bare()) {
            (Reading::LoopHeader, b"do")
            | (Reading::CasePattern, b"esac")
            | (Reading::Test, b"]]") => Reading::Command,
            (Reading::CaseSubject, b"in") => Reading::CasePattern,
            (
                Reading::LoopHeader
                | Reading::CaseSubject
                | Reading::CasePattern
                | Reading::Test
                | Reading::Array,
                _,
            ) => {
                return self.pieces.push(Piece::Data(spelled));
            }
            _ if !self.command.words.is_empty() => return self.command.words.push(spelled),
            _ if spelled.word.assignment => return self.command.assignments.push(spelled),
            (_, b"for") => Reading::LoopHeader,
            (_, b"case") => Reading::CaseSubject,
            (_, b"[[") => Reading::Test,
            (
                _,
                b"if" | b"then" | b"elif" | b"else" | b"fi" | b"while" | b"until" | b"do" | b"done"
                | b"esac" | b"{" | b"}" | b"!",
            ) => Reading::Command,
            _ => return self.command.words.push(spelled),
        };
        self.end_command();
        self.pieces.push(Piece::Syntax(spelled.raw));
        self.reading = reading;
    }

    fn operator(&mut self, operator: Operator, raw: &'a [u8]) {
        if operator == Operator::Open
            && self.command.words.is_empty()
            && let Some(name) = self
                .command
                .assignments
                .pop_if(|last| last.raw.ends_with(b"="))
        {
            self.end_command();
            self.reading = Reading::Array;
            return self.pieces.push(Piece::Array(name.raw));
        }
        if let (Operator::Open, [name]) = (operator, &self.command.words[..]) {
            self.pieces.push(Piece::Function(name.raw));
            self.command = Simple::default();
        }
        self.end_command();
        // A newline may stand wherever a semicolon may, but not the other way round.
        self.pieces
            .push(Piece::Syntax(if operator == Operator::Then {
                b"\n"
            } else {
                raw
            }));
        self.reading = match (self.reading, operator) {
            (Reading::CasePattern | Reading::Array, Operator::Close)
            | (Reading::LoopHeader, Operator::Then) => Reading::Command,
            (_, Operator::EndCase) => Reading::CasePattern,
            (reading, _) => reading,
        };
    }

    fn end_command(&mut self) {
        let command = take(&mut self.command);
        if !(command.words.is_empty()
            && command.assignments.is_empty()
            && command.redirects.is_empty())
        {
            self.pieces.push(Piece::Command(command));
        }
    }
}
