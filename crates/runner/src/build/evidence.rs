//! Gives the decision its facts, and answers its questions from the disk and the records.

use super::{Build, expand, occasion, walk};
use crate::commit::inherited;
use crate::decide::{
    Action, Actions, Asked, Evidence, Given, History, Input, Occasion, RuleKind, StepFacts,
};
use crate::discover::{origins, recorded, setup};
use crate::options::{Mode, Options};
use crate::values::fate::{Availability, Fate, Skipped, Spared};
use crate::values::inputs::Inputs;
use crate::values::place::{List, Place, Recorded, RecordedFiles, Seen};
use crate::values::{command, home, rule_span};
use mkpp_graph::{CheckFacts, Expansion, FileId, Flags, Graph, Rule, StepId};
use mkpp_parser::{Result, SourceId};
use mkpp_signatures::{Basis, Digest, Digests, Note, RecordName, Signature, Stat, State};
use rustc_hash::FxHashSet;
use smallvec::smallvec;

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
        let is_intermediate = graph.is_intermediate(step.target, step.makefile);
        let tasks = &self.build.parts.schedule.tasks;
        let task = tasks.get(self.step);
        let is_needed = task.is_some_and(|task| task.needed);
        let earlier_rule = step.part.and_then(|(_, earlier)| tasks.get(earlier?));
        let check = graph.build_check(self.step);
        let has_signature =
            |rule: &Rule| rule.options.signature.is_some() || rule.options.perl_signature.is_some();
        StepFacts {
            target: step.target,
            // make judges each of a rule's targets when it is asked for.
            outputs: if self.build.settings.policy.needs_every_output
                || self.seen.last_run.is_some()
            {
                step.outputs.clone()
            } else {
                smallvec![step.target]
            },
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
            calls_make: step.is_recursive(),
            is_dispensable: is_intermediate && !is_needed,
            is_intermediate: is_intermediate && task.is_some_and(|task| task.parent.is_some()),
            follows_own_rerun: earlier_rule
                .is_some_and(|earlier| earlier.date_under_make.is_some()),
            has_default_check: check.is_none() && !step.rule.as_deref().is_some_and(has_signature),
            overrides_signature: (step.rule.as_ref())
                .is_some_and(|rule| rule.options.signature_overrides),
            has_perl_signature: setup::perl_method(graph, self.step).is_some(),
            has_perl_check: graph.perl_check(self.step).is_some(),
            is_inherited: self.place().is_some_and(|place| place.is_inherited(graph)),
            check: check.unwrap_or_default(),
            history: self
                .place()
                .map_or(History::NotKept, |place| History::Kept {
                    last_run: self.seen.last_run,
                    lost_until: graph.records.view(place.sheet).0.distrust_until,
                }),
            asked: Asked {
                uses_build: occasion::uses_build(self.build, graph, self.step),
                ..asked(self.build.settings.options)
            },
            resume: None,
        }
    }

    fn place(&self) -> Option<&Place> {
        self.seen.place.as_ref()
    }

    /// As it is compared, once [`Evidence::actions`] has been asked.
    fn command(&self) -> &[u8] {
        let work = self.build.parts.works.get(self.step);
        work.and_then(|work| work.recipe.as_ref())
            .map_or(b"", |recipe| &recipe.comparable)
    }

    /// Whether the file differs from the records of all its double-colon rules, which have ended.
    fn no_rule_left_it_so(&mut self, target: FileId) -> Option<bool> {
        let now = self.sign(target);
        let sheet = self.graph.records.view(self.place()?.sheet).0;
        let mut records = sheet
            .records()
            .filter(|(key, _)| RecordName::from_key(key).file == self.graph.files.name(target));
        Some(records.all(|(_, record)| {
            let first = record
                .outputs
                .first()
                .map(|&index| sheet.entries()[index as usize].signature);
            record.state != State::Started
                && first.is_some_and(|first| first.basis == Basis::Content && first != now)
        }))
    }

    fn note_look_elsewhere(&mut self, file: FileId) {
        if let Some(mut snapshot) = self.graph.snapshot() {
            snapshot.note_look_elsewhere(file);
        }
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
        uses_build: false,
    }
}

impl Occasion for Live<'_, '_> {
    fn given(&mut self) -> Given {
        Given {
            settings: occasion::settings(self.build, self.graph, self.step),
            settings_above: self.build.parts.origins.settings_above(),
            makefiles: self.build.parts.origins.makefiles(self.graph),
            calls: origins::calls(self.graph, |_| true),
        }
    }

    fn command_with(&mut self, name: &str, value: &[u8]) -> Result<Vec<u8>> {
        self.graph
            .with(self.build)
            .comparable_assuming(self.step, &[(name.as_bytes(), value)])
    }

    fn skeleton(&mut self, settings: &Digests) -> Result<Digest> {
        occasion::skeleton(self.build, self.graph, self.step, settings)
    }

    fn timeless(&mut self) -> Option<Digest> {
        self.build
            .parts
            .origins
            .timeless(self.graph, self.command())
    }

    fn run_settings(&mut self) -> Digest {
        self.build.parts.origins.run_settings(self.graph)
    }

    fn as_rival(&mut self) -> Digest {
        self.build.parts.origins.rival(self.graph, self.command())
    }

    fn makefiles_written_at(&mut self) -> i64 {
        self.build.parts.origins.makefiles_written_at(self.graph)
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
        self.graph.files.latest_link_date(link)
    }

    fn first_date(&mut self, target: FileId, date: Option<i64>) -> Option<i64> {
        self.build.parts.schedule.tasks.first_date(target, date)
    }

    fn written_at(&self, makefile: SourceId) -> Option<i64> {
        self.graph.sources.included_mtime(makefile)
    }

    fn is_made_elsewhere(&mut self, file: FileId) -> bool {
        self.note_look_elsewhere(file);
        self.build
            .parts
            .scanner
            .elsewhere
            .has(&self.graph.files, file)
    }

    fn date_under_make(&mut self, file: FileId) -> Option<i64> {
        let date = self.graph.files.stat(file)?.stamp.mtime;
        self.note_look_elsewhere(file);
        let maker = self
            .graph
            .known_step(file)
            .filter(|&maker| self.graph.step(maker).rule.is_some());
        let place = maker.and_then(|maker| Place::of(self.graph, maker, self.build.settings));
        let elsewhere = &mut self.build.parts.scanner.elsewhere;
        place
            .and_then(|place| {
                recorded::date_under_make(self.graph.records.view(place.sheet).0, &place.name, date)
            })
            .or_else(|| elsewhere.date_under_make(&self.graph.files, file, date))
    }

    fn sign(&mut self, file: FileId) -> Signature {
        let signer = &mut self.build.parts.recorder.signer;
        signer
            .sign(&mut self.graph.files, file, Basis::Content)
            .signature
    }

    fn is_generated(&mut self, file: FileId) -> bool {
        if let Some(maker) = self.graph.known_step(file) {
            return self.graph.step(maker).rule.is_some();
        }
        if self.graph.is_known_source(file) {
            return false;
        }
        let (dir, name) = (
            self.graph.files.dir_of(file),
            self.graph.files.name(file).into(),
        );
        self.graph.note_untracked_look();
        let place = Place::named(self.graph, home(self.graph, self.step), dir, name);
        place.record(self.graph).is_some() || self.is_made_elsewhere(file)
    }

    fn was_by_product(&mut self, file: FileId) -> bool {
        let maker = self.graph.known_step(file);
        if maker.is_some_and(|maker| self.graph.step(maker).rule.is_some()) {
            return false;
        }
        self.graph.note_untracked_look();
        let home = home(self.graph, self.step);
        let by_products = &mut self.build.parts.scanner.by_products;
        by_products.has_lost(&self.graph.files, home, file)
    }

    fn edited_peer(&mut self) -> Option<FileId> {
        let step = self.graph.step(self.step);
        if let Some((_, earlier)) = step.part {
            let (target, tasks) = (step.target, &self.build.parts.schedule.tasks);
            let mut rules = std::iter::successors(earlier, |&rule| self.graph.step(rule).part?.1);
            let has_just_run = rules.any(|rule| tasks.get(rule).is_some_and(|task| task.due));
            return (!has_just_run && self.no_rule_left_it_so(target)?).then_some(target);
        }
        let home = home(self.graph, self.step);
        self.note()?
            .sight
            .by_products
            .clone()
            .into_iter()
            .find_map(|peer| {
                let signature = peer.signature?;
                let file = self.graph.files.file(home, &peer.path);
                (self.exists(file) && self.sign(file) != signature).then_some(file)
            })
    }

    fn is_in_tree(&self, file: FileId) -> bool {
        self.build.parts.origins.is_in_tree(self.graph, file)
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
        let tasks = &self.build.parts.schedule.tasks;
        let mut fate = tasks.fate(self.graph, file);
        if let Some(provider) = self.build.parts.scanner.modules.maker_of(file) {
            let task = tasks.get(provider);
            fate.effects.would_change |= task.is_some_and(|task| task.effects.would_change);
        }
        fate
    }

    fn skipped(&self, file: FileId) -> Option<Skipped> {
        self.build.parts.schedule.tasks.skipped(self.graph, file)
    }

    fn spared(&self, file: FileId) -> Option<Spared> {
        self.build.parts.schedule.tasks.spared(self.graph, file)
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
        self.seen.place.as_ref().is_some_and(|place| {
            !inherited::may_hide_edit(self.graph, self.step, place, recorded)
                && signer.holds(self.graph, place.sheet, recorded)
        })
    }

    fn shared_holds(&mut self, recorded: Recorded) -> bool {
        let holds = self.holds(recorded);
        let clock = self.graph.files.clock();
        let holds_for_all = holds
            && (self.seen.place.as_ref())
                .is_some_and(|place| !inherited::is_restamped(self.graph, place, recorded));
        if holds_for_all && let Some(checked_at) = self.checked_at(recorded) {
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

    fn note(&self) -> Option<&Note> {
        self.place()?.note(self.graph)
    }

    fn search_path(&mut self) -> Option<Digest> {
        self.graph.note_untracked_look();
        super::observe::search_path(self.build, self.graph, self.step)
    }

    fn surroundings_hold(&mut self, set: Digest) -> bool {
        self.graph.note_untracked_look();
        let sorter = &mut self.build.parts.scanner.sorter;
        sorter.surroundings_hold(&self.graph.files, home(self.graph, self.step), set)
    }

    fn for_record(&self, command: &[u8]) -> Box<[u8]> {
        command::for_record(command, &self.graph.vars.without_secrets(command))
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

    fn ask_perl_check(&mut self, facts: &CheckFacts) -> Result<bool> {
        let (graph, step) = (&mut *self.graph, self.step);
        let check = graph.perl_check(step).unwrap_or_default().to_owned();
        let (target, span) = (graph.step(step).target, rule_span(graph, step));
        graph.with(self.build).within_step(step, |session| {
            session.perl_check(&check, target, facts, span)
        })
    }

    fn signed_inputs(&mut self) -> Result<Inputs> {
        expand::signed_inputs(self.build, self.graph, self.step, None)
    }
}
