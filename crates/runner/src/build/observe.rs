//! Has an action observed, and the report sorted for its record.

use super::work::Underway;
use super::{Build, Parts, expand};
use crate::discover::touched::Ran;
use crate::event::Outcome;
use crate::execute::job::Job;
use crate::options::Mode;
use crate::values::observed::Observed;
use crate::values::plan::{Plan, kind_of};
use bstr::ByteSlice;
use mkpp_graph::{CommandKind, FileId, Flags, Graph, StepId};
use mkpp_observe::Observation;
use mkpp_scan::Parser;
use mkpp_signatures::{BuildCheck, Digest};

/// `None` for an action whose record would have no use for it. A sub-make observes its own actions.
pub(super) fn begin(build: &mut Build, graph: &Graph, plan: &Plan) -> Option<Observation> {
    let rule = graph.step(plan.step).rule.as_ref()?;
    let is_wanted = build.settings.options.mode == Mode::Build
        && plan.seen.place.is_some()
        && graph.build_check(plan.step) != Some(BuildCheck::TargetNewer)
        && rule.options.parser != Some(Parser::None)
        && !plan.commands.iter().any(|command| command.recursive)
        && plan
            .commands
            .iter()
            .any(|command| command.kind == CommandKind::Shell && !command.is_idle());
    if !is_wanted {
        return None;
    }
    build
        .parts
        .observing
        .observer(graph, &mut build.report)?
        .begin()
}

/// Leaves the report with the step, if a cache may want it.
pub(super) fn finish(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Observed {
    let Underway { plan, attempt, .. } = underway;
    let observation = job
        .observation
        .take()
        .filter(|_| underway.outcome == Outcome::Built);
    let mut report = observation
        .map(|observation| observation.into_inner().finish())
        .or(underway.report.take());
    if build.settings.options.no_path_programs {
        let is_on_path = |path: &[u8]| {
            !plan.commands.iter().any(|command| {
                command
                    .text
                    .contains_str(&path[path.rfind_byte(b'/').unwrap_or(0)..])
            })
        };
        report.iter_mut().for_each(|report| {
            report
                .paths
                .retain(|path, touch| !(touch.ran && is_on_path(path)))
        });
    }
    let Parts {
        scanner,
        origins,
        schedule,
        ..
    } = build.parts;
    let ran = Ran {
        step: plan.step,
        commands: &plan.commands,
        kind: kind_of(&plan.commands),
        findings: &plan.findings,
        inputs: &attempt.inputs,
        started: attempt.started,
        top: origins.top(),
    };
    let mut observed = scanner.sorter.sort(graph, &ran, report.as_ref());
    underway.report = report.filter(|_| observed.sight.observed && underway.ticket.is_some());
    if !observed.inputs.is_empty() {
        // What is made from the target would never let it settle, and nor would this build's own output.
        let above =
            std::iter::successors(Some(plan.step), |&step| schedule.tasks.get(step)?.parent);
        let above: Vec<StepId> = above.take(graph.step_count()).collect();
        let streams = [
            rustix::fs::fstat(std::io::stdout()),
            rustix::fs::fstat(std::io::stderr()),
        ];
        observed.inputs.retain(|&(file, _)| {
            let is_stream = |inode: u64| {
                streams
                    .iter()
                    .flatten()
                    .any(|stream| stream.st_ino == inode)
            };
            graph
                .known_step(file)
                .is_none_or(|maker| !above.contains(&maker))
                && !graph
                    .files
                    .stat(file)
                    .is_some_and(|stat| is_stream(stat.stamp.inode))
        });
    }
    if observed.sight.observed {
        observed.sight.search_path = search_path(build, graph, plan.step);
    }
    if plan.incremental {
        // It has read only the inputs that changed, but the others have gone into the output too.
        observed.sight.unread.clear();
    }
    if !observed.sight.observed {
        let outputs = &graph.step(plan.step).outputs;
        let targets = plan
            .findings
            .all_written()
            .filter(|&file| graph.flags(file).has(Flags::TARGET) && !outputs.contains(&file));
        observed.written.extend(targets);
    }
    observed.peers = observed.written.clone();
    observed
        .peers
        .retain(|&file| is_peer(build, graph, plan.step, file));
    observed
}

pub(super) fn search_path(build: &mut Build, graph: &mut Graph, step: StepId) -> Option<Digest> {
    let setup = expand::setup(build, graph, step).ok()?;
    Some(Digest::of(&setup.path))
}

/// Whether `file` is another target of the step's rule, as in `a b: c`.
fn is_peer(build: &mut Build, graph: &mut Graph, step: StepId, file: FileId) -> bool {
    let span = |graph: &Graph, step: StepId| graph.step(step).rule.as_ref().map(|rule| rule.span);
    !build.settings.policy.needs_every_output
        && graph.flags(file).has(Flags::TARGET)
        && matches!(graph.with(build).step_for(file, None), Ok(Some(other)) if span(graph, other) == span(graph, step))
}
