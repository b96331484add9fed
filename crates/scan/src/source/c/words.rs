//! The words and file names in a directive.

use memchr::memchr;

use crate::source::Style;

pub(crate) fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 128..)
}

pub(super) fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = text.split_at(text.iter().take_while(|&&byte| is_word(byte)).count());
    (word, rest.trim_ascii_start())
}

/// The name in a leading `"name"` or `<name>`.
pub(crate) fn header_name(text: &[u8]) -> Option<(&[u8], Style)> {
    let (closer, style) = match text.first()? {
        b'"' => (b'"', Style::Quoted),
        b'<' => (b'>', Style::Angled),
        _ => return None,
    };
    Some((&text[1..=memchr(closer, &text[1..])?], style))
}

/// No path is longer, and the limit keeps unclosed names from taking quadratic time.
pub(super) fn clip_to_path(text: &[u8]) -> &[u8] {
    &text[..text.len().min(4096)]
}
