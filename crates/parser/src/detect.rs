//! Telling from its content that a file named `Makefile` is written for makepp.

use crate::assignment::{Operator, parse_assignment};
use crate::dialect::Dialect;
use crate::line::{join_lines, logical_end, strip_comment};
use crate::scanning::first_word;
use bstr::ByteSlice;

/// The places, in order, of what a line must hold to be worth a closer look. Every sub-make pays for this.
fn clues(text: &[u8]) -> Vec<usize> {
    let words = ["phony", ";=", "load", "input", "output"]
        .into_iter()
        .flat_map(|word| text.find_iter(word));
    let leads_on = |&at: &usize| {
        text.get(at + 1)
            .is_some_and(|&next| next == b'=' || next.is_ascii_alphabetic())
    };
    let mut all: Vec<usize> = words
        .chain(memchr::memchr_iter(b'&', text).filter(leads_on))
        .collect();
    all.sort_unstable();
    all
}

/// Names the first construct in `text` that only makepp has.
///
/// In a directory that is known to be makepp's, `$(output)` is evidence even without `$(input)`.
pub fn makepp_only_syntax(text: &[u8], among_makeppfiles: bool) -> Option<&'static str> {
    let refers = |line: &[u8], name: &str| {
        let forms = [")", "}", "s)", "s}", " ", "s "];
        line.find_iter(name).any(|at| {
            (line[..at].ends_with(b"$(") || line[..at].ends_with(b"${"))
                && forms
                    .iter()
                    .any(|form| line[at + name.len()..].starts_with(form.as_bytes()))
        })
    };
    let (mut long_names_used, mut long_names_assigned) = (false, false);
    let (mut at, mut clues) = (0, clues(text).into_iter().peekable());
    while at < text.len() && clues.peek().is_some() {
        let end = logical_end(text, at, Dialect::Gnu);
        let raw = &text[at..end];
        at = end + 1;
        if std::iter::from_fn(|| clues.next_if(|&clue| clue < end)).count() == 0 {
            continue;
        }
        let joined = join_lines(raw, Dialect::Gnu);
        let line = strip_comment(&joined, Dialect::Gnu);
        let trimmed = line.trim_ascii_start();
        let indented = trimmed.len() < line.len();
        if line.contains_str("$(phony ") || line.contains_str("${phony ") {
            return Some("$(phony ...)");
        }
        let command = &trimmed[trimmed
            .iter()
            .take_while(|byte| b"@- ".contains(byte))
            .count()..];
        if indented && matches!(command, [b'&', letter, ..] if letter.is_ascii_alphabetic()) {
            return Some("an action that starts with &");
        }
        long_names_used |= indented
            && (among_makeppfiles || refers(trimmed, "input"))
            && refers(trimmed, "output");
        let mut rest = trimmed;
        while let (b"override" | b"export" | b"global" | b"define", tail) = first_word(rest) {
            rest = tail;
        }
        let after_colon = rest.split_once_str(":").map(|(_, tail)| tail);
        let assignment = [Some(rest), after_colon]
            .into_iter()
            .flatten()
            .find_map(|text| parse_assignment(text, Dialect::Makepp));
        let name = assignment
            .as_ref()
            .map_or(first_word(rest).0, |assignment| assignment.name.raw());
        long_names_assigned |= matches!(name, b"input" | b"inputs" | b"output" | b"outputs")
            && (assignment.is_some() || !indented);
        match assignment.as_ref().map(|assignment| assignment.operator) {
            // In a recipe these could be code in any language.
            _ if line.starts_with(b"\t") => {}
            Some(Operator::Once) => return Some("the ;= operator"),
            Some(Operator::Prepend) => return Some("the &= operator"),
            None if matches!(name, b"load_makefile" | b"load-makefile")
                && !rest.contains(&b':') =>
            {
                return Some("load_makefile");
            }
            _ => {}
        }
    }
    (long_names_used && !long_names_assigned)
        .then_some("makepp's long names for automatic variables")
}
