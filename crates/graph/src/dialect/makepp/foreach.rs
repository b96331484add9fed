//! `:foreach` rules. Their targets can be any function of the file, so they are worked out forwards.

use super::state::MakeppHost;
use super::targets::{attach, later, offer_default_goal, source_pattern};
use super::wildcards::dependency_wildcard;
use crate::files::FileId;
use crate::model::{Colons, Explicit, ForeachRule, Rule, Step};
use crate::tree::MAKEPP_NAMES;
use crate::words::{makepp_words, needs_glob, with_stem};
use mkpp_parser::{Result, Text};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// How long a chain of foreach rules that feed each other may be.
const MAX_ROUNDS: usize = 8;

pub(super) fn define_foreach(
    cx: &mut impl MakeppHost,
    targets: &Text,
    needs: &Text,
    rule: Rc<Rule>,
    list: &[u8],
) -> Result<()> {
    let has_percent =
        mkpp_parser::find_outside_references(targets.raw(), b"%", cx.syntax()).is_some();
    let mut foreach = ForeachRule {
        rule,
        targets: targets.clone(),
        needs: needs.clone(),
        source: if has_percent {
            source_pattern(cx, needs)?
        } else {
            None
        },
        wildcards: Vec::new(),
        order: cx.makepp_mut().rules.next_order(),
        seen: FxHashSet::default(),
    };
    for word in makepp_words(list) {
        if needs_glob(&word) {
            foreach.wildcards.push(word.into_owned());
        } else {
            let file = cx.named_file(&word);
            apply_foreach(cx, &mut foreach, file, None)?;
        }
    }
    if !foreach.wildcards.is_empty() {
        cx.here_mut().foreach_rules.push(foreach);
    }
    Ok(())
}

/// Applies the current makefile's foreach rules to every file that matches by now.
pub(crate) fn settle_foreach_rules(cx: &mut impl MakeppHost) -> Result<()> {
    // Taking them out also keeps the wildcards below from coming back here.
    let mut rules = std::mem::take(&mut cx.here_mut().foreach_rules);
    let done = apply_until_settled(cx, &mut rules);
    cx.here_mut().foreach_rules.splice(0..0, rules);
    done
}

fn apply_until_settled(cx: &mut impl MakeppHost, rules: &mut [ForeachRule]) -> Result<()> {
    let mut changed = !rules.is_empty();
    for _ in 0..MAX_ROUNDS {
        if !std::mem::take(&mut changed) {
            break;
        }
        for foreach in rules.iter_mut() {
            for wildcard in foreach.wildcards.clone() {
                for file in dependency_wildcard(cx, &wildcard)? {
                    if foreach.seen.insert(file) {
                        changed = true;
                        apply_foreach(cx, foreach, file, Some(foreach.order))
                            .map_err(|error| error.or_at(foreach.rule.span))?;
                    }
                }
            }
        }
    }
    Ok(())
}

/// A file that a wildcard found competes with pattern rules, at the place `pattern_order`.
fn apply_foreach(
    cx: &mut impl MakeppHost,
    foreach: &mut ForeachRule,
    file: FileId,
    pattern_order: Option<u32>,
) -> Result<()> {
    let stem = match foreach
        .source
        .as_ref()
        .map(|source| source.stem_of(cx.files(), file))
    {
        Some(None) => return Ok(()),
        found => found.flatten(),
    };
    let makefile = cx.current();
    let trial = Step {
        foreach: Some(file),
        ..Step::new(makefile, file)
    };
    let text = cx.expand_for_trial(trial, &foreach.targets)?;
    let files: Vec<FileId> = makepp_words(&text)
        .map(|word| cx.named_file(&with_stem(word, stem.as_deref())))
        .collect();
    // A wildcard may find what an earlier run of this rule made, which is not its own source.
    if pattern_order.is_some() && files.contains(&file) && cx.tree().generated_from(file).is_some()
    {
        return Ok(());
    }
    foreach.seen.extend(&files);
    files.iter().for_each(|&file| expect_makefile(cx, file));
    if pattern_order.is_none() {
        offer_default_goal(cx, &files);
    }
    let explicit = Rc::new(Explicit {
        rule: foreach.rule.clone(),
        makefile,
        outputs: files.clone(),
        needs: later(makefile, &foreach.needs, stem.clone()),
        stem,
        foreach: Some(file),
        pattern_order,
    });
    files
        .into_iter()
        .for_each(|target| attach(cx, target, &explicit, Colons::Single));
    Ok(())
}

/// The wildcard that gave the list has visited the directory, before its makefile had a rule.
fn expect_makefile(cx: &mut impl MakeppHost, target: FileId) {
    let (dir, name) = (cx.files().dir_of(target), cx.files().name(target));
    if MAKEPP_NAMES.iter().any(|usual| usual.as_bytes() == name)
        && cx.model().makefiles.of(dir).is_none()
    {
        cx.model_mut().makefiles.state_mut(dir).visited = false;
    }
}
