//! Loading in the GNU dialect: read, take in `MAKEFLAGS`, then remake the makefiles.

use super::loader::{Load, Loader};
use super::makeflags::{define_makeflags, define_overrides};
use super::remake::remake;
use crate::options::environment::read_expanded_flags;
use crate::options::invocation::Invocation;
use bstr::ByteSlice;
use mkpp_graph::{GNU_NAMES, Graph, MakefileId, as_path};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Scheduler;
use mkpp_vars::{Known, Layer, Origin, Value};

const MAX_RESTARTS: u32 = 50;

pub(super) fn predefine(invocation: &mut Invocation) {
    let command = invocation
        .program
        .command(&invocation.origin)
        .replace("$", "$$");
    let standard = ["/usr/local/include", "/usr/include"].map(Vec::from);
    let dirs = bstr::join(" ", invocation.graph.include_dirs.iter().chain(&standard));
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

pub(super) fn load(loader: &mut Loader, restarts: u32) -> Result<Load> {
    if restarts > MAX_RESTARTS {
        return Err(Error::plain(format!(
            "the makefiles were remade {MAX_RESTARTS} times and still change"
        )));
    }
    loader.configure()?;
    let (graph, invocation) = (&mut *loader.graph, &mut *loader.invocation);
    let scheduler = &mut *loader.scheduler;
    let id = graph.with(scheduler).begin_gnu();
    let assignments = invocation.graph.assignments.clone();
    graph.with(scheduler).within(id, |session| {
        session.assign_typed(&assignments, Layer::CommandLine)
    })?;
    if restarts > 0 {
        graph.vars.define(
            Layer::Environment,
            b"MAKE_RESTARTS",
            Value::simple(restarts.to_string()),
            Origin::Environment,
        );
    }
    if invocation.variable("SHELL").is_some() {
        graph.vars.define(
            Layer::Default,
            b"SHELL",
            Value::simple("/bin/sh"),
            Origin::File,
        );
    }
    if invocation.variable("GNUMAKEFLAGS").is_some() {
        graph.set_environment(b"GNUMAKEFLAGS", Some(b""));
    }
    define_overrides(&mut graph.vars);
    define_makeflags(graph, invocation, id, None);
    read(graph, scheduler, invocation, id)?;
    take_in_makeflags(graph, scheduler, invocation, id)?;
    let jobs = loader.configure()?;
    define_makeflags(loader.graph, loader.invocation, id, Some(&jobs));
    remake(loader, id, restarts, &jobs)
}

fn read(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    invocation: &Invocation,
    id: MakefileId,
) -> Result<()> {
    let named = invocation
        .makefiles
        .iter()
        .map(|named| &named.word[..])
        .filter(|word| !as_path(word).is_dir());
    let mut names: Vec<&[u8]> = named.collect();
    if names.is_empty() {
        names.extend(
            GNU_NAMES
                .iter()
                .map(|name| name.as_bytes())
                .find(|name| as_path(name).exists()),
        );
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
    let (auth, jobs) = (invocation.jobserver_auth.clone(), invocation.jobs);
    for name in [gnu_flags, Known::MAKEFLAGS] {
        let flags = graph
            .with(scheduler)
            .within(id, |session| session.expander().setting(name))?;
        read_expanded_flags(invocation, &flags)?;
    }
    // A `-j` from outside beats the makefile's.
    if jobs.is_some() {
        invocation.jobserver_auth = auth;
        invocation.jobs = jobs;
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
        define_overrides(&mut graph.vars);
    }
    let options = &invocation.graph;
    if options.no_builtin_rules {
        graph.drop_built_ins(options.no_builtin_variables);
    }
    if options.warn_undefined {
        graph.vars.undefined_uses.get_or_insert_default();
    }
    Ok(())
}
