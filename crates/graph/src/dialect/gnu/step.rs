//! The order in which make tries the ways to make a file.

use super::locate::locate;
use super::search::implicit_rule;
use super::state::GnuHost;
use crate::context::Parts;
use crate::files::FileId;
use crate::model::{Edge, Flags, Model, Step, StepId};
use crate::policy::Policy;
use mkpp_parser::Result;

pub(crate) fn find_step(
    cx: &mut impl GnuHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    if !cx.tree().may_build(file) {
        return Ok(None);
    }
    let policy = cx.policy();
    let flags = cx.model().nodes.flags(file);
    let found = locate(cx, file)?;
    let nodes = &cx.model().nodes;
    if found.is_some_and(|found| nodes.has(found, Flags::TARGET)) && !nodes.has_rule_by_name(file) {
        let parts = cx.parts();
        return Ok(Some(parts.model.add_step_without_rule(
            parts.files,
            file,
            found,
        )));
    }
    // Double-colon rules that have no recipe at all take an implicit one.
    let bare = flags.has(Flags::DOUBLE_COLON)
        && !flags.has(Flags::PHONY)
        && nodes.declared(file).is_some_and(|declared| {
            declared
                .rules
                .iter()
                .all(|explicit| explicit.rule.actions.is_empty())
        });
    if bare && let Some(explicit) = implicit_rule(cx, file, parent)? {
        let declared = cx.model_mut().nodes.declare(file);
        declared
            .extra
            .extend(declared.rules.drain(..).map(|old| old.needs.clone()));
        return Ok(Some(cx.model_mut().add_step(file, &explicit, policy)));
    }
    if let Some(step) = step_by_name(cx.model_mut(), file, policy) {
        return Ok(Some(step));
    }
    if !flags.has(Flags::PHONY)
        && !flags.has(Flags::NO_INFERENCE)
        && let Some(explicit) = implicit_rule(cx, file, parent)?
    {
        return Ok(Some(cx.model_mut().add_step(file, &explicit, policy)));
    }
    let is_target = flags.has(Flags::PHONY)
        || flags.has(Flags::TARGET)
        || (found.is_none() && parent.is_some_and(|by| is_lost_header(cx.parts(), file, by)));
    let Parts { files, model, .. } = cx.parts();
    if is_target {
        return Ok(Some(model.add_step_without_rule(files, file, None)));
    }
    if model.default_recipe.is_none() || found.is_some() || files.exists(file) {
        return Ok(None);
    }
    let step = Step {
        rule: model.default_recipe.clone(),
        ..Step::new(model.makefiles.at_start(), file)
    };
    Ok(Some(model.steps.push(step)))
}

/// Whether `file` is gone, and only compilers' dependency files name it. It then gets the empty
/// rule that `-MP` would have written.
fn is_lost_header(parts: Parts, file: FileId, needed_by: StepId) -> bool {
    let Parts {
        options,
        files,
        model,
        sources,
        ..
    } = parts;
    if options.as_make || model.default_recipe.is_some() || files.exists(file) {
        return false;
    }
    let names_it = |edge: &&Edge| edge.file == file;
    let is_compilers = |edge: &Edge| edge.added_by.is_some_and(|by| sources.is_from_compiler(by));
    let inputs = &model.steps[needed_by].inputs;
    inputs.iter().find(names_it).is_some_and(is_compilers)
        && model.nodes.all_edges().filter(names_it).all(is_compilers)
}

/// Each double-colon rule runs by itself, after the one before it.
fn step_by_name(model: &mut Model, file: FileId, policy: &Policy) -> Option<StepId> {
    let rules = model.nodes.rules_by_name(file);
    if let [only] = &rules[..]
        && !model.nodes.has(file, Flags::DOUBLE_COLON)
    {
        return Some(model.add_step(file, only, policy));
    }
    let mut last = None;
    for (explicit, number) in rules.iter().zip(1..) {
        last = Some(model.steps.push(Step {
            part: Some((number, last)),
            ..Step::applying(file, explicit)
        }));
    }
    last
}
