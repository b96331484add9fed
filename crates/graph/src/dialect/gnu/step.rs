//! The order in which make tries the ways to make a file.

use super::complete::complete;
use super::locate::{Location, locate, report_two_recipes};
use super::search::implicit_rule;
use super::state::GnuHost;
use crate::context::Parts;
use crate::files::FileId;
use crate::model::{Edge, Explicit, Flags, Model, Needs, Resolved, Step, StepId};
use crate::policy::Policy;
use mkpp_parser::Result;
use std::rc::Rc;

pub(crate) fn find_step(
    cx: &mut impl GnuHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    complete(cx)?;
    if !cx.tree().may_build(file) {
        return Ok(None);
    }
    let policy = cx.policy();
    let flags = cx.model().nodes.flags(file);
    let found = locate(cx, file)?;
    if let Some(Location::Same(found)) = found {
        return step_of_same(cx, file, found, parent);
    }
    if flags.has(Flags::DOUBLE_COLON) && !flags.has(Flags::PHONY) {
        infer_double_colon_recipes(cx, file, parent)?;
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
    let has_extra = !cx.model().nodes.extra_needs(file).is_empty();
    let is_target = flags.has(Flags::PHONY)
        || flags.has(Flags::TARGET)
        || (has_extra && cx.files_mut().exists(file))
        || (found.is_none() && parent.is_some_and(|by| is_lost_header(cx.parts(), file, by)));
    let Parts { files, model, .. } = cx.parts();
    if is_target {
        return Ok(Some(model.add_step_without_rule(files, file, None)));
    }
    let is_intermediate =
        parent.is_some_and(|by| model.is_intermediate(file, model.steps[by].makefile));
    let has_step = match model.default_recipe {
        Some(_) if model.default_covers_sources => true,
        None if !is_intermediate => false,
        _ => found.is_none() && !files.exists(file),
    };
    if !has_step {
        return Ok(None);
    }
    let step = Step {
        rule: model.default_recipe.clone(),
        lacks_rule: model.default_recipe.is_none(),
        ..Step::new(model.makefiles.at_start(), file)
    };
    Ok(Some(model.steps.push(step)))
}

/// Each double-colon rule without a recipe takes an implicit one.
fn infer_double_colon_recipes(
    cx: &mut impl GnuHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<()> {
    let is_bare = |explicit: &Rc<Explicit>| explicit.rule.actions.is_empty();
    if !cx.model().nodes.rules(file).iter().any(is_bare) {
        return Ok(());
    }
    let Some(inferred) = implicit_rule(cx, file, parent)? else {
        return Ok(());
    };
    let rules = cx.model_mut().nodes.declare(file).rules.iter_mut();
    for explicit in rules.filter(|explicit| is_bare(explicit)) {
        let edges = [inferred.needs.edges(), explicit.needs.edges()].concat();
        *explicit = Rc::new(Explicit {
            outputs: Vec::new(),
            ..inferred.needing(Needs::Files(edges.into()))
        });
    }
    Ok(())
}

/// The step of `found`, which has turned out to be another name of `file`.
fn step_of_same(
    cx: &mut impl GnuHost,
    file: FileId,
    found: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    report_two_recipes(cx, file, found);
    let nodes = &mut cx.model_mut().nodes;
    nodes.merge(file, found);
    nodes.mention(file);
    if let Some(step) = nodes.known_step(found) {
        return Ok(Some(step));
    }
    // So that it is not searched for in turn.
    cx.gnu_mut().search_path.given_up.insert(found);
    let step = find_step(cx, found, parent)?;
    cx.model_mut()
        .nodes
        .resolve(found, step.map_or(Resolved::Source, Resolved::By));
    Ok(step)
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
        let step = model.add_step(file, only, policy);
        if let Some(stem) = model
            .nodes
            .declared(file)
            .and_then(|declared| declared.stem.clone())
        {
            model.steps[step].stem = Some(stem);
        }
        return Some(step);
    }
    let mut last = None;
    for (explicit, number) in rules.iter().zip(1..) {
        let step = model.steps.push(Step {
            part: Some((number, last)),
            ..Step::applying(file, explicit)
        });
        if !explicit.outputs.is_empty() {
            model.groups.add(&explicit.rule, step);
        }
        last = Some(step);
    }
    last
}
