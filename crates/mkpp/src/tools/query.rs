//! Loads the makefiles to answer a question about them. Nothing is built.

use crate::build::loaded::Loaded;
use crate::build::run::{exit_status, run};
use crate::build::sub_makes::{self, Standing};
use crate::options::invocation::Invocation;
use crate::policy::Remaking;
use crate::views::output::{answer, count};
use crate::views::plain::Plain;
use crate::views::settings::Directories;
use crate::views::streams::reserve_standard_output;
use crate::views::tap::{Listener, Tap};
use mkpp_graph::{Driver, FileId, Graph, Included, Notice, Purpose, StepId};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Event, Mode, Signals};
use mkpp_signatures::Reason;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

/// The engine's reason for each step that it would run.
#[derive(Default)]
pub(super) struct Verdicts(pub(super) HashMap<StepId, Reason<FileId>>);

impl Verdicts {
    pub(super) fn standing(&self, step: StepId) -> Standing {
        if self.0.contains_key(&step) {
            Standing::Due
        } else {
            Standing::UpToDate
        }
    }
}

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
    invocation.run.mode = mode;
    invocation.run.keep_going = true;
    invocation.looping = false;
    invocation.show.directories = Directories::Never;
    let (listener, mut text) = (RefCell::new(L::default()), String::new());
    let view = &mut Tap {
        view: &mut Plain::new(invocation.view_settings()),
        listener: &listener,
    };
    let ending = run(&invocation, view, &Signals::default(), &mut |loaded| {
        ask(loaded, &listener, &mut text)
    });
    if let Some(question) = &invocation.tools.question {
        let reply = sub_makes::Answer {
            directory: String::from_utf8_lossy(invocation.start_directory()).into_owned(),
            text,
            succeeded: ending.succeeded,
        };
        // Success lets the line above go on to its next sub-make. Errors have been printed.
        return reply.append_to(&question.answers).map(|()| 0);
    }
    answer(out, text)?;
    Ok(exit_status(&invocation, ending))
}

/// The makefiles that a build would make before it reads them. The answer rests on them as they
/// are.
pub(super) fn outdated_makefiles(loaded: &mut Loaded) -> Result<Vec<(FileId, StepId)>> {
    let all: Vec<_> = loaded
        .graph
        .makefiles()
        .flat_map(|(_, makefile)| makefile.included.iter().copied())
        .collect();
    let remakes_later = loaded.invocation.policy().remaking == Remaking::AfterReading;
    let (mut outdated, mut seen) = (Vec::new(), HashSet::new());
    for Included {
        file, span, stamp, ..
    } in all
    {
        let mut session = loaded.graph.with(loaded.scheduler);
        // Otherwise rules were looked for during the reading.
        let step = if remakes_later {
            session.step_for(file, None)?
        } else {
            session.graph.known_step(file)
        };
        let is_remade =
            !(loaded.invocation.graph.no_remake_makefiles && (span.is_none() || remakes_later));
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
        format!("{first} and {}", count(others.len(), "other makefile"))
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
    found.extend(loaded.scheduler.observed_inputs(loaded.graph, step));
    let inputs = loaded.graph.step(step).inputs.iter();
    let mut seen: HashSet<FileId> = inputs.map(|edge| loaded.graph.actual(edge.file)).collect();
    found.retain(|&file| seen.insert(file));
    found
}
