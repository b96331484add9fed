//! Works out what a step's command was expanded from, for its record and for its sub-makes.

use super::Build;
use crate::discover::origins::{self, Users};
use crate::options::Mode;
use crate::values::command;
use crate::values::setting::{Setting, digests};
use bstr::ByteSlice;
use mkpp_graph::{Command, Graph, Launcher, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{Circumstances, Digest, Digests, Hindsight};

/// Whether the step is needed for a goal such as `install`.
pub(super) fn uses_build(build: &Build, graph: &Graph, step: StepId) -> bool {
    let tasks = &build.parts.schedule.tasks;
    match build.parts.origins.users {
        Users::None => false,
        Users::All => true,
        Users::Some => std::iter::successors(Some(step), |&step| tasks.get(step)?.parent)
            .take(graph.step_count())
            .last()
            .is_some_and(|goal| origins::uses_build(graph.files.name(graph.step(goal).target))),
    }
}

pub(super) fn settings(build: &mut Build, graph: &mut Graph, step: StepId) -> Vec<Setting> {
    let mut all = graph.vars.settings();
    if graph.step(step).has_values() {
        all.extend(
            graph
                .with(build)
                .within_step(step, |session| session.graph.vars.inherited_values()),
        );
    }
    origins::settings(all)
}

pub(super) fn skeleton(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    settings: &Digests,
) -> Result<Digest> {
    let placeholders: Vec<String> = settings.keys().map(|name| format!("__{name}__")).collect();
    let pairs = || settings.keys().zip(&placeholders);
    let values: Vec<(&[u8], &[u8])> = pairs()
        .map(|(name, placeholder)| (name.as_bytes(), placeholder.as_bytes()))
        .collect();
    let command = graph.with(build).comparable_assuming(step, &values)?;
    let origins = &mut build.parts.origins;
    let of_command = origins
        .timeless(graph, &command)
        .unwrap_or_else(|| command::digest(&command));
    let used = pairs().filter(|(_, placeholder)| command.contains_str(placeholder));
    let mentions = used.map(|(name, _)| origins.mentions(graph, name));
    Ok(Digest::of_all(
        mentions
            .chain([of_command])
            .map(|digest| digest.to_string()),
    ))
}

fn circumstances(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    command: &[u8],
) -> Result<Circumstances> {
    let mut circumstances = Circumstances::default();
    circumstances.settings = digests(&settings(build, graph, step));
    circumstances.settings_above = build.parts.origins.settings_above();
    if circumstances != Circumstances::default() {
        circumstances.skeleton = Some(skeleton(build, graph, step, &circumstances.settings)?);
        circumstances.makefiles = build.parts.origins.makefiles(graph);
        circumstances.calls = origins::calls(graph, |answer| {
            !answer.is_empty() && command.contains_str(answer)
        });
    }
    Ok(circumstances)
}

/// What the note of a new record says of `command`, in the light of the record that it replaces.
pub(super) fn hindsight(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    command: &[u8],
) -> Result<Hindsight> {
    let mut hindsight = Hindsight::default();
    if build.settings.policy.holds_back {
        hindsight.circumstances = circumstances(build, graph, step, command)?;
    }
    let origins = &build.parts.origins;
    hindsight.timeless = origins.timeless(graph, command);
    let place = build
        .parts
        .works
        .get(step)
        .and_then(|work| work.seen.place.as_ref());
    let Some((place, old)) = place.and_then(|place| Some((place, place.record(graph)?))) else {
        return Ok(hindsight);
    };
    if old.command.is_empty() || command::is_same(&old.command, command) {
        return Ok(hindsight);
    }
    let last = place.hindsight(graph);
    if hindsight.timeless.is_some() && last.is_some_and(|last| last.timeless == hindsight.timeless)
    {
        hindsight.time_moved_under = Some(origins.run_settings(graph));
    }
    if old.started >= origins.began {
        hindsight.rivals = last.map(|last| last.rivals.clone()).unwrap_or_default();
        hindsight.rivals.push(origins.rival(graph, &old.command));
    }
    Ok(hindsight)
}

/// Tells the sub-makes that the step starts of this build.
pub(super) fn hand_down(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    commands: &[Command],
    launcher: &mut Launcher,
) {
    let values = graph
        .with(build)
        .within_step(step, |session| session.graph.vars.target_values());
    let uses_build = uses_build(build, graph, step);
    let mut lineage = build
        .parts
        .origins
        .lineage(graph, &origins::settings(values), uses_build);
    if build.settings.options.mode == Mode::Build {
        lineage.cannot_observe = build
            .parts
            .observing
            .observer(graph, &mut build.report)
            .is_none();
    }
    let mut given: Vec<u8> = bstr::join(
        "\n",
        launcher
            .environment
            .0
            .iter()
            .map(|(_, value)| value.as_encoded_bytes()),
    );
    given.extend(commands.iter().flat_map(|command| &command.text));
    lineage.secrets = graph
        .vars
        .secrets_in(&given)
        .iter()
        .map(|secret| secret.to_str_lossy().into_owned())
        .collect();
    lineage.hand_to(launcher);
}
