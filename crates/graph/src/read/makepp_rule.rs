//! Turns a rule's line into rules, as makepp does.

use super::specials::{looks_special, may_be_default_goal};
use crate::rule::{Explicit, Needs, PathPattern, PatternRule};
use crate::words::{is_pattern, makepp_words, needs_glob};
use crate::{FileId, Flags, Rule, Session};
use bstr::ByteSlice;
use mkpp_parser::{Action, Error, Result, RuleLine, Span, Template, Text, find_outside_references};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, protect};
use std::borrow::Cow;
use std::rc::Rc;

impl Session<'_> {
    pub(super) fn define_makepp_rule(
        &mut self,
        line: &RuleLine,
        more_options: &[Text],
        actions: Vec<Rc<Action>>,
        span: Span,
    ) -> Result<()> {
        let is_static = line.parts.get(1).is_some_and(|second| {
            find_outside_references(line.parts[0].raw(), b"%", self.graph.dialect()).is_some()
                && !mkpp_parser::names_an_option(second.raw())
        });
        let (needs, options) = (
            &line.parts[usize::from(is_static)],
            &line.parts[1 + usize::from(is_static)..],
        );
        let (options, foreach) = self.rule_options(&[options, more_options].concat())?;
        let rule = Rule::new(span, actions, options);
        if let Some(list) = foreach {
            return self.define_foreach(&line.targets, needs, rule, &list);
        }
        let text = self.expand(&line.targets)?;
        let targets: Vec<Cow<[u8]>> = makepp_words(&text).collect();
        if is_static {
            return self.define_static(&targets, &line.parts[0], needs, &rule);
        }
        if targets.iter().any(|name| is_pattern(name)) && !rule.actions.is_empty() {
            return self.define_pattern(&targets, needs, rule);
        }
        if let [name] = &targets[..] {
            if looks_special(name) {
                let names = self.expand(needs)?;
                let files = self.without_loading(|session| session.files_in(&names))?;
                if self.special_target(name, &files) {
                    return Ok(());
                }
            }
            if let Some((source, target)) = self
                .suffixes_of(name)
                .filter(|_| needs.raw().is_empty() && !rule.actions.is_empty())
            {
                let needs = Template::new([b"%", source].concat(), span, self.graph.dialect());
                return self.define_pattern(&[[b"%", target].concat().into()], &needs, rule);
            }
        }
        self.define_explicit(&targets, needs, &rule, line)
    }

    /// The source's and the target's ending, if `name` is that of an old-style suffix rule.
    fn suffixes_of<'a>(&self, name: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        let rest = name
            .strip_prefix(b".")
            .filter(|rest| !rest.contains(&b'/'))?;
        match rest.find_byte(b'.') {
            Some(dot) if dot > 0 && rest.rfind_byte(b'.') == Some(dot) => {
                Some(name.split_at(dot + 1))
            }
            None if self.graph.gnu_rules.is_suffix_rule(name) => Some((name, b"")),
            _ => None,
        }
    }

    pub(super) fn later(&self, text: &Text, stem: Option<Rc<[u8]>>) -> Needs {
        Needs::Later {
            text: text.clone(),
            makefile: self.graph.current,
            stem,
        }
    }

    fn define_explicit(
        &mut self,
        targets: &[Cow<[u8]>],
        needs: &Text,
        rule: &Rc<Rule>,
        line: &RuleLine,
    ) -> Result<()> {
        let mut files = Vec::new();
        for name in targets {
            if rule.actions.is_empty() && (needs_glob(name) || is_pattern(name)) {
                self.add_needs_by_wildcard(name, needs)?;
                continue;
            }
            let named = self.named_files(name)?;
            if may_be_default_goal(name) && self.graph.here().default_goal.is_none() {
                self.graph.here().default_goal = named.first().copied();
            }
            files.extend(named);
        }
        let mut seen = rustc_hash::FxHashSet::default();
        files.retain(|&file| seen.insert(file));
        let one_run = files.len() > 1 && (line.grouped || !self.is_old_style(rule));
        let outputs = if one_run { files.clone() } else { Vec::new() };
        let (makefile, needs) = (self.graph.current, self.later(needs, None));
        let explicit = Rc::new(Explicit {
            rule: rule.clone(),
            makefile,
            outputs,
            needs,
            stem: None,
            foreach: None,
            pattern_order: None,
        });
        files
            .into_iter()
            .for_each(|file| self.attach(file, &explicit, line.double_colon));
        Ok(())
    }

    /// A rule that uses `$@` and not `$(outputs)` makes one target at a time.
    fn is_old_style(&self, rule: &Rule) -> bool {
        let names_target = |raw: &[u8]| {
            ["$@", "$(@", "${@"]
                .iter()
                .any(|form| raw.replace("$$", "").contains_str(form))
        };
        let vars = &self.graph.vars;
        // A canned sequence stands for its text.
        let canned = |raw: &[u8]| {
            let names = raw
                .split_str("$(")
                .skip(1)
                .filter_map(|rest| rest.split_once_str(")"));
            names
                .filter_map(|(name, _)| vars.peek(vars.names.find(name)?))
                .any(|variable| names_target(variable.value.raw()))
        };
        rule.texts()
            .any(|text| names_target(text.raw()) || canned(text.raw()))
            && !rule.mentions("outputs")
            && !rule.mentions("targets")
    }

    /// Gives `file` a rule, or only the rule's dependencies if it has no actions.
    pub(super) fn attach(&mut self, file: FileId, explicit: &Rc<Explicit>, double_colon: bool) {
        let span = explicit.rule.span;
        let by_name = explicit.pattern_order.is_none();
        if by_name {
            self.graph.node(file).flags.add(Flags::TARGET);
        }
        let declared = self.graph.declare(file);
        if declared.span.is_none() || !explicit.rule.actions.is_empty() {
            declared.span = span;
        }
        if explicit.rule.actions.is_empty() {
            return declared.extra.push(explicit.needs.clone());
        }
        let rival = declared
            .rules
            .iter()
            .position(|old| old.pattern_order.is_none())
            .filter(|_| by_name && !double_colon);
        let replaced = rival.map(|index| declared.rules.remove(index));
        declared.rules.push(explicit.clone());
        if let Some(old) =
            replaced.filter(|old| old.rule.span != span || old.makefile != explicit.makefile)
        {
            let (name, place) = (
                self.graph.files.display(file),
                self.graph.sources.place(old.rule.span),
            );
            self.warn(
                span,
                format!("this rule for {name} replaces the one at {place}"),
            );
        }
    }

    fn define_static(
        &mut self,
        targets: &[Cow<[u8]>],
        pattern: &Text,
        needs: &Text,
        rule: &Rc<Rule>,
    ) -> Result<()> {
        let text = self.expand(pattern)?;
        let patterns: Vec<PathPattern> = makepp_words(&text)
            .map(|word| self.path_pattern(&word))
            .collect();
        for name in targets {
            for file in self.named_files(name)? {
                let Some(stem) = patterns
                    .iter()
                    .find_map(|pattern| self.graph.stem_of(pattern, file))
                else {
                    let name = self.graph.files.display(file);
                    return Err(Error::new(
                        pattern.span(),
                        format!("the target {name} does not match this pattern"),
                    ));
                };
                let made = patterns.iter().filter(|_| patterns.len() > 1);
                let outputs = made
                    .map(|made| self.graph.files.file(made.base, &made.pattern.with(&stem)))
                    .collect();
                let (makefile, needs) = (self.graph.current, self.later(needs, Some(stem.clone())));
                let explicit = Explicit {
                    rule: rule.clone(),
                    makefile,
                    outputs,
                    needs,
                    stem: Some(stem),
                    foreach: None,
                    pattern_order: None,
                };
                self.attach(file, &Rc::new(explicit), false);
            }
        }
        Ok(())
    }

    /// Splits off the directories before the `%`.
    pub(crate) fn path_pattern(&mut self, word: &[u8]) -> PathPattern {
        let mut pattern = Pattern::new(&protect::plain(word));
        let (base, name) = self.graph.files.split(self.graph.dir(), &pattern.prefix);
        pattern.prefix = name.to_vec();
        PathPattern { base, pattern }
    }

    /// The first dependency with a `%`. Only that word is expanded now, if it shows in the text.
    pub(super) fn source_pattern(&mut self, needs: &Text) -> Result<Option<PathPattern>> {
        let (dialect, mut rest) = (self.graph.dialect(), needs.raw());
        let shown = loop {
            let end = find_outside_references(rest, b" \t", dialect).unwrap_or(rest.len());
            if rest[..end].starts_with(b"\"") && rest[..end].contains(&b'%')
                || find_outside_references(&rest[..end], b"%", dialect).is_some()
            {
                break &rest[..end];
            }
            match rest.get(end + 1..) {
                Some(tail) => rest = tail,
                None => break needs.raw(),
            }
        };
        let text = self.expander().expand_bytes(shown, needs.span())?;
        Ok(makepp_words(&text)
            .find(|word| is_pattern(word))
            .map(|word| self.path_pattern(&word)))
    }

    fn define_pattern(
        &mut self,
        targets: &[Cow<[u8]>],
        needs: &Text,
        rule: Rc<Rule>,
    ) -> Result<()> {
        if !targets.iter().all(|name| is_pattern(name)) {
            return Err(Error::plain("a rule cannot mix targets with and without %"));
        }
        let source = self.source_pattern(needs)?;
        if source.is_none() && !rule.options.last_chance && !self.graph.options.last_chance_rules {
            let help = "add `: last_chance` to let it make any matching name on request";
            return Err(
                Error::plain("the target has a % but no dependency has one").with_help(help)
            );
        }
        let pattern_rule = PatternRule {
            rule,
            makefile: self.graph.current,
            targets: targets.iter().map(|name| self.path_pattern(name)).collect(),
            source,
            needs: needs.clone(),
            needs_only_source: needs
                .raw()
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"%._-+/".contains(byte)),
            subdirs: self.is_on(Known::PERCENT_SUBDIRS)?,
            order: self.graph.makepp_rules.next_order(),
        };
        self.graph.makepp_rules.add(pattern_rule);
        Ok(())
    }
}
