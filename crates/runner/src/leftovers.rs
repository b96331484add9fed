//! Removes old outputs that an action would write through or add to. Each is one that mkpp made.

use crate::Scheduler;
use crate::check::record_at;
use crate::task::Place;
use mkpp_builtins::cause;
use mkpp_graph::{Command, CommandKind, FileId, Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Reason, State};
use rustc_hash::FxHashSet;
use std::os::unix::fs::MetadataExt;

fn has_other_names(graph: &Graph, file: FileId) -> bool {
    std::fs::symlink_metadata(as_path(&graph.files.path(file)))
        .is_ok_and(|own| own.is_file() && own.nlink() > 1)
}

/// `ar` keeps the members that it is not given, and the places of those that it is.
fn is_outdated_archive(
    graph: &Graph,
    step: StepId,
    file: FileId,
    old: &[FileId],
    commands: &[Command],
) -> bool {
    let current = || {
        graph
            .step(step)
            .real_inputs()
            .map(|edge| graph.actual(edge.file))
    };
    let runs_ar =
        |command: &Command| mkpp_vars::words(&command.text).any(|word| word.ends_with(b"ar"));
    if !graph.files.name(file).ends_with(b".a")
        || current().eq(old.iter().copied())
        || current().next().is_none()
        || !commands.iter().any(runs_ar)
        || commands.iter().any(|command| command.recursive)
    {
        return false;
    }
    // Several rules may add to one archive, and the others' members must not be lost.
    let ours: FxHashSet<&[u8]> = current()
        .chain(old.iter().copied())
        .map(|input| graph.files.name(input))
        .collect();
    graph
        .files
        .members(file)
        .is_some_and(|members| members.iter().all(|member| ours.contains(&member[..])))
}

impl Scheduler<'_> {
    pub(crate) fn clear_the_way(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        place: &Place,
        commands: &[Command],
    ) -> Result<()> {
        let mut doomed = self.outputs_in_the_way(graph, step, place, commands);
        if graph.files.has_repositories() {
            for output in graph.step(step).outputs.clone() {
                doomed.extend(
                    (graph.files.is_repository_link(output) && !doomed.contains(&output))
                        .then_some(output),
                );
                // A directory that only the repository has so far.
                drop(std::fs::create_dir_all(as_path(
                    graph.files.prefix(graph.files.dir_of(output)),
                )));
            }
        }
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

    fn outputs_in_the_way(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        place: &Place,
        commands: &[Command],
    ) -> Vec<FileId> {
        let made = |record: &&mkpp_signatures::Record| {
            record.state != State::Adopted && graph.step(step).part.is_none()
        };
        let Some(record) = record_at(graph, place).filter(made).cloned() else {
            return Vec::new();
        };
        let work = self.work(step);
        // make's recipes may count on finding their link, as long as they are the ones that made it.
        let unlinks = graph.dialect().is_makepp()
            || matches!(work.reason, Some(Reason::CommandChanged { .. }));
        let afresh = !work.incremental;
        let mut doomed = Vec::new();
        for index in record.outputs {
            let (sheet, files) = graph.records.view(place.sheet);
            let (file, is_link) = (
                files[index as usize],
                sheet.entries()[index as usize].signature.basis == Basis::Link,
            );
            let old: Vec<FileId> = record
                .listed
                .iter()
                .map(|&input| files[input as usize])
                .collect();
            let archive = afresh && is_outdated_archive(graph, step, file, &old, commands);
            let in_the_way =
                archive || (unlinks && (is_link || (afresh && has_other_names(graph, file))));
            let failed_in_it = archive && record.state == State::Started;
            doomed.extend(
                (in_the_way && (failed_in_it || self.signer.holds(graph, place.sheet, index)))
                    .then_some(file),
            );
        }
        doomed
    }

    /// `&rm -m` removes the records of its files too.
    pub(crate) fn forget_removed(&mut self, graph: &mut Graph, step: StepId, commands: &[Command]) {
        let home = graph.makefile(graph.step(step).makefile).dir;
        for command in commands.iter().filter(|command| {
            command.kind == CommandKind::Builtin && command.text.starts_with(b"&rm ")
        }) {
            let words = mkpp_builtins::split_words(&command.text).unwrap_or_default();
            let (options, names): (Vec<_>, Vec<_>) = words
                .iter()
                .skip(1)
                .partition(|word| word.starts_with(b"-"));
            let asks = |option: &&Vec<u8>| {
                option.starts_with(b"--meta")
                    || (!option.starts_with(b"--") && option.contains(&b'm'))
            };
            for name in names.into_iter().filter(|_| options.iter().any(asks)) {
                let file = graph.files.file(home, name);
                let dir = graph.files.dir_of(file);
                let owner = if graph
                    .makefile_of(dir)
                    .is_some_and(|own| graph.makefile(own).file.is_some())
                {
                    dir
                } else {
                    home
                };
                let place = Place {
                    sheet: graph.records.sheet(&mut graph.files, owner, dir),
                    name: graph.files.name(file).into(),
                    position: 0,
                };
                if record_at(graph, &place).is_some() {
                    self.write_record(graph, &place, None);
                }
            }
        }
    }
}
