//! The pattern rules of all makefiles, and what they could make going by names alone.

use crate::files::{DirId, FileId, Files};
use crate::model::{Explicit, MakefileId, PathPattern, Rule};
use mkpp_parser::Text;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Debug)]
pub(super) struct PatternRule {
    pub(super) rule: Rc<Rule>,
    pub(super) makefile: MakefileId,
    pub(super) targets: Vec<PathPattern>,
    /// The first dependency with a `%`, whose presence makes the rule apply. A last chance has none.
    pub(super) source: Option<PathPattern>,
    pub(super) needs: Text,
    /// `needs` is just the source, so there is nothing to expand.
    pub(super) needs_only_source: bool,
    /// `%` may hold slashes.
    pub(super) subdirs: bool,
    /// Its targets are written with a slash at the end.
    pub(super) makes_directories: bool,
    pub(super) order: u32,
}

/// One of a rule's target patterns.
pub(super) struct Target {
    pub(super) rule: Rc<PatternRule>,
    pub(super) index: usize,
}

impl Target {
    pub(super) fn path(&self) -> &PathPattern {
        &self.rule.targets[self.index]
    }

    /// Whether it and `ending` agree, as far as the shorter goes.
    #[inline]
    fn may_make(&self, ending: &[u8]) -> bool {
        let suffix = self.path().pattern.suffix.as_deref().unwrap_or_default();
        suffix
            .iter()
            .rev()
            .zip(ending.iter().rev())
            .all(|(made, wanted)| made == wanted)
    }
}

/// The rule that a search has settled on.
pub(super) enum Choice {
    /// With its stem.
    Pattern(Rc<PatternRule>, Rc<[u8]>),
    Foreach(Rc<Explicit>),
    /// A row of the catalogue.
    BuiltIn(usize),
}

/// Changes when a makefile is loaded, a rule is added or an action has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Epoch {
    makefiles: usize,
    rules: u32,
    clock: u32,
}

#[derive(Default)]
pub(crate) struct PatternRules {
    /// By the directory where the pattern starts.
    by_dir: FxHashMap<DirId, Vec<Target>>,
    /// Some pattern reaches into subdirectories.
    any_deep: bool,
    count: u32,
    /// From `$(phony %.x)`.
    phony: Vec<PathPattern>,
    /// The built-in rules of each makefile, made when first used.
    pub(super) built_in: FxHashMap<(MakefileId, usize), Rc<Rule>>,
    /// What a wildcard has found for files that are about to be needed, and the state that it holds for.
    pub(super) foreseen: FxHashMap<FileId, (Choice, Epoch)>,
}

impl PatternRules {
    pub(super) fn next_order(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    pub(super) fn add(&mut self, rule: PatternRule) {
        let rule = Rc::new(rule);
        for (index, target) in rule.targets.iter().enumerate() {
            self.any_deep |= rule.subdirs
                || target
                    .pattern
                    .suffix
                    .as_ref()
                    .is_some_and(|suffix| suffix.contains(&b'/'));
            self.by_dir.entry(target.base).or_default().push(Target {
                rule: rule.clone(),
                index,
            });
        }
    }

    pub(crate) fn forget(&mut self, makefile: MakefileId) {
        self.by_dir
            .values_mut()
            .for_each(|rules| rules.retain(|target| target.rule.makefile != makefile));
    }

    pub(crate) fn add_phony(&mut self, pattern: PathPattern) {
        self.phony.push(pattern);
    }

    pub(super) fn is_phony(&self, files: &Files, file: FileId) -> bool {
        self.phony
            .iter()
            .any(|pattern| pattern.stem_of(files, file).is_some())
    }

    pub(super) fn epoch(&self, makefiles: usize, files: &Files) -> Epoch {
        Epoch {
            makefiles,
            rules: self.count,
            clock: files.clock(),
        }
    }

    #[inline]
    pub(super) fn starting_in(&self, dir: DirId) -> &[Target] {
        self.by_dir.get(&dir).map_or(&[], Vec::as_slice)
    }

    /// The directories whose patterns may reach `dir`.
    pub(super) fn bases(&self, files: &Files, dir: DirId) -> impl Iterator<Item = DirId> {
        files
            .ancestors(dir)
            .take(if self.any_deep { usize::MAX } else { 1 })
    }

    /// The rules whose target matches, each with its stem.
    pub(super) fn matching(
        &self,
        files: &Files,
        dir: DirId,
        name: &[u8],
    ) -> Vec<(Rc<PatternRule>, Rc<[u8]>)> {
        let mut found = Vec::new();
        for base in self.bases(files, dir) {
            let Some(targets) = self.by_dir.get(&base) else {
                continue;
            };
            let path = files.below(base, dir, name).unwrap_or_default();
            for target in targets {
                if let Some(stem) = target.path().pattern.stem(&path)
                    && (target.rule.subdirs || !stem.contains(&b'/'))
                {
                    found.push((target.rule.clone(), stem.into()));
                }
            }
        }
        found
    }

    /// False if no pattern or built-in rule has a target like this, as is so for most sources.
    #[inline]
    pub(super) fn may_infer(&self, files: &Files, dir: DirId, name: &[u8]) -> bool {
        let targets = self.starting_in(dir);
        let may_make = |ending: &[u8]| targets.iter().any(|target| target.may_make(ending));
        let from_grammar = |ending: &[u8]| files.may_hold(dir, ending) || may_make(ending);
        let built_in = match name {
            [.., b'.', b'o'] => true,
            [.., b'.', b'c'] => from_grammar(b".y") || from_grammar(b".l"),
            _ => !name.iter().rev().any(|&byte| byte == b'.'),
        };
        built_in || self.any_deep || may_make(name)
    }

    /// False if nothing in `dir` that ends in `ending` exists or can be made, which spares most built-in rules a look.
    pub(super) fn may_have(&self, files: &Files, dir: DirId, ending: &str) -> bool {
        files.may_hold(dir, ending.as_bytes())
            || self.any_deep
            || self
                .starting_in(dir)
                .iter()
                .any(|target| target.may_make(ending.as_bytes()))
            || (ending == ".c" && self.may_have_grammar(files, dir))
            || ending == ".o"
    }

    pub(super) fn may_have_grammar(&self, files: &Files, dir: DirId) -> bool {
        self.may_have(files, dir, ".y") || self.may_have(files, dir, ".l")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Identity;
    use mkpp_parser::{Span, Template};

    fn making(files: &mut Files, target: &[u8]) -> PatternRule {
        PatternRule {
            rule: Rc::default(),
            makefile: MakefileId(1),
            targets: vec![PathPattern::new(files, files.start(), target)],
            source: None,
            needs: Template::new("", Span::NONE, Default::default()),
            needs_only_source: false,
            subdirs: false,
            makes_directories: false,
            order: 1,
        }
    }

    fn stems(rules: &PatternRules, files: &mut Files, path: &[u8]) -> Vec<Vec<u8>> {
        let (dir, name) = files.split(files.start(), path);
        rules
            .matching(files, dir, name)
            .iter()
            .map(|(_, stem)| stem.to_vec())
            .collect()
    }

    #[test]
    fn a_stem_holds_slashes_only_if_the_rule_allows() {
        let (mut files, mut rules) = (
            Files::new(b"/nowhere", Identity::Place),
            PatternRules::default(),
        );
        rules.add(making(&mut files, b"%.x"));
        assert_eq!(stems(&rules, &mut files, b"a.x"), [b"a"]);
        assert!(stems(&rules, &mut files, b"sub/a.x").is_empty());
        rules.add(PatternRule {
            subdirs: true,
            ..making(&mut files, b"%.x")
        });
        assert_eq!(stems(&rules, &mut files, b"sub/a.x"), [b"sub/a"]);
        rules.forget(MakefileId(1));
        assert!(stems(&rules, &mut files, b"a.x").is_empty());
    }

    #[test]
    fn a_name_that_no_target_resembles_is_not_searched_for() {
        let (mut files, mut rules) = (
            Files::new(b"/nowhere", Identity::Place),
            PatternRules::default(),
        );
        rules.add(making(&mut files, b"%.x"));
        let may_infer = |name: &str| rules.may_infer(&files, files.start(), name.as_bytes());
        assert_eq!(
            ["a.x", "a.o", "program", "a.h"].map(may_infer),
            [true, true, true, false]
        );
    }
}
