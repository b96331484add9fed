//! The paths that a line may read, as far as it names them.

use super::harmless::lists;
use crate::path::base_name;
use crate::shell::{Command, Item, Redirect, Word, parse};

/// How deep command substitutions are followed.
const MAX_DEPTH: usize = 8;
/// Their operands are text, or files to be written.
const NOT_READING: &str =
    ": basename chmod dirname echo export mkdir mktemp printf rm rmdir tee touch tr";
/// Only their last operand is written.
const COPYING: &str = "cp install ln mv";
const INTERPRETERS: [&str; 8] = [
    "awk", "bash", "dash", "node", "perl", "python", "ruby", "sh",
];

/// A path, relative to the line's directory. It need not exist.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Reading {
    /// A file or directory, perhaps with wildcards.
    Plain(Vec<u8>),
    /// A directory that is searched to any depth.
    Tree(Vec<u8>),
    /// A program, whose text may name further files.
    Script(Vec<u8>),
}

pub fn readings(line: &[u8]) -> Vec<Reading> {
    let mut found: Vec<Reading> = Vec::new();
    add_line(line, Vec::new(), 0, &mut found);
    found
}

fn within(dir: &[u8], path: &[u8]) -> Vec<u8> {
    if path.starts_with(b"/") {
        path.to_vec()
    } else {
        [dir, path].concat()
    }
}

/// `dir` is empty, or ends in a slash.
fn add_line(line: &[u8], mut dir: Vec<u8>, depth: usize, found: &mut Vec<Reading>) {
    let mut outer: Vec<Vec<u8>> = Vec::new();
    for item in parse(line).into_iter().flatten() {
        match item {
            Item::Enter => outer.push(dir.clone()),
            Item::Leave => dir = outer.pop().unwrap_or_default(),
            Item::Substitution(inner) if depth < MAX_DEPTH => {
                add_line(&inner, dir.clone(), depth + 1, found)
            }
            Item::Substitution(_) => {}
            Item::Command(command) => match &command.words[..] {
                [name, place] if name.text == b"cd" => {
                    dir = [&within(&dir, &place.text)[..], b"/"].concat()
                }
                [_, flag, inner, ..]
                    if flag.text == b"-c" && inner.text.contains(&b' ') && depth < MAX_DEPTH =>
                {
                    add_line(&inner.text, dir.clone(), depth + 1, found)
                }
                _ => add_command(&command, &dir, found),
            },
        }
    }
}

fn add_command(command: &Command, dir: &[u8], found: &mut Vec<Reading>) {
    let path = |word: &Word| within(dir, &word.text);
    let read = command
        .redirects
        .iter()
        .filter(|(kind, _)| *kind == Redirect::Read);
    found.extend(read.map(|(_, word)| Reading::Plain(path(word))));
    let Some((program, mut arguments)) = command.words.split_first() else {
        return;
    };
    let name: &[u8] = base_name(&program.text);
    if program.text.contains(&b'/') {
        found.push(Reading::Script(path(program)));
    }
    if lists(NOT_READING, name) {
        return;
    }
    let is_option = |word: &Word| matches!(word.text.first(), None | Some(b'-' | b'(' | b'!'));
    let has = |options: &str| arguments.iter().any(|word| lists(options, &word.text));
    let is_recursive = |word: &Word| matches!(&word.text[..], [b'-', letters @ ..] if letters.iter().all(u8::is_ascii_alphabetic) && letters.iter().any(|letter| b"rR".contains(letter)));
    let descends: bool = lists("fd find rg", name)
        || (name == b"git" && has("ls-files"))
        || (lists("grep ls", name) && arguments.iter().any(is_recursive));
    if name == b"find" {
        let start: usize = usize::from(has("-L -H -P"));
        let end = arguments.iter().skip(start).position(is_option);
        arguments = &arguments[..end.map_or(arguments.len(), |end| start + end)];
    } else if lists(COPYING, name) {
        arguments = arguments.split_last().map_or(arguments, |(_, rest)| rest);
    }
    let paths: Vec<Vec<u8>> = arguments
        .iter()
        .filter(|word| !is_option(word))
        .map(path)
        .collect();
    if descends && (paths.is_empty() || (paths.len() == 1 && !lists("find ls", name))) {
        found.push(Reading::Tree(within(dir, b".")));
    }
    let is_interpreter: bool = lists(". source", name)
        || INTERPRETERS.iter().any(|known| {
            name.strip_prefix(known.as_bytes())
                .is_some_and(|version| version.first().is_none_or(u8::is_ascii_digit))
        });
    found.extend(
        paths
            .into_iter()
            .enumerate()
            .map(|(index, path)| match index {
                _ if descends => Reading::Tree(path),
                0 if is_interpreter => Reading::Script(path),
                _ => Reading::Plain(path),
            }),
    );
}

#[cfg(test)]
mod tests {
    use super::{Reading, readings};

    fn listed(line: &str) -> String {
        let shown = readings(line.as_bytes())
            .into_iter()
            .map(|reading| match reading {
                Reading::Plain(path) => path,
                Reading::Tree(path) => [&path[..], b"/**"].concat(),
                Reading::Script(path) => [&path[..], b"!"].concat(),
            });
        String::from_utf8_lossy(&bstr::join(" ", shown)).into_owned()
    }

    #[test]
    fn what_is_read_is_listed_and_what_is_written_is_not() {
        for (line, paths) in [
            ("head -n1 a | tr x y <b >c; touch d; cp e f", "a b e"),
            ("(cd a && cat b); echo $(cat /c *.d)", "a/b /c *.d"),
            ("find -L a b -name c; find -type f", "a/** b/** ./**"),
            ("./a b; python3 c d; sh -c 'cat e'", "./a! b c! d e"),
        ] {
            assert_eq!(listed(line), paths, "{line}");
        }
    }
}
