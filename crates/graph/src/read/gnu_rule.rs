//! Turns a rule's line into rules, as make does.

use super::specials::{looks_special, may_be_default_goal};
use crate::infer::{GnuPatternRule, PatternNeeds};
use crate::rule::{Explicit, Needs};
use crate::words::{find_unescaped, gnu_words, has_only_names, is_pattern, needs_glob, with_stem};
use crate::{Edge, FileId, Flags, Graph, Rule, Session};
use bstr::ByteSlice;
use mkpp_parser::{Action, Error, Result, RuleLine, SourceId, Span, Template};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, Layer, Origin, Value};
use std::rc::Rc;

type TargetName = smallvec::SmallVec<[u8; 56]>;

/// A rule's line after expansion.
pub(super) struct GnuHead {
    targets: Vec<TargetName>,
    has_percent: bool,
    static_pattern: Option<Pattern>,
    prerequisites: Vec<u8>,
    double_colon: bool,
    grouped: bool,
}

impl Graph {
    /// The files of a prerequisite list, with `stem` for each word's `%`.
    pub(crate) fn gnu_edges(
        &mut self,
        text: &[u8],
        stem: Option<&[u8]>,
        added_by: Option<SourceId>,
    ) -> Vec<Edge> {
        let (bar, may_glob) = (find_unescaped(text, b'|'), !has_only_names(text));
        let lists = [
            (&text[..bar.unwrap_or(text.len())], false),
            (bar.map_or(&b""[..], |bar| &text[bar + 1..]), true),
        ];
        let mut edges = Vec::new();
        for (list, order_only) in lists {
            let words = gnu_words(list);
            edges.reserve(words.len());
            for word in words
                .into_iter()
                .filter(|word| **word != *b"|")
                .map(|word| with_stem(word, stem))
            {
                let mut add = |graph: &mut Self, name: &[u8]| {
                    let file = graph.files.file(graph.files.start(), name);
                    graph.mention(file);
                    edges.push(Edge {
                        file,
                        order_only,
                        hidden: false,
                        added_by,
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
}

impl Session<'_> {
    /// Expands the line. A `;` that the expansion gives starts a recipe, which goes into `actions`.
    pub(super) fn gnu_head(
        &mut self,
        line: &RuleLine,
        span: Span,
        actions: &mut Vec<Rc<Action>>,
    ) -> Result<GnuHead> {
        let mut targets = self.expand(&line.targets)?;
        let mut rest = Vec::new();
        if let Some(colon) = find_unescaped(&targets, b':') {
            rest = [&targets[colon + 1..], b":"].concat();
            targets.truncate(colon);
        }
        self.expander().append(&line.parts[0], &mut rest)?;
        if let Some(semicolon) = find_unescaped(&rest, b';').filter(|_| actions.is_empty()) {
            actions.push(Rc::new(Action::Command(Template::new(
                &rest[semicolon + 1..],
                span,
                self.graph.dialect(),
            ))));
            rest.truncate(semicolon);
        }
        let colon = if rest.contains(&b'$') {
            mkpp_parser::find_outside_references(&rest, b":", self.graph.dialect())
        } else {
            find_unescaped(&rest, b':')
        };
        let static_pattern = colon
            .map(|colon| static_pattern(&rest[..colon]))
            .transpose()?;
        rest.drain(..colon.map_or(0, |colon| colon + 1));
        let has_percent = memchr::memchr(b'%', &targets).is_some();
        let targets: Vec<TargetName> = match has_only_names(&targets) {
            true => mkpp_vars::words(&targets)
                .map(TargetName::from_slice)
                .collect(),
            false => gnu_words(&targets)
                .iter()
                .flat_map(|word| self.graph.glob_or_literal(word))
                .map(TargetName::from_vec)
                .collect(),
        };
        if self
            .graph
            .vars
            .find(Known::DEFAULT_GOAL)
            .is_none_or(|(_, goal)| goal.value.raw().is_empty())
            && !self.graph.gnu_rules.no_default_goal
        {
            let eligible = targets
                .iter()
                .take_while(|name| !is_pattern(name))
                .find(|name| may_be_default_goal(name));
            if let Some(goal) = eligible {
                let own = Layer::Makefile(self.graph.here().scope);
                self.graph.vars.define(
                    own,
                    b".DEFAULT_GOAL",
                    Value::simple(goal.replace(" ", "\\ ")),
                    Origin::File,
                );
            }
        }
        Ok(GnuHead {
            targets,
            has_percent,
            static_pattern,
            prerequisites: rest,
            double_colon: line.double_colon,
            grouped: line.grouped,
        })
    }

    pub(super) fn define_gnu_rule(
        &mut self,
        head: GnuHead,
        actions: Vec<Rc<Action>>,
        span: Span,
    ) -> Result<()> {
        let rule = (!actions.is_empty()).then(|| Rule::new(span, actions, self.default_options()));
        let later =
            self.graph.here().specials.second_expansion && head.prerequisites.contains(&b'$');
        let patterns = head
            .targets
            .iter()
            .filter(|name| head.has_percent && is_pattern(name))
            .count();
        if patterns > 0 && is_pattern(&head.targets[0]) {
            return self.define_gnu_pattern(&head, patterns, rule, later, span);
        }
        if head.grouped && rule.is_none() {
            return Err(Error::new(span, "grouped targets must provide a recipe"));
        }
        let graph = &mut *self.graph;
        let start = graph.files.start();
        let file = |name: &TargetName| match head.has_percent {
            true => graph.files.file(start, &Pattern::new(name).with(b"%")),
            false => graph.files.file(start, name),
        };
        let files: Vec<FileId> = head.targets.iter().map(file).collect();
        let mut shared: Option<Needs> = None;
        if patterns > 0 {
            self.notice(crate::Notice::Said(
                span,
                b"*** mixed implicit and normal rules: deprecated syntax",
            ));
        }
        for &file in &files {
            let stem: Option<Rc<[u8]>> = head
                .static_pattern
                .as_ref()
                .map(|pattern| self.static_stem(pattern, file, span));
            let needs = match shared.clone() {
                Some(needs) if stem.is_none() => needs,
                _ if later && !looks_special(self.graph.files.name(file)) => {
                    let text = if stem.is_some() {
                        head.prerequisites.replace("%", "$*")
                    } else {
                        head.prerequisites.clone()
                    };
                    Needs::Later {
                        text: Template::new(text, span, self.graph.dialect()),
                        makefile: self.graph.current,
                        stem: None,
                    }
                }
                _ if head.static_pattern.as_ref().is_some_and(|pattern| {
                    pattern
                        .stem(&self.graph.files.path(file))
                        .is_none_or(<[u8]>::is_empty)
                }) =>
                {
                    Needs::Files(Rc::new([]))
                }
                _ => Needs::Files(
                    self.graph
                        .gnu_edges(
                            &head.prerequisites,
                            stem.as_deref(),
                            rule.is_none().then_some(span.source),
                        )
                        .into(),
                ),
            };
            shared = Some(needs.clone());
            let outputs = if head.grouped {
                files.clone()
            } else {
                Vec::new()
            };
            self.define_gnu_target(file, &head, rule.as_ref(), (needs, stem, outputs), span)?;
        }
        Ok(())
    }

    fn static_stem(&mut self, pattern: &Pattern, file: FileId, span: Span) -> Rc<[u8]> {
        let name = self.graph.files.path(file);
        pattern.stem(&name).map(Rc::from).unwrap_or_else(|| {
            let message = format!(
                "target '{}' doesn't match the target pattern",
                name.as_bstr()
            );
            self.notice(crate::Notice::Said(span, message.as_bytes()));
            name[..].into()
        })
    }

    fn define_gnu_target(
        &mut self,
        file: FileId,
        head: &GnuHead,
        rule: Option<&Rc<Rule>>,
        (needs, stem, outputs): (Needs, Option<Rc<[u8]>>, Vec<FileId>),
        span: Span,
    ) -> Result<()> {
        if let (true, Needs::Files(edges)) = (looks_special(self.graph.files.name(file)), &needs) {
            let name = self.graph.files.path(file);
            if name == b".DEFAULT" {
                self.graph.gnu_rules.fallback = rule.cloned();
                return Ok(());
            }
            if self.special_target(
                &name,
                &edges.iter().map(|edge| edge.file).collect::<Vec<_>>(),
            ) {
                return Ok(());
            }
        }
        if rule.is_some()
            && self.graph.files.name(file).starts_with(b".")
            && matches!(&needs, Needs::Files(edges) if !edges.is_empty())
            && self
                .graph
                .gnu_rules
                .is_suffix_rule(&self.graph.files.path(file))
        {
            self.warn(span, "ignoring prerequisites on suffix rule definition");
        }
        let graph = &mut *self.graph;
        let (makefile, flags) = (graph.current, graph.flags(file));
        if flags.has(Flags::TARGET) && flags.has(Flags::DOUBLE_COLON) != head.double_colon {
            return Err(Error::new(
                span,
                format!(
                    "target file '{}' has both : and :: entries",
                    graph.files.display(file)
                ),
            ));
        }
        graph.mention(file);
        for flag in [Flags::TARGET]
            .into_iter()
            .chain(head.double_colon.then_some(Flags::DOUBLE_COLON))
        {
            graph.node(file).flags.add(flag);
        }
        let declared = graph.declare(file);
        if declared.span.is_none() || rule.is_some() {
            declared.span = span;
        }
        if rule.is_none() && !head.double_colon {
            // A dependency file names each header as a target of this kind.
            if !matches!(&needs, Needs::Files(edges) if edges.is_empty()) {
                declared.extra.push(needs);
            }
            return Ok(());
        }
        let replaced = if head.double_colon {
            None
        } else {
            declared.rules.pop()
        };
        declared
            .extra
            .extend(replaced.iter().map(|old| old.needs.clone()));
        let rule = rule.cloned().unwrap_or_default();
        declared.rules.push(Rc::new(Explicit {
            rule: rule.clone(),
            makefile,
            outputs,
            needs,
            stem,
            foreach: None,
            pattern_order: None,
        }));
        let name = graph.files.name(file);
        if name.starts_with(b".") && graph.files.dir_of(file) == graph.files.start() {
            graph.gnu_rules.note_possible_suffix_rule(name, &rule);
        }
        if replaced
            .as_ref()
            .is_some_and(|old| Rc::ptr_eq(&old.rule, &rule))
        {
            let message = format!(
                "target '{}' given more than once in the same rule",
                graph.files.display(file)
            );
            self.notice(crate::Notice::Said(span, message.as_bytes()));
        } else if let Some(old) = replaced.filter(|_| !graph.gnu_rules.is_suffix_rule(name)) {
            let name = graph.files.display(file);
            self.warn(span, format!("overriding recipe for target '{name}'"));
            self.warn(
                old.rule.span,
                format!("ignoring old recipe for target '{name}'"),
            );
        }
        Ok(())
    }

    fn define_gnu_pattern(
        &mut self,
        head: &GnuHead,
        patterns: usize,
        rule: Option<Rc<Rule>>,
        later: bool,
        span: Span,
    ) -> Result<()> {
        if head.static_pattern.is_some() {
            return Err(Error::new(span, "mixed implicit and static pattern rules"));
        }
        if patterns < head.targets.len() {
            return Err(Error::new(span, "mixed implicit and normal rules"));
        }
        let targets = head
            .targets
            .iter()
            .map(|name| Pattern::new(name.strip_prefix(b"./").unwrap_or(name)))
            .collect();
        let needs = match later {
            true => PatternNeeds::later(&head.prerequisites, span),
            false => PatternNeeds::words(&head.prerequisites),
        };
        self.graph.gnu_rules.add(GnuPatternRule {
            targets,
            needs,
            terminal: head.double_colon,
            rule,
        });
        Ok(())
    }
}

fn static_pattern(text: &[u8]) -> Result<Pattern> {
    match &gnu_words(text)[..] {
        [] => Err(Error::plain("missing target pattern")),
        [word] if is_pattern(word) => Ok(Pattern::new(word.strip_prefix(b"./").unwrap_or(word))),
        [_] => Err(Error::plain("target pattern contains no '%'")),
        _ => Err(Error::plain("multiple target patterns")),
    }
}
