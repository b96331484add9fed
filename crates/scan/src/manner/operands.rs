//! The paths that a line spells out.

use crate::path::base_name;
use crate::shell::{Command, Item, Redirect, Word, loop_words, parse};

/// Deeper substitutions are not looked into.
const MAX_DEPTH: usize = 8;

/// The simple commands of `line`, with those of its substitutions.
pub(super) fn commands(line: &[u8]) -> Vec<Command> {
    let (mut found, mut scripts) = (Vec::new(), vec![(line.to_vec(), 0)]);
    while let Some((script, depth)) = scripts.pop() {
        for item in parse(&script).unwrap_or_default() {
            match item {
                Item::Command(command) => found.push(command),
                Item::Substitution(inner) if depth < MAX_DEPTH => scripts.push((inner, depth + 1)),
                _ => {}
            }
        }
    }
    found
}

/// The words of `line` that may name files or directories which it reads. Wildcards stay as they are.
pub fn paths_read(line: &[u8]) -> Vec<Vec<u8>> {
    let mut words: Vec<Word> = loop_words(line);
    for command in commands(line) {
        let program = command.words.first().map(|word| base_name(&word.text));
        match program {
            Some(b"mkdir" | b"touch" | b"rm" | b"cd") => {}
            Some(b".") => words.extend(command.words.into_iter().skip(1)),
            _ => words.extend(command.words),
        }
        let read = command
            .redirects
            .into_iter()
            .filter(|(kind, _)| *kind == Redirect::Read);
        words.extend(read.map(|(_, file)| file));
    }
    let path = |word: Word| {
        let start = memchr::memchr(b'=', &word.text)
            .filter(|_| word.assignment || word.text.starts_with(b"-"));
        word.text[start.map_or(0, |at| at + 1)..].to_vec()
    };
    words.into_iter().map(path).collect()
}

/// The files that `line` is seen to write.
pub fn paths_written(line: &[u8]) -> Vec<Vec<u8>> {
    let mut paths: Vec<Vec<u8>> = Vec::new();
    for Command {
        words, redirects, ..
    } in commands(line)
    {
        let writes = |kind: &Redirect| matches!(kind, Redirect::Write | Redirect::Append);
        paths.extend(
            redirects
                .into_iter()
                .filter(|(kind, _)| writes(kind))
                .map(|(_, file)| file.text),
        );
        let [program, arguments @ ..] = &words[..] else {
            continue;
        };
        let is_in_place = |word: &Word| match &word.text[..] {
            [b'-', b'-', long @ ..] => long.starts_with(b"in-place"),
            [b'-', letters @ ..] => letters.iter().take(3).any(|&letter| letter == b'i'),
            _ => false,
        };
        let written = match base_name(&program.text) {
            b"tee" | b"touch" => arguments,
            b"sed" | b"perl" if arguments.iter().any(is_in_place) => arguments,
            b"cp" | b"mv" => &arguments[arguments.len().saturating_sub(1)..],
            _ => &[],
        };
        paths.extend(written.iter().map(|word| word.text.clone()));
    }
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has(paths: Vec<Vec<u8>>, path: &str) -> bool {
        paths.contains(&path.into())
    }

    #[test]
    fn what_is_read() {
        for line in [
            "cat 'x'",
            "gen <x",
            "a `cat x`",
            "for f in x; do a; done",
            "a --dir=x",
            ". x",
        ] {
            assert!(has(paths_read(line.as_bytes()), "x"), "{line}");
        }
        for line in ["mkdir -p x", "gen >x", "touch x"] {
            assert!(!has(paths_read(line.as_bytes()), "x"), "{line}");
        }
    }

    #[test]
    fn what_is_written() {
        for line in [
            "a >x",
            "a >>x",
            "a | tee x",
            "sed -i s/a/b/ x",
            "perl -pi -e 1 x",
            "mv t x",
        ] {
            assert!(has(paths_written(line.as_bytes()), "x"), "{line}");
        }
        for line in ["sed s/a/b/ x", "cp x t", "a <x"] {
            assert!(!has(paths_written(line.as_bytes()), "x"), "{line}");
        }
    }
}
