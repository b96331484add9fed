//! Gathers what the record of an up-to-date step is to say.

use super::{Build, expand};
use crate::commit::adopt::{self, Adoption};
use crate::discover::recorded;
use crate::discover::touched::Ran;
use crate::values::home;
use crate::values::place::List;
use crate::values::plan::kind_of;
use mkpp_graph::{Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::BuildCheck;
use std::rc::Rc;

pub(super) fn adopt(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    check: BuildCheck,
) -> Result<()> {
    let Some(place) = &build.parts.works.at(step).seen.place.clone() else {
        return Ok(());
    };
    let policy = build.settings.policy;
    expand::comparable(build, graph, step)?;
    if build.parts.works.at(step).findings.is_none() {
        let findings = if policy.builds_scanned_files || adopt::is_on_record(graph, place) {
            recorded::findings(graph, place)
        } else {
            expand::scan_at_once(build, graph, step, None)?
        };
        build.parts.works.at(step).findings = Some(Rc::new(findings));
    }
    let inputs = expand::signed_inputs(build, graph, step, None)?;
    let description = expand::description(build, graph, step)?;
    let mut sight = Default::default();
    if !adopt::is_on_record(graph, place) {
        let work = build.parts.works.at(step);
        let ran = Ran {
            step,
            commands: work.commands(),
            kind: kind_of(work.commands()),
            findings: &work.findings.clone().unwrap_or_default(),
            inputs: &inputs,
            started: 0,
            top: None,
        };
        sight = build.parts.scanner.sorter.sort(graph, &ran, None).sight;
    }
    let tasks = &build.parts.schedule.tasks;
    let unseen = inputs
        .all()
        .map(|input| input.file)
        .filter(|&file| tasks.assumed(file).is_some() || tasks.skipped(graph, file).is_some())
        .collect();
    let signer = &mut build.parts.recorder.signer;
    let mut lapsed = place.files(graph, List::Scanned);
    lapsed
        .retain(|old| tasks.assumed(old.file).is_none() && !signer.holds(graph, place.sheet, *old));
    let home = home(graph, step);
    let adoption = Adoption {
        lapsed: lapsed
            .iter()
            .map(|old| graph.files.recorded_name(home, old.file))
            .collect(),
        step,
        place,
        check,
        description,
        inputs,
        sight,
        unseen,
    };
    adopt::adopt(
        &mut build.parts.recorder.signer,
        graph,
        policy,
        &mut build.report,
        &adoption,
    );
    Ok(())
}
