//! Logical lines: continuations and comments.

use crate::dialect::Dialect;
use crate::scanning::{brackets, ends_in_escape, skip_reference, trailing_backslashes};
use std::borrow::Cow;

/// The end of the physical line that `from` is in, before its newline.
pub(crate) fn physical_end(text: &[u8], from: usize) -> usize {
    memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |length| from + length)
}

/// Whether `line` ends in an odd number of backslashes, the last of which escapes its newline.
pub fn is_continued(line: &[u8]) -> bool {
    ends_in_escape(line)
}

/// The end of the logical line that starts at `from`, before its newline.
pub(crate) fn logical_end(text: &[u8], from: usize, dialect: Dialect) -> usize {
    let mut start = from;
    let mut scanned = from;
    loop {
        let end = physical_end(text, start);
        let doubled = if dialect.policy().doubled_brackets {
            doubled_end(text, scanned, end)
        } else {
            None
        };
        if let Some(past) = doubled {
            (start, scanned) = (past, past);
        } else if end < text.len() && is_continued(&text[start..end]) {
            (start, scanned) = (end + 1, end + 1);
        } else {
            return end;
        }
    }
}

/// Like [`logical_end`], where a comment ends its statement, unless it has a line to itself within one.
pub(crate) fn end_before_comment(text: &[u8], from: usize, dialect: Dialect) -> usize {
    let mut start = from;
    loop {
        let end = physical_end(text, start);
        let line = &text[start..end];
        let is_within = start == 0 || text[start - 1] == b'\n';
        let goes_on = if start > from && is_within && is_comment(line) {
            true
        } else if let Some(past) = doubled_end(text, start, end) {
            start = past;
            continue;
        } else {
            is_continued(line) && strip_comment(line, dialect).len() == line.len()
        };
        if !goes_on || end == text.len() {
            return end;
        }
        start = end + 1;
    }
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"#")
}

/// Drops the lines that hold only a comment. An empty one takes the place of the last.
pub(crate) fn without_comment_lines(raw: &[u8]) -> Cow<'_, [u8]> {
    let lines = || raw.split_inclusive(|&byte| byte == b'\n');
    if !lines().skip(1).any(is_comment) {
        return Cow::Borrowed(raw);
    }
    let kept = lines().filter(|line| !is_comment(line));
    Cow::Owned(kept.flatten().copied().collect())
}

/// Where a doubled bracket that is open at the end of a line closes.
fn doubled_end(text: &[u8], mut at: usize, end: usize) -> Option<usize> {
    while at < end {
        let found = at + memchr::memchr2(b'$', b'#', &text[at..end])?;
        at = found + 1;
        match text[found..end] {
            [b'#', ..] if found == 0 || text[found - 1].is_ascii_whitespace() => return None,
            [b'$', b'$', ..] => at += 1,
            [b'$', open @ (b'(' | b'{' | b'['), second, ..] if second == open => {
                at = brackets(text, found, Dialect::Makepp)?.end;
                if at > end {
                    return Some(at);
                }
            }
            _ => {}
        }
    }
    None
}

/// Turns each line break, with its backslash and the blanks around it, into one blank.
pub(crate) fn join_lines(raw: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    if memchr::memchr(b'\n', raw).is_none() {
        return Cow::Borrowed(raw);
    }
    let mut joined = Vec::with_capacity(raw.len());
    let mut start = 0;
    let mut lines = memchr::memchr_iter(b'\n', raw)
        .chain([raw.len()])
        .map(|end| &raw[std::mem::replace(&mut start, end + 1)..end]);
    joined.extend_from_slice(lines.next().unwrap_or_default());
    let mut line_start = 0;
    for line in lines {
        if is_continued(&joined) {
            let slashes = trailing_backslashes(&joined);
            let dropped = if dialect.policy().halves_backslashes {
                slashes.div_ceil(2)
            } else {
                1
            };
            joined.truncate(joined.len() - dropped);
        } else if let Some(comment) = (line_start..joined.len())
            .find(|&at| joined[at] == b'#' && at > 0 && joined[at - 1].is_ascii_whitespace())
        {
            // Only doubled brackets go on without a backslash, and a comment in them ends with its line.
            joined.truncate(comment);
        }
        joined.truncate(joined.trim_ascii_end().len());
        joined.push(b' ');
        line_start = joined.len();
        joined.extend_from_slice(line.trim_ascii_start());
    }
    Cow::Owned(joined)
}

/// As POSIX has it: each line break becomes a blank, and the blanks before it stay.
pub(crate) fn join_lines_as_posix(raw: &[u8]) -> Vec<u8> {
    let mut lines = raw.split(|&byte| byte == b'\n');
    let mut joined = lines.next().unwrap_or_default().to_vec();
    for line in lines {
        joined.truncate(joined.len() - trailing_backslashes(&joined).div_ceil(2));
        joined.push(b' ');
        joined.extend_from_slice(line.trim_ascii_start());
    }
    joined
}

/// Removes a comment. make takes `\#` for a plain `#`; makepp needs a blank before a comment.
pub(crate) fn strip_comment(line: &[u8], dialect: Dialect) -> Cow<'_, [u8]> {
    if memchr::memchr(b'#', line).is_none() {
        return Cow::Borrowed(line);
    }
    let mut kept = Vec::with_capacity(line.len());
    let mut at = 0;
    while let Some(&byte) = line.get(at) {
        if byte == b'#' && dialect.policy().comments_start_anywhere {
            let slashes = trailing_backslashes(&kept);
            kept.truncate(kept.len() - slashes.div_ceil(2));
            if slashes.is_multiple_of(2) {
                break;
            }
        } else if byte == b'#' && kept.last().is_none_or(u8::is_ascii_whitespace) {
            break;
        }
        let next = match byte {
            b'$' => skip_reference(line, at, dialect),
            _ => memchr::memchr2(b'$', b'#', &line[at + 1..])
                .map_or(line.len(), |length| at + 1 + length),
        };
        kept.extend_from_slice(&line[at..next]);
        at = next;
    }
    Cow::Owned(kept)
}

/// A GNU recipe line: the shell gets its continuations, less one prefix, except inside references.
pub(crate) fn recipe_text(raw: &[u8], prefix: u8) -> Vec<u8> {
    if memchr::memchr(b'\n', raw).is_none() {
        return raw.to_vec();
    }
    let mut text = Vec::with_capacity(raw.len());
    let mut at = 0;
    while let Some(&byte) = raw.get(at) {
        if byte == b'$' && matches!(raw.get(at + 1), Some(b'(' | b'{')) {
            let end = skip_reference(raw, at, Dialect::Gnu);
            text.extend_from_slice(&join_lines(&raw[at..end], Dialect::Gnu));
            at = end;
        } else {
            text.push(byte);
            at += if byte == b'\n' && raw.get(at + 1) == Some(&prefix) {
                2
            } else {
                1
            };
        }
    }
    text
}
