//! Compares a step's command, surroundings and listed inputs with its record.

use crate::Scheduler;
use crate::check::{Verdict, record_at};
use crate::task::{Place, Skipped};
use mkpp_graph::{Edge, Expansion, FileId, Graph, SheetId, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Kind, Reason};
use rustc_hash::{FxHashMap, FxHashSet};

/// File times lag the clock by up to one tick.
const CLOCK_SLACK: i64 = 20_000_000;

/// How a step's listed inputs differ from its record's.
#[derive(Default)]
pub(crate) struct Differences {
    pub(crate) changed: Vec<FileId>,
    pub(crate) added: Vec<FileId>,
    removed: Option<FileId>,
    /// Named by a dependency file since the action ran, and unchanged since then.
    harmless: Vec<Edge>,
}

impl Differences {
    pub(crate) fn has_harmless(&self) -> bool {
        !self.harmless.is_empty()
    }
}

impl Scheduler<'_> {
    /// Compares the command, the surroundings and the listed inputs.
    pub(crate) fn compare_with_record(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        place: &Place,
    ) -> Result<Verdict> {
        let check = self.work(step).check;
        let differences = if check.compares_files() {
            self.differences(graph, step, place)
        } else {
            Differences::default()
        };
        let (context, env) = (
            self.setup(graph, step)?.context,
            self.env_values(graph, step)?,
        );
        self.comparable(graph, step)?;
        let work = self.tasks[step.0 as usize].work.get_or_insert_default();
        let (Some(record), Some(recipe)) = (record_at(graph, place), &work.recipe) else {
            return Ok(Some(Reason::NoRecord));
        };
        let same_command = *record.command == *recipe.comparable;
        work.rescan = record.context != context
            || self.options.force_rescan
            || (!same_command && !check.compares_command());
        work.outdated_record =
            differences.has_harmless() || (work.rescan && check.compares_files());
        let mut whole = None;
        if let Some(other) = record
            .architecture
            .as_ref()
            .filter(|_| check.compares_architecture())
        {
            whole = Some(Reason::ArchitectureChanged(other.to_string()));
        } else if record.env != env {
            let name = env
                .iter()
                .chain(&record.env)
                .find(|value| !env.contains(value) || !record.env.contains(value));
            let is_file = |name: &str| {
                let name = name.strip_suffix(crate::setup::BY_PERL)?.as_bytes();
                let home = graph.makefile(graph.step(step).makefile).dir;
                graph
                    .step(step)
                    .real_inputs()
                    .map(|edge| edge.file)
                    .find(|&file| *graph.files.recorded_name(home, file) == *name)
            };
            whole = name.map(|(name, _)| {
                is_file(name).map_or_else(
                    || Reason::EnvironmentChanged(name.as_str().into()),
                    Reason::Changed,
                )
            });
        }
        if whole.is_none() && !same_command && check.compares_command() {
            let (old, new) = (record.command.to_vec(), recipe.comparable.clone());
            if !self.only_lists_more(graph, step, place, &differences, &old)? {
                whole = Some(Reason::CommandChanged {
                    old: old.into(),
                    new: new.into(),
                });
            }
        }
        let whole = whole.or(differences.removed.map(Reason::Removed));
        self.work(step).partial = whole.is_none();
        Ok(whole
            .or(differences
                .changed
                .first()
                .map(|&file| Reason::Changed(file)))
            .or(differences.added.first().map(|&file| Reason::Added(file))))
    }

    /// Makes sure that the step has the recipe which is compared.
    pub(crate) fn comparable(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        if self.work(step).recipe.is_none() {
            let (changed, calls) = (
                graph.step_mut(step).changed.take(),
                graph.vars.calls_not_made(),
            );
            let recipe = self.session(graph).recipe(step, Expansion::ForComparison);
            graph.step_mut(step).changed = changed;
            self.work(step).recipe = Some(recipe?);
            self.work(step).has_calls = graph.vars.calls_not_made() > calls;
        }
        Ok(())
    }

    /// Whether a GNU command differs only by new inputs: listed ones, or those of the action's own depfile.
    fn only_lists_more(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        place: &Place,
        differences: &Differences,
        old: &[u8],
    ) -> Result<bool> {
        let ended = record_at(graph, place).map_or(0, |record| {
            record.started + (i64::from(record.millis) + 1) * 1_000_000
        });
        let by_action = |edge: &&Edge| {
            edge.added_by
                .and_then(|source| graph.sources.included_mtime(source))
                .is_some_and(|written| written <= ended)
        };
        let new: FxHashSet<FileId> = differences
            .harmless
            .iter()
            .filter(by_action)
            .map(|edge| edge.file)
            .chain(differences.added.iter().copied())
            .collect();
        if new.is_empty() || graph.dialect().is_makepp() {
            return Ok(false);
        }
        let all = graph.step(step).inputs.clone();
        graph
            .step_mut(step)
            .inputs
            .retain(|edge| !new.contains(&edge.file));
        let recipe = self.session(graph).recipe(step, Expansion::ForComparison);
        graph.step_mut(step).inputs = all;
        Ok(recipe?.comparable == old)
    }

    /// Compares the listed inputs with the record's. Their order and repeats do not matter.
    pub(crate) fn differences(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        place: &Place,
    ) -> Differences {
        let mut found = Differences::default();
        let Some(record) = record_at(graph, place) else {
            return found;
        };
        let (files, started) = (graph.records.view(place.sheet).1, record.started);
        let file_of = |&index: &u32| files[index as usize];
        let mut pairs: Vec<(FileId, u32)> = Vec::with_capacity(record.listed.len());
        let current = || {
            graph
                .step(step)
                .real_inputs()
                .map(|edge| graph.actual(edge.file))
        };
        let mut unlisted = Vec::new();
        if record.included.is_empty() && current().eq(record.listed.iter().map(file_of)) {
            pairs.extend(
                graph
                    .step(step)
                    .real_inputs()
                    .map(|edge| edge.file)
                    .zip(record.listed.iter().copied()),
            );
        } else {
            let mut recorded: FxHashMap<FileId, Option<u32>> = record
                .listed
                .iter()
                .chain(&record.included)
                .map(|index| (file_of(index), Some(*index)))
                .collect();
            for edge in graph.step(step).real_inputs() {
                match recorded.insert(graph.actual(edge.file), None) {
                    Some(index) => pairs.extend(index.map(|index| (edge.file, index))),
                    None => unlisted.push(*edge),
                }
            }
            found.removed = record
                .listed
                .iter()
                .map(file_of)
                .find(|file| recorded[file].is_some());
            // A dependency file may be deleted, so what it once named is still watched.
            pairs.extend(
                record
                    .included
                    .iter()
                    .filter_map(|index| Some((file_of(index), recorded[&file_of(index)]?))),
            );
        }
        let scanned: FxHashMap<FileId, u32> = record
            .scanned
            .iter()
            .filter(|_| !unlisted.is_empty())
            .map(|index| (file_of(index), *index))
            .collect();
        for (file, index) in pairs {
            if !self.input_holds(graph, step, place.sheet, (file, index), started) {
                found.changed.push(file);
            }
        }
        for edge in unlisted
            .into_iter()
            .filter(|edge| self.forcing(graph, edge.file).is_none())
            .collect::<Vec<_>>()
        {
            let file = graph.actual(edge.file);
            let declared_since = edge
                .added_by
                .and_then(|source| graph.sources.included_mtime(source))
                .is_some_and(|written| written + CLOCK_SLACK >= started);
            let unchanged = match scanned.get(&file) {
                Some(&index) => self.signer.holds(graph, place.sheet, index),
                None => graph
                    .files
                    .stat(file)
                    .is_some_and(|stat| stat.stamp.ctime < started),
            };
            if declared_since && unchanged {
                found.harmless.push(edge)
            } else {
                found.added.push(edge.file)
            }
        }
        found
    }

    pub(crate) fn input_holds(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        sheet: SheetId,
        (file, index): (FileId, u32),
        started: i64,
    ) -> bool {
        if let Some(Skipped { date, made }) = self.skipped_input(graph, file) {
            let recorded = graph.records.view(sheet).0.entries()[index as usize].signature;
            return made.map_or(date <= started, |(when, signature)| {
                when <= started || signature == recorded
            });
        }
        if self.signer.holds(graph, sheet, index) || self.assumed.get(&file) == Some(&false) {
            return true;
        }
        let (Some(input), Some(output)) = (
            graph.files.stat(graph.actual(file)),
            graph.files.stat(graph.step(step).target),
        ) else {
            return false;
        };
        let by_date = graph.records.view(sheet).0.entries()[index as usize]
            .signature
            .basis
            == Basis::Plain;
        // A link to the input follows it by itself; a directory counts as make counts it.
        (output.is_link && output.stamp == input.stamp)
            || (input.kind == Kind::Directory && by_date && input.stamp.mtime <= output.stamp.mtime)
    }
}
