//! Loads the makefiles to answer a question about them. Nothing is built.

use crate::build::{self, Loaded};
use crate::cli::Invocation;
use crate::views::{Listener, Plain, Tap, reserve_standard_output};
use mkpp_graph::{Driver, FileId, Graph, Included, Notice, Purpose, StepId};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Event, Mode, Signals};
use mkpp_signatures::Reason;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

/// The engine's reason for each step that it would run.
#[derive(Default)]
pub(super) struct Verdicts(pub(super) HashMap<StepId, Reason<FileId>>);

impl Listener for Verdicts {
    fn hear(&mut self, _: &Graph, event: &Event) {
        if let Event::Decided {
            step,
            reason: Some(reason),
        } = *event
        {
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
    (
        invocation.run.mode,
        invocation.run.keep_going,
        invocation.looping,
    ) = (mode, true, false);
    invocation.show.print_directory = Some(false);
    let (listener, mut text) = (RefCell::new(L::default()), String::new());
    let view = &mut Tap {
        view: &mut Plain::default(),
        listener: &listener,
    };
    let ending = build::run(&invocation, view, &Signals::default(), &mut |loaded| {
        ask(loaded, &listener, &mut text)
    });
    if let Some(question) = &invocation.tools.question {
        return question.answer(&invocation, text, ending.succeeded);
    }
    super::answer(out, text)?;
    Ok(build::exit_status(&invocation, ending))
}

/// The makefiles that a build would make before it reads them. The answer rests on them as they are.
pub(super) fn outdated_makefiles(loaded: &mut Loaded) -> Result<Vec<(FileId, StepId)>> {
    let all: Vec<_> = loaded
        .graph
        .makefiles()
        .flat_map(|(_, own)| own.included.iter().copied())
        .collect();
    let (mut outdated, mut seen) = (Vec::new(), HashSet::new());
    for Included {
        file, span, stamp, ..
    } in all
    {
        let mut session = loaded.graph.with(loaded.scheduler);
        // The makepp dialect has looked for rules while it read.
        let step = if session.graph.dialect().is_gnu() {
            session.step_for(file, None)?
        } else {
            session.graph.known_step(file)
        };
        let is_remade = !(loaded.invocation.graph.no_remake_makefiles
            && (span.is_none() || loaded.graph.dialect().is_gnu()));
        let Some(step) =
            step.filter(|&step| is_remade && !loaded.graph.is_phony(step) && seen.insert(step))
        else {
            continue;
        };
        // A survey takes everything for due, so it can tell only of what is missing.
        let plans = loaded.scheduler.options.mode == Mode::Plan;
        if plans {
            loaded
                .scheduler
                .build(loaded.graph, &[file], Purpose::Optional)?;
        }
        let has_rule = loaded
            .graph
            .step(step)
            .rule
            .as_ref()
            .is_some_and(|rule| !rule.is_idle());
        if has_rule
            && if plans {
                loaded.scheduler.would_change(step)
            } else {
                stamp.is_none()
            }
        {
            outdated.push((file, step));
        }
    }
    Ok(outdated)
}

/// "a.mk", or "a.mk and 2 other makefiles".
pub(super) fn makefile_names(loaded: &Loaded, makefiles: &[(FileId, StepId)]) -> Option<String> {
    let ((first, _), others) = makefiles.split_first()?;
    let first = loaded.graph.files.display(*first);
    Some(if others.is_empty() {
        first
    } else {
        format!(
            "{first} and {}",
            super::count(others.len(), "other makefile")
        )
    })
}

pub(super) fn warn_of_outdated_makefiles(loaded: &mut Loaded) -> Result<()> {
    let outdated = outdated_makefiles(loaded)?;
    if let Some(names) = makefile_names(loaded, &outdated) {
        let warning = Error::plain(format!(
            "a build would make {names} first, which may change this answer"
        ));
        loaded
            .scheduler
            .notice(loaded.graph, Notice::Warning(warning));
    }
    Ok(())
}

/// What a step reads beyond what its rule lists, by this run's scan or else by its record.
pub(super) fn found_inputs(loaded: &mut Loaded, step: StepId) -> Vec<FileId> {
    if loaded.graph.step(step).rule.is_none() {
        return Vec::new();
    }
    let mut found = loaded.scheduler.scanned(loaded.graph, step);
    let inputs = loaded.graph.step(step).inputs.iter();
    let mut seen: HashSet<FileId> = inputs.map(|edge| loaded.graph.actual(edge.file)).collect();
    found.retain(|&file| seen.insert(file));
    found
}
