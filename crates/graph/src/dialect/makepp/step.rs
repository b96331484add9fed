//! The order in which makepp tries the ways to make a file.

use super::apply::apply;
use super::leftovers::is_source;
use super::search::{choose, has_rule};
use super::state::{MakeppHost, visit};
use crate::context::Parts;
use crate::files::{FileId, Files};
use crate::model::{Flags, Model, Nodes, Rule, Step, StepId};
use crate::options::PathRules;
use crate::policy::Policy;
use mkpp_parser::Result;

pub(crate) fn find_step(cx: &mut impl MakeppHost, file: FileId) -> Result<Option<StepId>> {
    let policy = cx.policy();
    visit(cx, cx.files().dir_of(file))?;
    // Loading the makefile may have built the file.
    if let Some(step) = cx.model().nodes.known_step(file) {
        return Ok(Some(step));
    }
    if !cx.tree().may_build(file)
        && !leads_on(&cx.options().build, cx.files(), &cx.model().nodes, file)
    {
        return cx.tree().fetch_source(file).map(|()| None);
    }
    if let Some(step) = step_by_name(cx.model_mut(), file, policy) {
        return Ok(Some(step));
    }
    let nodes = &cx.model().nodes;
    let phony = nodes.has(file, Flags::PHONY);
    let only_lists = phony && nodes.has(file, Flags::TARGET) && nodes.rules(file).is_empty();
    if !only_lists
        && let Some(choice) = choose(cx, file)?
        && let Some(explicit) = apply(cx, choice, file)
    {
        return Ok(Some(cx.model_mut().add_step(file, &explicit, policy)));
    }
    if autoload_for(cx, file)? {
        return find_step(cx, file);
    }
    if is_source(cx, file)? || cx.tree().is_imported(file) {
        cx.tree().fetch_source(file)?;
    }
    let linked = if phony || cx.model().nodes.has(file, Flags::TARGET) {
        None
    } else {
        // A link stands for what it leads to, which may have a rule.
        match local_link_target(cx.files_mut(), file) {
            Some(linked) if has_rule(cx, linked)? => Some(linked),
            _ => return Ok(None),
        }
    };
    let Parts { files, model, .. } = cx.parts();
    Ok(Some(model.add_step_without_rule(files, file, linked)))
}

/// A phony target writes nothing itself, so only `--dont-build` holds it back.
fn leads_on(build: &PathRules, files: &Files, nodes: &Nodes, file: FileId) -> bool {
    nodes.has(file, Flags::PHONY) && build.any(true) && build.get(&files.absolute(file)).is_none()
}

/// Double-colon rules are joined into one.
fn step_by_name(model: &mut Model, file: FileId, policy: &Policy) -> Option<StepId> {
    let rules = model.nodes.rules_by_name(file);
    let first = rules.first()?;
    if rules.len() == 1 && !model.nodes.has(file, Flags::DOUBLE_COLON) {
        return Some(model.add_step(file, first, policy));
    }
    let actions = rules
        .iter()
        .flat_map(|explicit| explicit.rule.actions.iter().cloned())
        .collect();
    Some(
        model.steps.push(Step {
            rule: Some(Rule::new(
                first.rule.span,
                actions,
                first.rule.options.clone(),
            )),
            needs: Some(
                rules
                    .iter()
                    .map(|explicit| explicit.needs.clone())
                    .collect(),
            ),
            ..Step::applying(file, first)
        }),
    )
}

fn local_link_target(files: &mut Files, file: FileId) -> Option<FileId> {
    if !files.is_link(file) || files.is_repository_link(file) {
        return None;
    }
    let dir = files.dir_of(file);
    let linked = files.file(dir, &files.link_target(file)?);
    (linked != file && files.is_local(dir)).then_some(linked)
}

/// Reads the directory's next `autoload` file if `file` cannot be a source. False if none is left.
fn autoload_for(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    let mut tree = cx.tree();
    let Some(id) = tree.makefiles.of(tree.files.dir_of(file)) else {
        return Ok(false);
    };
    if tree.makefiles[id].autoload.is_empty()
        || (tree.is_present(file) && tree.generated_from(file).is_none())
    {
        return Ok(false);
    }
    let (included, span) = tree.makefiles[id].autoload.remove(0);
    cx.within(id, |cx| cx.read_autoloaded(included, span))?;
    Ok(true)
}
