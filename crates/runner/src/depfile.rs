//! Reads the dependency file that a rule's `:include` option names.

use bstr::ByteSlice;
use mkpp_parser::SourceId;

/// The names after the colon of each line.
pub(crate) fn dependencies(bytes: Vec<u8>) -> Vec<Vec<u8>> {
    let text = mkpp_parser::decode(bytes, SourceId::default())
        .unwrap_or_default()
        .replace("\\\n", " ");
    let after_colon = |line: &[u8]| {
        let colon = mkpp_parser::find_outside_references(line, b":#", mkpp_parser::Dialect::Makepp)
            .filter(|&at| line[at] == b':')?;
        mkpp_builtins::split_words(&line[colon + 1..].replace("$$", "$")).ok()
    };
    text.lines()
        .filter_map(after_colon)
        .flatten()
        .filter(|name| name != b"|")
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn continuations_escapes_and_foreign_line_ends() {
        let names = super::dependencies(
            b"\xEF\xBB\xBFa.o: a.c \\\r\n b\\ c.h 'd$$.h'\r\n# e: f\r\nb.h:\r\n".to_vec(),
        );
        assert_eq!(names, [&b"a.c"[..], b"b c.h", b"d$.h"]);
    }
}
