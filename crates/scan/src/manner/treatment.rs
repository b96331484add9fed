//! Whether a line makes a file anew or builds on what it holds.

use crate::path::base_name;
use crate::shell::{Command, Item, Redirect, parse};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// Nothing of the old content is left.
    Replaces,
    /// The old content is read, and so may live on in the new.
    Reads,
    /// The text does not tell.
    Unknown,
}

/// By the first command that does something to the file at `path`; `None` if there is none.
pub fn treatment(line: &[u8], path: &[u8]) -> Option<Treatment> {
    let Some(items) = parse(line) else {
        return Some(Treatment::Unknown);
    };
    let has = |text: &str| memchr::memmem::find(line, text.as_bytes()).is_some();
    // After `&&` alone, a command that is skipped fails the whole line.
    let may_be_skipped = has("||")
        || has("then")
        || has("esac")
        || has("done")
        || (has("&&") && (has(";") || has("\n")));
    let found = items.iter().find_map(|item| match item {
        Item::Command(command) => of_command(command, path),
        Item::Substitution(inner) => parse(inner)?.iter().find_map(|item| match item {
            Item::Command(command) => of_command(command, path).map(|_| Treatment::Reads),
            _ => None,
        }),
        Item::Enter | Item::Leave => None,
    });
    found.map(|found| {
        if found == Treatment::Replaces && may_be_skipped {
            Treatment::Unknown
        } else {
            found
        }
    })
}

fn of_command(command: &Command, path: &[u8]) -> Option<Treatment> {
    let words: Vec<&[u8]> = command.words.iter().map(|word| &word.text[..]).collect();
    let has_letter = |letter: u8| {
        words.iter().any(
            |word| matches!(word, [b'-', rest @ ..] if !rest.starts_with(b"-") && rest.contains(&letter)),
        )
    };
    let by_operand = |place: usize| match base_name(words[0]) {
        // `&echo`; the shell's would print the option.
        b"echo" if words[place - 1] == b"-o" => Some(Treatment::Replaces),
        b"echo" | b"printf" | b"dirname" | b"basename" | b"test" | b"[" | b"[[" | b"cmp"
        | b"diff" => None,
        b"perl" | b"ruby" if has_letter(b'i') => Some(Treatment::Reads),
        _ if words[place - 1] == b"-o" => Some(Treatment::Replaces),
        program if READERS.iter().any(|reader| reader.as_bytes() == program) => {
            Some(Treatment::Reads)
        }
        b"rm" => Some(Treatment::Replaces),
        b"cp" | b"mv" | b"install" | b"ln" if place + 1 < words.len() => Some(Treatment::Reads),
        b"cp" | b"mv" | b"install" | b"ln" if !has_letter(b'n') && !has_letter(b'u') => {
            Some(Treatment::Replaces)
        }
        _ => Some(Treatment::Unknown),
    };
    let by_redirect = |kind: Redirect| match kind {
        Redirect::Write => Treatment::Replaces,
        Redirect::Read => Treatment::Reads,
        _ => Treatment::Unknown,
    };
    let operands = (1..words.len()).filter_map(|place| Some((words[place], by_operand(place)?)));
    let uses = operands.chain(
        command
            .redirects
            .iter()
            .map(|(kind, word)| (&word.text[..], by_redirect(*kind))),
    );
    // Another spelling may be the same file, after a `cd`.
    let judged = |(named, treatment): (&[u8], Treatment)| match treatment {
        _ if base_name(named) != base_name(path) => None,
        _ if named.strip_prefix(b"./").unwrap_or(named) == path => Some(treatment),
        Treatment::Replaces => Some(Treatment::Unknown),
        _ => None,
    };
    uses.filter_map(judged).max_by_key(|treatment| {
        (
            *treatment == Treatment::Reads,
            *treatment == Treatment::Replaces,
        )
    })
}

const READERS: [&str; 16] = [
    "awk",
    "cat",
    "clang-format",
    "cut",
    "ed",
    "ex",
    "gawk",
    "grep",
    "gsed",
    "head",
    "patch",
    "sed",
    "sort",
    "sponge",
    "tail",
    "uniq",
];

#[cfg(test)]
mod tests {
    use super::Treatment::{Reads, Replaces, Unknown};

    #[test]
    fn the_first_use_decides() {
        for (line, expected) in [
            (
                "mkdir -p d; echo making out; cp in ./out; sed -i s/a/b/ out",
                Some(Replaces),
            ),
            ("cat src/out >out", Some(Replaces)),
            ("cp in d/out; cat in >>out", Some(Unknown)),
            ("which x && cp in out; touch out", Some(Unknown)),
            ("echo \"$(cat out) more\" >out", Some(Reads)),
            ("sort -u -o out in out", Some(Reads)),
            ("gen <in >out", Some(Replaces)),
            ("gen -o out in", Some(Replaces)),
            ("rm -f out; ar q out a.o", Some(Replaces)),
            ("cat in out >t; mv t out", Some(Reads)),
            ("sed -E -si s/a/b/ out", Some(Reads)),
            ("perl -0pi -e s/a/b/ out", Some(Reads)),
            ("mv out old; cat in old >out", Some(Reads)),
            ("tr a b <out >t", Some(Reads)),
            ("test -f out || cat in >out", Some(Unknown)),
            ("if [ ! -f out ]; then cp in out; fi", Some(Unknown)),
            ("cp -n in out", Some(Unknown)),
            ("cat in >>out", Some(Unknown)),
            ("perl gen.pl out", Some(Unknown)),
            ("touch out", Some(Unknown)),
            ("cp in other", None),
        ] {
            assert_eq!(
                super::treatment(line.as_bytes(), b"out"),
                expected,
                "{line}"
            );
        }
    }
}
