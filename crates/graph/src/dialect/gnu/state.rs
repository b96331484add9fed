//! What a GNU makefile says beyond the rules for files by name.

use super::implicit::{ImplicitRule, ImplicitRules, Standard};
use super::viable::ViableRules;
use crate::context::Expand;
use crate::files::FileId;
use crate::model::Suffixes;
use crate::options::Options;
use crate::policy::Policy;
use crate::tree::HasTree;
use mkpp_vars::pattern::Pattern;
use mkpp_vars::words;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub(crate) trait GnuHost: Expand + HasTree {
    fn gnu(&self) -> &GnuState;
    fn gnu_mut(&mut self) -> &mut GnuState;

    /// [`GnuState::implicit_rules`] as things stand.
    fn implicit_rules(&mut self) -> Rc<[Rc<ImplicitRule>]>;
}

#[derive(Default)]
pub(crate) struct GnuState {
    pub(super) implicit: ImplicitRules,
    pub(super) viable: ViableRules,
    pub(crate) search_path: SearchPath,
    /// Set while reading files that may not supply the default goal.
    pub(crate) no_default_goal: bool,
    /// `-r` came from the makefile.
    pub(crate) keeps_suffix_rules: bool,
    /// The targets that have prerequisites to expand a second time.
    pub(super) unexpanded: Vec<FileId>,
    /// What each search has tried, if that is to be told.
    pub(crate) searches: Option<FxHashMap<FileId, Vec<String>>>,
    /// All makefiles have been read, so no further rule may come.
    pub(super) is_complete: bool,
}

impl GnuState {
    pub(crate) fn has_read_all(&self) -> bool {
        self.is_complete
    }

    /// Every implicit rule, in the order in which they are tried.
    pub(crate) fn implicit_rules(
        &mut self,
        suffixes: &Suffixes,
        options: &Options,
        policy: &Policy,
    ) -> Rc<[Rc<ImplicitRule>]> {
        self.implicit.listed(suffixes).unwrap_or_else(|| {
            self.viable.forget();
            let standard = if !policy.has_standard_suffixes {
                Standard::LeftOut
            } else if !options.no_builtin_rules {
                Standard::Included
            } else if self.keeps_suffix_rules {
                Standard::OnlySuffixRules
            } else {
                Standard::LeftOut
            };
            self.implicit.list(suffixes, standard)
        })
    }

    pub(crate) fn set_vpath(&mut self, pattern: Option<&[u8]>, dirs: &[u8]) {
        self.search_path.set(pattern, dirs);
        self.viable.forget();
    }
}

#[derive(Default)]
pub(crate) struct SearchPath {
    by_pattern: Vec<(Pattern, Vec<Vec<u8>>)>,
    /// `VPATH`, read at the first search.
    pub(super) general: Option<Rc<[Vec<u8>]>>,
    /// `GPATH`, read with it.
    pub(super) kept: Vec<Vec<u8>>,
    /// The files that are not searched for: found once but out of date, or themselves a find.
    pub(super) given_up: FxHashSet<FileId>,
}

/// The directories of a list, each ending in one slash. The current one is searched anyway.
pub(super) fn directories(text: &[u8]) -> Vec<Vec<u8>> {
    let dirs = words(text)
        .flat_map(|word| word.split(|&byte| byte == b':'))
        .filter(|dir| !matches!(*dir, b"" | b"." | b"./"));
    dirs.map(|dir| [dir.strip_suffix(b"/").unwrap_or(dir), b"/"].concat())
        .collect()
}

impl SearchPath {
    pub(crate) fn describe(&self, out: &mut Vec<u8>) {
        for (pattern, dirs) in &self.by_pattern {
            let dirs = bstr::join(":", dirs.iter().map(|dir| &dir[..dir.len() - 1]));
            out.extend([b"vpath ", &pattern.with(b"%")[..], b" ", &dirs, b"\n"].concat());
        }
    }

    pub(crate) fn give_up(&mut self, file: FileId) {
        self.given_up.insert(file);
    }

    /// Whether it is known to have no directory.
    pub(crate) fn is_empty(&self) -> bool {
        self.by_pattern.is_empty() && self.general.as_ref().is_some_and(|dirs| dirs.is_empty())
    }

    /// The directories to look in for `name`.
    pub(super) fn dirs_for(&self, name: &[u8]) -> Vec<Vec<u8>> {
        if name.starts_with(b"/") {
            return Vec::new();
        }
        let matching = self
            .by_pattern
            .iter()
            .filter(|(pattern, _)| pattern.stem(name).is_some())
            .flat_map(|(_, dirs)| dirs);
        matching
            .chain(self.general.iter().flat_map(|dirs| dirs.iter()))
            .cloned()
            .collect()
    }

    /// Like [`Self::dirs_for`], each with its place among the directories of all patterns.
    pub(super) fn ranked_dirs_for(&self, name: &[u8]) -> Vec<(usize, Vec<u8>)> {
        let by_pattern = self
            .by_pattern
            .iter()
            .flat_map(|(pattern, dirs)| dirs.iter().map(|dir| pattern.stem(name).map(|_| dir)));
        let general = self.general.iter().flat_map(|dirs| dirs.iter().map(Some));
        let all = by_pattern.chain(general).enumerate();
        all.filter_map(|(rank, dir)| Some((rank, dir?.clone())))
            .collect()
    }

    /// Whatever pattern they are for.
    pub(crate) fn all_dirs(&self) -> Vec<Vec<u8>> {
        let mut all = self.dirs_for(b"");
        all.extend(self.by_pattern.iter().flat_map(|(_, dirs)| dirs).cloned());
        all
    }

    /// The `vpath` directive. Without directories it clears the pattern's, without a pattern all.
    fn set(&mut self, pattern: Option<&[u8]>, dirs: &[u8]) {
        match pattern.map(Pattern::new) {
            None => self.by_pattern.clear(),
            Some(pattern) if dirs.trim_ascii().is_empty() => {
                self.by_pattern.retain(|(other, _)| *other != pattern)
            }
            Some(pattern) => self.by_pattern.push((pattern, directories(dirs))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_s_directories_come_before_the_general_ones() {
        let mut path = SearchPath {
            general: Some(directories(b"all:.").into()),
            ..SearchPath::default()
        };
        path.set(Some(b"%.c"), b"a:b/");
        assert_eq!(path.dirs_for(b"x.c"), [&b"a/"[..], b"b/", b"all/"]);
        assert_eq!(path.dirs_for(b"x.h"), [b"all/"]);
        assert!(path.dirs_for(b"/x.c").is_empty());
        path.set(Some(b"%.c"), b" ");
        assert_eq!(path.dirs_for(b"x.c"), [b"all/"]);
    }
}
