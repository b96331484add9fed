//! Whether a line makes a file anew or builds on what it holds.

use crate::shell::{Command, Item, Redirect, parse};
use crate::tree::base_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// Nothing of the old content is left.
    Replaces,
    /// The old content is read, and so may live on in the new.
    Reads,
    /// The text does not tell.
    Unknown,
}

/// By the first command that does something to a file called `name`; `None` if there is none.
pub fn treatment(line: &[u8], name: &[u8]) -> Option<Treatment> {
    let Some(items) = parse(line) else { return Some(Treatment::Unknown) };
    let mut may_be_skipped = memchr::memmem::find(line, b"||").is_some();
    for item in items {
        let Item::Command(command) = item else { continue };
        match command.words.first().map(|word| base_name(&word.text)) {
            Some(b"test" | b"[" | b"[[" | b"cmp" | b"diff") => may_be_skipped = true,
            _ => match of_command(&command, name) {
                Some(Treatment::Replaces) if may_be_skipped => return Some(Treatment::Unknown),
                None => {}
                found => return found,
            },
        }
    }
    may_be_skipped.then_some(Treatment::Unknown)
}

fn of_command(command: &Command, name: &[u8]) -> Option<Treatment> {
    let words: Vec<&[u8]> = command.words.iter().map(|word| &word.text[..]).collect();
    let has_letter = |letter: u8| {
        words.iter().any(
            |word| matches!(word, [b'-', rest @ ..] if !rest.starts_with(b"-") && rest.contains(&letter)),
        )
    };
    let place = words.iter().skip(1).position(|word| base_name(word) == name).map(|index| index + 1);
    let by_operand = place.and_then(|place| match base_name(words[0]) {
        b"echo" | b"printf" | b"dirname" | b"basename" => None,
        b"sed" | b"gsed" if !has_letter(b'i') && words[place - 1] == b"-o" => Some(Treatment::Replaces),
        b"perl" | b"ruby" if has_letter(b'i') => Some(Treatment::Reads),
        program if READERS.iter().any(|reader| reader.as_bytes() == program) && words[place - 1] != b"-o" => {
            Some(Treatment::Reads)
        }
        b"rm" => Some(Treatment::Replaces),
        b"cp" | b"mv" | b"install" | b"ln" if place + 1 < words.len() => Some(Treatment::Reads),
        b"cp" | b"mv" | b"install" | b"ln" if !has_letter(b'n') && !has_letter(b'u') => {
            Some(Treatment::Replaces)
        }
        _ if words[place - 1] == b"-o" => Some(Treatment::Replaces),
        _ => Some(Treatment::Unknown),
    });
    let redirect = command.redirects.iter().find(|(_, word)| base_name(&word.text) == name);
    by_operand.or(redirect.map(|(kind, _)| match kind {
        Redirect::Write => Treatment::Replaces,
        Redirect::Read => Treatment::Reads,
        _ => Treatment::Unknown,
    }))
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
            ("mkdir -p d; echo making d/out; cp in d/out; sed -i s/a/b/ d/out", Some(Replaces)),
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
            assert_eq!(super::treatment(line.as_bytes(), b"out"), expected, "{line}");
        }
    }
}
