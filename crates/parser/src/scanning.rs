//! Finding things in text while stepping over `$( )` references.

use crate::dialect::Dialect;

pub(crate) const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

/// The extent of a bracketed reference.
pub(crate) struct Brackets {
    /// Bytes between the `$` and the content: 1, or 2 for doubled brackets.
    pub(crate) width: usize,
    /// Index just past the closing bracket.
    pub(crate) end: usize,
}

fn closer(open: u8) -> u8 {
    match open {
        b'(' => b')',
        b'{' => b'}',
        _ => b']',
    }
}

/// Matches the bracket after the `$` at `dollar`. Only brackets of the same kind count.
pub(crate) fn brackets(text: &[u8], dollar: usize, dialect: Dialect) -> Option<Brackets> {
    let open = text[dollar + 1];
    let close = closer(open);
    let inside = dollar + 2;
    if dialect.policy().doubled_brackets && text.get(inside) == Some(&open) {
        let paired =
            matching(text, inside + 1, open, close).filter(|&at| text.get(at + 1) == Some(&close));
        let first = || memchr::memmem::find(&text[inside..], &[close, close]).map(|at| inside + at);
        return paired.or_else(first).map(|at| Brackets {
            width: 2,
            end: at + 2,
        });
    }
    let holds_code = dialect.policy().quotes_hide_punctuation
        && ["shell ", "perl ", "makeperl "]
            .iter()
            .any(|name| text[inside..].starts_with(name.as_bytes()));
    let quoted = holds_code
        .then(|| matching_outside_quotes(text, inside, open, close))
        .flatten();
    quoted
        .or_else(|| matching(text, inside, open, close))
        .map(|at| Brackets {
            width: 1,
            end: at + 1,
        })
}

fn matching(text: &[u8], from: usize, open: u8, close: u8) -> Option<usize> {
    let mut depth = 0usize;
    for at in memchr::memchr2_iter(open, close, &text[from..]) {
        if text[from + at] == open {
            depth += 1;
        } else if depth == 0 {
            return Some(from + at);
        } else {
            depth -= 1;
        }
    }
    None
}

fn matching_outside_quotes(text: &[u8], mut at: usize, open: u8, close: u8) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        match *text.get(at)? {
            b'\\' => at += 1,
            quote @ (b'"' | b'\'') => at += 1 + memchr::memchr(quote, &text[at + 1..])?,
            byte if byte == open => depth += 1,
            byte if byte == close && depth == 0 => return Some(at),
            byte if byte == close => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// The index just past the reference whose `$` is at `dollar`; an unclosed one takes all the rest.
pub(crate) fn skip_reference(text: &[u8], dollar: usize, dialect: Dialect) -> usize {
    match text.get(dollar + 1) {
        Some(b'(' | b'{') => brackets(text, dollar, dialect).map_or(text.len(), |found| found.end),
        Some(_) => dollar + 2,
        None => text.len(),
    }
}

/// The first unescaped byte of `wanted` outside references and, in the makepp dialect, outside quotes.
pub fn find_outside_references(text: &[u8], wanted: &[u8], dialect: Dialect) -> Option<usize> {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        at = match byte {
            b'$' => skip_reference(text, at, dialect),
            b'\\' if text.get(at + 1) != Some(&b'$') => at + 2,
            b'"' | b'\'' if dialect.policy().quotes_hide_punctuation => {
                let closes =
                    |&end: &usize| byte == b'\'' || !ends_in_escape(&text[at + 1..][..end]);
                at + 1
                    + memchr::memchr_iter(byte, &text[at + 1..])
                        .find(closes)
                        .map_or(0, |length| length + 1)
            }
            _ if wanted.contains(&byte) => return Some(at),
            _ => at + 1,
        };
    }
    None
}

pub(crate) fn trailing_backslashes(text: &[u8]) -> usize {
    text.iter().rev().take_while(|&&byte| byte == b'\\').count()
}

/// Whether `text` ends in a backslash that no other escapes.
pub(crate) fn ends_in_escape(text: &[u8]) -> bool {
    trailing_backslashes(text) % 2 == 1
}

/// The first word of `text`, and what follows it with leading blanks removed.
pub(crate) fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text
        .iter()
        .position(u8::is_ascii_whitespace)
        .unwrap_or(text.len());
    (&text[..end], text[end..].trim_ascii_start())
}

/// A stretch of a line that holds `$[ ]` references.
pub enum EarlyPiece<'a> {
    Text(&'a [u8]),
    /// What stood between the brackets.
    Reference(&'a [u8]),
}

/// Cuts text at its `$[ ]` references.
pub fn early_pieces(text: &[u8]) -> Vec<EarlyPiece<'_>> {
    let mut pieces = Vec::new();
    let (mut start, mut at) = (0, 0);
    while let Some(dollar) = text
        .get(at..)
        .and_then(|rest| memchr::memchr(b'$', rest))
        .map(|n| at + n)
    {
        at = dollar + 2;
        if text.get(dollar + 1) == Some(&b'[') {
            let Some(found) = brackets(text, dollar, Dialect::Makepp) else {
                break;
            };
            pieces.push(EarlyPiece::Text(&text[start..dollar]));
            pieces.push(EarlyPiece::Reference(
                &text[dollar + 1 + found.width..found.end - found.width],
            ));
            (start, at) = (found.end, found.end);
        }
    }
    pieces.push(EarlyPiece::Text(&text[start..]));
    pieces
}

pub(crate) fn has_early_reference(text: &[u8]) -> bool {
    memchr::memmem::find(text, b"$[").is_some() && early_pieces(text).len() > 1
}
