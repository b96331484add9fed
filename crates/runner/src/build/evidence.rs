//! Gives the decision its facts, and answers its questions from the disk and the records.

use super::{Build, expand, walk};
use crate::decide::{Action, Actions, Asked, Evidence, History, Input, RuleKind, StepFacts};
use crate::options::{Mode, Options};
use crate::values::fate::{Availability, Fate, Skipped};
use crate::values::home;
use crate::values::inputs::Inputs;
use crate::values::place::{List, Place, Recorded, RecordedFiles, Seen};
use mkpp_graph::{Expansion, FileId, Flags, Graph, StepId, as_path};
use mkpp_parser::{Result, SourceId};
use mkpp_signatures::{Signature, Stat};
use rustc_hash::FxHashSet;
use std::os::unix::fs::MetadataExt;

pub(super) struct Live<'a, 'b> {
    build: &'a mut Build<'b>,
    graph: &'a mut Graph,
    step: StepId,
    seen: Seen,
    /// What the last [`Evidence::actions`] has lent out.
    watched: Vec<(String, Signature)>,
}

impl<'a, 'b> Live<'a, 'b> {
    pub(super) fn new(build: &'a mut Build<'b>, graph: &'a mut Graph, step: StepId) -> Self {
        let seen = build
            .parts
            .works
            .get(step)
            .map(|work| work.seen.clone())
            .unwrap_or_default();
        Self {
            build,
            graph,
            step,
            seen,
            watched: Vec::new(),
        }
    }

    pub(super) fn facts(&self) -> StepFacts {
        let graph = &*self.graph;
        let step = graph.step(self.step);
        let is_intermediate = graph.flags(step.target).has(Flags::INTERMEDIATE)
            || graph.makefile(step.makefile).specials.all_secondary;
        let is_needed = self
            .build
            .parts
            .schedule
            .tasks
            .get(self.step)
            .is_some_and(|task| task.needed);
        StepFacts {
            target: step.target,
            outputs: step.outputs.clone(),
            inputs: step
                .real_inputs()
                .map(|edge| Input {
                    file: edge.file,
                    actual: graph.actual(edge.file),
                    added_by: edge.added_by,
                })
                .collect(),
            kind: match step.part {
                None => RuleKind::Ordinary,
                Some(_) if step.inputs.is_empty() => RuleKind::BareDoubleColon,
                Some(_) => RuleKind::DoubleColon,
            },
            is_phony: graph.is_phony(self.step),
            is_dispensable: is_intermediate && !is_needed,
            check: graph.build_check(self.step).unwrap_or_default(),
            history: self
                .place()
                .map_or(History::NotKept, |place| History::Kept {
                    last_run: self.seen.last_run,
                    lost_until: graph.records.view(place.sheet).0.distrust_until,
                }),
            asked: asked(self.build.settings.options),
            resume: None,
        }
    }

    fn place(&self) -> Option<&Place> {
        self.seen.place.as_ref()
    }

    /// Where the sheet keeps the clock at which the entry was last found to be in order.
    fn checked_at(&mut self, old: Recorded) -> Option<&mut u32> {
        let sheet = self.place()?.sheet;
        self.graph
            .records
            .checked(sheet)
            .get_mut(old.index as usize)
    }
}

fn asked(options: &Options) -> Asked {
    Asked {
        always: options.always,
        survey: options.mode == Mode::Survey,
        verify: options.verify,
        without_records: options.without_records,
        ignore_commands: options.ignore_commands,
        force_rescan: options.force_rescan,
        check_symlink_times: options.check_symlink_times,
    }
}

impl Evidence for Live<'_, '_> {
    fn stat(&mut self, file: FileId) -> Option<Stat> {
        self.graph.files.stat(file)
    }

    fn exists(&mut self, file: FileId) -> bool {
        self.graph.files.exists(file)
    }

    fn link_date(&mut self, link: FileId) -> Option<i64> {
        let metadata = as_path(&self.graph.files.path(link))
            .symlink_metadata()
            .ok()?;
        Some(
            metadata
                .mtime()
                .saturating_mul(1_000_000_000)
                .saturating_add(metadata.mtime_nsec()),
        )
    }

    fn first_date(&mut self, target: FileId, date: Option<i64>) -> Option<i64> {
        self.build.parts.schedule.tasks.first_date(target, date)
    }

    fn written_at(&self, makefile: SourceId) -> Option<i64> {
        self.graph.sources.included_mtime(makefile)
    }

    fn is_made_elsewhere(&mut self, file: FileId) -> bool {
        self.build
            .parts
            .scanner
            .made_elsewhere
            .has(&self.graph.files, file)
    }

    fn name(&self, file: FileId) -> &[u8] {
        self.graph.files.name(file)
    }

    fn recorded_path(&self, file: FileId) -> Box<[u8]> {
        self.graph
            .files
            .recorded_name(home(self.graph, self.step), file)
    }

    fn flags(&self, file: FileId) -> Flags {
        self.graph.flags(file)
    }

    fn actual(&self, file: FileId) -> FileId {
        self.graph.actual(file)
    }

    fn fate(&self, file: FileId) -> Fate {
        self.build.parts.schedule.tasks.fate(self.graph, file)
    }

    fn skipped(&self, file: FileId) -> Option<Skipped> {
        self.build.parts.schedule.tasks.skipped(self.graph, file)
    }

    fn availability(&mut self, scanned: FileId) -> Result<Availability> {
        if self.graph.is_known_source(scanned) {
            return Ok(Availability::Ready);
        }
        walk::availability(self.build, self.graph, self.step, scanned)
    }

    fn recorded(&self, list: List) -> RecordedFiles {
        self.place()
            .map(|place| place.files(self.graph, list))
            .unwrap_or_default()
    }

    fn signature(&self, recorded: Recorded) -> Signature {
        self.place().map_or(Signature::UNKNOWN, |place| {
            place.signature(self.graph, recorded)
        })
    }

    fn holds(&mut self, recorded: Recorded) -> bool {
        let signer = &mut self.build.parts.recorder.signer;
        self.seen
            .place
            .as_ref()
            .is_some_and(|place| signer.holds(self.graph, place.sheet, recorded))
    }

    fn shared_holds(&mut self, recorded: Recorded) -> bool {
        let holds = self.holds(recorded);
        let clock = self.graph.files.clock();
        if holds && let Some(checked_at) = self.checked_at(recorded) {
            *checked_at = clock;
        }
        holds
    }

    fn is_vouched_for(&mut self, recorded: Recorded) -> bool {
        let clock = self.graph.files.clock();
        self.checked_at(recorded)
            .is_some_and(|checked_at| *checked_at == clock)
            && if self.build.settings.policy.builds_scanned_files {
                self.graph.is_known_source(recorded.file)
            } else {
                self.graph.known_step(recorded.file).is_none()
            }
    }

    fn actions(&mut self) -> Result<Option<Actions<'_>>> {
        let context = expand::setup(self.build, self.graph, self.step)?.context;
        self.watched = expand::watched(self.build, self.graph, self.step)?;
        expand::comparable(self.build, self.graph, self.step)?;
        let recipe = self
            .build
            .parts
            .works
            .get(self.step)
            .and_then(|work| work.recipe.as_ref());
        let record = self.place().and_then(|place| place.record(self.graph));
        Ok(record.zip(recipe).map(|(record, recipe)| Actions {
            recorded: Action {
                command: &record.command,
                watched: &record.env,
                context: record.context,
                architecture: record.architecture.as_deref(),
            },
            current: Action {
                command: &recipe.comparable,
                watched: &self.watched,
                context,
                architecture: None,
            },
        }))
    }

    fn command_without(&mut self, inputs: &FxHashSet<FileId>) -> Result<Vec<u8>> {
        let all = self.graph.step(self.step).inputs.clone();
        self.graph
            .step_mut(self.step)
            .inputs
            .retain(|edge| !inputs.contains(&edge.file));
        let recipe = self
            .graph
            .with(self.build)
            .recipe(self.step, Expansion::ForComparison);
        self.graph.step_mut(self.step).inputs = all;
        Ok(recipe?.comparable)
    }

    fn scanned(&self) -> Vec<FileId> {
        let findings = self
            .build
            .parts
            .works
            .get(self.step)
            .and_then(|work| work.findings.as_ref());
        findings
            .into_iter()
            .flat_map(|findings| findings.present())
            .collect()
    }

    fn signed_inputs(&mut self) -> Result<Inputs> {
        expand::signed_inputs(self.build, self.graph, self.step, None)
    }
}
