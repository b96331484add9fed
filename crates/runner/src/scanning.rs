//! Runs the scanner over a step's commands, building what it meets, and replays a recorded scan.

use crate::check::record_at;
use crate::task::{Phase, State};
use crate::walk::{Need, Turn};
use crate::{Scheduler, depfile};
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, DirId, FileId, Graph, StepId};
use mkpp_parser::{Error, Result};
use mkpp_scan::{Compile, External, Found, Parser, Probe, Role, Scan, Settings, Tree};
use mkpp_signatures::{Basis, BuildCheck, Kind, Reason};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;

/// Headers here belong to the system: one that is included is a dependency, but is not searched for more.
const SYSTEM_DIRS: [&str; 3] = ["/usr/include/", "/usr/local/include/", "/usr/lib/"];

pub(crate) struct Scanning {
    scan: Option<Scan>,
    findings: Findings,
    /// Files still to be looked for: runtime dependencies, and those of an `:include` file.
    further: Vec<FileId>,
}

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) found: Vec<Found>,
    /// Redirected to with `>`.
    pub(crate) written: Vec<FileId>,

    pub(crate) side_outputs: Vec<FileId>,
    /// Links to directories, through which files were looked for.
    pub(crate) links: Vec<FileId>,
    /// Environment variables that a parser depends on.
    pub(crate) variables: Vec<Vec<u8>>,
    /// The commands read only what was found, and write only their outputs.
    pub(crate) contained: bool,
    pub(crate) compiles_any: bool,
    /// Kept only for a survey.
    pub(crate) compiles: Vec<Compile>,
}

impl Findings {
    pub(crate) fn present(&self) -> impl Iterator<Item = FileId> {
        self.found
            .iter()
            .filter(|found| found.present)
            .map(|found| FileId(found.file))
    }
}

struct Lookup<'a, 's> {
    scheduler: &'a mut Scheduler<'s>,
    graph: &'a mut Graph,
    step: StepId,
    /// Why the scan cannot go on: an error, or `None` for a file that failed to build.
    stopped: Option<Option<Error>>,
    links: Vec<FileId>,
    variables: Vec<Vec<u8>>,
}

impl<'a, 's> Lookup<'a, 's> {
    fn new(scheduler: &'a mut Scheduler<'s>, graph: &'a mut Graph, step: StepId) -> Self {
        Self {
            scheduler,
            graph,
            step,
            stopped: None,
            links: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// Has the file built if it has a rule. `Some` if the scan may not use it, yet or at all.
    fn obtain(&mut self, file: FileId) -> Option<Probe> {
        let Self {
            scheduler,
            graph,
            step,
            ..
        } = self;
        if graph.step(*step).outputs.contains(&file) || scheduler.work(*step).cyclic.contains(&file)
        {
            return Some(Probe::Ignore);
        }
        if !graph.dialect().builds_scanned_files() {
            return None;
        }
        if graph.flags(file).has(mkpp_graph::Flags::PHONY) || scheduler.options.final_rules_only {
            return Some(Probe::Ignore);
        }
        match scheduler.need(graph, file, Some(*step)) {
            Ok(Need::New(input)) => scheduler.push(input, Some(*step)),
            Ok(Need::Underway(input)) => scheduler.wait_for(graph, *step, input),
            Ok(Need::Cyclic(_)) => return Some(Probe::Ignore),
            Ok(Need::Finished(State::Failed)) => self.stopped = Some(None),
            Ok(Need::Source | Need::Finished(_)) => return None,
            Err(error) => self.stopped = Some(Some(error)),
        }
        Some(Probe::Pending)
    }

    fn look_at(&mut self, file: FileId, role: Role) -> Probe {
        if let Some(answer) = self.obtain(file) {
            return answer;
        }
        let runs = matches!(role, Role::Program | Role::PathProgram);
        match self
            .graph
            .files
            .exists(file)
            .then(|| self.graph.files.stat(file))
            .flatten()
        {
            Some(stat) if stat.kind == Kind::File && (stat.executable || !runs) => {
                Probe::Ready(file.0)
            }
            Some(_) => Probe::Ignore,
            None if self
                .scheduler
                .maker(self.graph, file)
                .is_some_and(|task| task.would_change) =>
            {
                Probe::Ready(file.0)
            }
            None => Probe::Absent(file.0),
        }
    }

    fn turn(self) -> Result<Turn> {
        match self.stopped {
            Some(Some(error)) => Err(error),
            Some(None) => Ok(Turn::End(State::Failed)),
            None => Ok(Turn::Again),
        }
    }
}

impl Tree for Lookup<'_, '_> {
    fn dir(&mut self, base: u32, path: &[u8]) -> u32 {
        self.graph
            .files
            .real_dir(DirId(base), path, &mut self.links)
            .0
    }

    fn probe(&mut self, dir: u32, path: &[u8], role: Role) -> Probe {
        let (head, name) = path.split_at(path.rfind_byte(b'/').map_or(0, |slash| slash + 1));
        let dir = self.graph.files.real_dir(DirId(dir), head, &mut self.links);
        let file = self.graph.files.file(dir, name);
        // make knows nothing of redirections, and its recipes often read what they have just written.
        if role == Role::Redirect && self.graph.dialect().is_gnu() {
            Probe::Ignore
        } else {
            self.look_at(file, role)
        }
    }

    fn dir_of(&mut self, file: u32) -> u32 {
        self.graph.files.dir_of(FileId(file)).0
    }

    fn version(&mut self, file: u32) -> u64 {
        FxBuildHasher.hash_one(self.graph.files.stat(FileId(file)).map(|stat| stat.stamp))
    }

    fn read(&mut self, file: u32) -> Option<Vec<u8>> {
        let files = &self.graph.files;
        let dir = files.dir_of(FileId(file));
        let is_system = SYSTEM_DIRS
            .iter()
            .any(|system| files.prefix(dir).starts_with(system.as_bytes()))
            && !files.is_local(dir);
        if is_system {
            None
        } else {
            files.read(FileId(file)).ok()
        }
    }

    fn substitute(&mut self, dir: u32, word: &[u8]) -> Option<Vec<Vec<u8>>> {
        // In a build the action itself runs these, and once is enough.
        let surveys = self.scheduler.options.mode == crate::Mode::Survey;
        surveys.then(|| {
            self.scheduler
                .substitute(self.graph, self.step, DirId(dir), word)
        })?
    }

    fn parse_external(&mut self, parser: &[u8], words: &[Vec<u8>], dir: u32) -> External {
        let (step, span) = (
            self.step,
            self.graph
                .step(self.step)
                .rule
                .as_ref()
                .map(|rule| rule.span)
                .unwrap_or_default(),
        );
        let parsed = self
            .scheduler
            .session(self.graph)
            .within_step(step, |session| {
                session.perl_parser(parser, words, DirId(dir), span, &mut self.variables)
            });
        parsed.unwrap_or_else(|error| {
            self.stopped = Some(Some(error));
            External::Use(Parser::None)
        })
    }
}

impl Scheduler<'_> {
    fn begin_scan(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        commands: &[Command],
    ) -> Result<Scanning> {
        let setup = self.setup(graph, step)?;
        let own = graph.step(step);
        let (makefile, options) = (
            graph.makefile(own.makefile),
            own.rule.as_ref().map(|rule| &rule.options),
        );
        let settings = Settings {
            parsers: makefile.parsers.clone(),
            forced: options.and_then(|options| options.parser.clone()),
            smart: options.is_some_and(|options| options.smart_scan),
            path: setup.path.clone(),
            path_programs: !self.options.no_path_programs,
            environment: setup.environment.clone(),
        };
        let lines = commands
            .iter()
            .filter(|command| command.kind != CommandKind::Perl)
            .map(|command| command.text.clone())
            .collect();
        let scan = Some(Scan::new(lines, makefile.dir.0, settings));
        let findings = Findings {
            contained: commands
                .iter()
                .all(|command| command.kind == CommandKind::Shell),
            ..Findings::default()
        };
        let mut further = self.depfile_inputs(graph, step)?;
        further.reverse();
        Ok(Scanning {
            scan,
            findings,
            further,
        })
    }

    /// What the rule's `:include` file names, if it is there.
    pub(crate) fn depfile_inputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Vec<FileId>> {
        let Some(file) = self.session(graph).included_depfile(step)? else {
            return Ok(Vec::new());
        };
        let Ok(text) = graph.files.read(file) else {
            return Ok(Vec::new());
        };
        let home = graph.makefile(graph.step(step).makefile).dir;
        Ok(depfile::dependencies(text)
            .iter()
            .map(|name| graph.files.file(home, name))
            .collect())
    }

    /// Carries a scan on. `Ok(None)` when it is finished.
    fn advance_scan(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        scanning: &mut Scanning,
    ) -> Result<Option<Turn>> {
        let mut cache = std::mem::take(&mut self.scan_cache);
        let mut lookup = Lookup::new(self, graph, step);
        let finished = scanning
            .scan
            .as_mut()
            .is_none_or(|scan| scan.advance(&mut lookup, &mut cache));
        lookup.scheduler.scan_cache = cache;
        scanning.findings.variables.append(&mut lookup.variables);
        let links = &mut scanning.findings.links;
        links.append(&mut lookup.links);
        links.sort_unstable();
        links.dedup();
        if !finished || lookup.stopped.is_some() {
            return lookup.turn().map(Some);
        }
        let findings = &mut scanning.findings;
        if let Some(found) = scanning.scan.take().map(Scan::finish) {
            let files = &mut lookup.graph.files;
            [findings.written, findings.side_outputs] =
                [found.written, found.side_outputs].map(|all| {
                    all.iter()
                        .map(|(dir, path)| files.file(DirId(*dir), path))
                        .collect()
                });

            findings.compiles_any = !found.compiles.is_empty();
            let compiles = if lookup.scheduler.options.mode == crate::Mode::Survey {
                found.compiles
            } else {
                Vec::new()
            };
            (findings.found, findings.compiles, findings.contained) =
                (found.found, compiles, findings.contained && found.contained);
            let programs = findings
                .found
                .iter()
                .filter(|found| found.role == Role::Program);
            scanning
                .further
                .extend(programs.flat_map(|program| lookup.graph.runtime_of(FileId(program.file))));
        }
        let mut seen: FxHashSet<u32> = findings
            .found
            .iter()
            .filter(|_| !scanning.further.is_empty())
            .map(|found| found.file)
            .collect();
        while let Some(&file) = scanning.further.last() {
            let probe = if seen.insert(file.0) {
                lookup.look_at(file, Role::Operand)
            } else {
                Probe::Ignore
            };
            if matches!(probe, Probe::Pending) {
                return lookup.turn().map(Some);
            }
            scanning.further.pop();
            if !matches!(probe, Probe::Ignore) {
                findings.found.push(Found {
                    file: file.0,
                    role: Role::Operand,
                    present: matches!(probe, Probe::Ready(_)),
                    c_source: false,
                    doubtful: false,
                });
                scanning.further.extend(lookup.graph.runtime_of(file));
            }
        }
        Ok(None)
    }

    /// Scans in the GNU dialect, where nothing is built and so nothing is waited for.
    pub(crate) fn scan_now(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        commands: &[Command],
    ) -> Result<Findings> {
        let mut scanning = self.begin_scan(graph, step, commands)?;
        self.advance_scan(graph, step, &mut scanning)?;
        // A lookup that may never have happened must not cause a rebuild when the file appears.
        scanning
            .findings
            .found
            .retain(|found| found.present || !found.doubtful);
        scanning
            .findings
            .side_outputs
            .append(&mut scanning.findings.written);
        Ok(scanning.findings)
    }

    /// A turn of a scan in the makepp dialect.
    pub(crate) fn scan(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let mut scanning = match self.work(step).scanning.take() {
            Some(scanning) => scanning,
            None => {
                let commands = self.work(step).commands();
                Box::new(self.begin_scan(graph, step, &commands)?)
            }
        };
        if let Some(turn) = self.advance_scan(graph, step, &mut scanning)? {
            self.work(step).scanning = Some(scanning);
            return Ok(turn);
        }
        self.work(step).findings = Some(scanning.findings);
        if self.work(step).reason.is_none() {
            self.judge_scan(graph, step)?;
        }
        self.conclude(graph, step)
    }

    /// Compares a new scan with the record, for a step that nothing else has made stale.
    fn judge_scan(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        let present: Vec<FileId> = self
            .work(step)
            .findings
            .iter()
            .flat_map(Findings::present)
            .collect();
        let mut reason = present.iter().find_map(|&file| self.forcing(graph, file));
        if reason.is_none() && self.work(step).check == BuildCheck::TargetNewer {
            let date = self.target_date(graph, step).unwrap_or(i64::MAX);
            reason = present
                .into_iter()
                .find(|&file| self.input_date(graph, file) > date)
                .map(Reason::Newer);
        } else if reason.is_none() {
            reason = self
                .compare_signed(graph, step)?
                .filter(|reason| !self.predates_edit(graph, step, reason));
            self.work(step).outdated_record = true;
        }
        let work = self.work(step);
        (work.reason, work.partial) = (reason, false);
        Ok(())
    }

    fn compare_signed(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Option<Reason<FileId>>> {
        let Some(place) = self.work(step).place.clone() else {
            return Ok(None);
        };
        let fresh = self.sign_inputs(graph, step, None)?;
        let Some(record) = record_at(graph, &place) else {
            return Ok(Some(Reason::NoRecord));
        };
        let ((sheet, files), started) = (graph.records.view(place.sheet), record.started);
        let basis_of = |index: u32| sheet.entries()[index as usize].signature.basis;
        let present = record
            .dependencies()
            .filter(|&&index| basis_of(index) != Basis::Absent);
        let mut recorded: FxHashMap<FileId, (u32, Basis)> = present
            .map(|&index| (files[index as usize], (index, basis_of(index))))
            .collect();
        let gnu = graph.dialect().is_gnu();
        for signed in fresh
            .all()
            .filter(|signed| signed.signature.basis != Basis::Absent)
        {
            let Some((index, basis)) = recorded.remove(&signed.file) else {
                // make's new prerequisites have been judged already.
                if gnu
                    && !fresh
                        .scanned
                        .iter()
                        .any(|scanned| scanned.file == signed.file)
                {
                    continue;
                }
                return Ok(Some(Reason::Added(signed.file)));
            };
            // A looser method cannot vouch for what a stricter one would have seen.
            let comparable =
                basis == signed.signature.basis || matches!(basis, Basis::Content | Basis::Dated);
            if !comparable
                || !self.input_holds(graph, step, place.sheet, (signed.file, index), started)
            {
                return Ok(Some(Reason::Changed(signed.file)));
            }
        }
        Ok(recorded
            .into_iter()
            .filter(|_| !gnu)
            .min_by_key(|(_, (index, _))| *index)
            .map(|(file, _)| Reason::Removed(file)))
    }

    /// Checks the recorded scan in its order, so that nothing is built that a new scan would not reach.
    pub(crate) fn replay(&mut self, graph: &mut Graph, step: StepId, from: usize) -> Result<Turn> {
        let Some(place) = self.work(step).place.clone() else {
            return self.conclude(graph, step);
        };
        let Some((scanned, started)) = record_at(graph, &place).map(|record| {
            (
                smallvec::SmallVec::<[u32; 16]>::from_slice(&record.scanned),
                record.started,
            )
        }) else {
            return self.conclude(graph, step);
        };
        let builds = graph.dialect().builds_scanned_files();
        if self.work(step).judged.map(|(judged, _)| judged) != Some(started) {
            // Another build has replaced the record while this task waited.
            self.task(step).phase = Phase::Check;
            return Ok(Turn::Again);
        }
        for (position, index) in scanned.iter().copied().enumerate().skip(from) {
            let file = graph.records.view(place.sheet).1[index as usize];
            if graph.records.checked(place.sheet)[index as usize] == graph.files.clock()
                && (!builds || graph.is_known_source(file))
                && graph.known_step(file).is_none()
            {
                continue;
            }
            if builds && !graph.is_known_source(file) {
                let mut lookup = Lookup::new(self, graph, step);
                match lookup.obtain(file) {
                    Some(Probe::Pending) => {
                        lookup.scheduler.task(step).phase = Phase::Replay(position);
                        return lookup.turn();
                    }
                    Some(_) => continue,
                    None => {}
                }
            }
            let forcing = self
                .forcing(graph, file)
                .filter(|reason| builds || !matches!(reason, Reason::Forced(_)));
            if forcing.is_none() && self.signer.holds(graph, place.sheet, index) {
                graph.records.checked(place.sheet)[index as usize] = graph.files.clock();
                continue;
            }
            if forcing.is_none()
                && self.input_holds(graph, step, place.sheet, (file, index), started)
            {
                continue;
            }
            if builds {
                self.task(step).phase = Phase::Scan;
                return Ok(Turn::Again);
            }
            let was_absent = graph.records.view(place.sheet).0.entries()[index as usize]
                .signature
                .basis
                == Basis::Absent;
            let reason = forcing.unwrap_or(if was_absent {
                Reason::Added(file)
            } else {
                Reason::Changed(file)
            });
            let harmless = self.predates_edit(graph, step, &reason)
                || (was_absent && (graph.files.is_dir(file) || is_made_elsewhere(graph, file)));
            if !harmless {
                (self.work(step).reason, self.work(step).partial) = (Some(reason), false);
                return self.conclude(graph, step);
            }
        }
        if self.work(step).rescan {
            let commands = self.work(step).commands();
            self.work(step).findings = Some(self.scan_now(graph, step, &commands)?);
            (self.work(step).reason, self.work(step).partial) =
                (self.compare_signed(graph, step)?, false);
        }
        self.conclude(graph, step)
    }

    /// Keeps the findings of a step that gets no record, for `$(infer_objects)`.
    pub(crate) fn remember_scan(&mut self, step: StepId) {
        let present = self
            .work(step)
            .findings
            .iter()
            .flat_map(Findings::present)
            .collect();
        self.unrecorded_scans.insert(step, present);
    }
}

/// Whether a make in the file's own directory has it as a target. Such a header may hide another only
/// because that make has run since, and a clean build would again come before it.
fn is_made_elsewhere(graph: &Graph, file: FileId) -> bool {
    let dir = graph.files.dir_of(file);
    let sidecars = mkpp_graph::as_path(graph.files.prefix(dir)).join(mkpp_signatures::SIDECAR_DIR);
    let is_its = |(name, _): (&[u8], _)| name.split_str("/").next() == Some(graph.files.name(file));
    dir != graph.files.start()
        && mkpp_signatures::Sheet::read(&sidecars, b"")
            .records()
            .any(is_its)
}
