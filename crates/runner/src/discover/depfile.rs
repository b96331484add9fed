//! Reads the dependency file that a rule's `:include` option names.

use crate::values::home;
use bstr::ByteSlice;
use mkpp_graph::{FileId, Session, StepId};
use mkpp_parser::{Result, SourceId};

/// What the rule's `:include` file names, if it is there.
pub(crate) fn named_by(session: &mut Session, step: StepId) -> Result<Vec<FileId>> {
    let Some(file) = session.included_depfile(step)? else {
        return Ok(Vec::new());
    };
    let home = home(session.graph, step);
    let files = &mut session.graph.files;
    let Ok(text) = files.read(file) else {
        return Ok(Vec::new());
    };
    Ok(dependencies(text)
        .iter()
        .map(|name| files.file(home, name))
        .collect())
}

/// The names after the colon of each line.
fn dependencies(bytes: Vec<u8>) -> Vec<Vec<u8>> {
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
