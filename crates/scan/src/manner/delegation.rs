//! Tells whether a line only calls make or asks questions, so that a tool which must build nothing may run it.

use super::harmless::is_harmless;
use crate::shell::{Command, Item, Redirect, Word, parse};

/// How deep command substitutions are followed.
const MAX_DEPTH: usize = 8;

/// Whether `line` calls a program that `is_make` accepts, and otherwise only steers and prints.
pub fn only_delegates(line: &[u8], is_make: &dyn Fn(&[u8]) -> bool) -> bool {
    calls(line, is_make, 0).is_some_and(|count| count > 0)
}

/// Whether the substitutions in `word` only ask questions.
pub(crate) fn only_asks(word: &[u8]) -> bool {
    calls(&[b": ", word].concat(), &|_| false, 0).is_some()
}

/// The number of calls of make; `None` if the line may do more.
fn calls(line: &[u8], is_make: &dyn Fn(&[u8]) -> bool, depth: usize) -> Option<usize> {
    if depth >= MAX_DEPTH {
        return None;
    }
    let mut count = 0;
    for item in parse(line)? {
        match item {
            // What make prints there is data, which it would not print when it is only asked.
            Item::Substitution(inner) => calls(&inner, is_make, depth + 1)
                .filter(|&inner| inner == 0)
                .map(drop)?,
            Item::Command(command) => count += calls_in(&command, is_make)?,
            Item::Enter | Item::Leave => {}
        }
    }
    Some(count)
}

/// Like [`calls`], for one command: 1 for make, 0 for a harmless one.
fn calls_in(command: &Command, is_make: &dyn Fn(&[u8]) -> bool) -> Option<usize> {
    let writes_nothing = |(kind, place): &(Redirect, Word)| match (kind, place.known()) {
        (Redirect::Read, _) | (Redirect::NoFile, Some(b"1" | b"2" | b"-")) => true,
        (Redirect::HereDocument, _) => false,
        (_, place) => place == Some(b"/dev/null"),
    };
    // Another program could come to stand behind make's name, or make could miss that it is only asked.
    let diverts = |word: &Word| word.text.starts_with(b"PATH") || word.text.starts_with(b"MKPP");
    if !command.redirects.iter().all(writes_nothing)
        || command
            .assignments
            .iter()
            .chain(&command.words)
            .any(diverts)
    {
        return None;
    }
    let words: Vec<&Word> = command
        .words
        .iter()
        .skip_while(|word| word.known() == Some(b"exec"))
        .collect();
    if words
        .first()
        .and_then(|first| first.known())
        .is_some_and(is_make)
    {
        Some(1)
    } else {
        is_harmless(&words).then_some(0)
    }
}

#[cfg(test)]
mod tests {
    fn delegates(line: &str) -> bool {
        super::only_delegates(line.as_bytes(), &|name| name == b"mk")
    }

    #[test]
    fn steering_and_printing_are_allowed() {
        for line in [
            "mk -C sub all",
            "cd sub && A=1 exec mk >/dev/null 2>&1",
            "set -e; for d in a b; do echo in $d; (cd $d && mk) || exit 1; done",
            "if [ -d a ]; then mk -C `basename $PWD`; fi",
        ] {
            assert!(delegates(line), "{line}");
        }
    }

    #[test]
    fn a_substitution_may_only_ask() {
        assert!(super::only_asks(
            b"`pkg-config --cflags z`$(git describe)$HOME"
        ));
        for word in [
            "`mk flags`",
            "$(git clean -f)",
            "$(cat a >b)",
            "-D$(./bump)",
        ] {
            assert!(!super::only_asks(word.as_bytes()), "{word}");
        }
    }

    #[test]
    fn whatever_may_write_is_not() {
        for line in [
            "echo mk",
            "mk && touch done",
            "mk >log",
            "mk >&log",
            "mk | tee log",
            "mk `touch x`",
            "echo $(mk print)",
            "for d in $(rm x); do mk; done",
            "$RUN mk",
            "env -i mk",
            "PATH=/other mk",
            "eval \"$x\"; mk",
            "mk <<E\n$(touch x)\nE",
            "mk 'open",
        ] {
            assert!(!delegates(line), "{line}");
        }
    }
}
