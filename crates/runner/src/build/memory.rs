//! Holds steps to the memory budget, and tells it what their jobs have taken.

use super::{Build, Parts, expand};
use crate::event::{Detail, Outcome};
use crate::execute::job::Job;
use crate::execute::usage::Usage;
use crate::options::Mode;
use crate::schedule::memory::History;
use crate::values::MEMORY_VARIABLE;
use mkpp_graph::{Graph, Launcher, StepId};
use mkpp_scan::{ActionKind, action_kind};
use mkpp_signatures::Peak;
use std::sync::Arc;

/// For a compile or link of which nothing is known. Otherwise a first build would start `-j` of them
/// before any had grown. It is a guess, so it holds only in a budget that someone has chosen.
const PRESUMED: u64 = 256 << 20;

/// Under the name of make there is a budget only on request, since make has none.
fn has_budget(build: &Build, graph: &Graph) -> bool {
    build.settings.options.mode == Mode::Build
        && (!graph.options.as_make || build.parts.budget.is_asked_for())
}

pub(super) fn history(works: &super::Works, graph: &Graph, step: StepId) -> History {
    let place = works.get(step).and_then(|work| work.seen.place.as_ref());
    History::of(graph, step, place)
}

fn runs_toolchain(build: &mut Build, graph: &mut Graph, step: StepId) -> bool {
    // A fault in the recipe is reported when the step starts.
    expand::comparable(build, graph, step).is_ok()
        && (build.parts.works.at(step).commands().iter())
            .any(|command| action_kind([&command.text[..]]) == ActionKind::Toolchain)
}

/// False if the step must stay in the queue.
pub(super) fn admit(build: &mut Build, graph: &mut Graph, step: StepId) -> bool {
    if !has_budget(build, graph) {
        return true;
    }
    let mut history = history(&build.parts.works, graph, step);
    if history.is_yet_to_be_recorded()
        && build.parts.budget.is_chosen()
        && runs_toolchain(build, graph, step)
    {
        history.presumed = PRESUMED;
    }
    let Parts {
        budget, executor, ..
    } = build.parts;
    let was_held = budget.held() == Some(step);
    let Err(shortage) = budget.admit(graph, step, history, executor.at_work()) else {
        return true;
    };
    if !was_held && budget.held() == Some(step) {
        let observer = &mut build.report.observer;
        observer.detail(graph, step, Detail::HeldBack(shortage));
    }
    false
}

/// Lets the makes that the step is about to start share the budget.
pub(super) fn hand_down(build: &mut Build, graph: &Graph, step: StepId, launcher: &mut Launcher) {
    if has_budget(build, graph)
        && let Some(invitation) = build.parts.budget.invite(step)
    {
        let environment = Arc::make_mut(&mut launcher.environment);
        environment.0.push((MEMORY_VARIABLE.into(), invitation));
        let actions = build.parts.executor.at_work() + 1;
        build.parts.budget.publish(actions);
    }
}

/// What a job has taken, but for the commands whose sub-makes have counted their own actions.
fn own_share(build: &Build, step: StepId, usage: Usage) -> u64 {
    if usage.recursive <= usage.plain || build.parts.budget.has_sub_make(step) {
        usage.plain
    } else {
        usage.recursive
    }
}

pub(super) fn see(build: &mut Build, step: StepId, usage: Usage) {
    let bytes = own_share(build, step, usage);
    build.parts.budget.see(step, bytes);
}

/// Frees the job's share, and gives it the peak that its record is to have. `outcome` is `Failed`
/// if it was cut short.
pub(super) fn release(
    build: &mut Build,
    graph: &Graph,
    step: StepId,
    job: &mut Job,
    outcome: Outcome,
) {
    let bytes = own_share(build, step, job.usage);
    let has_run = matches!(outcome, Outcome::Built | Outcome::Failed);
    if has_run {
        let observer = &mut build.report.observer;
        observer.detail(graph, step, Detail::PeakMemory(bytes));
    }
    let budget = &mut build.parts.budget;
    if job.is_recursive() {
        budget.forget_sub_makes(step);
    }
    let Some(history) = budget.count_out(step) else {
        return;
    };
    let measured = Peak::new(bytes, history.recipe);
    if outcome == Outcome::Built {
        budget.learn(measured);
        job.peak = Some(measured);
    } else {
        // One that failed may have been killed for its size, or may have ended before it had grown.
        job.peak = if has_run && bytes > budget.estimate(graph, history) {
            Some(measured)
        } else {
            history.peak
        };
    }
}
