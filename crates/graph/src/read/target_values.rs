//! Values and dependencies that are given to targets by name, pattern or wildcard.

use crate::glob::PathWildcard;
use crate::rule::PathPattern;
use crate::words::{gnu_words, is_pattern, makepp_words, needs_glob};
use crate::{DirId, FileId, Graph, MakefileId, Session};
use bstr::ByteSlice;
use mkpp_parser::{Assignment, Result, Text};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Binding, Known};
use rustc_hash::FxHashMap;
use std::rc::Rc;

enum Gift {
    Value(Rc<Binding>),
    /// With a pattern, the dependencies' `%` stands for its stem.
    Needs(Text, Option<PathPattern>),
}

struct ByWildcard {
    wildcard: PathWildcard,
    order: u32,
    makefile: MakefileId,
    gift: Gift,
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
    pub(crate) fn forget(&mut self, makefile: MakefileId) {
        self.wildcards
            .values_mut()
            .for_each(|all| all.retain(|one| one.makefile != makefile));
    }

    fn next_order(&mut self) -> u32 {
        self.count += 1;
        self.count
    }
}

impl Graph {
    fn gifts_for(&self, file: FileId) -> impl Iterator<Item = &ByWildcard> {
        let wildcards = &self.target_values.wildcards;
        let (dir, name) = (self.files.dir_of(file), self.files.name(file));
        let bases = self
            .files
            .ancestors(dir)
            .take_while(|_| !wildcards.is_empty());
        bases
            .filter_map(|base| Some((base, wildcards.get(&base)?)))
            .flat_map(move |(base, all)| {
                let path = self.files.below(base, dir, name).unwrap_or_default();
                all.iter().filter(move |one| one.wildcard.matches(&path))
            })
    }

    pub fn has_target_values(&self) -> bool {
        self.target_values.count > 0 || !self.target_values.patterns.is_empty()
    }

    /// The target-specific assignments for `file`, the strongest last.
    pub(crate) fn bindings_for(&self, file: FileId) -> Vec<Rc<Binding>> {
        if !self.has_target_values() {
            return Vec::new();
        }
        let named = self
            .declared(file)
            .into_iter()
            .flat_map(|declared| &declared.bindings);
        let mut ordered: Vec<(u32, &Rc<Binding>)> =
            named.map(|(order, _, binding)| (*order, binding)).collect();
        for one in self.gifts_for(file) {
            if let Gift::Value(binding) = &one.gift {
                ordered.push((one.order, binding));
            }
        }
        ordered.sort_by_key(|&(order, _)| order);
        let patterns = &self.target_values.patterns;
        let path = if patterns.is_empty() {
            Vec::new()
        } else {
            self.files.path(file)
        };
        let matching = patterns.iter().filter(|(pattern, binding)| {
            // A pattern's `?=` is decided when the target is needed.
            pattern.stem(&path).is_some_and(|stem| !stem.is_empty())
                && (binding.operator != mkpp_parser::Operator::IfUnset
                    || !self
                        .vars
                        .is_set_in(self.makefile(self.gnu_makefile()).scope, binding.name))
        });
        matching
            .map(|(_, binding)| binding)
            .chain(ordered.into_iter().map(|(_, binding)| binding))
            .cloned()
            .collect()
    }

    /// The lines without actions whose wildcard or pattern matches `file`.
    pub(crate) fn needs_by_wildcard(&self, file: FileId) -> Vec<crate::rule::Needs> {
        let needs = |one: &ByWildcard| match &one.gift {
            Gift::Needs(text, pattern) => {
                let stem = pattern
                    .as_ref()
                    .and_then(|pattern| self.stem_of(pattern, file));
                Some(crate::rule::Needs::Later {
                    text: text.clone(),
                    makefile: one.makefile,
                    stem,
                })
            }
            Gift::Value(_) => None,
        };
        if self.target_values.wildcards.is_empty() {
            Vec::new()
        } else {
            self.gifts_for(file).filter_map(needs).collect()
        }
    }
}

impl Session<'_> {
    pub(super) fn assign_for_targets(
        &mut self,
        targets: &Text,
        assignment: &Assignment,
    ) -> Result<()> {
        let text = self.expand(targets)?;
        if self.graph.dialect().is_gnu() {
            return gnu_words(&text)
                .iter()
                .try_for_each(|word| self.assign_for_gnu_target(word, assignment));
        }
        for word in makepp_words(&text) {
            if !needs_glob(&word) && !is_pattern(&word) {
                let file = self.named_file(&word);
                self.assign_for_file(file, assignment)?;
            } else if let Some(binding) = self.expander().bind(assignment, &[])? {
                self.give(&word, Gift::Value(binding))?;
            }
        }
        Ok(())
    }

    fn assign_for_gnu_target(&mut self, word: &[u8], assignment: &Assignment) -> Result<()> {
        if !is_pattern(word) {
            for name in self.graph.glob_or_literal(word) {
                let file = self.graph.files.file(self.graph.files.start(), &name);
                self.graph.mention(file);
                self.assign_for_file(file, assignment)?;
            }
        } else if let Some(binding) = self.expander().bind(assignment, &[])? {
            let pattern = Pattern::new(word.strip_prefix(b"./").unwrap_or(word));
            let patterns = &mut self.graph.target_values.patterns;
            let length = pattern.with(b"").len();
            patterns.insert(
                patterns.partition_point(|(other, _)| other.with(b"").len() <= length),
                (pattern, binding),
            );
        }
        Ok(())
    }

    fn assign_for_file(&mut self, file: FileId, assignment: &Assignment) -> Result<()> {
        let earlier: Vec<_> = self
            .graph
            .declare(file)
            .bindings
            .iter()
            .map(|earlier| earlier.2.clone())
            .collect();
        if let Some(binding) = self.expander().bind(assignment, &earlier)? {
            // A recipe's `$(eval)` may give its own target a value, which its later lines see.
            let running = self
                .graph
                .vars
                .active()
                .rule
                .map(crate::StepId)
                .filter(|&step| self.graph.step(step).target == file);
            if running.is_some() {
                let active = self.graph.vars.active();
                let frame = mkpp_vars::Frame {
                    bindings: vec![binding.clone()],
                    parent: active.frame.take(),
                };
                (active.frame, active.inherited) = (Some(Rc::new(frame)), false);
            }
            let entry = (
                self.graph.target_values.next_order(),
                self.graph.current,
                binding,
            );
            self.graph.declare(file).bindings.push(entry);
        }
        Ok(())
    }

    pub(super) fn add_needs_by_wildcard(&mut self, word: &[u8], needs: &Text) -> Result<()> {
        let pattern = is_pattern(word).then(|| self.path_pattern(word));
        self.give(word, Gift::Needs(needs.clone(), pattern))
    }

    fn give(&mut self, word: &[u8], gift: Gift) -> Result<()> {
        let deep = word.starts_with(b"%") && self.is_on(Known::PERCENT_SUBDIRS)?;
        let text = [
            if deep { &b"**/"[..] } else { b"" },
            &word.replace("%", "*"),
        ]
        .concat();
        let graph = &mut *self.graph;
        let (base, wildcard) = PathWildcard::new(graph, &text);
        let entry = ByWildcard {
            wildcard,
            order: graph.target_values.next_order(),
            makefile: graph.current,
            gift,
        };
        graph
            .target_values
            .wildcards
            .entry(base)
            .or_default()
            .push(entry);
        Ok(())
    }
}
