//! Takes a target from a repository in which it was built from the same inputs by the same command.

use crate::commit::inherited;
use crate::options::Options;
use crate::values::place::Place;
use crate::values::plan::Plan;
use crate::values::{command, home};
use mkpp_graph::{Graph, as_path, tidy};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, BuildCheck, Entry, Record, Signature, Stat, State, Store};
use rustc_hash::FxHashMap;
use std::collections::HashSet;

/// The records of each repository directory.
#[derive(Default)]
pub(crate) struct Repositories(FxHashMap<Vec<u8>, Store>);

pub(crate) fn is_worth_asking(graph: &Graph, options: &Options, plan: &Plan) -> bool {
    graph.files.has_repositories()
        && plan.rebuild.check != BuildCheck::TargetNewer
        && !options.always
        && !options.verify
}

impl Repositories {
    /// Links in the outputs of a record that matches `wanted`. False if there is none.
    pub(crate) fn link(
        &mut self,
        graph: &mut Graph,
        plan: &Plan,
        place: &Place,
        wanted: &Record<Entry>,
    ) -> Result<bool> {
        let home = home(graph, plan.step);
        let directory = graph
            .files
            .recorded_dir(home, graph.files.dir_of(graph.step(plan.step).outputs[0]));
        for repository in graph.files.repositories_of(home) {
            let store = self
                .0
                .entry(repository.clone())
                .or_insert_with(|| Store::open(as_path(&repository)));
            let sheet = store.sheet(&directory);
            let Some(mut theirs) = sheet.record(&place.name).map(|record| sheet.whole(record))
            else {
                continue;
            };
            if sheet.is_inherited(&place.name) {
                inherited::sign_like(&mut theirs, &repository, wanted);
            }
            let path_of = |output: &Entry| [&repository, &*output.path].concat();
            let is_usable = |output: &Entry| {
                let path = path_of(output);
                graph.options.read.get(&path) != Some(false) && is_intact(&path, output)
            };
            let holds_here = |input: &Entry| {
                let here = as_path(&graph.files.absolute_dir(home)).join(as_path(&input.path));
                let path = here.as_os_str().as_encoded_bytes();
                // What the build directory lacks shows through from the repository.
                let path = Stat::of(path).map_or_else(|| path_of(input), |_| path.to_vec());
                Signature::of_file(&path, Stat::of(&path), input.signature.basis) == input.signature
            };
            if !matches(&theirs, wanted, plan.rebuild.check)
                || !sheet
                    .observed(&place.name)
                    .iter()
                    .all(|&index| holds_here(&sheet.entries()[index as usize]))
                || !theirs.outputs.iter().all(is_usable)
            {
                continue;
            }
            for output in &theirs.outputs {
                let file = graph.files.file(home, &output.path);
                graph
                    .files
                    .link_from_repository(file, &tidy(&path_of(output)))?;
            }
            return Ok(true);
        }
        Ok(false)
    }
}

fn matches(theirs: &Record<Entry>, wanted: &Record<Entry>, check: BuildCheck) -> bool {
    theirs.state == State::Built
        && theirs.env == wanted.env
        && (!check.compares_command() || command::is_same(&theirs.command, &wanted.command))
        && (!check.compares_architecture() || theirs.architecture.is_none())
        && (!check.compares_files() || inputs_of(theirs) == inputs_of(wanted))
}

fn inputs_of(record: &Record<Entry>) -> HashSet<(&[u8], Signature)> {
    record
        .dependencies()
        .filter(|entry| !matches!(entry.signature.basis, Basis::Absent | Basis::Link))
        .map(|entry| (&*entry.path, entry.signature))
        .collect()
}

fn is_intact(path: &[u8], output: &Entry) -> bool {
    let is_same = |stat: Stat| {
        output.stamp == Some(stat.stamp)
            || Signature::of_file(path, Some(stat), Basis::Content) == output.signature
    };
    // libtool's archives hold absolute paths, and lead to files that no rule declares.
    !path.ends_with(b".la")
        && output.signature.basis == Basis::Content
        && Stat::of(path).is_some_and(is_same)
}
