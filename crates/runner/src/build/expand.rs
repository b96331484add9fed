//! Expands what the stages need to know of a step, each thing once.

use super::{Build, by_dates, narrate, occasion};
use crate::commit::inputs::{self, Reads};
use crate::discover::scan::{Progress, Scanning};
use crate::discover::{depfile, recorded, setup};
use crate::values::command;
use crate::values::inputs::{Findings, Inputs};
use crate::values::plan::{Description, Setup};
use mkpp_graph::{Command, Expansion, Graph, Launcher, Recipe, StepId};
use mkpp_parser::Result;
use mkpp_signatures::Signature;
use std::rc::Rc;

pub(super) fn setup(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Rc<Setup>> {
    if let Some(setup) = &build.parts.works.at(step).setup {
        return Ok(setup.clone());
    }
    let setup = match build.parts.scanner.setups.get(graph, step) {
        Some(shared) => shared,
        None => {
            let settings = build.settings;
            let setup = Rc::new(setup::read(&mut graph.with(build), settings, step)?);
            build.parts.scanner.setups.insert(graph, step, &setup);
            setup
        }
    };
    Ok(build.parts.works.at(step).setup.insert(setup).clone())
}

/// Makes sure that the step has the recipe which is compared.
pub(super) fn comparable(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<()> {
    if build.parts.works.at(step).recipe.is_some() {
        return Ok(());
    }
    let changed = graph.step_mut(step).changed.take();
    let calls = graph.vars.calls_not_made();
    let recipe = graph.with(build).recipe(step, Expansion::ForComparison);
    graph.step_mut(step).changed = changed;
    let work = build.parts.works.at(step);
    work.recipe = Some(recipe?);
    work.has_calls = graph.vars.calls_not_made() > calls;
    Ok(())
}

/// The recipe of a step that is due.
pub(super) fn for_running(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Recipe> {
    let has_sub_make = graph.has_recursive_line(step);
    // `-t` expands no other recipe, so nothing in one may have an effect.
    if build.settings.options.touching
        && !has_sub_make
        && !build.settings.policy.expands_before_inputs
    {
        let mut recipe = graph.with(build).recipe(step, Expansion::ForComparison)?;
        recipe
            .commands
            .iter_mut()
            .for_each(|command| command.recursive = false);
        return Ok(recipe);
    }
    by_dates::amend_changed(build, graph, step);
    let recipe = graph.with(build).recipe(step, Expansion::Real)?;
    narrate::trace(build, graph, step)?;
    Ok(recipe)
}

/// Those of the new scan, or else of the recorded one.
pub(super) fn parser_variables(build: &mut Build, graph: &Graph, step: StepId) -> Vec<Vec<u8>> {
    let work = build.parts.works.at(step);
    match (&work.findings, &work.seen.place) {
        (Some(findings), _) => findings.variables.clone(),
        (None, Some(place)) => recorded::parser_variables(graph, place),
        (None, None) => Vec::new(),
    }
}

pub(super) fn watched(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
) -> Result<Vec<(String, Signature)>> {
    let by_parser = parser_variables(build, graph, step);
    let mut watched = setup::watched(&mut graph.with(build), step, &by_parser)?;
    match &build.parts.works.at(step).signed_by_perl {
        Some(before_action) => watched.extend_from_slice(before_action),
        None => watched.extend(signed_by_perl(build, graph, step)?),
    }
    Ok(watched)
}

/// Has the record hold the inputs as they are now, whatever happens to them during the action.
pub(super) fn sign_by_perl_now(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<()> {
    let signed = signed_by_perl(build, graph, step)?;
    build.parts.works.at(step).signed_by_perl = Some(signed);
    Ok(())
}

/// The scanned inputs are those of the new scan, or else of the recorded one.
fn signed_by_perl(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
) -> Result<Vec<(String, Signature)>> {
    if setup::perl_method(graph, step).is_none() {
        return Ok(Vec::new());
    }
    let work = build.parts.works.at(step);
    let findings = match (&work.findings, &work.seen.place) {
        (Some(findings), _) => findings.clone(),
        (None, Some(place)) => Rc::new(recorded::findings(graph, place)),
        (None, None) => Rc::default(),
    };
    setup::signed_by_perl(&mut graph.with(build), step, findings.present())
}

pub(super) fn description(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
) -> Result<Description> {
    comparable(build, graph, step)?;
    let context = if build.settings.options.forget_scans {
        0
    } else {
        setup(build, graph, step)?.context
    };
    let watched = watched(build, graph, step)?;
    let work = build.parts.works.at(step);
    let has_calls = work.has_calls;
    let whole = work
        .recipe
        .as_ref()
        .map(|recipe| recipe.comparable.clone())
        .unwrap_or_default();
    Ok(Description {
        command: command::for_record(&whole, &graph.vars.without_secrets(&whole)),
        hindsight: occasion::hindsight(build, graph, step, &whole)?,
        has_calls,
        watched,
        context,
    })
}

pub(super) fn launcher(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Launcher> {
    graph
        .with(build)
        .within_step(step, |session| session.launcher())
}

/// `commands` default to those that are compared.
pub(super) fn signed_inputs(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    commands: Option<&[Command]>,
) -> Result<Inputs> {
    let setup = setup(build, graph, step)?;
    let work = build.parts.works.at(step);
    let reads = Reads {
        step,
        place: work.seen.place.as_ref(),
        commands: commands.unwrap_or(work.commands()),
        findings: &work.findings.clone().unwrap_or_default(),
        setup: &setup,
    };
    Ok(inputs::sign(
        &mut build.parts.recorder,
        graph,
        build.settings.policy,
        &reads,
    ))
}

/// `commands` default to those that are compared.
pub(super) fn begin_scan(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    commands: Option<&[Command]>,
) -> Result<Scanning> {
    let setup = setup(build, graph, step)?;
    let named = depfile::named_by(&mut graph.with(build), step)?;
    let commands = commands.unwrap_or(build.parts.works.at(step).commands());
    let mut scanning = Scanning::new(graph, build.settings, step, &setup, commands, named);
    let is_builtin = |command: &&Command| command.kind == mkpp_graph::CommandKind::Builtin;
    let builtins: Vec<Command> = commands.iter().filter(is_builtin).cloned().collect();
    for command in builtins {
        scanning.look_also_for(graph.with(build).within_step(step, |session| {
            session.script_places(&command.text, &setup.path)
        }));
    }
    Ok(scanning)
}

pub(super) fn advance_scan(
    build: &mut Build,
    graph: &mut Graph,
    scanning: &mut Scanning,
) -> Result<Progress> {
    // A scan inside this one starts with an empty memo.
    let mut memo = std::mem::take(&mut build.parts.scanner.memo);
    let progress = scanning.advance(graph, build.settings, &mut memo, build);
    build.parts.scanner.memo = memo;
    progress
}

/// For a policy under which scanning builds nothing, and so waits for nothing.
pub(super) fn scan_at_once(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    commands: Option<&[Command]>,
) -> Result<Findings> {
    let mut scanning = begin_scan(build, graph, step, commands)?;
    advance_scan(build, graph, &mut scanning)?;
    Ok(scanning.into_findings(build.settings))
}
