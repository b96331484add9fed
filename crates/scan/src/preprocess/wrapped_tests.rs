//! Finds the conditions that ask for a header through a macro, which has the `__has_include`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::macros::macro_name;
use super::search::Includer;
use crate::source::{Computed, Directive, EXISTENCE_TESTS, Include, Style, Use, is_word};

/// Each word of `text`, with its position.
fn words(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut at = 0;
    let pieces = text.split(|&byte| !is_word(byte)).map(move |word| {
        at += word.len() + 1;
        (at - word.len() - 1, word)
    });
    pieces.filter(|(_, word)| !word.is_empty())
}

/// The macros that may expand to a test, at once or through others.
fn wrappers(files: &[Includer]) -> FxHashSet<&[u8]> {
    let mut users: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
    for directive in files.iter().flat_map(|file| &file.directives.all) {
        if let Directive::Define(definition) = directive {
            for (_, word) in words(definition).skip(1) {
                users.entry(word).or_default().push(macro_name(definition));
            }
        }
    }
    let (mut found, mut new) = (FxHashSet::default(), EXISTENCE_TESTS.to_vec());
    while let Some(name) = new.pop() {
        let users = users.remove(name).unwrap_or_default();
        new.extend(users.into_iter().filter(|user| found.insert(*user)));
    }
    found
}

/// The length of the arguments that `text` starts with, if it does.
fn arguments_length(text: &[u8]) -> usize {
    if !text.trim_ascii_start().starts_with(b"(") {
        return 0;
    }
    let mut depth = 0_usize;
    let closes = |&byte: &u8| {
        depth += usize::from(byte == b'(');
        depth -= usize::from(byte == b')');
        byte == b')' && depth == 0
    };
    text.iter().position(closes).map_or(text.len(), |at| at + 1)
}

/// Each use of such a macro in a condition, with the file that it stands in.
pub(super) fn calls(files: &[Includer]) -> Vec<(Includer, Include)> {
    let wrappers = wrappers(files);
    let mut calls = Vec::new();
    for file in files {
        for directive in &file.directives.all {
            let (Directive::If(condition) | Directive::ElseIf(condition)) = directive else {
                continue;
            };
            let (mut previous, mut end): (&[u8], usize) = (b"", 0);
            for (start, word) in words(condition) {
                if start >= end && previous != b"defined" && wrappers.contains(word) {
                    end = start + word.len();
                    end += arguments_length(&condition[end..]);
                    let call = Include {
                        usage: Use::Test,
                        ..Include::new(&condition[start..end], Style::Computed(Computed::Tests))
                    };
                    calls.push((file.clone(), call));
                }
                previous = word;
            }
        }
    }
    calls
}
