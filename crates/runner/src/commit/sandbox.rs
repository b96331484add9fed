//! `--sandbox` and `--dont-read`: where a build may write and read.

use crate::options::Options;
use crate::report::Reporter;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::{Error, Result};

/// Whether the step's outputs lie inside the sandbox.
pub(crate) fn may_write(graph: &Graph, options: &Options, step: StepId) -> bool {
    let sandbox = &options.sandbox;
    let is_inside = |&output: &FileId| {
        sandbox
            .get(&graph.files.absolute(output))
            .unwrap_or(!sandbox.any(true))
    };
    sandbox.is_empty() || graph.is_phony(step) || graph.step(step).outputs.iter().all(is_inside)
}

pub(crate) fn check_writing(graph: &Graph, report: &mut Reporter, step: StepId) -> Result<()> {
    if !report.options.mode.writes() || may_write(graph, report.options, step) {
        return Ok(());
    }
    let target = graph.files.display(graph.step(step).target);
    violation(
        graph,
        report,
        format!("{target} needs building, but lies outside the sandbox"),
    )
}

/// Checks the listed inputs, and then the `others`.
pub(crate) fn check_reading(
    graph: &Graph,
    report: &mut Reporter,
    step: StepId,
    others: Vec<FileId>,
) -> Result<()> {
    let mut files = graph
        .step(step)
        .real_inputs()
        .map(|edge| edge.file)
        .chain(others);
    match files.find(|&file| graph.options.read.get(&graph.files.absolute(file)) == Some(false)) {
        Some(file) => violation(
            graph,
            report,
            format!(
                "{} may not be read (--dont-read)",
                graph.files.display(file)
            ),
        ),
        None => Ok(()),
    }
}

fn violation(graph: &Graph, report: &mut Reporter, message: String) -> Result<()> {
    if !report.options.sandbox_warn {
        return Err(Error::plain(message));
    }
    report.warn(graph, Error::plain(message));
    Ok(())
}
