//! Asks the repositories and the caches for a step's outputs before its action starts.

use super::work::Underway;
use super::{Build, expand};
use crate::commit::record;
use crate::discover::setup;
use crate::event::Outcome;
use crate::execute::job::Job;
use crate::options::Mode;
use crate::reuse::{action, repository};
use crate::values::inputs::Inputs;
use crate::values::plan::Plan;
use mkpp_cache::Action;
use mkpp_graph::{FileId, Files, Graph};
use mkpp_parser::Result;
use mkpp_signatures::Basis;
use std::sync::Arc;

pub(super) fn look_for_reuse(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Result<()> {
    let options = build.settings.options;
    let (plan, inputs) = (&underway.plan, &underway.attempt.inputs);
    if options.mode != Mode::Build || plan.seen.place.is_none() {
        return Ok(());
    }
    if link_from_repository(build, graph, plan, inputs)? {
        underway.outcome = Outcome::Linked;
        job.skip_commands();
    } else if build.parts.caches.open_for(graph, options, plan.step)? && job.launcher.is_some() {
        underway.action = describe(build, graph, plan, inputs)?.map(Arc::new);
    }
    Ok(())
}

fn link_from_repository(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
) -> Result<bool> {
    let Some(place) = &plan.seen.place else {
        return Ok(false);
    };
    if !repository::is_worth_asking(graph, build.settings.options, plan) {
        return Ok(false);
    }
    let description = expand::description(build, graph, plan.step)?;
    let wanted = record::new(graph, plan.step, &description, inputs, &[]);
    build.parts.repositories.link(graph, plan, place, &wanted)
}

fn describe(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
) -> Result<Option<Action>> {
    let step = plan.step;
    let tasks = &build.parts.schedule.tasks;
    let is_forced = graph
        .step(step)
        .real_inputs()
        .any(|edge| tasks.fate(graph, edge.file).effects.forced);
    if is_forced || !action::is_cacheable(graph, plan, inputs) {
        return Ok(None);
    }
    let setup = expand::setup(build, graph, step)?;
    let by_parser = expand::parser_variables(build, graph, step);
    let variables = setup::variables(&mut graph.with(build), step, &by_parser)?;
    let recipe = build.parts.works.at(step).recipe.iter();
    let environment = variables
        .into_iter()
        .filter_map(|variable| Some((variable.key, variable.value?)))
        .chain(recipe.flat_map(|recipe| recipe.surroundings.clone()))
        .collect();
    let signer = &mut build.parts.recorder.signer;
    let sign_content =
        |files: &mut Files, file: FileId| signer.sign(files, file, Basis::Content).signature;
    Ok(action::describe(
        graph,
        plan,
        inputs,
        &setup,
        environment,
        sign_content,
    ))
}
