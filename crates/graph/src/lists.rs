//! Dependency files that are only lists of names, kept as numbers so that they need not be read again.

use crate::files::{FileId, Files, without_dot_slash};
use crate::{depfile, fingerprint};
use mkpp_parser::SourceId;
use mkpp_signatures::Stamp;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// One rule of a list.
pub(crate) struct Line<'a> {
    pub(crate) number: u32,
    pub(crate) targets: &'a [u32],
    pub(crate) needs: &'a [u32],
}

/// A list is its rules in a row: the line's number, how many targets and how many prerequisites, and
/// then those files. Stops at a rule that is cut short.
pub(crate) fn lines(mut words: &[u32]) -> impl Iterator<Item = Line<'_>> {
    std::iter::from_fn(move || {
        let (&[number, targets, needs], rest) = words.split_first_chunk()?;
        let (targets, rest) = rest.split_at_checked(targets as usize)?;
        let (needs, rest) = rest.split_at_checked(needs as usize)?;
        words = rest;
        Some(Line {
            number,
            targets,
            needs,
        })
    })
}

/// Appends a list with other numbers for its files.
pub(crate) fn renumber(words: &[u32], mut number: impl FnMut(u32) -> u32, out: &mut Vec<u32>) {
    for line in lines(words) {
        let (targets, needs) = (line.targets, line.needs);
        out.extend([line.number, targets.len() as u32, needs.len() as u32]);
        out.extend(targets.iter().chain(needs).map(|&file| number(file)));
    }
}

/// Whether it means nothing special to make, wherever in a name it stands.
fn is_plain(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'/' | b'+' | b'-' | b'@' | b',')
}

/// Whether it can be neither a keyword nor a special target.
fn is_file_name(word: &[u8]) -> bool {
    let word = without_dot_slash(word);
    word.contains(&b'/') || (word.contains(&b'.') && !word.starts_with(b"."))
}

/// Appends the list that `text` is. `None` if it is anything but plain names, one colon to a line, and
/// comments on lines of their own; some words may have been appended then.
fn parse(mut text: &[u8], files: &mut Files, out: &mut Vec<u32>) -> Option<()> {
    let mut number: u32 = 1;
    while let [first, ..] = *text {
        if matches!(first, b'#' | b'\n') {
            let end = memchr::memchr(b'\n', text)?;
            if text[..end].ends_with(b"\\") || !text[..end].is_ascii() {
                return None;
            }
            (text, number) = (&text[end + 1..], number + 1);
            continue;
        }
        let head = out.len();
        out.extend([number, 0, 0]);
        let mut count = head + 1;
        loop {
            let length = text.iter().take_while(|&&byte| is_plain(byte)).count();
            let (word, rest) = text.split_at(length);
            if is_file_name(word) {
                out.push(files.named(word).0);
                out[count] += 1;
            } else if !word.is_empty() || out[head + 1] == 0 {
                return None;
            }
            text = match rest {
                [b' ', rest @ ..] => rest,
                [b'\\', b'\n', rest @ ..] if word.is_empty() => {
                    number += 1;
                    rest
                }
                [b':', rest @ ..] if count == head + 1 => {
                    count += 1;
                    rest
                }
                [b'\n', rest @ ..] if count == head + 2 => {
                    (text, number) = (rest, number + 1);
                    break;
                }
                _ => return None,
            };
        }
    }
    Some(())
}

/// A list that a makefile has included.
pub(crate) struct Taken {
    pub(crate) file: FileId,
    pub(crate) source: SourceId,
    pub(crate) words: Range<usize>,
    /// It was read from the disk.
    pub(crate) is_fresh: bool,
}

#[derive(Default)]
pub(crate) struct Lists {
    pub(crate) words: Vec<u32>,
    /// From an earlier run, each with the fingerprint of its file's stamp.
    known: FxHashMap<FileId, (u64, Range<usize>)>,
    /// In the order of their sources.
    pub(crate) taken: Vec<Taken>,
    /// They may go into a snapshot.
    pub(crate) are_kept: bool,
}

impl Lists {
    pub(crate) fn reserve(&mut self, lists: usize, words: usize) {
        self.known.reserve(lists);
        self.taken.reserve(lists);
        self.words.reserve(words);
    }

    pub(crate) fn offer(&mut self, file: FileId, stamp: u64, words: Range<usize>) {
        self.known.insert(file, (stamp, words));
    }

    pub(crate) fn may_recall(&self, file: FileId) -> bool {
        self.known.contains_key(&file)
    }

    pub(crate) fn recall(&self, file: FileId, stamp: Stamp) -> Option<Range<usize>> {
        let (then, words) = self.known.get(&file)?;
        (*then == fingerprint::of_stamp(stamp)).then(|| words.clone())
    }

    /// `None` unless `text` is a compiler's list of plain names.
    pub(crate) fn parse(&mut self, text: &[u8], files: &mut Files) -> Option<Range<usize>> {
        if !self.are_kept {
            self.words.clear();
        }
        let start = self.words.len();
        let is_list = parse(text, files, &mut self.words).is_some()
            && lines(&self.words[start..])
                .next()
                .and_then(|first| first.needs.first())
                .is_some_and(|&first| depfile::is_source(files.name(FileId(first))));
        if !is_list {
            self.words.truncate(start);
        }
        is_list.then_some(start..self.words.len())
    }

    /// Whether it says what it did in the earlier run.
    pub(crate) fn is_as_before(&self, taken: &Taken) -> bool {
        let before = self.known.get(&taken.file);
        before
            .is_some_and(|(_, words)| self.words[words.clone()] == self.words[taken.words.clone()])
    }

    pub(crate) fn file_of(&self, source: SourceId) -> Option<FileId> {
        let found = self
            .taken
            .binary_search_by_key(&source.0, |taken| taken.source.0);
        Some(self.taken[found.ok()?].file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Identity;

    fn parsed(text: &str) -> Option<Vec<String>> {
        let (mut lists, mut files) = (Lists::default(), Files::new(b"/", Identity::Spelling));
        let words = lists.parse(text.as_bytes(), &mut files)?;
        let names = |words: &[u32]| {
            let names = words.iter().map(|&file| files.display(FileId(file)));
            names.collect::<Vec<_>>().join(" ")
        };
        let show = |line: Line| {
            let (targets, needs) = (names(line.targets), names(line.needs));
            format!("{} {targets}|{needs}", line.number)
        };
        Some(lines(&lists.words[words]).map(show).collect())
    }

    #[test]
    fn a_list_keeps_its_lines() {
        assert_eq!(
            parsed("# made\n\n./a.o a.d: \\\n a.c /usr/c++/vector \\\n  a.h\na.h:\n").unwrap(),
            ["3 a.o a.d|a.c /usr/c++/vector a.h", "6 a.h|"]
        );
    }

    #[test]
    fn anything_that_needs_make_s_grammar_is_no_list() {
        for text in [
            "",
            "a.o: b.o\n",
            "a.o: a.c",
            "a.o: a.c \\\n",
            "a.o: a.c\r\n",
            " a.o: a.c\n",
            "a.o: a.c\n\tcc a.c\n",
            "a.o:: a.c\n",
            "a.o: a.c b:c.h\n",
            "a.o: a.c\na.h\n",
            "a.o: a.c\n: a.h\n",
            "a.o: a.c my\\ a.h\n",
            "a.o: a.c $(H)\n",
            "a.o: a.c *.h\n",
            "a.o: a.c ~/a.h\n",
            "a.o: a.c | a.h\n",
            "a.o: a.c # a.h\n",
            "a.o: a.c .WAIT a.h\n",
            "a.o: a.c\n.PHONY: a.h\n",
            "a.o: a.c\n./.PHONY: a.h\n",
            "a.o: a.c\ninclude a.h: b.h\n",
            "# more \\\nb.o: b.c\na.o: a.c\n",
        ] {
            assert_eq!(parsed(text), None, "{text:?}");
        }
    }
}
