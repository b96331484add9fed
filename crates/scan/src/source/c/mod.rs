//! Finds the preprocessor directives of C-like text whose lines are already spliced.

mod collector;
mod imports;
mod words;

use memchr::{memchr, memchr2, memchr3, memmem};

use super::Directives;

pub(super) use collector::Collector;
pub(crate) use words::{EXISTENCE_TESTS, existence_tests, header_name, is_word, wraps_test};
pub(super) use words::{clip_to_path, split_word};

pub(super) fn directives(text: &[u8]) -> Directives {
    collect(text, &[])
}

pub(super) fn directives_and_imports(text: &[u8]) -> Directives {
    collect(text, &imports::starts(text))
}

/// `imports` are the places where a module statement may start.
fn collect(text: &[u8], mut imports: &[usize]) -> Directives {
    let mut collector = Collector::default();
    let mut line = Vec::new();
    let find_apostrophe =
        |from: usize| memchr(b'\'', &text[from..]).map_or(text.len(), |offset| from + offset);
    let mut apostrophe = find_apostrophe(0);
    // The end of the latest comment that has only blanks and comments before it on its line.
    let mut leading_comment_end = 0;
    let mut at = 0;
    while at < text.len() {
        if apostrophe < at {
            apostrophe = find_apostrophe(at);
        }
        let code_start = at;
        at = memchr3(b'#', b'/', b'"', &text[at..apostrophe])
            .map_or(apostrophe, |offset| at + offset);
        while let [start, later @ ..] = imports
            && *start < at
        {
            imports = later;
            if *start >= code_start
                && let Some(statement) = imports::statement(&text[*start..])
            {
                collector.statement(statement);
            }
        }
        let starts_line = || {
            let before = &text[leading_comment_end..at];
            before
                .iter()
                .rfind(|byte| !b" \t\x0b\x0c\0".contains(byte))
                .is_none_or(|&byte| byte == b'\n')
        };
        at = match &text[at..] {
            [b'#', ..] if starts_line() => {
                let end = read_line(text, at + 1, &mut line);
                collector.directive(line.trim_ascii());
                end
            }
            [b'/', b'*', ..] => {
                let end = comment_end(text, at);
                if starts_line() {
                    leading_comment_end = end;
                }
                end
            }
            [b'/', b'/', ..] => line_end(text, at),
            [b'"' | b'\'', ..] => literal_end(text, at),
            _ => at + 1,
        };
    }
    collector.pragma_operators(text);
    collector.finish()
}

fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |offset| at + offset)
}

fn comment_end(text: &[u8], start: usize) -> usize {
    let body = &text[start + 2..];
    let close = memchr::memchr_iter(b'/', body).find(|&slash| body[..slash].ends_with(b"*"));
    close.map_or(text.len(), |slash| start + slash + 3)
}

/// The end of what the quote at `start` belongs to: a literal, a raw string or a number.
fn literal_end(text: &[u8], start: usize) -> usize {
    let (quote, rest) = (text[start], &text[start + 1..]);
    let prefix = &text[start
        - text[..start]
            .iter()
            .rev()
            .take_while(|&&byte| is_word(byte))
            .count()..start];
    if quote == b'\'' && prefix.first().is_some_and(u8::is_ascii_digit) {
        return start
            + 1
            + rest
                .iter()
                .take_while(|&&byte| is_word(byte) || byte == b'\'')
                .count();
    }
    if quote == b'"'
        && matches!(prefix, b"R" | b"LR" | b"uR" | b"UR" | b"u8R")
        && let Some(open) = rest
            .iter()
            .take(17)
            .position(|byte| b"( \n\"\\".contains(byte))
        && rest[open] == b'('
    {
        let closer = [b")", &rest[..open], b"\""].concat();
        return memmem::find(rest, &closer)
            .map_or(text.len(), |offset| start + 1 + offset + closer.len());
    }
    let mut at = start + 1;
    while let Some(offset) = text
        .get(at..)
        .and_then(|rest| memchr3(quote, b'\\', b'\n', rest))
    {
        at += offset;
        match text[at] {
            b'\\' => at += 2,
            b'\n' => return at,
            _ => return at + 1,
        }
    }
    text.len()
}

/// Copies the rest of a directive into `line`, with blanks for comments, and returns its end.
pub(super) fn read_line(text: &[u8], mut at: usize, line: &mut Vec<u8>) -> usize {
    line.clear();
    loop {
        let end = match &text[at..] {
            [] | [b'\n', ..] => return at,
            [b'/', b'/', ..] => return line_end(text, at),
            [b'/', b'*', ..] => {
                at = comment_end(text, at);
                line.push(b' ');
                continue;
            }
            [b'"' | b'\'', ..] => literal_end(text, at),
            [b'<', rest @ ..] if awaits_header_name(line) => {
                at + 1 + memchr2(b'>', b'\n', rest).unwrap_or(rest.len())
            }
            [_, rest @ ..] => {
                at + 1
                    + rest
                        .iter()
                        .take_while(|byte| !matches!(byte, b'\n' | b'/' | b'"' | b'\'' | b'<'))
                        .count()
            }
        };
        line.extend_from_slice(&text[at..end]);
        at = end;
    }
}

fn awaits_header_name(line: &[u8]) -> bool {
    let line = line.trim_ascii_end();
    let line = line.strip_suffix(b"(").unwrap_or(line).trim_ascii_end();
    [&b"include"[..], b"include_next", b"import", b"embed"]
        .iter()
        .any(|name| line.ends_with(name))
}
