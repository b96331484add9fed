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

fn head_indent(source: &Source, body: Cursor) -> usize {
    source.line_start(body).map_or(0, |start| start.indent)
}

/// The code up to `perl_end`.
pub(crate) fn until_perl_end(source: &Source, start: Cursor) -> Option<(Vec<u8>, Cursor)> {
    let mut at = start;
    loop {
        let (line, next) = source.physical_line(at)?;
        if line.starts_with(b"perl_end") || line.starts_with(b"perl-end") {
            return Some(([b"\n", source.between(start, at)].concat(), next));
        }
        at = next;
    }
}
