//! One run of the engine: load the makefiles, hand over to the caller, and clear up.

use super::loaded::Loaded;
use super::loader::{Load, Loader, SharedView};
use super::{gnu, makepp, snapshot};
use crate::options::invocation::{Invocation, Remote};
use crate::paths::file_error;
use crate::policy::Remaking;
use crate::views::view::{Ending, View};
use bstr::ByteSlice;
use mkpp_graph::{Graph, Notice, OWN_FLAGS, as_path};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Event, Mode, Observer, Scheduler, Signals};
use mkpp_signatures::BuildCheck;
use std::cell::RefCell;
use std::sync::Arc;

/// How deep makes may call each other.
const MAX_LEVEL: u32 = 100;

/// Loads the makefiles and calls `body`, which usually is [`Loaded::build`]. Errors go to the view.
pub(crate) fn run(
    invocation: &Invocation,
    view: &mut dyn View,
    signals: &Signals,
    body: &mut dyn FnMut(&mut Loaded) -> Result<bool>,
) -> Ending {
    let view = RefCell::new(view);
    let mut jobserver = None;
    let mut ending = Ending::default();
    for restarts in 0.. {
        let mut invocation = invocation.clone();
        let prepared = prepare(&mut invocation);
        let mut graph = Graph::new(invocation.start_directory(), invocation.graph.clone());
        graph.default_to_perl_classes(
            invocation.perl_signature.clone(),
            invocation.perl_check.clone(),
        );
        let mut observer = SharedView(&view);
        let mut options = invocation.run.clone();
        // A makefile that depends on such a file would be remade after every restart.
        if restarts > 0 {
            options.assume_new.clear();
        }
        let mut scheduler = Scheduler::new(&mut graph, options, &mut observer, signals);
        scheduler.jobserver = jobserver.take();
        scheduler.counts = ending.counts;
        let mut loader = Loader {
            graph: &mut graph,
            scheduler: &mut scheduler,
            invocation: &mut invocation,
            view: SharedView(&view),
        };
        loader.configure_view();
        let loaded = prepared.and_then(|()| load(&mut loader, restarts));
        // Output that was lost is reported as after any other run.
        if matches!(loaded, Ok(Load::Replayed)) && !view.borrow().is_broken() {
            ending.succeeded = true;
            break;
        }
        let must_restart = matches!(loaded, Ok(Load::Restart));
        let outcome = loaded.and_then(|loaded| match loaded {
            Load::Done(makefile) => body(&mut Loaded {
                graph: &mut graph,
                scheduler: &mut scheduler,
                invocation: &invocation,
                makefile,
            }),
            Load::Restart | Load::Failed | Load::Replayed => Ok(false),
        });
        if let Err(error) = &outcome {
            view.borrow_mut().error(&graph, error);
        }
        scheduler.finish(&mut graph);
        jobserver = scheduler.jobserver.take();
        ending.counts = scheduler.counts;
        ending.counts.from_repository += graph.files.take_imports();
        if must_restart && signals.received().is_none() {
            continue;
        }
        ending.succeeded =
            matches!(outcome, Ok(true)) && ending.counts.failed == 0 && !view.borrow().is_broken();
        if invocation.show.database {
            let database = graph.database();
            view.borrow_mut()
                .event(&graph, Event::Notice(Notice::Output(&database)));
        }
        view.borrow_mut().ended(&graph, ending);
        ending.lost_output = invocation.program.is_make() && view.borrow().has_lost_output();
        let transcript =
            (view.borrow_mut().streams()).and_then(|streams| streams.transcript.take());
        if ending.succeeded && signals.received().is_none() {
            snapshot::leave(&invocation, &mut graph, &mut scheduler, transcript);
        }
        if !invocation.runs_again() {
            // Freeing a large graph piece by piece takes longer than a build with nothing to do.
            drop(jobserver);
            std::mem::forget((graph, scheduler));
        }
        break;
    }
    ending
}

/// Changes to the directory, and completes the options that depend on each other.
fn prepare(invocation: &mut Invocation) -> Result<()> {
    if invocation.graph.level > MAX_LEVEL {
        return Err(Error::plain(format!(
            "makes have called each other more than {MAX_LEVEL} deep"
        )));
    }
    enter(invocation)?;
    let words = invocation.goals.iter().map(|goal| without_dot(&goal.word));
    let goals = bstr::join(" ", words);
    if !goals.is_empty() || invocation.policy().defines_empty_goals {
        invocation.graph.predefined.push(("MAKECMDGOALS", goals));
    }
    let Invocation {
        program,
        graph,
        run,
        ..
    } = invocation;
    graph.program = match graph.level {
        0 => program.name.clone(),
        level => format!("{}[{level}]", program.name),
    };
    graph.as_make = program.is_make();
    graph.dry_run = !run.mode.writes();
    run.without_records = program.is_make()
        && graph
            .build_check
            .is_none_or(|check| check == BuildCheck::TargetNewer);
    match invocation.policy().remaking {
        Remaking::AfterReading => gnu::predefine(invocation),
        Remaking::WhileReading => makepp::predefine(invocation),
    }
    connect(&invocation.remote, &mut invocation.run)
}

fn without_dot(mut word: &[u8]) -> &[u8] {
    while let Some(rest) = word
        .strip_prefix(b"./")
        .map(|rest| rest.trim_start_with(|slash| slash == '/'))
        && !rest.is_empty()
    {
        word = rest;
    }
    word
}

fn enter(invocation: &Invocation) -> Result<()> {
    if invocation.start_directory() == invocation.origin {
        return Ok(());
    }
    let start = as_path(invocation.start_directory());
    if !invocation.graph.repositories.is_empty() {
        std::fs::create_dir_all(start).map_err(|error| file_error(start, &error))?;
    }
    std::env::set_current_dir(start).map_err(|error| file_error(start, &error))
}

fn connect(remote: &Remote, run: &mut mkpp_runner::Options) -> Result<()> {
    let client = |url: &String| {
        let options = mkpp_cache::RemoteOptions {
            url: url.clone(),
            ..remote.options.clone()
        };
        mkpp_cache::Remote::new(options)
            .map(Arc::new)
            .map_err(|error| Error::plain(error.to_string()))
    };
    let executor = remote.executor.as_ref().map(client).transpose()?;
    run.remote.cache = if remote.cache == remote.executor {
        executor.clone()
    } else {
        remote.cache.as_ref().map(client).transpose()?
    };
    run.remote.executor = executor;
    Ok(())
}

fn load(loader: &mut Loader, restarts: u32) -> Result<Load> {
    if loader.invocation.variable(OWN_FLAGS).is_some() {
        loader.graph.set_environment(OWN_FLAGS.as_bytes(), None);
    }
    for option in loader.invocation.mkpp_flags() {
        loader.graph.pass_to_sub_makes(&option);
    }
    // After a restart the makefiles are evaluated otherwise than the next run's will be.
    if restarts == 0 && snapshot::open(loader)? {
        return Ok(Load::Replayed);
    }
    let loaded = match loader.invocation.policy().remaking {
        Remaking::AfterReading => gnu::load(loader, restarts)?,
        Remaking::WhileReading => Load::Done(makepp::load(loader)?),
    };
    if restarts > 0 {
        for path in &loader.invocation.run.assume_new {
            let files = &mut loader.graph.files;
            loader.scheduler.assume_new(files.file(files.start(), path));
        }
    }
    if loader.invocation.looping && matches!(loaded, Load::Done(_)) {
        sleep(
            loader.graph,
            &mut loader.view,
            &loader.invocation.program.name,
        );
    }
    Ok(loaded)
}

/// `--loop`: stops this process until it is continued.
fn sleep(graph: &mut Graph, view: &mut dyn Observer, program: &str) {
    let process = rustix::process::getpid();
    let message = format!(
        "{program}: sleeping; to build, type `fg` or `kill -CONT {}`\n",
        process.as_raw_nonzero()
    );
    view.event(graph, Event::Notice(Notice::Output(message.as_bytes())));
    _ = rustix::process::kill_process(process, rustix::process::Signal::STOP);
    graph.files.forget_disk();
}

/// The status that make or makepp would exit with.
pub(crate) fn exit_status(invocation: &Invocation, ending: Ending) -> u8 {
    if ending.lost_output {
        return 1;
    }
    match (invocation.run.mode, ending.succeeded) {
        (Mode::Question, true) => u8::from(ending.counts.out_of_date),
        (Mode::Question, false) => 2,
        (_, true) => 0,
        (_, false) => invocation.policy().failure_status,
    }
}
