//! Decides whether a step is stale. The code that decides also gives the reason.

use crate::task::{Phase, Place, Skipped, State};
use crate::walk::Turn;
use crate::{Event, Mode, Scheduler};
use mkpp_graph::{Edge, Expansion, FileId, Flags, Graph, SheetId, StepId};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{self as signatures, Basis, BuildCheck, Kind, Reason, Record};
use rustc_hash::{FxHashMap, FxHashSet};

type Verdict = Option<Reason<FileId>>;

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

pub(crate) fn record_at<'g>(graph: &'g Graph, place: &Place) -> Option<&'g Record> {
    graph.records.view(place.sheet).0.record(&place.name)
}

impl Scheduler<'_> {
    /// The turn after all listed inputs are finished.
    pub(crate) fn check(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let own = graph.step(step);
        let mut makers = own.inputs.iter().filter_map(|edge| self.maker(graph, edge.file));
        if makers.any(|task| task.state == State::Failed) || self.task(step).lacking {
            return Ok(Turn::End(State::Failed));
        }
        if own.rule.is_none() {
            return Ok(self.pass_through(graph, step));
        }
        let check = self.check_for(graph, step);
        let place = self.place_of(graph, step);
        let judged = place
            .as_ref()
            .and_then(|place| record_at(graph, place))
            .map(|record| (record.started, record.state));
        let target_stamp = graph.files.stat(graph.step(step).target).map(|stat| stat.stamp);
        let work = self.work(step);
        (work.check, work.place, work.judged, work.target_stamp, work.edited) =
            (check, place, judged, target_stamp, None);
        (work.outdated_record, work.rescan, work.partial, work.findings) = (false, false, false, None);
        if self.may_skip(graph, step)? {
            return Ok(Turn::End(State::Skipped));
        }
        let mut reason = self.reason_without_record(graph, step);
        if reason.is_none() {
            reason = if check == BuildCheck::TargetNewer {
                self.judge_by_dates(graph, step)
            } else {
                self.judge_by_record(graph, step)?
            };
        }
        if reason.is_some() && self.revive_inputs(graph, step) {
            return Ok(Turn::Again);
        }
        let stale = reason.is_some();
        self.work(step).reason = reason;
        let rescan = self.work(step).rescan;
        let scans_first = graph.dialect().builds_scanned_files();
        self.task(step).phase = match () {
            _ if scans_first && (stale || check == BuildCheck::TargetNewer) => Phase::Scan,
            _ if stale || !check.compares_files() || judged.is_none() => return self.conclude(graph, step),
            _ if rescan && scans_first => Phase::Scan,
            _ => return self.replay(graph, step, 0),
        };
        Ok(Turn::Again)
    }

    fn check_for(&self, graph: &mut Graph, step: StepId) -> BuildCheck {
        let (target, bare) = (graph.step(step).target, graph.step(step).real_inputs().next().is_none());
        if self.options.without_records || graph.actual(target) != target {
            return BuildCheck::TargetNewer;
        }
        // A second `mkdir` would fail.
        let made_directory = bare && graph.dialect().is_gnu() && graph.files.is_dir(target);
        match graph.build_check(step).unwrap_or_default() {
            BuildCheck::ExactMatch if made_directory || self.options.ignore_commands => {
                BuildCheck::IgnoreAction
            }
            chosen => chosen,
        }
    }

    /// A target without actions only passes on what happened to its inputs.
    fn pass_through(&mut self, graph: &mut Graph, step: StepId) -> Turn {
        if self.revive_inputs(graph, step) {
            return Turn::Again;
        }
        let date = self.target_date(graph, step).filter(|_| !graph.is_phony(step));
        let own = graph.step(step);
        // To make, a file that is there and has no recipe stays as it is, whatever it depends on.
        let stands_for_inputs =
            graph.dialect().is_makepp() || date.is_none() || graph.actual(own.target) != own.target;
        let makers = || {
            own.real_inputs().filter_map(|edge| self.maker(graph, edge.file)).filter(|_| stands_for_inputs)
        };
        let forced = date.is_none() || (graph.dialect().is_gnu() && makers().any(|task| task.forced));
        let would_change = makers().any(|task| task.would_change);
        let task = self.task(step);
        (task.forced, task.would_change) = (forced, would_change);
        self.counts.phony_built += usize::from(graph.is_phony(step));
        Turn::End(State::Done)
    }

    pub(crate) fn place_of(&mut self, graph: &mut Graph, step: StepId) -> Option<Place> {
        if self.options.without_records || graph.is_phony(step) {
            return None;
        }
        let own = graph.step(step);
        let (first, home) = (own.outputs[0], graph.makefile(own.makefile).dir);
        let mut name = smallvec::SmallVec::from_slice(graph.files.name(first));
        if let Some((number, _)) = own.part {
            name.extend(format!("/{number}").into_bytes());
        }
        // The sub-make may have a rule for the same file, with a record of its own.
        if own.rule.as_ref().is_some_and(|rule| rule.recursive) {
            name.extend_from_slice(b"/make");
        }
        let dir = graph.files.dir_of(first);
        Some(Place { sheet: graph.records.sheet(&mut graph.files, home, dir), name })
    }

    /// An input that makes the step stale whatever it holds.
    pub(crate) fn forcing(&self, graph: &Graph, file: FileId) -> Verdict {
        match (self.maker(graph, file), self.assumed.get(&file)) {
            (_, Some(&new)) => new.then_some(Reason::Changed(file)),
            (Some(task), _) if task.forced => Some(Reason::Forced(file)),
            (Some(task), _) if task.would_change => Some(Reason::WouldChange(file)),
            _ => None,
        }
    }

    fn reason_without_record(&mut self, graph: &mut Graph, step: StepId) -> Verdict {
        let own = graph.step(step);
        let target = own.target;
        if graph.is_phony(step) {
            return Some(Reason::Phony);
        }
        if self.options.always
            || self.options.mode == Mode::Survey
            || (own.part.is_some() && own.inputs.is_empty())
        {
            return Some(Reason::Always);
        }
        let is_link =
            graph.dialect().is_makepp() && graph.files.stat(target).is_some_and(|stat| stat.is_link);
        if self.target_date(graph, step).is_none() && !is_link && !graph.flags(target).has(Flags::TEMPORARY) {
            return Some(Reason::Missing(target));
        }
        let forcing = graph.step(step).real_inputs().find_map(|edge| self.forcing(graph, edge.file));
        let unfinished = self.work(step).judged.is_some_and(|(_, state)| state == signatures::State::Started);
        self.work(step).partial = !unfinished;
        if unfinished { Some(Reason::Unfinished) } else { forcing }
    }

    fn judge_by_dates(&mut self, graph: &mut Graph, step: StepId) -> Verdict {
        let outputs = graph.step(step).outputs.clone();
        let lacking = |&output: &FileId| {
            !graph.flags(output).has(Flags::TEMPORARY) && !graph.files.exists(graph.actual(output))
        };
        if let Some(missing) = outputs.into_iter().find(lacking).filter(|_| graph.dialect().is_makepp()) {
            self.work(step).partial = false;
            return Some(Reason::Missing(missing));
        }
        let date = self.target_date(graph, step)?;
        self.newer_input(graph, step, date).map(Reason::Newer)
    }

    /// Whether dates may stand in for a record, as they do for make and for makefiles.
    pub(crate) fn trusts_dates(graph: &Graph, step: StepId) -> bool {
        graph.dialect().trusts_dates() || graph.flags(graph.step(step).target).has(Flags::MAKEFILE)
    }

    fn judge_by_record(&mut self, graph: &mut Graph, step: StepId) -> Result<Verdict> {
        let Some(place) = self.work(step).place.clone() else { return Ok(self.judge_by_dates(graph, step)) };
        if record_at(graph, &place).is_none_or(|record| record.outputs.is_empty()) {
            let lost = graph.records.view(place.sheet).0.distrust_until;
            let outputs = graph.step(step).outputs.clone();
            let doubtful = outputs
                .into_iter()
                .any(|output| graph.files.stat(output).is_none_or(|stat| Some(stat.stamp.ctime) <= lost));
            let is_makefile = graph.flags(graph.step(step).target).has(Flags::MAKEFILE);
            if !Self::trusts_dates(graph, step) || (doubtful && !(is_makefile && graph.dialect().is_makepp()))
            {
                self.work(step).partial = false;
                return Ok(Some(Reason::NoRecord));
            }
            self.work(step).outdated_record = true;
            return Ok(self.judge_by_dates(graph, step));
        }
        let disturbed = self.disturbed_output(graph, step, &place);
        // The change may be the work of an action whose start was among the lost records.
        let lost = graph.records.view(place.sheet).0.distrust_until;
        let by_others = matches!(disturbed, Some(Reason::OutputChanged(file)) if graph.files.stat(file).map(|stat| stat.stamp.ctime) > lost);
        let edited = by_others && Self::trusts_dates(graph, step);
        if disturbed.is_some() && !edited {
            self.work(step).partial = false;
            return Ok(disturbed);
        }
        // A rule without inputs gives the user a file to start from, which is theirs once they change it.
        if edited && graph.step(step).real_inputs().next().is_none() {
            self.work(step).check = BuildCheck::TargetNewer;
            return Ok(None);
        }
        let reason = self.compare_with_record(graph, step, &place)?;
        if !edited {
            return Ok(reason);
        }
        // Someone else's version stays while it is newer than its inputs, by either of their dates.
        let date = self.target_date(graph, step);
        self.work(step).edited = date;
        let reason = reason.filter(|reason| {
            !self.predates_edit(graph, step, reason) && !matches!(reason, Reason::Removed(_))
        });
        let reason = reason.or_else(|| self.judge_by_dates(graph, step));
        self.work(step).partial = false;
        Ok(reason)
    }

    /// Whether the change that `reason` names came before someone else wrote the output.
    pub(crate) fn predates_edit(&mut self, graph: &mut Graph, step: StepId, reason: &Reason<FileId>) -> bool {
        let changed_at =
            reason.dependency().and_then(|file| graph.files.stat(file)).map(|stat| stat.stamp.ctime);
        changed_at.zip(self.work(step).edited).is_some_and(|(changed_at, edited)| changed_at <= edited)
    }

    fn disturbed_output(&mut self, graph: &mut Graph, step: StepId, place: &Place) -> Verdict {
        let check = self.work(step).check;
        // The later double-colon rules change what the earlier ones recorded.
        let count = record_at(graph, place).filter(|_| graph.step(step).part.is_none())?.outputs.len();
        for position in 0..count {
            let index = record_at(graph, place)?.outputs[position];
            let file = graph.records.view(place.sheet).1[index as usize];
            if !self.signer.holds(graph, place.sheet, index) && !graph.flags(file).has(Flags::TEMPORARY) {
                match graph.files.stat(file) {
                    None => return Some(Reason::Missing(file)),
                    Some(_) if check == BuildCheck::OnlyAction => {}
                    Some(_) => return Some(Reason::OutputChanged(file)),
                }
            }
        }
        let (record, files) = (record_at(graph, place)?, graph.records.view(place.sheet).1);
        let unrecorded =
            |output: &&FileId| !record.outputs.iter().any(|&index| files[index as usize] == **output);
        let new = graph
            .step(step)
            .outputs
            .iter()
            .filter(|output| !graph.flags(**output).has(Flags::TEMPORARY))
            .find(unrecorded)
            .copied();
        new.filter(|_| graph.dialect().is_makepp())
            .map(|file| if graph.files.exists(file) { Reason::NoRecord } else { Reason::Missing(file) })
    }

    /// Compares the command, the surroundings and the listed inputs.
    fn compare_with_record(&mut self, graph: &mut Graph, step: StepId, place: &Place) -> Result<Verdict> {
        let check = self.work(step).check;
        let differences = if check.compares_files() {
            self.differences(graph, step, place)
        } else {
            Differences::default()
        };
        let (context, env) = (self.setup(graph, step)?.context, self.env_values(graph, step)?);
        self.comparable(graph, step)?;
        let work = self.tasks[step.0 as usize].work.get_or_insert_default();
        let (Some(record), Some(recipe)) = (record_at(graph, place), &work.recipe) else {
            return Ok(Some(Reason::NoRecord));
        };
        let same_command = *record.command == *recipe.comparable;
        work.rescan = record.context != context
            || self.options.force_rescan
            || (!same_command && !check.compares_command());
        work.outdated_record = differences.has_harmless() || (work.rescan && check.compares_files());
        let mut whole = None;
        if let Some(other) = record.architecture.as_ref().filter(|_| check.compares_architecture()) {
            whole = Some(Reason::ArchitectureChanged(other.to_string()));
        } else if record.env != env {
            let name = env
                .iter()
                .chain(&record.env)
                .find(|value| !env.contains(value) || !record.env.contains(value));
            whole = name.map(|(name, _)| Reason::EnvironmentChanged(name.as_str().into()));
        }
        if whole.is_none() && !same_command && check.compares_command() {
            let (old, new) = (record.command.to_vec(), recipe.comparable.clone());
            if !self.only_lists_more(graph, step, place, &differences, &old)? {
                whole = Some(Reason::CommandChanged { old: old.into(), new: new.into() });
            }
        }
        let whole = whole.or(differences.removed.map(Reason::Removed));
        self.work(step).partial = whole.is_none();
        Ok(whole
            .or(differences.changed.first().map(|&file| Reason::Changed(file)))
            .or(differences.added.first().map(|&file| Reason::Added(file))))
    }

    /// Makes sure that the step has the recipe which is compared.
    pub(crate) fn comparable(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        if self.work(step).recipe.is_none() {
            let changed = graph.step_mut(step).changed.take();
            let recipe = self.session(graph).recipe(step, Expansion::ForComparison);
            graph.step_mut(step).changed = changed;
            self.work(step).recipe = Some(recipe?);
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
        let ended = record_at(graph, place)
            .map_or(0, |record| record.started + (i64::from(record.millis) + 1) * 1_000_000);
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
        graph.step_mut(step).inputs.retain(|edge| !new.contains(&edge.file));
        let recipe = self.session(graph).recipe(step, Expansion::ForComparison);
        graph.step_mut(step).inputs = all;
        Ok(recipe?.comparable == old)
    }

    /// Compares the listed inputs with the record's. Their order and repeats do not matter.
    pub(crate) fn differences(&mut self, graph: &mut Graph, step: StepId, place: &Place) -> Differences {
        let mut found = Differences::default();
        let Some(record) = record_at(graph, place) else { return found };
        let (files, started) = (graph.records.view(place.sheet).1, record.started);
        let file_of = |&index: &u32| files[index as usize];
        let mut pairs: smallvec::SmallVec<[(FileId, u32); 8]> = smallvec::SmallVec::new();
        let current = || graph.step(step).real_inputs().map(|edge| graph.actual(edge.file));
        let mut unlisted = Vec::new();
        if record.included.is_empty() && current().eq(record.listed.iter().map(file_of)) {
            pairs.extend(
                graph.step(step).real_inputs().map(|edge| edge.file).zip(record.listed.iter().copied()),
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
            found.removed = record.listed.iter().map(file_of).find(|file| recorded[file].is_some());
            // A dependency file may be deleted, so what it once named is still watched.
            pairs.extend(
                record.included.iter().filter_map(|index| Some((file_of(index), recorded[&file_of(index)]?))),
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
        for edge in
            unlisted.into_iter().filter(|edge| self.forcing(graph, edge.file).is_none()).collect::<Vec<_>>()
        {
            let file = graph.actual(edge.file);
            let declared_since = edge
                .added_by
                .and_then(|source| graph.sources.included_mtime(source))
                .is_some_and(|written| written + CLOCK_SLACK >= started);
            let unchanged = match scanned.get(&file) {
                Some(&index) => self.signer.holds(graph, place.sheet, index),
                None => graph.files.stat(file).is_some_and(|stat| stat.stamp.ctime < started),
            };
            if declared_since && unchanged { found.harmless.push(edge) } else { found.added.push(edge.file) }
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
            return made
                .map_or(date <= started, |(when, signature)| when <= started || signature == recorded);
        }
        if self.signer.holds(graph, sheet, index) || self.assumed.get(&file) == Some(&false) {
            return true;
        }
        let (Some(input), Some(output)) =
            (graph.files.stat(graph.actual(file)), graph.files.stat(graph.step(step).target))
        else {
            return false;
        };
        let by_date = graph.records.view(sheet).0.entries()[index as usize].signature.basis == Basis::Plain;
        // A link to the input follows it by itself; a directory counts as make counts it.
        (output.is_link && output.stamp == input.stamp)
            || (input.kind == Kind::Directory && by_date && input.stamp.mtime <= output.stamp.mtime)
    }

    /// Whether a missing intermediate file can stay missing, as long as nothing else needs it.
    fn may_skip(&mut self, graph: &mut Graph, step: StepId) -> Result<bool> {
        let own = graph.step(step);
        let target = own.target;
        let intermediate = graph.flags(target).has(Flags::INTERMEDIATE)
            || graph.makefile(own.makefile).specials.all_secondary;
        if !intermediate
            || self.task(step).needed
            || self.options.always
            || self.options.mode == Mode::Survey
            || graph.is_phony(step)
        {
            return Ok(false);
        }
        let inputs: Vec<FileId> = own.real_inputs().map(|edge| edge.file).collect();
        if graph.files.exists(graph.actual(target))
            || inputs.iter().any(|&file| self.forcing(graph, file).is_some())
        {
            return Ok(false);
        }
        let date = inputs.into_iter().map(|file| self.input_date(graph, file)).max().unwrap_or(i64::MIN);
        let work = self.work(step);
        let (judged, place) =
            (work.judged, work.place.clone().filter(|_| work.check != BuildCheck::TargetNewer));
        if let Some(((_, state), place)) = judged.zip(place.as_ref()) {
            let scanned = record_at(graph, place).map(|record| record.scanned.clone()).unwrap_or_default();
            let stale = state == signatures::State::Started
                || !scanned.into_iter().all(|index| self.signer.holds(graph, place.sheet, index));
            if stale || self.compare_with_record(graph, step, place)?.is_some() {
                return Ok(false);
            }
        }
        let made = place.and_then(|place| {
            let record = record_at(graph, &place)?;
            let output = graph.records.view(place.sheet).0.entries().get(*record.outputs.first()? as usize)?;
            Some((record.started, output.signature))
        });
        self.skipped.insert(step, Skipped { date, made });
        Ok(true)
    }

    /// Starts on the skipped intermediate files of a step that must run. False if it has none.
    pub(crate) fn revive_inputs(&mut self, graph: &Graph, step: StepId) -> bool {
        let inputs = graph
            .step(step)
            .inputs
            .iter()
            .filter(|_| !self.skipped.is_empty())
            .filter_map(|edge| graph.known_step(edge.file));
        let skipped: Vec<StepId> = inputs
            .filter(|input| {
                self.tasks
                    .get(input.0 as usize)
                    .is_some_and(|task| !task.state.is_finished() || task.state == State::Skipped)
            })
            .collect();
        for &input in &skipped {
            let task = self.task(input);
            if task.state == State::Skipped {
                (task.state, task.phase, task.needed) = (State::New, Phase::Inputs(0), true);
            }
        }
        if !skipped.is_empty() {
            self.task(step).phase = Phase::Inputs(0);
        }
        !skipped.is_empty()
    }

    /// Acts on the verdict.
    pub(crate) fn conclude(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        self.check_reading(graph, step)?;
        let mut reason = self.work(step).reason.take();
        if self.options.verify {
            reason = reason.or(Some(Reason::Always)).filter(|reason| *reason != Reason::Phony);
        }
        let Some(reason) = reason else { return self.keep(graph, step) };
        if self.revive_inputs(graph, step) {
            return Ok(Turn::Again);
        }
        self.emit(graph, Event::Decided { step, reason: Some(&reason) });
        if let Reason::OutputChanged(file) = reason {
            let span = graph.step(step).rule.as_ref().map(|rule| rule.span).unwrap_or_default();
            let linked = self.work(step).judged.is_some_and(|(_, state)| state == signatures::State::Linked);
            if self.options.mode == Mode::Build && !linked {
                self.warn(
                    graph,
                    Error::new(
                        span,
                        format!(
                            "{} was changed by something else, and is built again",
                            graph.files.display(file)
                        ),
                    ),
                );
            }
        }
        self.work(step).reason = Some(reason);
        self.task(step).due = true;
        if graph.actual(graph.step(step).target) != graph.step(step).target {
            self.session(graph).rebuild_in_place(step)?;
        }
        if self.options.mode == Mode::Plan {
            let task = self.task(step);
            (task.would_change, task.forced) = (true, graph.is_phony(step));
            self.counts.out_of_date = true;
            self.remember_scan(step);
            return Ok(Turn::End(State::Done));
        }
        Ok(Turn::Queue)
    }

    /// `--dont-read`.
    fn check_reading(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        if graph.options.read.is_empty() {
            return Ok(());
        }
        let mut files: Vec<FileId> = graph.step(step).real_inputs().map(|edge| edge.file).collect();
        files.extend(
            self.work(step)
                .findings
                .as_ref()
                .map(|found| found.present().collect())
                .unwrap_or_else(|| self.recorded_dependencies(graph, step)),
        );
        let barred = files
            .into_iter()
            .find(|&file| graph.options.read.get(&graph.files.absolute(file)) == Some(false));
        barred.map_or(Ok(()), |file| {
            self.sandbox_violation(
                graph,
                format!("{} may not be read (--dont-read)", graph.files.display(file)),
            )
        })
    }

    pub(crate) fn sandbox_violation(&mut self, graph: &Graph, message: String) -> Result<()> {
        if !self.options.sandbox_warn {
            return Err(Error::plain(message));
        }
        self.warn(graph, Error::plain(message));
        Ok(())
    }
}
