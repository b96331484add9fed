//! The tests of `ifeq` and its kin.

use crate::error::{Error, Span};
use crate::policy::Policy;
use crate::scanning::find_outside_references;
use crate::source::Line;
use crate::template::Text;

#[derive(Debug)]
pub struct Condition {
    pub test: Test,
    pub negated: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Test {
    Equal(Text, Text),
    Defined(Text),
    System(Text),
    True(Text),
    Perl {
        code: Text,
        expand: bool,
    },
    /// A mistake, which matters only if the test is reached.
    Invalid(Error),
}

/// Whether a bracket follows the first word of `text` where the dialect wants a blank.
pub(crate) fn lacks_blank(policy: &Policy, text: &[u8]) -> bool {
    !policy.bracket_ends_keyword
        && text.iter().find(|byte| !byte.is_ascii_lowercase()) == Some(&b'(')
}

/// Reads what follows an `else`.
pub(crate) fn after_else(line: Line, text: &[u8]) -> Option<Condition> {
    parse(line, text).filter(|_| !lacks_blank(line.dialect.policy(), text))
}

/// Reads `text` if it starts with a conditional's keyword.
pub(crate) fn parse(line: Line, text: &[u8]) -> Option<Condition> {
    let length = text
        .iter()
        .take_while(|byte| byte.is_ascii_lowercase())
        .count();
    let (keyword, rest) = text.split_at(length);
    let ends_keyword = |byte: &u8| byte.is_ascii_whitespace() || *byte == b'(';
    if !rest.first().is_none_or(ends_keyword) {
        return None;
    }
    let argument = rest.trim_ascii();
    let test = match keyword {
        b"ifeq" | b"ifneq" => match operands(line, argument) {
            Some((left, right)) => Test::Equal(line.text(left), line.text(right)),
            None => Test::Invalid(Error::new(
                line.span_of(argument),
                "invalid syntax in conditional",
            )),
        },
        b"ifdef" | b"ifndef" => Test::Defined(line.text(argument)),
        _ if !line.dialect.policy().extra_conditionals => return None,
        b"ifsys" | b"ifnsys" => Test::System(line.text(argument)),
        b"iftrue" | b"ifntrue" => Test::True(line.text(argument)),
        b"ifperl" | b"ifmakeperl" => Test::Perl {
            code: line.text(argument),
            expand: keyword != b"ifperl",
        },
        _ => return None,
    };
    Some(Condition {
        test,
        negated: keyword.starts_with(b"ifn"),
        span: line.span_of(text),
    })
}

fn operands<'a>(line: Line, text: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    if line.dialect.policy().bare_comparisons {
        let inside = text
            .strip_prefix(b"(")
            .and_then(|rest| rest.strip_suffix(b")"));
        let text = inside.unwrap_or(text).trim_ascii();
        let cut = find_outside_references(text, b",", line.dialect)
            .or_else(|| find_outside_references(text, b" \t", line.dialect));
        return Some(cut.map_or((text, b""), |at| (&text[..at], &text[at + 1..])));
    }
    if let Some(inside) = text.strip_prefix(b"(") {
        let comma = unnested(inside, b',')?;
        let right = inside[comma + 1..].trim_ascii_start();
        return Some((
            inside[..comma].trim_ascii_end(),
            &right[..unnested(right, b')')?],
        ));
    }
    let (left, rest) = quoted(text)?;
    Some((left, quoted(rest.trim_ascii_start())?.0))
}

pub(crate) fn has_text_after_operands(line: Line, text: &[u8]) -> bool {
    // The operand is a slice of the text, and one byte closes it.
    operands(line, text).is_some_and(|(_, right)| {
        right.as_ptr_range().end.addr() + 1 < text.as_ptr_range().end.addr()
    })
}

fn unnested(text: &[u8], wanted: u8) -> Option<usize> {
    let (mut at, mut depth) = (0, 0usize);
    loop {
        match *text.get(at)? {
            byte if byte == wanted && depth == 0 => return Some(at),
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        at += 1;
    }
}

fn quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&quote, rest) = text
        .split_first()
        .filter(|(quote, _)| matches!(quote, b'"' | b'\''))?;
    let end = memchr::memchr(quote, rest)?;
    Some((&rest[..end], &rest[end + 1..]))
}
