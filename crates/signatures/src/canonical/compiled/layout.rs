//! The form that keeps all that a warning can see: the source without the wording of ordinary comments.

use super::lines::{self, Kind};
use bstr::ByteSlice;

pub(super) fn write(source: &[u8], out: &mut Vec<u8>) -> Option<()> {
    lines::each(source, |line| {
        let (code, rest) = line.code_and_rest();
        code.iter().for_each(|piece| out.extend(piece.text));
        for piece in rest {
            if piece.kind == Kind::Comment && is_ordinary(piece.text) {
                write_outline(piece.text, out);
            } else {
                out.extend(piece.text);
            }
        }
        out.push(b'\n');
        Some(())
    })
}

/// Not one for `-Wimplicit-fallthrough`, `-Wcomment`, `-Wtrigraphs`, `-Wbidi-chars` or `-Winvalid-utf8`.
fn is_ordinary(comment: &[u8]) -> bool {
    let is_plain =
        |&byte: &u8| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n') && byte != b'\\';
    comment.iter().all(is_plain)
        && !comment[1..].contains_str("/*")
        && !comment.contains_str("??")
        && !comment
            .windows(4)
            .any(|word| word.eq_ignore_ascii_case(b"fall"))
}

/// gcc's `-Wmisleading-indentation` looks at how far each line is indented, in comments too.
fn write_outline(comment: &[u8], out: &mut Vec<u8>) {
    out.extend(&comment[..2]);
    for line in comment.split_str("\n").skip(1) {
        let text = line.trim_start_with(|first| matches!(first, ' ' | '\t'));
        out.push(b'\n');
        out.extend(&line[..line.len() - text.len()]);
        out.extend(text.first().map(|_| b'*'));
    }
    // No source that is read here holds this byte.
    out.push(0);
}
