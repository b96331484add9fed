//! One run of the engine: load the makefiles, hand over to the caller, and clear up.

mod gnu;
mod makepp;
mod slots;

use crate::cli::Invocation;
use crate::views::View;
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, MakefileId, Notice, OWN_FLAGS, as_path};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Counts, Event, Mode, Observer, OutputSync, Scheduler, Signals};
use std::cell::RefCell;
use std::sync::Arc;

/// How deep makes may call each other.
const MAX_LEVEL: u32 = 100;

/// The makefiles are loaded and up to date.
pub(crate) struct Loaded<'a, 's> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) scheduler: &'a mut Scheduler<'s>,
    pub(crate) invocation: &'a Invocation,
    /// The makefile that supplies the default goal.
    pub(crate) makefile: MakefileId,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ending {
    pub(crate) succeeded: bool,
    pub(crate) counts: Counts,
}

impl Loaded<'_, '_> {
    /// The targets of the command line, else the default one.
    pub(crate) fn goals(&mut self) -> Result<Vec<FileId>> {
        let mut goals = Vec::new();
        for goal in &self.invocation.goals {
            let files = &mut self.graph.files;
            let dir = if self.invocation.dialect().is_gnu() {
                files.start()
            } else {
                files.dir(files.start(), &goal.dir)
            };
            let home = self
                .invocation
                .variable("HOME")
                .zip(goal.word.strip_prefix(b"~/"));
            let literal = files.file(
                dir,
                &home.map_or_else(
                    || goal.word.clone(),
                    |(home, rest)| [home, b"/", rest].concat(),
                ),
            );
            let is_wildcard = self.invocation.dialect().is_makepp()
                && mkpp_vars::pattern::has_wildcard(&goal.word)
                && !files.exists(literal);
            let matches = is_wildcard
                .then(|| {
                    self.graph
                        .with(self.scheduler)
                        .files_in(&goal.path().replace(" ", "\\ "))
                })
                .transpose()?;
            goals.extend(
                matches
                    .filter(|matches| !matches.is_empty())
                    .unwrap_or(vec![literal]),
            );
        }
        if goals.is_empty() {
            let has_makefile = self.graph.makefile(self.makefile).file.is_some()
                || self.invocation.standard_input.is_some();
            let lacking = || {
                Error::plain(if has_makefile {
                    "No targets"
                } else {
                    "No targets specified and no makefile found"
                })
            };
            goals.push(
                self.graph
                    .with(self.scheduler)
                    .default_goal(self.makefile)?
                    .ok_or_else(lacking)?,
            );
        }
        Ok(goals)
    }

    /// Builds the goals. Under `-j` they are built together, but a `clean` among them runs by itself.
    pub(crate) fn build(&mut self) -> Result<bool> {
        let goals = self.goals()?;
        let cleans: Vec<bool> = goals
            .iter()
            .map(|&goal| self.graph.files.name(goal).ends_with(b"clean"))
            .collect();
        let marked: Vec<(FileId, bool)> = goals.into_iter().zip(cleans).collect();
        let mut succeeded = true;
        for group in marked.chunk_by(|a, b| !a.1 && !b.1) {
            if succeeded || self.scheduler.options.keep_going {
                succeeded &= self.scheduler.build_goals(
                    self.graph,
                    &group.iter().map(|goal| goal.0).collect::<Vec<_>>(),
                )?;
            }
        }
        Ok(succeeded)
    }
}

/// Lets the scheduler and this module both reach the view.
struct Shared<'a, 'v>(&'a RefCell<&'v mut dyn View>);

impl Observer for Shared<'_, '_> {
    fn event(&mut self, graph: &Graph, event: Event) {
        self.0.borrow_mut().event(graph, event);
    }

    fn is_broken(&self) -> bool {
        self.0.borrow().is_broken()
    }
}

/// What a dialect's loader works with.
struct Loader<'a, 's, 'v> {
    graph: &'a mut Graph,
    scheduler: &'a mut Scheduler<'s>,
    invocation: &'a mut Invocation,
    view: &'a RefCell<&'v mut dyn View>,
}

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
        let start = start_directory(&invocation);
        let entered = enter(&mut invocation, &start);
        let mut graph = Graph::new(&start, invocation.graph.clone());
        let mut observer = Shared(&view);
        let mut scheduler =
            Scheduler::new(&mut graph, invocation.run.clone(), &mut observer, signals);
        (scheduler.jobserver, scheduler.counts) = (jobserver.take(), ending.counts);
        view.borrow_mut().configure(&invocation);
        let mut loader = Loader {
            graph: &mut graph,
            scheduler: &mut scheduler,
            invocation: &mut invocation,
            view: &view,
        };
        let loaded = entered.and_then(|()| loader.load(restarts));
        let outcome = loaded.and_then(|loaded| {
            loaded
                .map(|makefile| {
                    body(&mut Loaded {
                        graph: &mut graph,
                        scheduler: &mut scheduler,
                        invocation: &invocation,
                        makefile,
                    })
                })
                .transpose()
        });
        if let Err(error) = &outcome {
            view.borrow_mut().error(&graph, error);
        }
        scheduler.finish(&mut graph);
        (jobserver, ending.counts) = (scheduler.jobserver.take(), scheduler.counts);
        if matches!(outcome, Ok(None)) && signals.received().is_none() {
            continue;
        }
        ending.succeeded = matches!(outcome, Ok(Some(true)))
            && ending.counts.failed == 0
            && !view.borrow().is_broken();
        if invocation.show.database {
            let database = graph.database();
            view.borrow_mut()
                .event(&graph, Event::Notice(Notice::Output(&database)));
        }
        view.borrow_mut().ended(&graph, ending);
        if !invocation.tools.runs_again() && !invocation.looping {
            // Freeing a large graph piece by piece takes longer than a build with nothing to do.
            drop(jobserver);
            std::mem::forget((graph, scheduler));
        }
        break;
    }
    ending
}

/// The directory that the run works in. make's `-F` is a `-C` and a `-f`.
pub(crate) fn start_directory(invocation: &Invocation) -> Vec<u8> {
    if invocation.dialect().is_gnu() {
        invocation.goal_directory.clone()
    } else {
        invocation.directory.clone()
    }
}

/// Changes to the directory, and completes the options that depend on each other.
fn enter(invocation: &mut Invocation, start: &[u8]) -> Result<()> {
    if invocation.graph.level > MAX_LEVEL {
        return Err(Error::plain(format!(
            "makes have called each other more than {MAX_LEVEL} deep"
        )));
    }
    let failed = |error: std::io::Error| {
        Error::plain(format!(
            "{}: {}",
            start.as_bstr(),
            crate::views::cause(&error)
        ))
    };
    if start != invocation.origin {
        if !invocation.graph.repositories.is_empty() {
            std::fs::create_dir_all(as_path(start)).map_err(failed)?;
        }
        std::env::set_current_dir(as_path(start)).map_err(failed)?;
    }
    let goals = bstr::join(
        " ",
        invocation.goals.iter().map(|goal| {
            goal.word
                .strip_prefix(b"./")
                .filter(|rest| !rest.is_empty())
                .unwrap_or(&goal.word)
        }),
    );
    invocation.graph.predefined.extend(
        (!goals.is_empty() || invocation.dialect().is_makepp()).then_some(("MAKECMDGOALS", goals)),
    );
    let level = Some(invocation.graph.level)
        .filter(|&level| level > 0)
        .map(|level| format!("[{level}]"));
    invocation.graph.program = format!("{}{}", invocation.program.name, level.unwrap_or_default());
    invocation.graph.as_make = invocation.program.is_make();
    invocation.graph.dry_run = !invocation.run.mode.writes();
    invocation.run.without_records = invocation.program.is_make()
        && invocation
            .graph
            .build_check
            .is_none_or(|check| check == mkpp_signatures::BuildCheck::TargetNewer);
    if invocation.dialect().is_gnu() {
        gnu::predefine(invocation)
    } else {
        makepp::predefine(invocation)
    }
    let connect = |url: &Option<String>| {
        let options = url.clone().map(|url| mkpp_cache::RemoteOptions {
            url,
            ..invocation.remote.options.clone()
        });
        options
            .map(|options| mkpp_cache::Remote::new(options).map(Arc::new))
            .transpose()
            .map_err(|error| Error::plain(error.to_string()))
    };
    let executor = connect(&invocation.remote.executor)?;
    let same = invocation.remote.cache == invocation.remote.executor;
    invocation.run.remote.cache = if same {
        executor.clone()
    } else {
        connect(&invocation.remote.cache)?
    };
    invocation.run.remote.executor = executor;
    Ok(())
}

impl Loader<'_, '_, '_> {
    /// `None` if the makefiles were remade and everything must be read again.
    fn load(&mut self, restarts: u32) -> Result<Option<MakefileId>> {
        if self.invocation.variable(OWN_FLAGS).is_some() {
            self.graph.set_environment(OWN_FLAGS.as_bytes(), None);
        }
        self.invocation
            .own_flags()
            .iter()
            .for_each(|option| self.graph.pass_to_sub_makes(option));
        let loaded = if self.invocation.dialect().is_gnu() {
            self.load_gnu(restarts)?
        } else {
            Some(self.load_makepp()?)
        };
        if self.invocation.looping && loaded.is_some() {
            let (name, process) = (&self.invocation.program.name, rustix::process::getpid());
            let message = format!(
                "{name}: sleeping; to build, type `fg` or `kill -CONT {}`\n",
                process.as_raw_nonzero()
            );
            self.view.borrow_mut().event(
                self.graph,
                Event::Notice(Notice::Output(message.as_bytes())),
            );
            _ = rustix::process::kill_process(process, rustix::process::Signal::STOP);
            self.graph.files.forget_disk();
        }
        Ok(loaded)
    }

    /// Gives the scheduler the options as they now stand, and the words that tell sub-makes of `-j`.
    fn configure_scheduler(&mut self) -> Result<String> {
        let by_default = if self.invocation.dialect().is_makepp() {
            OutputSync::Target
        } else {
            OutputSync::None
        };
        self.scheduler.options = mkpp_runner::Options {
            sync: self.invocation.sync.unwrap_or(by_default),
            ..self.invocation.run.clone()
        };
        self.view.borrow_mut().configure(self.invocation);
        self.arrange_slots()
    }
}

/// The status that make or makepp would exit with.
pub(crate) fn exit_status(invocation: &Invocation, ending: Ending) -> u8 {
    match ending.succeeded {
        true => u8::from(invocation.run.mode == Mode::Question && ending.counts.out_of_date),
        false if invocation.dialect().is_gnu() || invocation.run.mode == Mode::Question => 2,
        false => 1,
    }
}
