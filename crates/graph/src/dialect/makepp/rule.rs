//! Turns a rule's line into rules, as makepp does.

use super::foreach::define_foreach;
use super::options::rule_options;
use super::patterns::PatternRule;
use super::state::{MakeppHost, without_loading};
use super::targets::{add_needs_by_wildcard, attach, later, offer_default_goal, source_pattern};
use super::wildcards::{files_in, named_files, path_pattern};
use crate::dialect::common::RuleText;
use crate::dialect::specials::{apply_special, looks_special, may_be_default_goal};
use crate::model::{Colons, Explicit, PathPattern, Rule, Suffixes};
use crate::perl::PerlHost;
use crate::words::{is_pattern, makepp_words, needs_glob};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, RuleLine, Template, Text, find_outside_references};
use mkpp_vars::{Known, Vars};
use std::borrow::Cow;
use std::rc::Rc;

pub(crate) fn define_rule(
    cx: &mut (impl MakeppHost + PerlHost),
    line: &RuleLine,
    text: RuleText,
) -> Result<()> {
    let RuleText {
        span,
        actions,
        options: more_options,
    } = text;
    let is_static = line.parts.get(1).is_some_and(|second| {
        find_outside_references(line.parts[0].raw(), b"%", cx.syntax()).is_some()
            && !mkpp_parser::names_an_option(second.raw())
    });
    let needs = &line.parts[usize::from(is_static)];
    let options = &line.parts[1 + usize::from(is_static)..];
    let (options, foreach) = rule_options(cx, &[options, &more_options].concat())?;
    let rule = Rule::new(span, actions, options);
    if let Some(list) = foreach {
        return define_foreach(cx, &line.targets, needs, rule, &list);
    }
    let text = cx.expand(&line.targets)?;
    let targets: Vec<Cow<[u8]>> = makepp_words(&text).collect();
    if is_static {
        return define_static(cx, &targets, &line.parts[0], needs, &rule);
    }
    if targets.iter().any(|name| is_pattern(name)) && !rule.actions.is_empty() {
        return define_pattern(cx, &targets, needs, rule);
    }
    if let [name] = &targets[..] {
        if looks_special(name) {
            let names = cx.expand(needs)?;
            let files = without_loading(cx, |cx| files_in(cx, &names))?;
            if apply_special(cx.parts(), name, &files) {
                return Ok(());
            }
        }
        if needs.raw().is_empty()
            && !rule.actions.is_empty()
            && let Some((source, target)) = suffixes_of(&cx.model().suffixes, name)
        {
            let needs = Template::new([b"%", source].concat(), span, cx.syntax());
            return define_pattern(cx, &[[b"%", target].concat().into()], &needs, rule);
        }
    }
    define_explicit(cx, &targets, needs, &rule, line)
}

/// The source's and the target's ending, if `name` is that of an old-style suffix rule.
fn suffixes_of<'a>(suffixes: &Suffixes, name: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let rest = name
        .strip_prefix(b".")
        .filter(|rest| !rest.contains(&b'/'))?;
    match rest.find_byte(b'.') {
        Some(dot) if dot > 0 && rest.rfind_byte(b'.') == Some(dot) => Some(name.split_at(dot + 1)),
        None if suffixes.is_suffix_rule(name) => Some((name, b"")),
        _ => None,
    }
}

/// A rule that uses `$@` and not `$(outputs)` makes one target at a time.
fn is_old_style(vars: &Vars, rule: &Rule) -> bool {
    let names_target = |raw: &[u8]| {
        ["$@", "$(@", "${@"]
            .iter()
            .any(|form| raw.replace("$$", "").contains_str(form))
    };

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

fn define_explicit(
    cx: &mut impl MakeppHost,
    targets: &[Cow<[u8]>],
    needs: &Text,
    rule: &Rc<Rule>,
    line: &RuleLine,
) -> Result<()> {
    let mut files = Vec::new();
    for name in targets {
        if rule.actions.is_empty() && (needs_glob(name) || is_pattern(name)) {
            add_needs_by_wildcard(cx, name, needs)?;
            continue;
        }
        let named = named_files(cx, name)?;
        if may_be_default_goal(name) && cx.here().default_goal.is_none() {
            cx.here_mut().default_goal = named.first().copied();
        }
        files.extend(named);
    }
    let mut seen = rustc_hash::FxHashSet::default();
    files.retain(|&file| seen.insert(file));
    let one_run = files.len() > 1 && (line.grouped || !is_old_style(cx.variables(), rule));
    let outputs = if one_run { files.clone() } else { Vec::new() };
    let needs = later(cx.current(), needs, None);
    let explicit = Rc::new(Explicit {
        outputs,
        ..Explicit::new(rule.clone(), cx.current(), needs)
    });
    files
        .into_iter()
        .for_each(|file| attach(cx, file, &explicit, Colons::of(line)));
    Ok(())
}

fn define_static(
    cx: &mut impl MakeppHost,
    targets: &[Cow<[u8]>],
    pattern: &Text,
    needs: &Text,
    rule: &Rc<Rule>,
) -> Result<()> {
    let text = cx.expand(pattern)?;
    let patterns: Vec<PathPattern> = makepp_words(&text)
        .map(|word| path_pattern(cx, &word))
        .collect();
    for name in targets {
        for file in named_files(cx, name)? {
            let Some(stem) = patterns
                .iter()
                .find_map(|pattern| pattern.stem_of(cx.files(), file))
            else {
                let name = cx.files().display(file);
                return Err(Error::new(
                    pattern.span(),
                    format!("the target {name} does not match this pattern"),
                ));
            };
            let outputs = match &patterns[..] {
                [_] => Vec::new(),
                all => all
                    .iter()
                    .map(|made| made.file_with(cx.files_mut(), &stem))
                    .collect(),
            };
            let needs = later(cx.current(), needs, Some(stem.clone()));
            let explicit = Explicit {
                outputs,
                stem: Some(stem),
                ..Explicit::new(rule.clone(), cx.current(), needs)
            };
            attach(cx, file, &Rc::new(explicit), Colons::Single);
            offer_default_goal(cx, &[file]);
        }
    }
    Ok(())
}

fn define_pattern(
    cx: &mut impl MakeppHost,
    targets: &[Cow<[u8]>],
    needs: &Text,
    rule: Rc<Rule>,
) -> Result<()> {
    if !targets.iter().all(|name| is_pattern(name)) {
        return Err(Error::plain("a rule cannot mix targets with and without %"));
    }
    let source = source_pattern(cx, needs)?;
    if source.is_none() && !rule.options.last_chance && !cx.options().last_chance_rules {
        let help = "add `: last_chance` to let it make any matching name on request";
        return Err(Error::plain("the target has a % but no dependency has one").with_help(help));
    }
    let pattern_rule = PatternRule {
        rule,
        makefile: cx.current(),
        targets: targets.iter().map(|name| path_pattern(cx, name)).collect(),
        source,
        needs: needs.clone(),
        needs_only_source: needs
            .raw()
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"%._-+/".contains(byte)),
        subdirs: cx.is_on(Known::PERCENT_SUBDIRS)?,
        makes_directories: targets.iter().all(|name| name.ends_with(b"/")),
        order: cx.makepp_mut().rules.next_order(),
    };
    cx.makepp_mut().rules.add(pattern_rule);
    Ok(())
}
