//! The words and file names in a directive.

use memchr::{memchr, memmem};

use crate::source::{Computed, Include, Style, Use};

/// The operators that ask whether a file exists.
pub(crate) const EXISTENCE_TESTS: [&[u8]; 3] =
    [b"__has_include", b"__has_include_next", b"__has_embed"];

pub(crate) fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 128..)
}

pub(crate) fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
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
pub(crate) fn clip_to_path(text: &[u8]) -> &[u8] {
    &text[..text.len().min(4096)]
}

/// The include that a directive's operand stands for.
pub(super) fn named(operand: &[u8], usage: Use) -> Include {
    let (name, style) =
        header_name(operand).unwrap_or((operand, Style::Computed(Computed::Header)));
    Include {
        usage,
        ..Include::new(name, style)
    }
}

/// Each of [`EXISTENCE_TESTS`] in `text`, with what follows it.
fn operators(text: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    // Most lines have none, and setting up a search costs more than this check.
    let may_have = text.windows(3).any(|window| window == b"__h");
    let starts = may_have.then(|| memmem::find_iter(text, b"__has_"));
    (starts.into_iter().flatten())
        .map(|at| split_word(clip_to_path(&text[at..])))
        .filter(|(operator, _)| EXISTENCE_TESTS.contains(operator))
}

/// The files whose existence an expression asks for.
pub(crate) fn existence_tests(expression: &[u8]) -> impl Iterator<Item = Include> {
    operators(expression).filter_map(|(operator, rest)| {
        Some(Include {
            next: operator.ends_with(b"next"),
            ..named(rest.strip_prefix(b"(")?.trim_ascii_start(), Use::Test)
        })
    })
}

/// Whether what follows `#define` has such a test in its body.
pub(crate) fn wraps_test(definition: &[u8]) -> bool {
    operators(split_word(definition).1).next().is_some()
}
