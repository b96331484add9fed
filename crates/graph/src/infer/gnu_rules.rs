//! make's list of implicit rules: the makefile's patterns, then suffix rules, then the built-in patterns.

use super::search_path::SearchPath;
use crate::Rule;
use crate::catalogue::{self, GNU_PATTERN_RULES, GNU_SUFFIX_RULES, GNU_SUFFIXES};
use crate::words::{find_unescaped, gnu_words};
use bstr::ByteSlice;
use mkpp_parser::{Dialect, Span, Template, Text, find_outside_references};
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Debug)]
pub(crate) enum PatternNeeds {
    /// Each with whether it is order-only.
    Words(Vec<(Pattern, bool)>),
    /// For a second expansion, each with whether it had a `%`.
    Later(Vec<(Text, bool)>),
}

impl PatternNeeds {
    pub(crate) fn words(text: &[u8]) -> Self {
        let (normal, ordering) = text.split_at(find_unescaped(text, b'|').unwrap_or(text.len()));
        let list = |text, order_only| {
            gnu_words(text)
                .into_iter()
                .map(move |word| (Pattern::new(&word), order_only))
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
            let word;
            (word, text) = text.split_at(
                find_outside_references(text, b" \t", Dialect::Gnu)
                    .map_or(text.len(), |blank| blank + 1),
            );
            words.push((
                Template::new(word.replacen("%", "$*", 1), span, Dialect::Gnu),
                word.contains(&b'%'),
            ));
        }
        Self::Later(words)
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self::Words(words) if words.is_empty())
    }

    fn same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Words(own), Self::Words(other)) => own == other,
            (Self::Later(own), Self::Later(other)) => own
                .iter()
                .map(|word| word.0.raw())
                .eq(other.iter().map(|word| word.0.raw())),
            _ => false,
        }
    }
}

#[derive(Debug)]
pub(crate) struct GnuPatternRule {
    pub(crate) targets: Vec<Pattern>,
    pub(crate) needs: PatternNeeds,
    pub(crate) terminal: bool,
    /// Without a recipe it cancels its twin or, with no prerequisites, only marks a kind of name.
    pub(crate) rule: Option<Rc<Rule>>,
}

impl GnuPatternRule {
    fn is_twin(&self, other: &Self) -> bool {
        self.targets == other.targets && self.needs.same_as(&other.needs)
    }

    pub(super) fn only_cancels(&self) -> bool {
        self.rule.is_none() && !self.needs.is_empty()
    }
}

#[derive(Default)]
pub(crate) struct GnuRules {
    own: Vec<Rc<GnuPatternRule>>,
    suffixes: Vec<Vec<u8>>,
    /// Rules whose target starts with a dot, which the final list of suffixes may make suffix rules.
    dotted: FxHashMap<Vec<u8>, Rc<Rule>>,
    all: Option<Rc<[Rc<GnuPatternRule>]>>,
    /// The recipe of `.DEFAULT`.
    pub(crate) fallback: Option<Rc<Rule>>,
    pub(crate) search: SearchPath,
    pub(crate) prospects: super::prospects::Prospects,
    /// Set while reading files that may not supply the default goal.
    pub(crate) no_default_goal: bool,
}

impl GnuRules {
    pub(crate) fn add(&mut self, rule: GnuPatternRule) {
        self.own.retain(|old| !old.is_twin(&rule));
        self.own.push(Rc::new(rule));
        self.all = None;
    }

    pub(crate) fn reset_suffixes(&mut self, standard: bool) {
        self.suffixes = GNU_SUFFIXES
            .split(' ')
            .filter(|_| standard)
            .map(Vec::from)
            .collect();
        self.all = None;
    }

    /// Empties the list of suffixes, unless the makefile has set it.
    pub(crate) fn drop_standard_suffixes(&mut self) {
        if self
            .suffixes
            .iter()
            .map(Vec::as_slice)
            .eq(GNU_SUFFIXES.split(' ').map(str::as_bytes))
        {
            self.suffixes.clear();
        }
        self.all = None;
    }

    pub(crate) fn add_suffix(&mut self, suffix: &[u8]) {
        if !self.suffixes.iter().any(|known| known == suffix) {
            self.suffixes.push(suffix.to_vec());
            self.all = None;
        }
    }

    pub(crate) fn note_possible_suffix_rule(&mut self, name: &[u8], rule: &Rc<Rule>) {
        self.dotted.insert(name.to_vec(), rule.clone());
        self.all = None;
    }

    /// The places in the list of a rule's source suffix and, counting from 1, of its target suffix.
    fn split_suffixes(&self, name: &[u8]) -> Option<(usize, usize)> {
        self.suffixes
            .iter()
            .enumerate()
            .find_map(|(index, source)| match name.strip_prefix(&source[..])? {
                b"" => Some((index, 0)),
                rest => Some((
                    index,
                    1 + self.suffixes.iter().position(|target| target == rest)?,
                )),
            })
    }

    pub(crate) fn is_suffix_rule(&self, name: &[u8]) -> bool {
        self.split_suffixes(name).is_some()
    }

    /// The name without its known suffix, which is `$*` outside pattern rules.
    pub(crate) fn without_suffix<'a>(&self, name: &'a [u8]) -> &'a [u8] {
        self.suffixes
            .iter()
            .find_map(|suffix| name.strip_suffix(&suffix[..]))
            .unwrap_or_default()
    }

    fn suffix_rules(&self, built_in: bool) -> Vec<GnuPatternRule> {
        let mut rules = std::collections::BTreeMap::new();
        for (sources, target, recipe) in GNU_SUFFIX_RULES
            .iter()
            .filter(|_| built_in && !self.suffixes.is_empty())
        {
            for source in sources.split(' ') {
                if let Some(places) = self.split_suffixes([source, *target].concat().as_bytes()) {
                    rules.insert(
                        places,
                        catalogue::rule(&recipe.replace('?', source), Dialect::Gnu),
                    );
                }
            }
        }
        rules.extend(
            self.dotted
                .iter()
                .filter_map(|(name, rule)| Some((self.split_suffixes(name)?, rule.clone()))),
        );
        let marker = |suffix: &Vec<u8>| GnuPatternRule {
            targets: vec![Pattern::ending(suffix)],
            needs: PatternNeeds::Words(Vec::new()),
            terminal: false,
            rule: None,
        };
        let mut all: Vec<GnuPatternRule> = self.suffixes.iter().map(marker).collect();
        for ((source, target), rule) in rules {
            let ending = target
                .checked_sub(1)
                .map_or(&b""[..], |index| &self.suffixes[index]);
            for target in (ending == b".a")
                .then(|| Pattern::new(b"(%.o)"))
                .into_iter()
                .chain([Pattern::ending(ending)])
            {
                let needs =
                    PatternNeeds::Words(vec![(Pattern::ending(&self.suffixes[source]), false)]);
                all.push(GnuPatternRule {
                    targets: vec![target],
                    needs,
                    terminal: false,
                    rule: Some(rule.clone()),
                });
            }
        }
        all
    }

    pub(crate) fn all(&mut self, built_in: bool) -> Rc<[Rc<GnuPatternRule>]> {
        if let Some(all) = &self.all {
            return all.clone();
        }
        let standard = GNU_PATTERN_RULES.iter().filter(|_| built_in).map(
            |&(target, needs, terminal, recipe)| GnuPatternRule {
                targets: vec![Pattern::new(target.as_bytes())],
                needs: PatternNeeds::words(needs.as_bytes()),
                terminal,
                rule: Some(catalogue::rule(recipe, Dialect::Gnu)),
            },
        );
        let added = self
            .suffix_rules(built_in)
            .into_iter()
            .chain(standard)
            .filter(|rule| !self.own.iter().any(|own| own.is_twin(rule)));
        let all: Rc<[_]> = self.own.iter().cloned().chain(added.map(Rc::new)).collect();
        self.prospects.forget();
        self.all.insert(all).clone()
    }
}
