//! The form in which each token keeps its line and its column.

use super::{lines, push_number};

/// What stands before a token stays as it is: compilers count tabs and wide characters differently.
pub(super) fn write(source: &[u8], out: &mut Vec<u8>) -> Option<()> {
    lines::each(source, |line| {
        let (code, _) = line.code_and_rest();
        if let Some(first) = code.first() {
            push_number(first.line, out);
            code.iter().for_each(|piece| out.extend(piece.text));
            // No source that is read here holds this byte.
            out.push(0);
            // `#line` counts from where it ends.
            push_number(line.directive().map_or(0, |_| line.last), out);
        }
        Some(())
    })
}
