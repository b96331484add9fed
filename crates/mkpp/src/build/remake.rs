//! Brings the makefiles up to date once all are read, as make does.

use super::loader::{Load, Loader};
use super::makeflags::define_makeflags;
use crate::options::read::pass_on;
use crate::views::view::Hint;
use mkpp_graph::{Driver, FileId, Flags, Graph, Included, MakefileId, Notice, Purpose};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use std::collections::{HashMap, HashSet};

/// How a makefile is dealt with. Neighbours of one kind are built together.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Required,
    Optional,
    /// It is required and missing, and has no rule.
    Lacking,
    /// It is a goal under `-n` or `-t`, which then hold for it.
    Shown,
}

/// Makes them for real, even under `-n`. `jobs` are the words for `-j` in `MAKEFLAGS`.
pub(super) fn remake(
    loader: &mut Loader,
    id: MakefileId,
    restarts: u32,
    jobs: &str,
) -> Result<Load> {
    let makefiles = to_consider(loader, id)?;
    if loader.graph.makefile(id).specials.ignores_errors() {
        pass_on(loader.invocation, "ignore-errors");
        define_makeflags(loader.graph, loader.invocation, id, Some(jobs));
    }
    if makefiles.is_empty() {
        return Ok(Load::Done(id));
    }
    let asked = loader.invocation.clone();
    let mut failed = Vec::new();
    for batch in makefiles.chunk_by(|a, b| a.0 == b.0) {
        let (kind, batch) = (batch[0].0, Vec::from_iter(batch.iter().map(|one| one.1)));
        if kind != Kind::Shown {
            loader.invocation.build_for_real();
        }
        loader.configure_view();
        define_makeflags(loader.graph, loader.invocation, id, Some(jobs));
        let failures = loader.scheduler.counts.failed;
        let built = build(loader, kind, &batch, restarts);
        *loader.invocation = asked.clone();
        loader.configure_view();
        define_makeflags(loader.graph, loader.invocation, id, Some(jobs));
        let is_built = built?;
        // A mistake in a makefile counts even where a failure does not.
        if loader.scheduler.counts.failed > failures && kind == Kind::Optional {
            return Ok(Load::Failed);
        }
        if !is_built && kind != Kind::Optional {
            if !asked.run.keep_going {
                return Ok(Load::Failed);
            }
            let is_made = |file| {
                loader
                    .graph
                    .known_step(file)
                    .is_some_and(|step| loader.scheduler.has_finished(step))
            };
            failed.extend(
                batch
                    .iter()
                    .map(|one| one.file)
                    .filter(|&file| !is_made(file)),
            );
        }
    }
    for file in failed {
        let message = format!(
            "Failed to remake makefile '{}'.",
            loader.graph.files.display(file)
        );
        loader
            .scheduler
            .notice(loader.graph, Notice::Said(Span::NONE, message.as_bytes()));
    }
    let has_changed = makefiles.iter().any(|(kind, one)| {
        // What an optional one's failed recipe has left is not read.
        let step = loader.graph.known_step(one.file);
        let is_made = step.is_some_and(|step| loader.scheduler.has_finished(step));
        (is_made || *kind != Kind::Optional) && has_changed(loader.graph, one)
    });
    Ok(if has_changed {
        Load::Restart
    } else {
        Load::Done(id)
    })
}

/// The makefiles that have a rule or need one, the last read first.
fn to_consider(loader: &mut Loader, id: MakefileId) -> Result<Vec<(Kind, Included)>> {
    let Loader {
        graph,
        scheduler,
        invocation,
        ..
    } = loader;
    let mode = invocation.run.mode;
    let only_looking =
        matches!(mode, Mode::Plan | Mode::Survey) || invocation.graph.no_remake_makefiles;
    let start = graph.files.start();
    let goals = invocation.goals.iter().filter(|_| mode != Mode::Build);
    let goals: HashSet<FileId> = goals
        .map(|goal| graph.files.file(start, &goal.word))
        .collect();
    let mut found = Vec::new();
    for one in graph.makefile(id).included.clone().into_iter().rev() {
        let is_lacking = one.stamp.is_none() && !one.optional;
        if only_looking && !is_lacking {
            continue;
        }
        let mut session = graph.with(*scheduler);
        let Some(step) = session.step_for(one.file, None)? else {
            found.extend(is_lacking.then_some((Kind::Lacking, one)));
            continue;
        };
        // A double-colon rule without prerequisites would remake it for ever.
        let mut is_endless = false;
        let mut part = session.graph.step(step).part.map(|_| step);
        while let Some(step) = part {
            session.prepare(step, None)?;
            let step = session.graph.step(step);
            is_endless |= step.inputs.is_empty() && step.rule.is_some();
            part = step.part.and_then(|(_, earlier)| earlier);
        }
        let kind = match goals.contains(&one.file) {
            _ if only_looking || is_endless => continue,
            true if mode == Mode::Question => continue,
            true => Kind::Shown,
            false if one.optional => Kind::Optional,
            false => Kind::Required,
        };
        found.push((kind, one));
    }
    Ok(found)
}

/// False if one of them failed.
fn build(loader: &mut Loader, kind: Kind, makefiles: &[Included], restarts: u32) -> Result<bool> {
    let Loader {
        graph,
        scheduler,
        invocation,
        view,
    } = loader;
    if invocation.program.is_make() && kind != Kind::Optional {
        view.hint(graph, Hint::Remaking(&at_last_lines(graph, makefiles)));
    } else if kind == Kind::Lacking && !invocation.run.keep_going {
        let name = graph.files.display(makefiles[0].file);
        return Err(Error::new(
            makefiles[0].span,
            format!("{name}: No such file or directory"),
        ));
    }
    let asked = scheduler.options.clone();
    let options = &mut scheduler.options;
    options.mode = invocation.run.mode;
    options.touching &= kind == Kind::Shown;
    options.always &= restarts == 0;
    // A command that holds the time of day would differ after every restart.
    options.ignore_commands = restarts > 1;
    let files: Vec<FileId> = makefiles.iter().map(|one| one.file).collect();
    let purpose = if kind == Kind::Optional {
        Purpose::Optional
    } else {
        Purpose::Needed
    };
    let built = scheduler.build(graph, &files, purpose);
    scheduler.options = asked;
    view.hint(graph, Hint::Remaking(&[]));
    built
}

/// Of several lines that include one file, make names the last.
fn at_last_lines(graph: &Graph, makefiles: &[Included]) -> Vec<Included> {
    let all = graph
        .makefiles()
        .flat_map(|(_, makefile)| &makefile.included);
    let last: HashMap<FileId, &Included> = all.map(|one| (one.file, one)).collect();
    makefiles.iter().map(|one| *last[&one.file]).collect()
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
