//! Where a block of Perl ends. Perl cannot be parsed, so the braces' places decide.

use crate::{Cursor, Document};
use bstr::ByteSlice;

/// The code from `head`, the rest of a physical line, to the block's closing brace.
/// In an action every line is indented, so there the closing brace may be too.
pub(crate) fn braced(
    document: &Document,
    head: &[u8],
    mut next: Cursor,
    indented: bool,
) -> Option<(Vec<u8>, Cursor)> {
    let mut code = head.to_vec();
    if !head.contains(&b'{') {
        let line;
        (line, next) = document.physical_line(next)?;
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
    let margin = if indented {
        head_indent(document, next)
    } else {
        0
    };
    loop {
        let start = document.line_start(next)?;
        let line;
        (line, next) = document.physical_line(next)?;
        code.push(b'\n');
        code.extend_from_slice(line);
        let at_margin = start.indent == 0 || start.indent < margin;
        if (doubled || at_margin) && line.trim_ascii_start().starts_with(closer) {
            return Some((code, next));
        }
    }
}

fn head_indent(document: &Document, body: Cursor) -> usize {
    document.line_start(body).map_or(0, |start| start.indent)
}

/// The code up to `perl_end`.
pub(crate) fn until_perl_end(document: &Document, start: Cursor) -> Option<(Vec<u8>, Cursor)> {
    let mut at = start;
    loop {
        let (line, next) = document.physical_line(at)?;
        if line.starts_with(b"perl_end") || line.starts_with(b"perl-end") {
            return Some(([b"\n", document.between(start, at)].concat(), next));
        }
        at = next;
    }
}
