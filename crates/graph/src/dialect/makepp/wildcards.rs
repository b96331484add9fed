//! From makepp's words to files.

use super::buildable::{candidates, directories};
use super::foreach::settle_foreach_rules;
use super::leftovers::{is_orphan, is_source};
use super::search::{has_wildcard_rule, wildcard_chain};
use super::state::MakeppHost;
use crate::context::{Expand, Parts};
use crate::files::{DirId, FileId, PathWildcard, split_name};
use crate::model::{Edge, Flags, PathPattern};
use crate::words::{makepp_words, with_stem};
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_vars::pattern::has_wildcard;
use mkpp_vars::protect;

/// A wildcard of the current makefile, and the directory where it starts.
pub(super) fn path_wildcard(cx: &mut impl Expand, word: &[u8]) -> (DirId, PathWildcard) {
    let dir = cx.dir();
    let Parts { options, files, .. } = cx.parts();
    PathWildcard::new(files, dir, &options.with_home(word))
}

pub(super) fn path_pattern(cx: &mut impl Expand, word: &[u8]) -> PathPattern {
    let dir = cx.dir();
    // `%/` stands for a directory, whose name has no slash.
    PathPattern::new(cx.files_mut(), dir, word.trim_end_with(|c| c == '/'))
}

/// A last `**` stands for directories only, like any other.
fn ends_in_any_dirs(word: &[u8]) -> bool {
    split_name(word.trim_end_with(|c| c == '/')).1 == b"**"
}

/// The matches that `keep` accepts, sorted by name and only then by path.
pub(crate) fn glob<H: MakeppHost>(
    cx: &mut H,
    word: &[u8],
    mut keep: impl FnMut(&mut H, FileId) -> Result<bool>,
) -> Result<Vec<FileId>> {
    settle_foreach_rules(cx)?;
    let (base, wildcard) = path_wildcard(cx, word);
    let candidates = if ends_in_any_dirs(word) {
        let dirs = directories(cx, base, &wildcard)?.into_iter();
        dirs.map(|dir| cx.files_mut().as_file(dir)).collect()
    } else if has_wildcard(word) {
        candidates(cx, base, &wildcard)?
    } else {
        vec![cx.named_file(word)]
    };
    let mut found = Vec::with_capacity(candidates.len());
    for file in candidates {
        if (!word.ends_with(b"/") || cx.tree().is_directory(file)) && keep(cx, file)? {
            found.push(file);
        }
    }
    let files = cx.files();
    if found.iter().all(|&file| files.dir_of(file) == base) {
        found.sort_unstable_by_key(|&file| files.name(file));
    } else {
        found.sort_by_cached_key(|&file| (files.name(file), files.path(file)));
    }
    found.dedup();
    Ok(found)
}

/// The files that exist or can be built.
pub(crate) fn wildcard(cx: &mut impl MakeppHost, word: &[u8]) -> Result<Vec<FileId>> {
    glob(cx, word, |cx, file| {
        Ok(!cx.model().nodes.has(file, Flags::PHONY)
            && (has_wildcard_rule(cx, file)? || is_source(cx, file)?))
    })
}

/// What a wildcard in a dependency list gives: no leftovers of deleted sources.
pub(crate) fn dependency_wildcard(cx: &mut impl MakeppHost, word: &[u8]) -> Result<Vec<FileId>> {
    glob(cx, word, |cx, file| {
        if cx.model().nodes.has(file, Flags::PHONY) {
            return Ok(false);
        }
        match wildcard_chain(cx, file)? {
            Some(chain) => Ok(chain
                .start
                .is_none_or(|start| is_orphan(cx, start, 0).is_ok_and(|orphan| !orphan))),
            None => Ok(is_source(cx, file)? && !is_orphan(cx, file, 0)?),
        }
    })
}

pub(crate) fn named_files(cx: &mut impl MakeppHost, word: &[u8]) -> Result<Vec<FileId>> {
    if has_wildcard(word) {
        wildcard(cx, word)
    } else {
        Ok(vec![cx.named_file(word)])
    }
}

/// The files that a list of names and wildcards stands for.
pub(crate) fn files_in(cx: &mut impl MakeppHost, text: &[u8]) -> Result<Vec<FileId>> {
    settle_foreach_rules(cx)?;
    let mut files = Vec::new();
    for word in makepp_words(text) {
        files.extend(named_files(cx, &word)?);
    }
    Ok(files)
}

/// The files of a dependency list, with `stem` for each word's `%`.
pub(crate) fn edges(
    cx: &mut impl MakeppHost,
    text: &[u8],
    stem: Option<&[u8]>,
) -> Result<Vec<Edge>> {
    let mut protected = Vec::new();
    protect::protect(stem.unwrap_or_default(), &mut protected);
    let mut edges = Vec::with_capacity(1);
    let mut order_only = false;
    for word in makepp_words(text).map(|word| with_stem(word, stem.map(|_| &protected[..]))) {
        if *word == *b"|" {
            order_only = true;
        } else if has_wildcard(&word) {
            edges.extend(
                dependency_wildcard(cx, &word)?
                    .into_iter()
                    .map(|file| Edge {
                        order_only,
                        ..Edge::to(file)
                    }),
            );
        } else {
            edges.push(Edge {
                order_only,
                ..Edge::to(cx.named_file(&word))
            });
        }
    }
    Ok(edges)
}

/// Appends what `$(wildcard text)` gives.
pub(crate) fn append_matches(
    cx: &mut impl MakeppHost,
    text: &[u8],
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut names = Vec::new();
    for word in makepp_words(text) {
        let found = wildcard(cx, &word)?;
        let absolute = word.starts_with(b"/") || word.starts_with(b"~");
        let name = |file: FileId| {
            if absolute {
                cx.files().path(file)
            } else {
                cx.files().name_from(cx.dir(), file)
            }
        };
        names.extend(found.into_iter().map(name));
    }
    cx.policy().append_paths(names, out);
    Ok(())
}
