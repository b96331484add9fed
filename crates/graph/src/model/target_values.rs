//! Values and dependencies that are given to targets by pattern or wildcard.

use super::makefile::MakefileId;
use super::nodes::{Flags, Nodes};
use super::rule::{Needs, PathPattern};
use crate::files::{DirId, FileId, Files, PathWildcard};
use mkpp_parser::{Operator, Text};
use mkpp_vars::Binding;
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What a line adds to each target that its wildcard matches.
pub(crate) enum Addition {
    Value(Rc<Binding>),
    /// With a pattern, the dependencies' `%` stands for its stem.
    Needs(Text, Option<PathPattern>),
}

struct ByWildcard {
    wildcard: PathWildcard,
    order: u32,
    makefile: MakefileId,
    addition: Addition,
}

#[derive(Default)]
pub(crate) struct TargetValues {
    count: u32,
    /// By the directory where the wildcard starts.
    wildcards: FxHashMap<DirId, Vec<ByWildcard>>,
    /// make's pattern-specific values, the least specific first.
    patterns: Vec<(Pattern, Rc<Binding>)>,
}

impl TargetValues {
    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0 && self.patterns.is_empty()
    }

    pub(crate) fn forget(&mut self, makefile: MakefileId) {
        self.wildcards
            .values_mut()
            .for_each(|all| all.retain(|one| one.makefile != makefile));
    }

    pub(crate) fn next_order(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    pub(crate) fn add_by_wildcard(
        &mut self,
        base: DirId,
        wildcard: PathWildcard,
        makefile: MakefileId,
        addition: Addition,
    ) {
        let entry = ByWildcard {
            wildcard,
            order: self.next_order(),
            makefile,
            addition,
        };
        self.wildcards.entry(base).or_default().push(entry);
    }

    pub(crate) fn add_by_pattern(&mut self, pattern: Pattern, binding: Rc<Binding>) {
        let length = pattern.with(b"").len();
        let place = self
            .patterns
            .partition_point(|(other, _)| other.with(b"").len() <= length);
        self.patterns.insert(place, (pattern, binding));
    }

    /// No wildcard matches a phony target.
    fn matching<'a>(
        &'a self,
        nodes: &Nodes,
        files: &'a Files,
        file: FileId,
    ) -> impl Iterator<Item = &'a ByWildcard> + use<'a> {
        let is_file = !nodes.has(file, Flags::PHONY);
        let (dir, name) = (files.dir_of(file), files.name(file));
        let bases = files
            .ancestors(dir)
            .take_while(move |_| is_file)
            .filter_map(|base| Some((base, self.wildcards.get(&base)?)));
        bases.flat_map(move |(base, all)| {
            let path = files.below(base, dir, name).unwrap_or_default();
            all.iter().filter(move |one| one.wildcard.matches(&path))
        })
    }

    /// The pattern-specific assignments for `file`, the least specific first.
    #[inline]
    pub(crate) fn by_pattern(&self, files: &Files, file: FileId) -> Vec<Rc<Binding>> {
        if self.patterns.is_empty() {
            return Vec::new();
        }
        let path = files.path(file);
        let matching = self
            .patterns
            .iter()
            .filter(|(pattern, _)| pattern.stem(&path).is_some_and(|stem| !stem.is_empty()));
        matching.map(|(_, binding)| binding.clone()).collect()
    }

    /// Adds the other target-specific assignments for `file`, the strongest last.
    pub(crate) fn add_bindings_for(
        &self,
        nodes: &Nodes,
        files: &Files,
        file: FileId,
        bindings: &mut Vec<Rc<Binding>>,
    ) {
        if self.count == 0 {
            return;
        }
        let named = nodes
            .declared(file)
            .into_iter()
            .flat_map(|declared| &declared.bindings);
        let mut ordered: Vec<(u32, &Rc<Binding>)> =
            named.map(|value| (value.order, &value.binding)).collect();
        for one in self.matching(nodes, files, file) {
            if let Addition::Value(binding) = &one.addition {
                ordered.push((one.order, binding));
            }
        }
        ordered.sort_by_key(|&(order, _)| order);
        for (_, binding) in ordered {
            // A wildcard's `?=` was read without knowing its targets' own values.
            let is_needless = binding.operator == Operator::IfUnset
                && !self.wildcards.is_empty()
                && bindings.iter().any(|earlier| {
                    earlier.name == binding.name && !earlier.variable.value.raw().is_empty()
                });
            if !is_needless {
                bindings.push(binding.clone());
            }
        }
    }

    /// The lines without actions whose wildcard or pattern matches `file`.
    pub(crate) fn needs_for(&self, nodes: &Nodes, files: &Files, file: FileId) -> Vec<Needs> {
        if self.wildcards.is_empty() {
            return Vec::new();
        }
        let needs = |one: &ByWildcard| match &one.addition {
            Addition::Needs(text, pattern) => {
                let stem = pattern
                    .as_ref()
                    .and_then(|pattern| pattern.stem_of(files, file));
                Some(Needs::Later {
                    text: text.clone(),
                    makefile: one.makefile,
                    stem,
                })
            }
            Addition::Value(_) => None,
        };
        self.matching(nodes, files, file)
            .filter_map(needs)
            .collect()
    }
}
