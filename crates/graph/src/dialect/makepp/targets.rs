//! Gives rules, dependencies and values to targets, by name or by wildcard.

use super::wildcards::{path_pattern, path_wildcard};
use crate::context::{Expand, Parts};
use crate::dialect::common::assign_for_file;
use crate::dialect::specials::may_be_default_goal;
use crate::files::FileId;
use crate::model::{Addition, Colons, Explicit, Flags, MakefileId, Needs, PathPattern};
use crate::words::{is_pattern, makepp_words, needs_glob};
use bstr::ByteSlice;
use mkpp_parser::{Assignment, Result, Text, find_outside_references};
use mkpp_vars::Known;
use std::rc::Rc;

/// Dependencies that are expanded when their target is needed.
pub(super) fn later(makefile: MakefileId, text: &Text, stem: Option<Rc<[u8]>>) -> Needs {
    Needs::Later {
        text: text.clone(),
        makefile,
        stem,
    }
}

/// The first target that a makefile names is its default goal.
pub(super) fn offer_default_goal(cx: &mut impl Expand, targets: &[FileId]) {
    if cx.here().default_goal.is_none() {
        let may_be = |&file: &FileId| may_be_default_goal(&cx.files().name_from(cx.dir(), file));
        cx.here_mut().default_goal = targets.iter().copied().find(may_be);
    }
}

/// Gives `file` a rule, or only the rule's dependencies if it has no actions.
pub(super) fn attach(cx: &mut impl Expand, file: FileId, explicit: &Rc<Explicit>, colons: Colons) {
    let Parts {
        files,
        sources,
        model,
        ..
    } = cx.parts();
    let span = explicit.rule.span;
    let by_name = explicit.pattern_order.is_none();
    if by_name {
        model.nodes.add_flag(file, Flags::TARGET);
    }
    let declared = model.nodes.declare(file);
    if declared.span.is_none() || !explicit.rule.actions.is_empty() {
        declared.span = span;
    }
    if explicit.rule.actions.is_empty() {
        return declared.extra.push(explicit.needs.clone());
    }
    let rival = if by_name && colons == Colons::Single {
        declared
            .rules
            .iter()
            .position(|old| old.pattern_order.is_none())
    } else {
        None
    };
    let replaced = rival.map(|index| declared.rules.remove(index));
    declared.rules.push(explicit.clone());
    if let Some(old) = replaced
        && (old.rule.span != span || old.makefile != explicit.makefile)
        && !(old.rule.options.multiple_rules_ok && explicit.rule.options.multiple_rules_ok)
    {
        let (name, place) = (files.display(file), sources.place(old.rule.span));
        cx.warn(
            span,
            format!("this rule for {name} replaces the one at {place}"),
        );
    }
}

/// The first dependency with a `%`. Only that word is expanded now, if it shows in the text.
pub(super) fn source_pattern(cx: &mut impl Expand, needs: &Text) -> Result<Option<PathPattern>> {
    let (dialect, mut rest) = (cx.syntax(), needs.raw());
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
    let text = cx.expander().expand_bytes(shown, needs.span())?;
    Ok(makepp_words(&text)
        .find(|word| is_pattern(word))
        .map(|word| path_pattern(cx, &word)))
}

pub(crate) fn assign_for_targets(
    cx: &mut impl Expand,
    targets: &[u8],
    assignment: &Assignment,
) -> Result<()> {
    for word in makepp_words(targets) {
        if !needs_glob(&word) && !is_pattern(&word) {
            let file = cx.named_file(&word);
            assign_for_file(cx, file, assignment)?;
        } else if let Some(binding) = cx.expander().bind(assignment, &[])? {
            add_by_wildcard(cx, &word, Addition::Value(binding))?;
        }
    }
    Ok(())
}

pub(super) fn add_needs_by_wildcard(cx: &mut impl Expand, word: &[u8], needs: &Text) -> Result<()> {
    let pattern = is_pattern(word).then(|| path_pattern(cx, word));
    add_by_wildcard(cx, word, Addition::Needs(needs.clone(), pattern))
}

fn add_by_wildcard(cx: &mut impl Expand, word: &[u8], addition: Addition) -> Result<()> {
    let deep = word.starts_with(b"%") && cx.is_on(Known::PERCENT_SUBDIRS)?;
    let text = [
        if deep { &b"**/"[..] } else { b"" },
        &word.replace("%", "*"),
    ]
    .concat();
    let (base, wildcard) = path_wildcard(cx, &text);
    let makefile = cx.current();
    cx.model_mut()
        .target_values
        .add_by_wildcard(base, wildcard, makefile, addition);
    Ok(())
}
