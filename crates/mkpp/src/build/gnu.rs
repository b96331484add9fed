//! Loading in the GNU dialect: read, take in `MAKEFLAGS`, then remake the makefiles.

use super::loader::{Load, Loader, Stage};
use super::makeflags::{define_makeflags, define_overrides, define_status};
use super::remake::remake;
use crate::options::environment::read_expanded_flags;
use crate::options::invocation::Invocation;
use crate::views::held::Held;
use crate::views::settings::Directories;
use crate::views::view::Hint;
use bstr::ByteSlice;
use mkpp_graph::{Driver, GNU_NAMES, Graph, MakefileId, Notice, as_path};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Scheduler;
use mkpp_vars::{Known, Layer};
use rustix::stdio::{stderr, stdout};
use rustix::termios::{isatty, ttyname};
use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStringExt;

const MAX_RESTARTS: u32 = 50;

pub(super) fn predefine(invocation: &mut Invocation) {
    let command = invocation
        .program
        .command(&invocation.origin)
        .replace("$", "$$");
    let dirs = invocation
        .graph
        .include_path()
        .filter(|dir| as_path(dir).is_dir());
    let dirs = bstr::join(" ", dirs).replace("$", "$$");
    name_terminals(invocation);
    invocation
        .graph
        .predefined
        .extend([("MAKE_COMMAND", command), (".INCLUDE_DIRS", dirs)]);
    // These describe the make above, not this one.
    invocation.graph.environment.retain(|(name, _)| {
        ![
            "MAKEFILE_LIST",
            "MAKE_RESTARTS",
            "MAKEOVERRIDES",
            "MAKECMDGOALS",
        ]
        .iter()
        .any(|inherited| name == inherited)
    });
}

/// Lets commands know that their output ends on a terminal, even if it is held back on the way.
fn name_terminals(invocation: &mut Invocation) {
    for (name, stream) in [("MAKE_TERMOUT", stdout()), ("MAKE_TERMERR", stderr())] {
        if invocation.variable(name).is_none() && isatty(stream) {
            let device = ttyname(stream, Vec::new()).map_or(b"true".into(), CString::into_bytes);
            let environment = &mut invocation.graph.environment;
            environment.push((name.into(), OsString::from_vec(device)));
        }
    }
}

pub(super) fn load(loader: &mut Loader, restarts: u32) -> Result<Load> {
    if restarts > MAX_RESTARTS {
        return Err(Error::plain(format!(
            "the makefiles were remade {MAX_RESTARTS} times and still change"
        )));
    }
    loader.invocation.is_reading = true;
    loader.configure()?;
    loader.begin_stage(Stage::Reading);
    let (graph, invocation) = (&mut *loader.graph, &mut *loader.invocation);
    let scheduler = &mut *loader.scheduler;
    let id = graph.with(scheduler).begin_gnu();
    let assignments = invocation.graph.assignments.clone();
    graph
        .with(scheduler)
        .within(id, |session| session.assign_overrides(&assignments))?;
    define_status(graph, invocation, id, restarts);
    define_overrides(&mut graph.vars, &assignments);
    define_makeflags(graph, invocation, id, None);
    let held = invocation.prints_blocks().then(Held::begin).flatten();
    let done = read(graph, scheduler, invocation, id, restarts);
    if let Some([out, errors]) = held.map(Held::end)
        && !(out.is_empty() && errors.is_empty())
    {
        loader.view.hint(graph, Hint::BlockBegins);
        scheduler.notice(graph, Notice::Output(&out));
        scheduler.notice(graph, Notice::ErrorOutput(&errors));
        loader.view.hint(graph, Hint::BlockEnds);
    }
    done?;
    invocation.is_reading = false;
    invocation.has_read_makefiles = true;
    take_in_makeflags(graph, scheduler, invocation, id)?;
    // A jobserver that the makefile asks for is to get the same descriptors in each run.
    if let Some(mut snapshot) = graph.snapshot() {
        snapshot.await_threads();
    }
    let jobs = loader.configure()?;
    define_makeflags(loader.graph, loader.invocation, id, Some(&jobs));
    loader.begin_stage(Stage::Remaking);
    let loaded = remake(loader, id, restarts, &jobs)?;
    if matches!(loaded, Load::Done(_)) {
        loader.begin_stage(Stage::Building);
    }
    Ok(loaded)
}

fn read(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    invocation: &Invocation,
    id: MakefileId,
    restarts: u32,
) -> Result<()> {
    let named = invocation
        .makefiles
        .iter()
        .map(|named| &named.word[..])
        .filter(|word| invocation.program.is_make() || !as_path(word).is_dir());
    let mut names: Vec<&[u8]> = named.collect();
    if names.is_empty() {
        let files = &mut graph.files;
        names.extend(GNU_NAMES.map(str::as_bytes).into_iter().find(|name| {
            let file = files.file(files.start(), name);
            files.exists(file)
        }));
    }
    graph.with(scheduler).within(id, |session| {
        invocation
            .evaluated
            .iter()
            .try_for_each(|text| session.evaluate(text, Span::NONE))?;
        session.read_preloaded()?;
        let start = session.graph.files.start();
        for goal in &invocation.goals {
            let file = session.graph.files.file(start, &goal.word);
            session.graph.mention(file);
        }
        // After a restart `-W` holds only once the makefiles are up to date.
        let new = invocation.run.assume_new.iter().filter(|_| restarts == 0);
        for word in new.chain(&invocation.run.assume_old) {
            let file = session.graph.files.file(start, word);
            session.graph.assume_present(file);
        }
        if names.is_empty() {
            for name in GNU_NAMES {
                let file = session.graph.files.file(start, name.as_bytes());
                session.hope_for(file)?;
            }
        }
        for name in names {
            let file = session.graph.files.file(start, name);
            match &invocation.standard_input {
                Some(text) if name == b"-" => session.read_text(b"-", text.clone())?,
                _ => session.read_top_file(file)?,
            }
        }
        session.write_dump()
    })
}

/// Applies the options that the makefiles have added.
fn take_in_makeflags(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    invocation: &mut Invocation,
    id: MakefileId,
) -> Result<()> {
    let gnu_flags = graph.vars.names.intern(b"GNUMAKEFLAGS");
    let known = invocation.graph.assignments.len();
    let prints_directory = invocation.prints_directory();
    let had = (
        invocation.graph.no_builtin_rules,
        invocation.graph.no_builtin_variables,
    );
    let (auth, jobs) = (invocation.jobserver_auth.clone(), invocation.jobs);
    for name in [gnu_flags, Known::MAKEFLAGS] {
        let flags = graph
            .with(scheduler)
            .within(id, |session| session.expander().setting(name))?;
        read_expanded_flags(invocation, &flags)?;
    }
    // A typed `-j` beats the makefile's, which beats an inherited one.
    if invocation.has_typed_jobs || invocation.jobs == jobs {
        invocation.jobserver_auth = auth;
        invocation.jobs = jobs;
    } else {
        scheduler.jobserver = None;
    }
    // It is too late for a makefile to silence this make's own directory.
    if prints_directory {
        invocation.show.directories = Directories::Always;
    }
    let added = invocation.graph.assignments[known..].to_vec();
    if !added.is_empty() {
        let layers = [
            Layer::CommandLine,
            Layer::Makefile(graph.makefile(id).scope()),
        ];
        graph.with(scheduler).within(id, |session| {
            layers
                .into_iter()
                .try_for_each(|layer| session.assign_typed(&added, layer))
        })?;
    }
    let options = &invocation.graph;
    if options.no_builtin_rules && (true, options.no_builtin_variables) != had {
        graph.drop_built_ins(options.no_builtin_variables);
    } else if options.no_builtin_variables != had.1 {
        graph.drop_built_in_variables();
    }
    if invocation.run.without_records || invocation.run.always {
        graph.apply_default_recipe_to_sources();
    }
    if options.warn_undefined {
        graph.vars.undefined_uses.get_or_insert_default();
    }
    Ok(())
}
