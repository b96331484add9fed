//! Splits a shell line into words and operators.

use memchr::memchr;

use super::word::{self, Word};

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Redirect {
    Read,
    Write,
    Append,
    /// Its operand is a file descriptor or a here-string.
    NoFile,
    HereDocument,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) enum Operator {
    /// `;` or a newline.
    Then,
    Background,
    And,
    Or,
    Pipe,
    EndCase,
    Open,
    Close,
}

pub(super) enum Kind {
    /// A word, and the commands that it substitutes.
    Word(Word, Vec<Vec<u8>>),
    Operator(Operator),
    Redirect(Redirect),
}

pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) raw: &'a [u8],
}

/// The tokens of `line`, without comments and the bodies of here-documents; `None` if a quote stays open.
pub(super) fn tokens(line: &[u8]) -> Option<Vec<Token<'_>>> {
    let mut tokens: Vec<Token<'_>> = Vec::with_capacity(16);
    let mut delimiters: Vec<Vec<u8>> = Vec::new();
    let mut at = 0;
    while at < line.len() {
        let rest = &line[at..];
        let previous = tokens.last().map(|token| &token.kind);
        match rest {
            [b' ' | b'\t', ..] => at += 1,
            [b'\\', b'\n', ..] => at += 2,
            [b'#', ..] => at += memchr(b'\n', rest).unwrap_or(rest.len()),
            [b'\n', ..] => {
                if !matches!(previous, Some(Kind::Operator(operator)) if *operator != Operator::Close)
                {
                    tokens.push(Token {
                        kind: Kind::Operator(Operator::Then),
                        raw: b";",
                    });
                }
                at = delimiters
                    .drain(..)
                    .fold(at + 1, |at, delimiter| document_end(line, at, &delimiter));
            }
            _ => {
                let (kind, length) = match redirect(rest).or_else(|| operator(rest)) {
                    Some(found) => found,
                    None => {
                        let mut scripts = Vec::new();
                        let (mut word, end) = word::read(line, at, &mut scripts)?;
                        if word.dynamic {
                            word.source = line[at..end].to_vec();
                        }
                        if matches!(previous, Some(Kind::Redirect(Redirect::HereDocument))) {
                            delimiters.push(word.text.clone());
                        }
                        (Kind::Word(word, scripts), end - at)
                    }
                };
                tokens.push(Token {
                    kind,
                    raw: &rest[..length],
                });
                at += length;
            }
        }
    }
    if tokens
        .iter()
        .any(|token| matches!(&token.kind, Kind::Word(word, _) if word.dynamic))
    {
        forget_dependent_sources(&mut tokens);
    }
    Some(tokens)
}

/// A word that uses a variable which its own line sets means nothing apart from that line.
fn forget_dependent_sources(tokens: &mut [Token<'_>]) {
    let mut names: Vec<&[u8]> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let is_bound = index > 0 && matches!(tokens[index - 1].raw, b"for" | b"read");
        if is_bound || word::is_assignment(token.raw) {
            names.extend(token.raw.split(|&byte| byte == b'=').next());
        }
    }
    for token in tokens {
        if let Kind::Word(word, _) = &mut token.kind {
            let is_set = |at: usize| {
                let rest = &token.raw[at + 1..];
                names
                    .iter()
                    .any(|name| rest.strip_prefix(b"{").unwrap_or(rest).starts_with(name))
            };
            if memchr::memchr_iter(b'$', token.raw).any(is_set) {
                word.source.clear();
            }
        }
    }
}

pub(crate) fn runs_in_background(line: &[u8]) -> bool {
    tokens(line).is_none_or(|all| {
        all.iter()
            .any(|token| matches!(token.kind, Kind::Operator(Operator::Background)))
    })
}

fn redirect(text: &[u8]) -> Option<(Kind, usize)> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (redirect, length) = match &text[digits..] {
        [b'<', b'<', b'<', ..] => (Redirect::NoFile, 3),
        [b'<', b'<', b'-', ..] => (Redirect::HereDocument, 3),
        [b'<', b'<', ..] => (Redirect::HereDocument, 2),
        [b'<' | b'>', b'&', ..] => (Redirect::NoFile, 2),
        [b'<' | b'>', b'>', ..] => (Redirect::Append, 2),
        [b'>', b'|', ..] => (Redirect::Write, 2),
        [b'&', b'>', b'>', ..] if digits == 0 => (Redirect::Append, 3),
        [b'&', b'>', ..] if digits == 0 => (Redirect::Write, 2),
        [b'<', ..] => (Redirect::Read, 1),
        [b'>', ..] => (Redirect::Write, 1),
        _ => return None,
    };
    Some((Kind::Redirect(redirect), digits + length))
}

fn operator(text: &[u8]) -> Option<(Kind, usize)> {
    let (operator, length) = match text {
        [b'&', b'&', ..] => (Operator::And, 2),
        [b'|', b'|', ..] => (Operator::Or, 2),
        [b'|', b'&', ..] => (Operator::Pipe, 2),
        [b';', b';' | b'&', ..] => (Operator::EndCase, 2),
        [b';', ..] => (Operator::Then, 1),
        [b'&', ..] => (Operator::Background, 1),
        [b'|', ..] => (Operator::Pipe, 1),
        [b'(', ..] => (Operator::Open, 1),
        [b')', ..] => (Operator::Close, 1),
        _ => return None,
    };
    Some((Kind::Operator(operator), length))
}

fn document_end(line: &[u8], mut at: usize, delimiter: &[u8]) -> usize {
    for row in line[at..].split_inclusive(|&byte| byte == b'\n') {
        at += row.len();
        if row.trim_ascii() == delimiter {
            break;
        }
    }
    at
}
