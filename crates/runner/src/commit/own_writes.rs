//! Tells an input that its action has written from one that somebody edited meanwhile.

use crate::report::Reporter;
use crate::values::home;
use crate::values::inputs::{Inputs, Signed};
use crate::values::plan::{Plan, Warrant};
use mkpp_graph::{FileId, Graph};
use mkpp_parser::Error;
use mkpp_signatures::{Digest, Reason};

/// Records those of the `rewritten` inputs as they are now which the commands are seen to write, or
/// which changed during the last run too. `earlier` names those, and the result is this run's list.
pub(super) fn accept(
    graph: &mut Graph,
    report: &mut Reporter,
    plan: &Plan,
    rewritten: &[Signed],
    seen_written: &[FileId],
    earlier: &[Digest],
    inputs: &mut Inputs,
) -> Vec<Digest> {
    if rewritten.is_empty() {
        return Vec::new();
    }
    let home = home(graph, plan.step);
    let written: Vec<FileId> = (plan.commands.iter())
        .flat_map(|command| mkpp_scan::paths_written(&command.text))
        .map(|path| graph.files.file(home, &path))
        .chain(seen_written.iter().copied())
        .collect();
    let mut unexplained = Vec::new();
    for after in rewritten {
        if !written.contains(&after.file) {
            let name = Digest::of(&graph.files.recorded_name(home, after.file));
            unexplained.push(name);
            if !earlier.contains(&name) {
                continue;
            }
            if plan.rebuild.stale.reason == Reason::Changed(after.file)
                && plan.rebuild.warrant != Warrant::Make
            {
                say_dropped(graph, report, plan, after.file);
            }
        }
        inputs
            .all_mut()
            .filter(|input| input.file == after.file)
            .for_each(|input| *input = *after);
    }
    unexplained
}

fn say_dropped(graph: &Graph, report: &mut Reporter, plan: &Plan, input: FileId) {
    let target = graph.files.display(graph.step(plan.step).target);
    let message = format!(
        "{} changes whenever {target} is built, so that no longer builds it again; to force it, run with -B {target}",
        graph.files.display(input)
    );
    report.warn(graph, Error::plain(message));
}
