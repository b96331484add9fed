//! Brings the makefiles up to date once all are read, as make does.

use super::loader::{Load, Loader};
use super::makeflags::define_makeflags;
use crate::options::invocation::Invocation;
use mkpp_graph::{Driver, FileId, Flags, Graph, Included, MakefileId, Notice, Purpose};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::{Mode, Scheduler};
use std::collections::HashSet;

/// Makes them for real, even under `-n`. `jobs` are the words for `-j` in `MAKEFLAGS`.
pub(super) fn remake(
    loader: &mut Loader,
    id: MakefileId,
    restarts: u32,
    jobs: &str,
) -> Result<Load> {
    let included = loader.graph.makefile(id).included.clone();
    let only_looking = matches!(loader.invocation.run.mode, Mode::Plan | Mode::Survey)
        || loader.invocation.graph.no_remake_makefiles;
    let remade = if only_looking {
        Vec::new()
    } else {
        makefiles_with_rules(loader.graph, loader.scheduler, loader.invocation, &included)?
    };
    if !remade.is_empty() {
        let asked = loader.invocation.clone();
        loader.invocation.build_for_real();
        loader.configure_view();
        define_makeflags(loader.graph, loader.invocation, id, Some(jobs));
        let built = build(loader.graph, loader.scheduler, &remade, restarts)?;
        *loader.invocation = asked;
        loader.configure_view();
        define_makeflags(loader.graph, loader.invocation, id, Some(jobs));
        if !built && !loader.invocation.run.keep_going {
            return Ok(Load::Failed);
        }
        for one in &remade {
            if !built && !one.optional && !loader.graph.files.exists(one.file) {
                say_not_remade(loader.graph, loader.scheduler, one.file);
            }
        }
        if remade.iter().any(|one| has_changed(loader.graph, one)) {
            return Ok(Load::Restart);
        }
    }
    let goes_on = report_missing(loader.graph, loader.scheduler, loader.invocation, &included)?;
    Ok(if goes_on {
        Load::Done(id)
    } else {
        Load::Failed
    })
}

/// The makefiles to bring up to date, the last read first.
fn makefiles_with_rules(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    invocation: &Invocation,
    included: &[Included],
) -> Result<Vec<Included>> {
    let files = &mut graph.files;
    let mut seen = HashSet::new();
    // One that is a goal under `-n` is to be shown, not made.
    if invocation.run.mode != Mode::Build {
        seen.extend(
            invocation
                .goals
                .iter()
                .map(|goal| files.file(files.start(), &goal.word)),
        );
    }
    let mut found = Vec::new();
    for one in included.iter().rev() {
        let mut session = graph.with(scheduler);
        let Some(step) = session.step_for(one.file, None)? else {
            continue;
        };
        if !seen.insert(one.file) {
            continue;
        }
        // A double-colon rule without prerequisites would remake it for ever.
        if session.graph.step(step).part.is_some() {
            session.prepare(step, None)?;
            if session.graph.step(step).inputs.is_empty() {
                continue;
            }
        }
        found.push(*one);
    }
    Ok(found)
}

/// False if one that is needed failed.
fn build(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    makefiles: &[Included],
    restarts: u32,
) -> Result<bool> {
    let (mode, always) = (scheduler.options.mode, scheduler.options.always);
    scheduler.options.mode = Mode::Build;
    scheduler.options.always = always && restarts == 0;
    // A command that holds the time of day would differ after every restart.
    scheduler.options.ignore_commands = restarts > 1;
    let mut built = true;
    for run in makefiles.chunk_by(|a, b| a.optional == b.optional) {
        if built || scheduler.options.keep_going {
            let files: Vec<FileId> = run.iter().map(|one| one.file).collect();
            let purpose = if run[0].optional {
                Purpose::Optional
            } else {
                Purpose::Needed
            };
            built &= scheduler.build(graph, &files, purpose)? || run[0].optional;
        }
    }
    scheduler.options.ignore_commands = false;
    scheduler.options.mode = mode;
    scheduler.options.always = always;
    Ok(built)
}

fn has_changed(graph: &mut Graph, makefile: &Included) -> bool {
    let now = graph
        .files
        .stat(makefile.file)
        .map(|stat| (stat.stamp.mtime, stat.stamp.size));
    now.is_some()
        && now != makefile.stamp.map(|stamp| (stamp.mtime, stamp.size))
        && !graph.flags(makefile.file).has(Flags::PHONY)
}

/// Reports the makefiles that are needed, missing and without a rule. False if that ends the run.
fn report_missing(
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    invocation: &Invocation,
    included: &[Included],
) -> Result<bool> {
    let missing = included
        .iter()
        .filter(|one| one.stamp.is_none() && !one.optional);
    for &Included { file, span, .. } in missing {
        if graph.with(scheduler).step_for(file, None)?.is_some() {
            continue;
        }
        let message = format!("{}: No such file or directory", graph.files.display(file));
        if !invocation.program.is_make() {
            return Err(Error::new(span, message));
        }
        scheduler.notice(graph, Notice::Said(span, message.as_bytes()));
        scheduler.build(graph, &[file], Purpose::Needed)?;
        if !invocation.run.keep_going {
            return Ok(false);
        }
        say_not_remade(graph, scheduler, file);
    }
    Ok(true)
}

fn say_not_remade(graph: &Graph, scheduler: &mut Scheduler, file: FileId) {
    let message = format!("Failed to remake makefile '{}'.", graph.files.display(file));
    scheduler.notice(graph, Notice::Said(Span::NONE, message.as_bytes()));
}
