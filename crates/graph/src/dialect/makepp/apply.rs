//! Applies the rule that a search has chosen to its file.

use super::catalogue::{LINK_NEEDS, RULES, SYNTAX};
use super::patterns::{Choice, PatternRule};
use super::state::MakeppHost;
use crate::dialect::common::built_in_rule;
use crate::files::{FileId, Files};
use crate::model::{Edge, Explicit, Flags, Needs, Rule};
use mkpp_parser::{Span, Template};
use std::rc::Rc;

pub(super) fn apply(
    cx: &mut impl MakeppHost,
    choice: Choice,
    file: FileId,
) -> Option<Rc<Explicit>> {
    match choice {
        Choice::Foreach(explicit) => Some(explicit),
        Choice::BuiltIn(row) => apply_built_in(cx, row, file).map(Rc::new),
        Choice::Pattern(rule, stem) => {
            if cx.makepp().rules.is_phony(cx.files(), file) {
                cx.model_mut().nodes.add_flag(file, Flags::PHONY);
            }
            Some(Rc::new(apply_pattern(cx.files_mut(), &rule, stem)))
        }
    }
}

fn apply_pattern(files: &mut Files, rule: &PatternRule, stem: Rc<[u8]>) -> Explicit {
    let outputs = match &rule.targets[..] {
        [_] => Vec::new(),
        all => all
            .iter()
            .map(|target| target.file_with(files, &stem))
            .collect(),
    };
    let foreach = rule
        .source
        .as_ref()
        .map(|source| source.file_with(files, &stem));
    let needs = match foreach {
        Some(source) if rule.needs_only_source => Needs::Files(Rc::new([Edge::to(source)])),
        _ => Needs::Later {
            text: rule.needs.clone(),
            makefile: rule.makefile,
            stem: Some(stem.clone()),
        },
    };
    Explicit {
        outputs,
        stem: Some(stem),
        foreach,
        ..Explicit::new(rule.rule.clone(), rule.makefile, needs)
    }
}

fn apply_built_in(cx: &mut impl MakeppHost, row: usize, file: FileId) -> Option<Explicit> {
    let makefile = cx.model().makefiles.of(cx.files().dir_of(file))?;
    let (target, source, recipe) = RULES[row];
    let name = cx.files().name(file);
    let stem: Rc<[u8]> = name[..name.len() - target.len()].into();
    let options = cx.model().makefiles.rule_options(makefile, cx.options());
    let made = || Rule::new(Span::NONE, built_in_rule(recipe, SYNTAX).actions, options);
    let rule = cx
        .makepp_mut()
        .rules
        .built_in
        .entry((makefile, row))
        .or_insert_with(made)
        .clone();
    let text = if target.is_empty() {
        LINK_NEEDS.to_owned()
    } else {
        format!("%{source}")
    };
    let needs = Needs::Later {
        text: Template::new(text, Span::NONE, SYNTAX),
        makefile,
        stem: Some(stem.clone()),
    };
    Some(Explicit {
        stem: Some(stem),
        ..Explicit::new(rule, makefile, needs)
    })
}
