//! The assembler's `.include` and `.incbin`, in assembly language or in a C string.

use bstr::ByteSlice;
use memchr::{memchr_iter, memmem};

use super::c::{clip_to_path, header_name, is_word, split_word};
use super::{Computed, Directives, Include, Style, Use};

/// For assembly language, whether or not it goes through the preprocessor.
pub(super) fn in_assembly(text: &[u8], found: &mut Directives) {
    let before = found.includes.len();
    for (usage, operand) in memchr_iter(b'.', text).filter_map(|dot| directive(text, dot)) {
        match header_name(operand) {
            // A backslash starts an escape, or the parameter of one of the assembler's macros.
            Some((name, Style::Quoted)) if name.find_byteset("\\\n").is_none() => {
                add(name, Style::Assembler, usage, found);
            }
            _ => add_unsure(operand.lines().next().unwrap_or_default(), usage, found),
        }
    }
    // With this, a parameter needs no backslash.
    found.opaque |= found.includes.len() > before && text.contains_str(".altmacro");
}

/// The compiler and the preprocessor may piece a string together in any way, so each leaves doubt.
pub(super) fn in_c_strings(text: &[u8], found: &mut Directives) {
    let dots = memmem::find_iter(text, b".inc").chain(memmem::find_iter(text, b".INC"));
    for (usage, operand) in dots.filter_map(|dot| directive(text, dot)) {
        found.opaque = true;
        let escaped = operand.strip_prefix(b"\\\"");
        match escaped.and_then(|rest| rest.split_once_str("\\\"")) {
            // `".incbin \"" NAME "\""`.
            Some((pieces, _)) if pieces.contains(&b'"') => {
                add_unsure(&[b"\"", pieces, b"\""].concat(), usage, found);
            }
            Some((name, _)) => add(name, Style::Assembler, usage, found),
            // A raw string.
            None => {
                if let Some((name, Style::Quoted)) = header_name(operand)
                    && name.find_byteset(" \n").is_none()
                {
                    add(name, Style::Assembler, usage, found);
                }
            }
        }
    }
}

/// What the directive at `dot` does with a file, and the text from its operand on.
fn directive(text: &[u8], dot: usize) -> Option<(Use, &[u8])> {
    let rest = clip_to_path(&text[dot + 1..]);
    if !rest.get(..3)?.eq_ignore_ascii_case(b"inc") {
        return None;
    }
    let (name, mut operand) = split_word(rest);
    while let Some(rest) = operand.strip_prefix(b"\\t") {
        operand = rest.trim_ascii_start();
    }
    if name.eq_ignore_ascii_case(b"incbin") {
        return Some((Use::Data, operand));
    }
    // In C it is more often a member's name.
    let has_operand = operand
        .first()
        .is_some_and(|&first| matches!(first, b'"' | b'\\') || is_word(first));
    let follows_name = matches!(text[..dot], [.., last] if is_word(last))
        && !matches!(text[..dot], [.., b'\\', b'n' | b't']);
    (name.eq_ignore_ascii_case(b"include") && has_operand && !follows_name)
        .then_some((Use::Scan, operand))
}

fn add(name: &[u8], style: Style, usage: Use, found: &mut Directives) {
    found.include(Include {
        usage,
        conditional: true,
        ..Include::new(name, style)
    });
}

/// The preprocessor's macros may tell the name.
fn add_unsure(operand: &[u8], usage: Use, found: &mut Directives) {
    add(operand, Style::Computed(Computed::Assembler), usage, found);
    found.opaque = true;
}
