//! `--why`: the chain of reasons from a target down to what changed.

use super::query::{Verdicts, found_inputs, makefile_names, outdated_makefiles, query};
use crate::build::loaded::Loaded;
use crate::build::sub_makes::{self, Standing};
use crate::options::invocation::Invocation;
use crate::options::tool::Tool;
use crate::views::escapes::escaped;
use crate::views::word_diff::word_diff;
use mkpp_graph::{FileId, StepId};
use mkpp_parser::Result;
use mkpp_runner::Mode;
use mkpp_signatures::Reason;
use std::collections::HashSet;
use std::fmt::Write;

/// A longer chain is not indented further.
const MAX_INDENT: usize = 16;

pub(super) fn run(invocation: Invocation) -> Result<u8> {
    query::<Verdicts>(invocation, Mode::Plan, |loaded, verdicts, text| {
        let makefiles = outdated_makefiles(loaded)?;
        let (succeeded, verdicts) = (loaded.build()?, verdicts.take());
        let (goals, mut seen) = (loaded.goals()?, HashSet::new());
        for &(_, step) in makefiles.iter().filter(|(file, _)| !goals.contains(file)) {
            explain(loaded, &verdicts, step, &mut seen, text);
        }
        if !text.is_empty()
            && let Some(names) = makefile_names(loaded, &makefiles)
        {
            _ = writeln!(
                text,
                "making {} first may change what follows",
                escaped(&names)
            );
        }
        for goal in goals {
            let (name, before) = (escaped(&loaded.graph.files.display(goal)), text.len());
            let step = loaded.graph.known_step(goal);
            if let Some(step) = step {
                explain(loaded, &verdicts, step, &mut HashSet::new(), text);
            }
            if succeeded && text.len() == before && loaded.invocation.tools.question.is_none() {
                let state = if step.is_some() {
                    "up to date"
                } else {
                    "a source: no rule makes it"
                };
                _ = writeln!(text, "{name} is {state}");
            }
        }
        Ok(succeeded)
    })
}

/// Each stale step once, under the first stale step that needs it.
fn explain(
    loaded: &mut Loaded,
    verdicts: &Verdicts,
    goal: StepId,
    seen: &mut HashSet<StepId>,
    text: &mut String,
) {
    let mut stack = vec![(goal, 0)];
    while let Some((step, depth)) = stack.pop() {
        if !seen.insert(step) {
            continue;
        }
        let reason = verdicts.0.get(&step);
        let found = found_inputs(loaded, step);
        let (graph, details) = (&*loaded.graph, loaded.graph.step(step));
        if let Some(reason) = reason {
            let indent = "  ".repeat(depth.min(MAX_INDENT));
            let name = |file: FileId| graph.files.display(file);
            let verb = if matches!(reason, Reason::Missing(_) | Reason::Phony) {
                "built"
            } else {
                "rebuilt"
            };
            let place = details
                .rule
                .as_ref()
                .map(|rule| graph.sources.place(rule.span))
                .unwrap_or_default();
            let because = reason.describe(name);
            let target = name(details.target);
            let line = format!("{target} ({place}) would be {verb} because {because}");
            _ = writeln!(text, "{indent}{}", escaped(&line));
            if let Reason::CommandChanged { old, new } = reason {
                _ = writeln!(text, "{indent}    {}", escaped(&word_diff(old, new)));
            }
        }
        let listed = details.inputs.iter().map(|edge| edge.file);
        let inputs = reason
            .and_then(Reason::dependency)
            .into_iter()
            .chain(listed)
            .chain(found);
        let makers = inputs.filter_map(|file| graph.known_step(file));
        let below = depth + usize::from(reason.is_some());
        // The earlier double-colon rules of a target stand beside this one.
        stack.extend(
            details
                .part
                .and_then(|part| part.1)
                .map(|earlier| (earlier, depth)),
        );
        stack.extend(makers.rev().map(|maker| (maker, below)));
        if reason.is_some() {
            add_sub_makes(loaded, step, below, text);
        }
    }
}

fn add_sub_makes(loaded: &mut Loaded, step: StepId, depth: usize, text: &mut String) {
    let indent = "  ".repeat(depth.min(MAX_INDENT));
    for answer in sub_makes::ask(loaded, step, Standing::Due, &Tool::Why) {
        let verdict = match (answer.succeeded, answer.text.is_empty()) {
            (true, true) => " has nothing to do",
            (true, false) => ":",
            (false, true) => " met errors",
            (false, false) => " met errors, and:",
        };
        _ = writeln!(
            text,
            "{indent}its sub-make in {}{verdict}",
            escaped(&answer.rebased(".", loaded))
        );
        answer
            .text
            .lines()
            .for_each(|line| _ = writeln!(text, "{indent}  {line}"));
    }
}
