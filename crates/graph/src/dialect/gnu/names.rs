//! From make's words to files. Its wildcards match only what is on disk.

use crate::consulted::Consulted;
use crate::context::Parts;
use crate::files::{Files, Level, as_path, split_member, split_name};
use crate::model::{Edge, Nodes};
use crate::options::Options;
use crate::words::{
    before_separator, find_unescaped, gnu_words, has_only_names, needs_glob, with_stem,
};
use bstr::ByteSlice;
use mkpp_parser::SourceId;
use mkpp_vars::pattern::{Wildcard, has_wildcard, unescape};

/// Among prerequisites, it has those after it wait for those before it.
pub(super) const WAIT: &[u8] = b".WAIT";

pub(crate) struct Names<'a> {
    options: &'a Options,
    files: &'a mut Files,
    nodes: &'a mut Nodes,
    consulted: &'a mut Consulted,
}

impl<'a> Names<'a> {
    #[inline]
    pub(crate) fn of(
        Parts {
            options,
            files,
            model,
            consulted,
            ..
        }: Parts<'a>,
    ) -> Self {
        Self {
            options,
            files,
            nodes: &mut model.nodes,
            consulted,
        }
    }

    /// The files of a prerequisite list, with `stem` for each word's `%`.
    pub(crate) fn edges(
        &mut self,
        text: &[u8],
        stem: Option<&[u8]>,
        added_by: Option<SourceId>,
    ) -> Vec<Edge> {
        let (bar, may_glob) = (find_unescaped(text, b'|'), !has_only_names(text));
        let lists = [
            (
                bar.map_or(text, |bar| before_separator(&text[..bar])),
                false,
            ),
            (bar.map_or(&b""[..], |bar| &text[bar + 1..]), true),
        ];
        let mut edges = Vec::new();
        let mut waits = false;
        for (list, order_only) in lists {
            let words = gnu_words(list);
            edges.reserve(words.len());
            for word in words.into_iter().map(|word| with_stem(word, stem)) {
                if *word == *WAIT {
                    waits = true;
                    continue;
                }
                // An empty stem can leave nothing of a word.
                if word.is_empty() {
                    continue;
                }
                let mut add = |names: &mut Self, name: &[u8]| {
                    let file = names.files.named(name);
                    names.nodes.mention(file);
                    edges.push(Edge {
                        order_only,
                        waits: std::mem::take(&mut waits),
                        added_by,
                        ..Edge::to(file)
                    });
                };
                if (may_glob || stem.is_some()) && needs_glob(&word) {
                    self.glob_or_literal(&word)
                        .iter()
                        .for_each(|name| add(self, name));
                } else {
                    add(self, &word);
                }
            }
        }
        edges
    }

    /// Appends what `$(wildcard text)` gives.
    pub(crate) fn append_matches(&mut self, text: &[u8], out: &mut Vec<u8>) {
        if has_only_names(text) {
            mkpp_vars::join(
                mkpp_vars::words(text).filter(|name| self.has_entry_named(name)),
                out,
            );
        } else {
            mkpp_vars::join(gnu_words(text).iter().flat_map(|word| self.glob(word)), out);
        }
    }

    /// In a rule, a wildcard that matches nothing stays as it is.
    pub(crate) fn glob_or_literal(&mut self, word: &[u8]) -> Vec<Vec<u8>> {
        let found = if has_wildcard(word) && !word.contains(&b'%') {
            self.glob(word)
        } else {
            Vec::new()
        };
        if found.is_empty() {
            vec![self.options.with_home(word).into_owned()]
        } else {
            found
        }
    }

    /// Whether [`Self::glob`] would find `path`, which is no wildcard.
    fn has_entry_named(&mut self, path: &[u8]) -> bool {
        let (dir, name) = self.files.split(self.files.start(), path);
        self.files
            .probe_any(dir, name)
            .is_some_and(|file| self.files.has_entry(file) || self.files.exists(file))
    }

    /// The existing files that match, as make spells and sorts them.
    fn glob(&mut self, word: &[u8]) -> Vec<Vec<u8>> {
        let word = self.options.with_home(word);
        let start = self.files.start();
        if let Some((archive, member)) =
            split_member(&word).filter(|(_, member)| has_wildcard(member))
        {
            let (file, wildcard) = (self.files.file(start, archive), Wildcard::new(member));
            let mut names = self.files.members(file).unwrap_or_default();
            names.sort_unstable();
            return names
                .iter()
                .filter(|name| wildcard.matches(name))
                .map(|name| [archive, b"(", name, b")"].concat())
                .collect();
        }
        let first = split_name(&word[..word.find_byteset("*?[").unwrap_or(word.len())]).0;
        let mut found = vec![unescape(first)];
        let mut levels = word[first.len()..].split_str("/").peekable();
        while let Some(text) = levels.next() {
            let level = if text == b"**" {
                Level::new(b"*")
            } else {
                Level::new(text)
            };
            let slash: &[u8] = if levels.peek().is_some() { b"/" } else { b"" };
            let mut next = Vec::new();
            for prefix in &found {
                let dir = self.files.dir(start, prefix);
                let candidates = match &level {
                    Level::Literal(name) => Vec::from_iter(self.files.probe_any(dir, name)),
                    _ => {
                        self.consulted.list(self.files, dir, &level);
                        self.files
                            .children(dir)
                            .iter()
                            .copied()
                            .filter(|&file| {
                                !matches!(self.files.name(file), b"" | b"." | b"..")
                                    && level.matches(self.files.name(file))
                            })
                            .collect()
                    }
                };
                if let Level::Name(wildcard, _) = &level
                    && text.starts_with(b".")
                {
                    let dots = [&b"."[..], b".."].into_iter().filter(|name| {
                        wildcard.matches(name) && as_path(prefix).join(".").is_dir()
                    });
                    next.extend(dots.map(|name| [prefix, name, slash].concat()));
                }
                for file in candidates {
                    if self.files.exists(file) || self.files.has_entry(file) {
                        next.push(
                            [
                                &prefix[..],
                                if text.is_empty() {
                                    b""
                                } else {
                                    self.files.name(file)
                                },
                                slash,
                            ]
                            .concat(),
                        );
                    }
                }
            }
            found = next;
        }
        found.sort_unstable();
        found
    }
}
