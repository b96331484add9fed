//! make's list of implicit rules: the makefile's patterns, then suffix rules, then the built-in patterns.

use super::catalogue::{PATTERN_RULES, SUFFIX_RULES, SYNTAX};
use crate::dialect::common::built_in_rule;
use crate::model::{Rule, Suffixes};
use crate::words::{find_unescaped, gnu_words};
use bstr::ByteSlice;
use mkpp_parser::{Span, Template, Text, find_outside_references};
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Debug)]
pub(crate) struct PatternWord {
    pub(crate) pattern: Pattern,
    pub(crate) order_only: bool,
}

/// A word for a second expansion, with `$*` in the place of its `%`.
#[derive(Debug)]
pub(crate) struct LaterWord {
    pub(crate) text: Text,
    pub(super) had_percent: bool,
}

#[derive(Debug)]
pub(crate) enum PatternNeeds {
    Words(Vec<PatternWord>),
    Later(Vec<LaterWord>),
}

impl PatternNeeds {
    pub(crate) fn words(text: &[u8]) -> Self {
        let (normal, ordering) = text.split_at(find_unescaped(text, b'|').unwrap_or(text.len()));
        let list = |text, order_only| {
            gnu_words(text).into_iter().map(move |word| PatternWord {
                pattern: Pattern::new(&word),
                order_only,
            })
        };
        Self::Words(
            list(normal, false)
                .chain(list(ordering.get(1..).unwrap_or_default(), true))
                .collect(),
        )
    }

    pub(crate) fn later(mut text: &[u8], span: Span) -> Self {
        let mut words = Vec::new();
        while !text.is_empty() {
            let (word, rest) = text.split_at(
                find_outside_references(text, b" \t", SYNTAX).map_or(text.len(), |blank| blank + 1),
            );
            words.push(LaterWord {
                text: Template::new(word.replacen("%", "$*", 1), span, SYNTAX),
                had_percent: word.contains(&b'%'),
            });
            text = rest;
        }
        Self::Later(words)
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self::Words(words) if words.is_empty())
    }

    fn same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Words(words), Self::Words(other)) => words
                .iter()
                .map(|word| &word.pattern)
                .eq(other.iter().map(|word| &word.pattern)),
            (Self::Later(words), Self::Later(other)) => words
                .iter()
                .map(|word| word.text.raw())
                .eq(other.iter().map(|word| word.text.raw())),
            _ => false,
        }
    }
}

#[derive(Debug)]
pub(crate) struct ImplicitRule {
    pub(crate) targets: Vec<Pattern>,
    pub(crate) needs: PatternNeeds,
    pub(crate) terminal: bool,
    /// Without a recipe it cancels its twin or, with no prerequisites, only marks a kind of name.
    pub(crate) rule: Option<Rc<Rule>>,
}

impl ImplicitRule {
    /// Whether this rule, which came first, cannot stand beside `other`.
    fn is_twin(&self, other: &Self) -> bool {
        let is_only_target = |target| self.targets.iter().all(|own| own == target);
        other.targets.iter().any(is_only_target) && self.needs.same_as(&other.needs)
    }

    pub(super) fn only_cancels(&self) -> bool {
        self.rule.is_none() && !self.needs.is_empty()
    }
}

pub(super) fn matches_anything(pattern: &Pattern) -> bool {
    pattern.prefix.is_empty() && pattern.suffix.as_deref() == Some(b"")
}

/// Whether the built-in rules are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standard {
    Included,
    /// A `-r` that the makefile gives comes too late for the suffix rules.
    OnlySuffixRules,
    LeftOut,
}

#[derive(Default)]
pub(super) struct ImplicitRules {
    stated: Vec<Rc<ImplicitRule>>,
    /// Rules whose target starts with a dot, which the final list of suffixes may make suffix rules.
    dotted: FxHashMap<Vec<u8>, Rc<Rule>>,
    /// All of them, and the revision of the suffixes that they follow from.
    listed: Option<(Rc<[Rc<ImplicitRule>]>, u32)>,
}

impl ImplicitRules {
    pub(super) fn add(&mut self, rule: ImplicitRule) {
        if let Some(twin) = self.stated.iter().position(|old| old.is_twin(&rule)) {
            self.stated.remove(twin);
        }
        self.stated.push(Rc::new(rule));
        self.listed = None;
    }

    pub(super) fn forget_suffix_rule(&mut self, name: &[u8]) {
        self.dotted.remove(name);
        self.listed = None;
    }

    pub(super) fn possible_suffix_rules(&self) -> Vec<Vec<u8>> {
        self.dotted.keys().cloned().collect()
    }

    pub(super) fn note_possible_suffix_rule(&mut self, name: Vec<u8>, rule: Rc<Rule>) {
        self.dotted.insert(name, rule);
        self.listed = None;
    }

    /// What [`Self::list`] gave, if it still holds.
    pub(super) fn listed(&self, suffixes: &Suffixes) -> Option<Rc<[Rc<ImplicitRule>]>> {
        let (all, revision) = self.listed.as_ref()?;
        (*revision == suffixes.revision()).then(|| all.clone())
    }

    pub(super) fn list(
        &mut self,
        suffixes: &Suffixes,
        standard: Standard,
    ) -> Rc<[Rc<ImplicitRule>]> {
        let mut added = self.suffix_rules(suffixes, standard);
        if standard == Standard::Included {
            added.extend(
                PATTERN_RULES
                    .iter()
                    .map(|&(target, needs, terminal, recipe)| ImplicitRule {
                        targets: vec![Pattern::new(target.as_bytes())],
                        needs: PatternNeeds::words(needs.as_bytes()),
                        terminal,
                        rule: Some(built_in_rule(recipe, SYNTAX).into()),
                    }),
            );
        }
        added.retain(|rule| !self.stated.iter().any(|stated| stated.is_twin(rule)));
        let all: Rc<[_]> = self
            .stated
            .iter()
            .cloned()
            .chain(added.into_iter().map(Rc::new))
            .collect();
        self.listed = Some((all.clone(), suffixes.revision()));
        all
    }

    fn suffix_rules(&self, suffixes: &Suffixes, standard: Standard) -> Vec<ImplicitRule> {
        let mut rules = BTreeMap::new();
        let list = suffixes.list();
        let built_in = if standard != Standard::LeftOut && !list.is_empty() {
            SUFFIX_RULES
        } else {
            &[]
        };
        for (sources, target, recipe) in built_in {
            for source in sources.split(' ') {
                if let Some(places) = suffixes.split([source, *target].concat().as_bytes()) {
                    rules.insert(
                        places,
                        Rc::new(built_in_rule(&recipe.replace('?', source), SYNTAX)),
                    );
                }
            }
        }
        rules.extend(
            self.dotted
                .iter()
                .filter_map(|(name, rule)| Some((suffixes.split(name)?, rule.clone()))),
        );
        let marker = |suffix: &Vec<u8>| ImplicitRule {
            targets: vec![Pattern::ending(suffix)],
            needs: PatternNeeds::Words(Vec::new()),
            terminal: false,
            rule: None,
        };
        let mut all: Vec<ImplicitRule> = list.iter().map(marker).collect();
        rules.retain(|&(source, target), _| target != source + 1);
        for ((source, target), rule) in rules {
            let ending = target.checked_sub(1).map_or(&b""[..], |index| &list[index]);
            for target in (ending == b".a")
                .then(|| Pattern::new(b"(%.o)"))
                .into_iter()
                .chain([Pattern::ending(ending)])
            {
                let needs = PatternNeeds::Words(vec![PatternWord {
                    pattern: Pattern::ending(&list[source]),
                    order_only: false,
                }]);
                all.push(ImplicitRule {
                    targets: vec![target],
                    needs,
                    terminal: false,
                    rule: Some(rule.clone()),
                });
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn objects_from_c(rules: &[Rc<ImplicitRule>]) -> Vec<&Rc<ImplicitRule>> {
        rules
            .iter()
            .filter(|rule| rule.is_twin(&cancelling()))
            .collect()
    }

    fn cancelling() -> ImplicitRule {
        ImplicitRule {
            targets: vec![Pattern::new(b"%.o")],
            needs: PatternNeeds::words(b"%.c"),
            terminal: false,
            rule: None,
        }
    }

    #[test]
    fn a_rule_without_a_recipe_cancels_its_built_in_twin() {
        let (mut rules, mut suffixes) = (ImplicitRules::default(), Suffixes::default());
        suffixes.set_standard();
        let all = rules.list(&suffixes, Standard::Included);
        assert!(matches!(objects_from_c(&all)[..], [only] if only.rule.is_some()));
        rules.add(cancelling());
        let all = rules.list(&suffixes, Standard::Included);
        assert!(matches!(objects_from_c(&all)[..], [only] if only.only_cancels()));
    }

    #[test]
    fn the_list_follows_the_suffixes() {
        let (mut rules, mut suffixes) = (ImplicitRules::default(), Suffixes::default());
        rules.note_possible_suffix_rule(b".c.o".to_vec(), Rc::default());
        assert!(rules.list(&suffixes, Standard::LeftOut).is_empty());
        assert!(rules.listed(&suffixes).is_some());
        suffixes.add(b".c");
        suffixes.add(b".o");
        assert!(rules.listed(&suffixes).is_none());
        assert_eq!(
            objects_from_c(&rules.list(&suffixes, Standard::LeftOut)).len(),
            1
        );
    }
}
