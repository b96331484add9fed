//! Takes a target from a repository in which it was built from the same inputs by the same command.

use crate::Scheduler;
use crate::recording::Inputs;
use mkpp_builtins::cause;
use mkpp_graph::{Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, BuildCheck, Entry, Record, Signature, Stat, State, Store};
use std::collections::HashSet;

fn inputs_of(record: &Record<Entry>) -> HashSet<(&[u8], Signature)> {
    record
        .dependencies()
        .filter(|entry| !matches!(entry.signature.basis, Basis::Absent | Basis::Link))
        .map(|entry| (&*entry.path, entry.signature))
        .collect()
}

fn is_intact(repository: &[u8], output: &Entry) -> bool {
    let path = [repository, &output.path].concat();
    let stat = Stat::of(&path);
    let same = |stat: Stat| {
        output.stamp == Some(stat.stamp)
            || Signature::of_file(&path, Some(stat), Basis::Content) == output.signature
    };
    // libtool's archives hold absolute paths, and lead to files that no rule declares.
    !output.path.ends_with(b".la")
        && output.signature.basis == Basis::Content
        && stat.is_some_and(same)
}

impl Scheduler<'_> {
    pub(crate) fn link_from_repository(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        inputs: &Inputs,
    ) -> Result<bool> {
        let check = self.work(step).check;
        let wanted = graph.files.has_repositories()
            && check != BuildCheck::TargetNewer
            && !self.options.always
            && !self.options.verify;
        let Some(place) = self.work(step).place.clone().filter(|_| wanted) else {
            return Ok(false);
        };
        let own = self.new_record(graph, step, inputs, &[])?;
        let home = graph.makefile(graph.step(step).makefile).dir;
        let directory = graph
            .files
            .recorded_dir(home, graph.files.dir_of(graph.step(step).outputs[0]));
        for repository in graph.files.repositories_of(home) {
            let store = self
                .caches
                .repositories
                .entry(repository.clone())
                .or_insert_with(|| Store::open(as_path(&repository)));
            let sheet = store.sheet(&directory);
            let Some(theirs) = sheet.record(&place.name).map(|record| sheet.whole(record)) else {
                continue;
            };
            let matches = theirs.state == State::Built
                && theirs.env == own.env
                && (!check.compares_command() || theirs.command == own.command)
                && (!check.compares_architecture() || theirs.architecture.is_none())
                && (!check.compares_files() || inputs_of(&theirs) == inputs_of(&own));
            let readable = |output: &Entry| {
                graph
                    .options
                    .read
                    .get(&[&repository, &*output.path].concat())
                    != Some(false)
            };
            if !matches
                || !theirs
                    .outputs
                    .iter()
                    .all(|output| readable(output) && is_intact(&repository, output))
            {
                continue;
            }
            for output in &theirs.outputs {
                let file = graph.files.file(home, &output.path);
                let linked = graph.files.link(
                    file,
                    &mkpp_graph::tidy(&[&repository, &*output.path].concat()),
                );
                linked.map_err(|error| {
                    Error::plain(format!(
                        "cannot link {} from its repository: {}",
                        graph.files.display(file),
                        cause(&error)
                    ))
                })?;
            }
            return Ok(true);
        }
        Ok(false)
    }
}
