//! C++20's `module` and `import` lines.

use bstr::ByteSlice;
use memchr::memmem;

use super::words::{clip_to_path, is_word, split_word};
use crate::source::{Relation, Statement};

/// Where such a line may start, in order. Some of these are in comments or strings.
pub(super) fn starts(text: &[u8]) -> Vec<usize> {
    let keywords = ["module", "import"].map(|keyword| memmem::find_iter(text, keyword));
    let mut starts: Vec<usize> = (keywords.into_iter().flatten())
        .filter_map(|at| {
            let before = without_end_blanks(&text[..at]);
            let start = match before.strip_suffix(b"export") {
                Some(rest) if before.len() < at => rest.len(),
                _ => at,
            };
            let before = without_end_blanks(&text[..start]);
            matches!(before, [] | [.., b'\n' | b';'] | [.., b'*', b'/']).then_some(start)
        })
        .collect();
    starts.sort_unstable();
    starts
}

fn without_end_blanks(text: &[u8]) -> &[u8] {
    let blanks = text.iter().rev().take_while(|byte| b" \t".contains(byte));
    &text[..text.len() - blanks.count()]
}

/// `None` for `module;`, `module :private;`, a header unit, and code that only starts like one.
pub(super) fn statement(text: &[u8]) -> Option<Statement> {
    let mut line = Vec::new();
    super::read_line(clip_to_path(text), 0, &mut line);
    let (first, after_first) = split_word(&line);
    let is_exported = first == b"export";
    let (keyword, rest) = if is_exported {
        split_word(after_first)
    } else {
        (first, after_first)
    };
    let name = &rest[..rest.find_byteset(";[")?];
    let parts: Vec<&[u8]> = name.split_str(":").collect();
    let is_dotted = |part: &[u8]| {
        let mut words = part.split_str(".").map(<[u8]>::trim_ascii);
        words.all(|word| !word.is_empty() && word.iter().copied().all(is_word))
    };
    let relation = match (keyword, &parts[..]) {
        (b"import", [name] | [b"", name]) if is_dotted(name) => Relation::Uses,
        (b"module", [name]) if is_dotted(name) && is_exported => Relation::Provides,
        (b"module", [name]) if is_dotted(name) => Relation::Extends,
        (b"module", [name, part]) if is_dotted(name) && is_dotted(part) => Relation::Provides,
        _ => return None,
    };
    let name = name.replace(" ", "").replace("\t", "");
    Some(Statement::new(relation, &name))
}
