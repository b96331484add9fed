//! Assignments, on one line or between `define` and `endef`.

use crate::dialect::Dialect;
use crate::error::{Error, Result, Span};
use crate::line::strip_comment;
use crate::scanning::{NO_BREAK_SPACE, first_word, skip_reference};
use crate::source::{Cursor, Line, Source};
use crate::template::{Template, Text};
use bstr::ByteSlice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `=`
    Deferred,
    /// `:=`, `::=` and `:::=`
    Immediate,
    /// `;=`
    Once,
    /// `+=`
    Append,
    /// `&=`
    Prepend,
    /// `?=`
    IfUnset,
    /// `!=`
    Shell,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Deferred => "=",
            Self::Immediate => ":=",
            Self::Once => ";=",
            Self::Append => "+=",
            Self::Prepend => "&=",
            Self::IfUnset => "?=",
            Self::Shell => "!=",
        }
    }

    /// The operator that `text` starts with, and its length.
    fn starting(text: &[u8], dialect: Dialect) -> Option<(Self, usize)> {
        Some(match text {
            [b'=', ..] => (Self::Deferred, 1),
            [b':', b'=', ..] => (Self::Immediate, 2),
            [b':', b':', b'=', ..] => (Self::Immediate, 3),
            [b':', b':', b':', b'=', ..] if dialect.policy().escaping_assignment => {
                (Self::Immediate, 4)
            }
            [b'+', b'=', ..] => (Self::Append, 2),
            [b'?', b'=', ..] => (Self::IfUnset, 2),
            [b'!', b'=', ..] => (Self::Shell, 2),
            [b';', b'=', ..] if dialect.policy().once_and_prepend => (Self::Once, 2),
            [b'&', b'=', ..] if dialect.policy().once_and_prepend => (Self::Prepend, 2),
            _ => return None,
        })
    }
}

/// The keywords before an assignment or a statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub overrides: bool,
    pub export: bool,
    pub unexport: bool,
    pub global: bool,
    pub private: bool,
}

impl Modifiers {
    /// Takes `word` if it is a modifier.
    pub(crate) fn take(&mut self, word: &[u8], dialect: Dialect) -> bool {
        let flag = match word {
            b"override" => &mut self.overrides,
            b"export" => &mut self.export,
            b"unexport" => &mut self.unexport,
            b"global" if dialect.policy().global_modifier => &mut self.global,
            b"private" if dialect.policy().private_modifier => &mut self.private,
            _ => return false,
        };
        *flag = true;
        true
    }
}

#[derive(Debug)]
pub struct Assignment {
    pub modifiers: Modifiers,
    pub name: Text,
    pub operator: Operator,
    pub value: Text,
    /// Written with `define`.
    pub multiline: bool,
}

/// Reads `NAME=value` from the command line.
pub fn parse_assignment(text: &[u8], dialect: Dialect) -> Option<Assignment> {
    let line = Line {
        whole: text,
        start: Span::NONE,
        dialect,
    };
    bare(line, text.trim_ascii_start(), Modifiers::default())
}

/// Whose variable an assignment sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Makefile,
    Target,
}

/// Reads an assignment with its modifiers.
pub(crate) fn with_modifiers(line: Line, mut text: &[u8], owner: Owner) -> Option<Assignment> {
    let mut modifiers = Modifiers::default();
    loop {
        // A keyword directly before an operator is a variable's name.
        if let Some(assignment) = bare(line, text, modifiers) {
            return Some(assignment);
        }
        let word;
        (word, text) = first_word(text);
        let is_foreign = word == b"unexport"
            && owner == Owner::Makefile
            && !line.dialect.policy().unexport_modifier;
        if is_foreign || !modifiers.take(word, line.dialect) {
            return None;
        }
    }
}

fn bare(line: Line, text: &[u8], modifiers: Modifiers) -> Option<Assignment> {
    let (name, operator, value) = split(text, line.dialect)?;
    let head = &text[..text.len() - value.len()];
    let value = value.trim_ascii_start();
    let value = if line.dialect.policy().keeps_trailing_blanks {
        value
    } else {
        value.trim_ascii_end()
    };
    Some(Assignment {
        modifiers,
        name: line.text(name),
        operator,
        value: value_after(head, line.text(value)),
        multiline: false,
    })
}

/// `head` is the assignment up to the end of its operator.
fn value_after(head: &[u8], value: Text) -> Text {
    if head.ends_with(b":::=") {
        Template::to_be_escaped(value)
    } else {
        value
    }
}

fn split(text: &[u8], dialect: Dialect) -> Option<(&[u8], Operator, &[u8])> {
    let mut at = 0;
    loop {
        at += text[at..]
            .iter()
            .take_while(|&&byte| matches!(byte, b'A'..=b'z' | b'-'..=b'9'))
            .count();
        let rest = text[at..].trim_ascii_start();
        if let Some((operator, length)) = Operator::starting(rest, dialect) {
            return Some((&text[..at], operator, &rest[length..]));
        }
        at = match *text.get(at)? {
            b'$' => skip_reference(text, at, dialect),
            b':' => return None,
            b';' if dialect.policy().once_and_prepend => return None,
            byte if byte.is_ascii_whitespace() => return None,
            _ => at + 1,
        };
    }
}

impl Assignment {
    /// Whether it is a `:::=`: the expanded value gets its dollars doubled, and stays recursive.
    pub fn escapes_value(&self) -> bool {
        self.value.is_to_be_escaped()
    }

    /// A no-break space looks like a blank, but would silently become part of the name or value.
    pub(crate) fn checked(self) -> Result<Self> {
        let (name, value) = (self.name.raw(), self.value.raw());
        let in_name = !name.is_ascii() && name.contains_str(NO_BREAK_SPACE);
        if in_name || (value.starts_with(NO_BREAK_SPACE) && !self.multiline) {
            return Err(Error::new(
                self.name.span(),
                "a no-break space (U+00A0) stands beside the operator",
            ));
        }
        Ok(self)
    }
}

/// Reads a `define` whose header, after the keyword, is `header`, and whose body starts at `body`.
pub(crate) fn define(
    source: &Source,
    line: Line,
    header: &[u8],
    modifiers: Modifiers,
    body: Cursor,
) -> (Result<Assignment>, Cursor) {
    let dialect = line.dialect;
    let (name, operator, extra) =
        split(header, dialect).unwrap_or((header.trim_ascii_end(), Operator::Deferred, b""));
    let (value, next) = define_body(source, body);
    let assignment = match value {
        None => Err(Error::new(
            line.start,
            "missing 'endef', unterminated 'define'",
        )),
        Some(_) if !extra.trim_ascii().is_empty() && dialect.policy().rejects_text_after_define => {
            Err(Error::new(
                line.span_of(extra),
                "extraneous text after 'define' directive",
            ))
        }
        Some(value) => {
            let value = Template::new(value, source.span(body), dialect);
            let value = value_after(&header[..header.len() - extra.len()], value);
            Ok(Assignment {
                modifiers,
                name: line.text(name),
                operator,
                value,
                multiline: true,
            })
        }
    };
    (assignment, next)
}

/// The lines of the `define` at `at` that have text after their keyword, each with that keyword.
pub(crate) fn extraneous_text(
    source: &Source,
    mut at: Cursor,
    end: Cursor,
) -> Vec<(Span, &'static str)> {
    let mut found = Vec::new();
    let header = at;
    while at.offset < end.offset {
        let (raw, next) = source.logical_line(at);
        let joined = source.joined(raw);
        let line = strip_comment(&joined, source.dialect);
        if at == header {
            let named = line
                .split_once_str("define")
                .map(|(_, rest)| rest.trim_ascii());
            let parts = named.and_then(|named| split(named, source.dialect));
            if parts.is_some_and(|(.., extra)| !extra.is_empty()) {
                found.push((source.span(at), "define"));
            }
        } else if !raw.starts_with(b"\t")
            && matches!(first_word(line.trim_ascii()), (b"endef", [_, ..]))
        {
            found.push((source.span(at), "endef"));
        }
        at = next;
    }
    found
}

fn define_body(source: &Source, mut at: Cursor) -> (Option<Vec<u8>>, Cursor) {
    let dialect = source.dialect;
    let policy = dialect.policy();
    let mut value = Vec::new();
    let mut depth = 0usize;
    while source.line_start(at).is_some() {
        let raw;
        (raw, at) = source.logical_line(at);
        let joined = source.joined(raw);
        if !policy.tab_hides_endef || !raw.starts_with(b"\t") {
            match first_word(strip_comment(&joined, dialect).trim_ascii_start()).0 {
                b"define" => depth += 1,
                word if word == b"endef" || (word == b"enddef" && policy.enddef) => {
                    if depth == 0 {
                        value.pop();
                        while !policy.keeps_trailing_blanks
                            && matches!(value.last(), Some(b' ' | b'\t'))
                        {
                            value.pop();
                        }
                        return (Some(value), at);
                    }
                    depth -= 1;
                }
                _ => {}
            }
        }
        value.extend_from_slice(&joined);
        value.push(b'\n');
    }
    (None, at)
}
