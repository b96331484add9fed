//! Scans and signs for the steps that will start next, while every slot is busy.

use super::{Build, expand};
use crate::options::Mode;
use crate::values::inputs::{Findings, Inputs};
use bstr::ByteSlice;
use mkpp_graph::{Command, FileId, Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::Reason;
use std::rc::Rc;

/// How many of the queued steps are made ready.
const DEPTH: usize = 4;

#[derive(Default)]
pub(super) enum Ahead {
    #[default]
    Untried,
    Nothing,
    Ready(Box<Ready>),
}

/// What the commands that are compared would read.
pub(super) struct Ready {
    pub(super) findings: Rc<Findings>,
    pub(super) inputs: Inputs,
    /// Of the files.
    clock: u32,
}

/// Makes one step ready. False if none is left.
pub(super) fn prepare_one(build: &mut Build, graph: &mut Graph) -> bool {
    if build.settings.options.mode != Mode::Build
        || build.report.state.stopping
        || build.parts.guests.are_invited()
    {
        return false;
    }
    let works = &build.parts.works;
    let next = (build.parts.schedule.queue.in_order().take(DEPTH)).find(|&(step, _)| {
        works
            .get(step)
            .is_some_and(|work| matches!(work.ahead, Ahead::Untried))
    });
    let Some((step, rebuild)) = next else {
        return false;
    };
    // A recipe that is always due often turns out to do nothing.
    let is_forced = matches!(rebuild.stale.reason, Reason::Forced(_));
    let is_recorded = build.parts.works.at(step).seen.place.is_some();
    // An error comes up again when the step starts.
    let ready = (is_recorded && !is_forced).then(|| ready(build, graph, step).ok().flatten());
    build.parts.works.at(step).ahead = match ready.flatten() {
        Some(ready) => Ahead::Ready(Box::new(ready)),
        None => Ahead::Nothing,
    };
    true
}

fn ready(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Option<Ready>> {
    expand::comparable(build, graph, step)?;
    let work = build.parts.works.at(step);
    // Scanning may run what a command substitutes, which is not to happen before its time.
    let substitutes =
        |command: &Command| command.text.contains(&b'`') || command.text.contains_str("$(");
    if work.has_calls || work.commands().iter().any(substitutes) {
        return Ok(None);
    }
    let clock = graph.files.clock();
    let earlier = work.findings.clone();
    let findings = if build.settings.policy.builds_scanned_files {
        earlier.clone().unwrap_or_default()
    } else {
        Rc::new(expand::scan_at_once(build, graph, step, None)?)
    };
    build.parts.works.at(step).findings = Some(findings.clone());
    let inputs = expand::signed_inputs(build, graph, step, None);
    build.parts.works.at(step).findings = earlier;
    Ok(Some(Ready {
        findings,
        inputs: inputs?,
        clock,
    }))
}

/// What was made ready for a step that is about to run `commands`, if that still holds.
pub(super) fn take(
    build: &mut Build,
    graph: &Graph,
    step: StepId,
    commands: &[Command],
) -> Option<Ready> {
    let work = build.parts.works.at(step);
    let Ahead::Ready(ready) = std::mem::take(&mut work.ahead) else {
        return None;
    };
    let files = &graph.files;
    let found = ready.findings.found.iter().map(|found| FileId(found.file));
    let read = found.chain(ready.findings.links.iter().copied());
    // By name, since a file may be known by several paths.
    let is_read = |changed: FileId| {
        let mut all = read
            .clone()
            .chain(ready.inputs.all().map(|signed| signed.file));
        all.any(|file| files.name(file) == files.name(changed))
    };
    let is_same = |(a, b): (&Command, &Command)| a.kind == b.kind && a.text == b.text;
    let holds = commands.len() == work.commands().len()
        && commands.iter().zip(work.commands()).all(is_same)
        && !files.changed_since(ready.clock)?.any(is_read);
    holds.then_some(*ready)
}
