//! Removes old outputs that an action would write through or add to. Each is one that mkpp made.

use super::ownership::{Made, MadeOutput};
use crate::policy::Policy;
use crate::values::place::{List, Place};
use crate::values::plan::Plan;
use mkpp_builtins::cause;
use mkpp_graph::{Command, FileId, Files, Graph, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Reason, State};
use rustc_hash::FxHashSet;
use std::os::unix::fs::MetadataExt;

pub(super) fn clear_the_way(
    graph: &mut Graph,
    policy: &Policy,
    plan: &Plan,
    place: &Place,
    made: Option<&Made>,
) -> Result<()> {
    let mut doomed = Vec::new();
    if let Some(made) = made
        && graph.step(plan.step).part.is_none()
    {
        let in_the_way = made
            .outputs
            .iter()
            .filter(|output| is_in_the_way(graph, policy, plan, place, made.state, output));
        doomed.extend(in_the_way.map(|output| output.file));
    }
    if graph.files.has_repositories() {
        for output in graph.step(plan.step).outputs.clone() {
            if graph.files.is_repository_link(output) && !doomed.contains(&output) {
                doomed.push(output);
            }
            // A directory that only the repository has so far.
            drop(std::fs::create_dir_all(as_path(
                graph.files.prefix(graph.files.dir_of(output)),
            )));
        }
    }
    // Some have been set aside.
    doomed.retain(|&file| graph.files.stat(file).is_some());
    for file in doomed {
        graph.remove(file).map_err(|error| {
            Error::plain(format!(
                "cannot remove {}: {}",
                graph.files.display(file),
                cause(&error)
            ))
        })?;
    }
    Ok(())
}

fn is_in_the_way(
    graph: &Graph,
    policy: &Policy,
    plan: &Plan,
    place: &Place,
    state: State,
    output: &MadeOutput,
) -> bool {
    if !plan.incremental && is_outdated_archive(graph, plan, place, output.file) {
        return output.is_intact || state == State::Started;
    }
    // The action must not write into the repository, even one that this run does not name.
    if state == State::Linked && output.is_link {
        return true;
    }
    // make's recipes may count on finding their link, as long as they are the ones that made it.
    let unlinks = policy.removes_old_links
        || matches!(plan.rebuild.stale.reason, Reason::CommandChanged { .. });
    unlinks
        && output.is_intact
        && (output.is_link || (!plan.incremental && has_other_names(&graph.files, output.file)))
}

fn has_other_names(files: &Files, file: FileId) -> bool {
    as_path(&files.path(file))
        .symlink_metadata()
        .is_ok_and(|metadata| metadata.is_file() && metadata.nlink() > 1)
}

/// `ar` keeps the members that it is not given, and the places of those that it is.
fn is_outdated_archive(graph: &Graph, plan: &Plan, place: &Place, file: FileId) -> bool {
    if !graph.files.name(file).ends_with(b".a") {
        return false;
    }
    let listed = place.files(graph, List::Listed);
    let old = || listed.iter().map(|old| old.file);
    let current = || {
        graph
            .step(plan.step)
            .real_inputs()
            .map(|edge| graph.actual(edge.file))
    };
    let runs_ar =
        |command: &Command| mkpp_vars::words(&command.text).any(|word| word.ends_with(b"ar"));
    if current().eq(old())
        || current().next().is_none()
        || !plan.commands.iter().any(runs_ar)
        || plan.commands.iter().any(|command| command.recursive)
    {
        return false;
    }
    // Several rules may add to one archive, and the others' members must not be lost.
    let ours: FxHashSet<&[u8]> = current()
        .chain(old())
        .map(|input| graph.files.name(input))
        .collect();
    graph
        .files
        .members(file)
        .is_some_and(|members| members.iter().all(|member| ours.contains(&member[..])))
}
