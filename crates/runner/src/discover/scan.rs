//! One step's scan, which is put aside while a file that it has met is being built.

use super::lookup::{Lookup, Obstacle};
use super::{Builder, Memo};
use crate::options::Mode;
use crate::policy::Settings;
use crate::values::inputs::Findings;
use crate::values::plan::Setup;
use mkpp_graph::{Command, CommandKind, DirId, FileId, Graph, StepId};
use mkpp_parser::Result;
use mkpp_scan::{Found, ModuleUnit, Probe, Role, Scan};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    Finished,
    /// A file that it has met is being built.
    Suspended,
    /// Such a file has failed to build.
    Failed,
}

pub(crate) struct Scanning {
    step: StepId,
    /// `None` once the commands have been gone through.
    scan: Option<Scan>,
    findings: Findings,
    /// Files still to be looked for, the next one last: runtime dependencies, and those of an
    /// `:include` file.
    further: Vec<FileId>,
    module_units: Vec<ModuleUnit>,
}

impl Scanning {
    /// `named` is what the rule's `:include` file names.
    pub(crate) fn new(
        graph: &Graph,
        settings: Settings,
        step: StepId,
        setup: &Setup,
        commands: &[Command],
        mut named: Vec<FileId>,
    ) -> Self {
        let makefile = graph.makefile(graph.step(step).makefile);
        let options = graph.step(step).rule.as_ref().map(|rule| &rule.options);
        let scan_settings = mkpp_scan::Settings {
            parsers: makefile.parsers.clone(),
            forced: options.and_then(|options| options.parser.clone()),
            smart: options.is_some_and(|options| options.smart_scan),
            path: setup.path.clone(),
            path_programs: !settings.options.no_path_programs,
            environment: setup.environment.clone(),
        };
        let lines = commands
            .iter()
            .filter(|command| command.kind != CommandKind::Perl);
        let lines = lines.map(|command| command.text.clone()).collect();
        named.reverse();
        Self {
            step,
            scan: Some(Scan::new(lines, makefile.dir.0, scan_settings)),
            findings: Findings {
                contained: commands
                    .iter()
                    .all(|command| command.kind == CommandKind::Shell),
                only_named: named.clone(),
                ..Findings::default()
            },
            further: named,
            module_units: Vec::new(),
        }
    }

    pub(crate) fn look_also_for(&mut self, files: Vec<FileId>) {
        self.further.extend(files);
    }

    pub(crate) fn advance(
        &mut self,
        graph: &mut Graph,
        settings: Settings,
        memo: &mut Memo,
        builder: &mut impl Builder,
    ) -> Result<Progress> {
        let (mut links, mut variables) = (Vec::new(), Vec::new());
        let mut lookup = Lookup {
            builder,
            graph,
            settings,
            step: self.step,
            substitutions: &mut memo.substitutions,
            missed_headers: &mut memo.missed_headers,
            links: &mut links,
            variables: &mut variables,
            obstacle: None,
        };
        let is_through = self
            .scan
            .as_mut()
            .is_none_or(|scan| scan.advance(&mut lookup, &mut memo.sources));
        let is_finished = is_through && lookup.obstacle.is_none() && {
            self.take_in_scan(lookup.graph, settings.options.mode);
            self.look_further(&mut lookup)
        };
        let obstacle = lookup.obstacle;
        self.findings.variables.append(&mut variables);
        self.findings.links.append(&mut links);
        self.findings.links.sort_unstable();
        self.findings.links.dedup();
        match obstacle {
            Some(Obstacle::Error(error)) => Err(error),
            Some(Obstacle::FailedFile) => Ok(Progress::Failed),
            None if is_finished => Ok(Progress::Finished),
            None => Ok(Progress::Suspended),
        }
    }

    fn take_in_scan(&mut self, graph: &mut Graph, mode: Mode) {
        let Some(mut scan) = self.scan.take() else {
            return;
        };
        self.module_units = scan.take_module_units();
        let scanned = scan.finish();
        let findings = &mut self.findings;
        let mut file = |(dir, path): &(u32, Vec<u8>)| graph.files.file(DirId(*dir), path);
        findings.written = scanned.written.iter().map(&mut file).collect();
        findings.side_outputs = scanned.side_outputs.iter().map(&mut file).collect();
        findings.compiles_any = !scanned.compiles.is_empty();
        if mode == Mode::Survey {
            findings.compiles = scanned.compiles;
        }
        if !findings.only_named.is_empty() {
            let found: FxHashSet<u32> = scanned.found.iter().map(|found| found.file).collect();
            findings.only_named.retain(|file| !found.contains(&file.0));
        }
        findings.found = scanned.found;
        findings.contained &= scanned.contained;
        let programs = findings
            .found
            .iter()
            .filter(|found| found.role == Role::Program);
        self.further
            .extend(programs.flat_map(|program| graph.runtime_of(FileId(program.file))));
    }

    /// False if it has to wait for a file.
    fn look_further(&mut self, lookup: &mut Lookup<impl Builder>) -> bool {
        if self.further.is_empty() {
            return true;
        }
        let mut seen: FxHashSet<u32> = self.findings.found.iter().map(|found| found.file).collect();
        while let Some(&file) = self.further.last() {
            let probe = if seen.insert(file.0) {
                lookup.look_at(file, Role::Operand)
            } else {
                Probe::Ignore
            };
            if matches!(probe, Probe::Pending) {
                return false;
            }
            self.further.pop();
            if !matches!(probe, Probe::Ignore) {
                self.findings.found.push(Found {
                    file: file.0,
                    role: Role::Operand,
                    present: matches!(probe, Probe::Ready(_)),
                    c_source: false,
                    doubtful: false,
                });
                self.further.extend(lookup.graph.runtime_of(file));
            }
        }
        true
    }

    /// The compiles that name modules, once the scan is finished.
    pub(crate) fn module_units(&self) -> &[ModuleUnit] {
        &self.module_units
    }

    /// Whether a source was not there to be read.
    pub(crate) fn lacks_source(&self) -> bool {
        let mut found = self.findings.found.iter();
        found.any(|found| found.role == Role::Source && !found.present)
    }

    pub(crate) fn findings_mut(&mut self) -> &mut Findings {
        &mut self.findings
    }

    pub(crate) fn into_findings(self, settings: Settings) -> Findings {
        let mut findings = self.findings;
        if !settings.policy.builds_scanned_files {
            // A lookup that may never have happened must not cause a rebuild when the file appears.
            findings
                .found
                .retain(|found| found.present || !found.doubtful);
            findings.side_outputs.append(&mut findings.written);
        }
        findings
    }
}
