//! Loads the makefiles to answer a question about them. Nothing is built.

use crate::build::{self, Loaded};
use crate::cli::Invocation;
use crate::views::{Listener, Plain, Tap, reserve_standard_output};
use mkpp_graph::{Driver, FileId, Graph, StepId};
use mkpp_parser::Result;
use mkpp_runner::{Event, Mode, Signals};
use mkpp_signatures::Reason;
use std::cell::RefCell;
use std::collections::HashMap;

/// The engine's reason for each step that it would run.
#[derive(Default)]
pub(super) struct Verdicts(pub(super) HashMap<StepId, Reason<FileId>>);

impl Listener for Verdicts {
    fn hear(&mut self, _: &Graph, event: &Event) {
        if let Event::Decided { step, reason: Some(reason) } = *event {
            self.0.insert(step, reason.clone());
        }
    }
}

/// Prints the text that `ask` adds to, and gives the exit status. `ask` says whether it succeeded.
///
/// Standard output holds the answer alone: what the makefiles print goes to standard error.
pub(super) fn query<L: Listener + Default>(
    mut invocation: Invocation,
    mode: Mode,
    mut ask: impl FnMut(&mut Loaded, &RefCell<L>, &mut String) -> Result<bool>,
) -> Result<u8> {
    let out = reserve_standard_output()?;
    (invocation.run.mode, invocation.run.keep_going, invocation.looping) = (mode, true, false);
    invocation.show.print_directory = Some(false);
    let (listener, mut text) = (RefCell::new(L::default()), String::new());
    let view = &mut Tap { view: &mut Plain::default(), listener: &listener };
    let ending =
        build::run(&invocation, view, &Signals::default(), &mut |loaded| ask(loaded, &listener, &mut text));
    if let Some(question) = &invocation.tools.question {
        return question.answer(&invocation, text, ending.succeeded);
    }
    super::answer(out, text)?;
    Ok(build::exit_status(&invocation, ending))
}

/// What a step reads beyond what its rule lists, by this run's scan or else by its record.
pub(super) fn found_inputs(loaded: &mut Loaded, step: StepId) -> Vec<FileId> {
    if loaded.graph.step(step).rule.is_none() {
        return Vec::new();
    }
    let mut found = loaded.scheduler.scanned(loaded.graph, step);
    let inputs = loaded.graph.step(step).inputs.iter();
    let mut seen: std::collections::HashSet<FileId> =
        inputs.map(|edge| loaded.graph.actual(edge.file)).collect();
    found.retain(|&file| seen.insert(file));
    found
}
