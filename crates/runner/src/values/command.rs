//! A step's command in the form that a record has: how two are compared, and what the text tells.

use bstr::ByteSlice;
use mkpp_scan::{ActionKind, action_kind};
use mkpp_signatures::Digest;
use mkpp_vars::pattern::{Wildcard, has_wildcard};

/// Starts the last line of a command that has had secrets taken out. The whole one's digest follows.
const WHOLE: &str = "\n# with secrets=";
/// How many bytes may stand between two parts of a time, after a makefile has reworded it.
const MAX_SEPARATOR: usize = 3;

/// What a record keeps of `whole`, given the same without its secrets.
pub(crate) fn for_record(whole: &[u8], without_secrets: &[u8]) -> Box<[u8]> {
    if whole == without_secrets {
        return whole.into();
    }
    let remark = format!("{WHOLE}{}", digest(whole));
    [without_secrets, remark.as_bytes()].concat().into()
}

/// Whether they are the same shell words. Either may have had secrets taken out.
pub(crate) fn is_same(left: &[u8], right: &[u8]) -> bool {
    left == right || digest(left) == digest(right)
}

pub(crate) fn digest(command: &[u8]) -> Digest {
    let noted = command
        .rsplit_once_str(WHOLE)
        .and_then(|(_, digest)| digest.to_str().ok()?.parse().ok());
    noted.unwrap_or_else(|| {
        match command
            .split_str("\n")
            .map(canonical)
            .collect::<Option<Vec<_>>>()
        {
            Some(lines) => Digest::of_all(lines),
            None => Digest::of(command),
        }
    })
}

/// `None` for a line which shows that the command is not all for a POSIX shell.
fn canonical(line: &[u8]) -> Option<Vec<u8>> {
    match line {
        [b'&' | b'{', ..] => None,
        [b'#', ..] => match line.strip_prefix(b"# SHELL=") {
            Some(shell) if !mkpp_vars::words(shell).any(|word| word.ends_with(b"sh")) => None,
            _ => Some(line.to_vec()),
        },
        _ => mkpp_scan::canonical(line),
    }
}

/// The digest of the command without the `times` in it. `None` if it holds none of them.
pub(crate) fn timeless<'a>(
    command: &[u8],
    times: impl Iterator<Item = &'a [u8]>,
) -> Option<Digest> {
    let mut times: Vec<&[u8]> = times.collect();
    // A year may be part of a whole date.
    times.sort_by_key(|time| std::cmp::Reverse(time.len()));
    let mut rest = command.to_vec();
    for time in times {
        let parts = time.split(|byte| !byte.is_ascii_alphanumeric());
        let parts: Vec<&[u8]> = parts.filter(|part| !part.is_empty()).collect();
        let mut at = 0;
        while let Some(start) = parts
            .first()
            .and_then(|first| Some(at + rest[at..].find(first)?))
        {
            if let Some(length) = spelled_at(&rest[start..], &parts) {
                rest.splice(start..start + length, [0]);
            }
            at = start + 1;
        }
    }
    (rest != command).then(|| digest(&rest))
}

/// How much of the start of `text` is these parts, with any separators.
fn spelled_at(text: &[u8], parts: &[&[u8]]) -> Option<usize> {
    let mut rest = text;
    for part in parts {
        let separator = rest.iter().take(MAX_SEPARATOR);
        let separator = separator
            .take_while(|byte| !byte.is_ascii_alphanumeric())
            .count();
        rest = rest[separator..].strip_prefix(*part)?;
    }
    Some(text.len() - rest.len())
}

pub(crate) fn kind(command: &[u8]) -> ActionKind {
    // Only `&` commands need be told apart; the shell's lines may hold newlines.
    if command.starts_with(b"&") || command.contains_str("\n&") {
        action_kind(command.split_str("\n"))
    } else {
        action_kind([command])
    }
}

/// The paths that a command spells out as something to read.
pub(crate) struct Operands {
    words: Vec<Vec<u8>>,
    /// They may start from any directory.
    changes_directory: bool,
}

impl Operands {
    pub(crate) fn of(command: &[u8]) -> Self {
        Self {
            words: mkpp_scan::paths_read(command),
            changes_directory: mkpp_vars::words(command).any(|word| word == b"cd" || word == b"-C"),
        }
    }

    pub(crate) fn has(&self, path: &[u8]) -> bool {
        self.words.iter().any(|word| word == path)
    }

    /// Whether one of them is `path`, a directory above it, or a wildcard for either.
    pub(crate) fn reach(&self, path: &[u8]) -> bool {
        let slashes = || path.find_iter("/");
        let starts = slashes()
            .map(|slash| slash + 1)
            .filter(|_| self.changes_directory);
        let spellings: Vec<&[u8]> = starts
            .chain([0])
            .flat_map(|start| {
                let ends = slashes().filter(move |&end| end > start);
                ends.chain([path.len()]).map(move |end| &path[start..end])
            })
            .collect();
        self.words.iter().any(|word| {
            let word = word
                .strip_prefix(b"./")
                .unwrap_or(word)
                .trim_end_with(|last| last == '/');
            if has_wildcard(word) {
                let wildcard = Wildcard::new(word);
                spellings.iter().any(|spelling| wildcard.matches(spelling))
            } else {
                spellings.contains(&word) || (word == b"." && !path.starts_with(b"/"))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_compared_as_shell_words() {
        let same = |a: &str, b: &str| is_same(a.as_bytes(), b.as_bytes());
        assert!(same(
            "cc -DA=\"1\"\n# SHELL=/bin/bash -c",
            "cc  -DA=1\n# SHELL=/bin/bash -c"
        ));
        for (a, b) in [
            ("cd a\nb", "cd a ; b"),
            ("a\n# X=1", "a\n# X=2"),
            ("f('a')\n# SHELL=python -c", "f(a)\n# SHELL=python -c"),
            ("{ print \"a\" }", "{ print a }"),
            ("a 'b\nc  d\n'", "a 'b\nc d\n'"),
        ] {
            assert!(!same(a, b), "{a}");
        }
    }

    #[test]
    fn a_secret_counts_by_its_digest() {
        let recorded = for_record(b"send first", b"send <hidden>");
        assert!(!recorded.contains_str("first"));
        assert!(is_same(&recorded, b"send 'first'"));
        assert!(!is_same(&recorded, b"send other"));
        assert!(!is_same(
            &recorded,
            &for_record(b"send other", b"send <hidden>")
        ));
    }

    #[test]
    fn a_time_is_found_however_it_is_separated() {
        let without =
            |command: &str, time: &str| timeless(command.as_bytes(), [time.as_bytes()].into_iter());
        let first = without("cc -DAT=Dec_4_10-00 -O4", "Dec  4 10:00");
        assert!(first.is_some());
        assert_eq!(first, without("cc -DAT=Jan_15_09-30 -O4", "Jan 15 09:30"));
        assert_ne!(first, without("cc -DAT=Jan_15_09-30 -O2", "Jan 15 09:30"));
        assert_eq!(without("cc -O4", "Dec  4 10:00"), None);
        assert_eq!(without("cc", ""), None);
    }

    #[test]
    fn a_file_is_reached_by_its_name_its_directory_or_a_wildcard() {
        let reaches = |command: &str| Operands::of(command.as_bytes()).reach(b"doc/en/a.txt");
        for command in [
            "cat ./doc/en/a.txt",
            "tar c doc/",
            "cat doc/*/*.txt",
            "find .",
            "cd doc && zip -r z en",
        ] {
            assert!(reaches(command), "{command}");
        }
        for command in [
            "cat a.txt",
            "tar c do",
            "mkdir -p doc/en",
            "cat doc/*.md",
            "./gen",
        ] {
            assert!(!reaches(command), "{command}");
        }
    }
}
