//! Brings a source into one encoding, with one kind of line end.

use bstr::ByteSlice;
use memchr::{memchr, memchr_iter};

/// Removes byte order marks, turns UTF-16 into UTF-8, and ends every line with a bare newline.
pub(super) fn decode(mut bytes: Vec<u8>) -> Vec<u8> {
    match &bytes[..] {
        [0xef, 0xbb, 0xbf, ..] => drop(bytes.drain(..3)),
        [0xff, 0xfe, rest @ ..] | rest @ [1..=127, 0, _, 0, ..] => {
            bytes = from_utf16(rest, u16::from_le_bytes)
        }
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=127, 0, _, ..] => {
            bytes = from_utf16(rest, u16::from_be_bytes)
        }
        _ => {}
    }
    if memchr(b'\r', &bytes).is_some() {
        bytes = bytes.replace("\r\n", "\n").replace("\r", "\n");
    }
    bytes
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Vec<u8> {
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes()
}

/// Splices C's continued lines.
pub(super) fn splice(mut text: Vec<u8>) -> Vec<u8> {
    let (mut joined, mut copied) = (Vec::new(), 0);
    for backslash in memchr_iter(b'\\', &text) {
        let blanks = text[backslash + 1..]
            .iter()
            .take_while(|&&byte| byte == b' ' || byte == b'\t')
            .count();
        if text.get(backslash + 1 + blanks) == Some(&b'\n') {
            joined.extend_from_slice(&text[copied..backslash]);
            copied = backslash + blanks + 2;
        }
    }
    if copied > 0 {
        joined.extend_from_slice(&text[copied..]);
        text = joined;
    }
    text
}

/// Like [`splice`], and replaces the other spellings of `#`.
pub(super) fn join_lines(text: Vec<u8>) -> Vec<u8> {
    let mut text = splice(text);
    for spelling in ["%:", "??="] {
        if text.contains_str(spelling) {
            text = text.replace(spelling, "#");
        }
    }
    text
}
