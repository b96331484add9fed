//! Where the tokens and comments of C and C++ end.
//!
//! `None` means that compilers disagree about the text, or that it is too odd to be worth reading.

use memchr::{memchr, memchr_iter, memchr2_iter, memmem};

const WORD_BYTES: [bool; 256] = {
    let mut table: [bool; 256] = [false; 256];
    let mut index: usize = 0;
    while index < 256 {
        table[index] =
            matches!(index as u8, b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$' | 128..);
        index += 1;
    }
    table
};

#[inline]
pub(super) fn is_word(byte: u8) -> bool {
    WORD_BYTES[usize::from(byte)]
}

/// Whether a trigraph or a bare carriage return could move the end of a line, literal or comment.
pub(super) fn has_unportable_bytes(source: &[u8]) -> bool {
    memchr2_iter(b'?', b'\r', source).any(|at| match &source[at..] {
        [b'?', b'?', b'/' | b'=' | b'\'', ..] => true,
        [b'\r', next, ..] => *next != b'\n',
        _ => false,
    })
}

#[inline]
pub(super) fn word_end(source: &[u8], start: usize) -> usize {
    let rest = &source[start..];
    start
        + rest
            .iter()
            .position(|&byte| !is_word(byte))
            .unwrap_or(rest.len())
}

/// The end of a preprocessing number, which takes in digit separators and exponent signs.
pub(super) fn number_end(source: &[u8], mut at: usize) -> usize {
    loop {
        at = word_end(source, at);
        match &source[at..] {
            [b'.', ..] => at += 1,
            [b'+' | b'-', ..] if matches!(source[at - 1] | 0x20, b'e' | b'p') => at += 1,
            [b'\'', next, ..] if is_word(*next) => at += 1,
            _ => return at,
        }
    }
}

/// The end of a string or character literal; `Err` holds the end of the line that leaves it open.
pub(super) fn literal_end(source: &[u8], start: usize) -> Result<usize, usize> {
    let mut at = start + 1;
    while let Some(&byte) = source.get(at) {
        match byte {
            b'\n' => return Err(at),
            b'\\' if source[at + 1..].starts_with(b"\r\n") => at += 3,
            b'\\' => at += 2,
            _ if byte == source[start] => return Ok(at + 1),
            _ => at += 1,
        }
    }
    Err(source.len())
}

pub(super) fn raw_string_end(source: &[u8], quote: usize) -> Option<usize> {
    let rest = &source[quote + 1..];
    let open = rest.iter().take(17).position(|&byte| byte == b'(')?;
    let closer = [b")", &rest[..open], b"\""].concat();
    Some(quote + 1 + open + memmem::find(&rest[open..], &closer)? + closer.len())
}

/// The newline that ends a `//` comment, and the number of lines spliced onto it.
pub(super) fn line_comment_end(source: &[u8], mut at: usize) -> Option<(usize, usize)> {
    let mut lines = 0;
    while let Some(length) = memchr(b'\n', &source[at..]) {
        match &source[at..at + length] {
            [.., b'\\'] | [.., b'\\', b'\r'] => lines += 1,
            line if line.trim_ascii_end().ends_with(b"\\") => return None,
            _ => return Some((at + length, lines)),
        }
        at += length + 1;
    }
    Some((source.len(), lines))
}

/// The end of a `/*` comment, and the number of newlines in it.
pub(super) fn block_comment_end(source: &[u8], start: usize) -> Option<(usize, usize)> {
    let body = &source[start + 2..];
    for slash in memchr_iter(b'/', body) {
        match &body[..slash] {
            [.., b'*'] => {
                return Some((
                    start + slash + 3,
                    memchr_iter(b'\n', &body[..slash]).count(),
                ));
            }
            [before @ .., b'\n'] if before.trim_ascii_end().ends_with(b"\\") => return None,
            _ => {}
        }
    }
    None
}

/// Whether two bytes could be read as parts of one token if no blank stood between them.
#[inline]
pub(super) fn could_join(left: u8, right: u8) -> bool {
    let wordlike = |byte: u8| is_word(byte) || matches!(byte, b'"' | b'\'' | b'.' | b'\\' | b'@');
    match (left, right) {
        (
            b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^' | b'<' | b'>' | b'=' | b'!',
            b'=',
        )
        | (b'-' | b'=' | b':' | b'%', b'>')
        | (b'/' | b'.' | b'>', b'*')
        | (b'<' | b'%' | b'[', b':')
        | (b'<' | b':', b'%')
        | (b':', b']') => true,
        (b'+' | b'-' | b'&' | b'|' | b'^' | b'<' | b'>' | b':' | b'#' | b'/' | b'?', _) => {
            left == right
        }
        _ => wordlike(left) && wordlike(right),
    }
}
