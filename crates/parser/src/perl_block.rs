//! Where a block of Perl ends. Perl cannot be parsed, so the braces' places decide.

use crate::source::{Cursor, Source};
use bstr::ByteSlice;

#[derive(Clone, Copy)]
pub(crate) enum Place {
    Statement,
    /// Every line is indented, so the closing brace may be too.
    Action,
}

/// The code from `head`, the rest of a physical line, to the block's closing brace.
pub(crate) fn braced(
    source: &Source,
    head: &[u8],
    mut next: Cursor,
    place: Place,
) -> Option<(Vec<u8>, Cursor)> {
    let mut code = head.to_vec();
    if !head.contains(&b'{') {
        let line;
        (line, next) = source.physical_line(next)?;
        code.push(b'\n');
        code.extend_from_slice(line);
    }
    let opened = &code[code.find_byte(b'{')?..];
    let doubled = opened.starts_with(b"{{");
    let closer: &[u8] = if doubled { b"}}" } else { b"}" };
    let before_comment = opened.rfind(b" #").map_or(opened, |at| &opened[..at]);
    if [opened, before_comment]
        .iter()
        .any(|text| text.trim_ascii_end().ends_with(closer))
        || closes_before_comment(opened, closer)
    {
        return Some((code, next));
    }
    let margin = match place {
        Place::Statement => 0,
        Place::Action => head_indent(source, next),
    };
    loop {
        let start = source.line_start(next)?;
        let line;
        (line, next) = source.physical_line(next)?;
        code.push(b'\n');
        code.extend_from_slice(line);
        let at_margin = start.indent == 0 || start.indent < margin;
        if (doubled || at_margin) && line.trim_ascii_start().starts_with(closer) {
            return Some((code, next));
        }
    }
}

/// Whether the braces have balanced where a comment begins.
fn closes_before_comment(opened: &[u8], closer: &[u8]) -> bool {
    opened.find_iter(b"#").any(|at| {
        let code = opened[..at].trim_ascii_end();
        code.ends_with(closer) && code.find_iter(b"{").count() <= code.find_iter(b"}").count()
    })
}

fn head_indent(source: &Source, body: Cursor) -> usize {
    source.line_start(body).map_or(0, |start| start.indent)
}

/// The code up to `perl_end`.
pub(crate) fn until_perl_end(source: &Source, start: Cursor) -> Option<(Vec<u8>, Cursor)> {
    let mut at = start;
    loop {
        let (line, next) = source.physical_line(at)?;
        if is_perl_end(line) {
            return Some(([b"\n", source.between(start, at)].concat(), next));
        }
        at = next;
    }
}

/// Indented, it must be a whole word, since Perl code may call a `perl_ending`.
fn is_perl_end(line: &[u8]) -> bool {
    let text = line.trim_ascii_start();
    let rest = (text.strip_prefix(b"perl_end")).or_else(|| text.strip_prefix(b"perl-end"));
    rest.is_some_and(|rest| {
        let goes_on = |byte: &u8| byte.is_ascii_alphanumeric() || b"_(".contains(byte);
        text.len() == line.len() || !rest.first().is_some_and(goes_on)
    })
}
