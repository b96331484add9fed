//! Turns a stale step into a running job.

use crate::check::record_at;
use crate::claim::{self, Claim, HELD_VARIABLE};
use crate::ownership::Foreign;
use crate::process::Capture;
use crate::recording::{Inputs, Mentions};
use crate::task::State;
use crate::verify::Original;
use crate::{Event, Failure, Mode, Outcome, OutputSync, Scheduler, Stream};
use mkpp_graph::{Command, Expansion, FileId, Graph, Launcher, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{BuildCheck, Reason, Stamp, TargetLock, now};
use std::os::unix::ffi::OsStringExt;
use std::sync::Arc;
use std::time::Instant;

/// Held back until the job ends, so that its output is one block.
pub(crate) enum Piece {
    Command(usize),
    Output(Stream, Vec<u8>),
    Ignored(Failure),
}

pub(crate) struct Job {
    pub(crate) commands: Vec<Command>,
    /// How many commands have been begun.
    pub(crate) next: usize,
    pub(crate) launcher: Option<Launcher>,
    pub(crate) dispatcher: Option<Vec<u8>>,
    pub(crate) capture: Capture,
    /// What it prints is kept until it ends.
    pub(crate) holds_back: bool,
    pub(crate) held_back: Vec<Piece>,
    pub(crate) inputs: Inputs,
    /// The outputs' stamps before the action.
    pub(crate) before: Vec<Option<Stamp>>,
    pub(crate) started: i64,
    pub(crate) timer: Instant,
    pub(crate) outcome: Outcome,
    /// `-i` has passed over a failure, so the outputs prove nothing.
    pub(crate) flawed: bool,
    /// The outputs were as mkpp had made them when the action began.
    pub(crate) found_own: bool,
    pub(crate) foreign: Vec<Foreign>,
    pub(crate) original: Option<Original>,
    /// Its description for the caches, if it may be cached.
    pub(crate) action: Option<Arc<mkpp_cache::Action>>,
    /// It occupies a core of this machine.
    pub(crate) local: bool,
    /// What it waits for is a thread of mkpp's own, which no signal stops.
    pub(crate) in_process: bool,
    pub(crate) lock: Option<TargetLock>,
}

/// A pager, a menu or a password prompt wants the real terminal, and so does a phony `run` or `debug`.
fn may_need_terminal(graph: &Graph, step: StepId, commands: &[Command]) -> bool {
    let is_unattended =
        |command: &Command| !command.recursive && mkpp_scan::is_unattended(&command.text);
    let name = graph.files.name(graph.step(step).target);
    graph.is_phony(step) || !commands.iter().all(is_unattended) || !Mentions::of(commands).has(name)
}

impl Scheduler<'_> {
    /// The inputs for `$?`; `None` for all of them.
    fn changed_inputs(&mut self, graph: &mut Graph, step: StepId) -> Option<Vec<FileId>> {
        let date = self
            .target_date(graph, step)
            .filter(|_| self.work(step).partial && !self.options.always)?;
        let work = self.work(step);
        let inputs: Vec<FileId> = graph
            .step(step)
            .real_inputs()
            .map(|edge| edge.file)
            .collect();
        let place = work
            .place
            .clone()
            .filter(|_| work.judged.is_some() && work.check != BuildCheck::TargetNewer);
        // Nobody knows which inputs a changed header belongs to. A recipe that is always due sees to that itself.
        if let Some(place) = place
            .as_ref()
            .filter(|_| !matches!(work.reason, Some(Reason::Forced(_))))
        {
            let scanned = record_at(graph, place)
                .map(|record| record.scanned.clone())
                .unwrap_or_default();
            scanned
                .into_iter()
                .all(|index| self.signer.holds(graph, place.sheet, index))
                .then_some(())?;
        }
        let intact = |place: &crate::task::Place| {
            let first = record_at(graph, place).and_then(|record| record.outputs.first().copied());
            graph.step(step).part.is_some()
                || first.is_some_and(|index| self.signer.holds(graph, place.sheet, index))
        };
        let mut changed = match place.filter(intact) {
            Some(place) => {
                let differences = self.differences(graph, step, &place);
                self.work(step).outdated_record = differences.has_harmless()
                    || !differences.changed.is_empty()
                    || !differences.added.is_empty();
                [differences.changed, differences.added].concat()
            }
            None => {
                self.work(step).outdated_record = self.work(step).judged.is_none();
                inputs
                    .iter()
                    .copied()
                    .filter(|&file| self.input_date(graph, file) > date)
                    .collect()
            }
        };
        changed.extend(
            inputs
                .into_iter()
                .filter(|&file| self.forcing(graph, file).is_some()),
        );
        Some(changed)
    }

    fn real_commands(&mut self, graph: &mut Graph, step: StepId) -> Result<Vec<Command>> {
        if let Some(recipe) = self
            .work(step)
            .recipe
            .as_mut()
            .filter(|recipe| graph.dialect().is_makepp() && !recipe.uses_changed_inputs)
        {
            return Ok(recipe.commands.clone());
        }
        graph.step_mut(step).changed = self.changed_inputs(graph, step);
        let recipe = self.session(graph).recipe(step, Expansion::Real);
        let partial = graph.step_mut(step).changed.take().is_some();
        let recipe = recipe?;
        self.work(step).incremental = partial && recipe.uses_changed_inputs;
        Ok(recipe.commands)
    }

    pub(crate) fn start(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        let gnu = graph.dialect().is_gnu();
        if !self.may_write(graph, step) && self.options.mode.writes() {
            let target = graph.files.display(graph.step(step).target);
            self.sandbox_violation(
                graph,
                format!("{target} needs building, but lies outside the sandbox"),
            )?;
        }
        // A recipe that is always due often decides by itself to do nothing, which should cost nothing.
        let forced = gnu && matches!(self.work(step).reason, Some(Reason::Forced(_)));
        let early = if forced {
            Some(self.real_commands(graph, step)?)
        } else {
            None
        };
        if early.as_ref().is_some_and(|commands| {
            commands
                .iter()
                .all(|command| command.is_idle() && command.silent)
        }) {
            if self.options.mode.writes()
                && self.work(step).outdated_record
                && self.work(step).check != BuildCheck::TargetNewer
            {
                self.complete_record(graph, step)?;
            }
            self.task(step).worked = early.is_some_and(|commands| !commands.is_empty());
            self.emit(graph, Event::Withdrawn { step });
            self.complete(graph, step, State::Done);
            return Ok(());
        }
        let lock = match self.claim(graph, step) {
            Claim::Held(lock) => lock,
            claim => {
                self.emit(graph, Event::Withdrawn { step });
                self.task(step).state = State::Waiting;
                self.woken
                    .extend(matches!(claim, Claim::Overtaken).then_some(step));
                return Ok(());
            }
        };
        let recorded = self.work(step).place.is_some() && self.options.mode.writes();
        if gnu && recorded {
            self.comparable(graph, step)?;
        }
        let mut commands = early.map_or_else(|| self.real_commands(graph, step), Ok)?;
        if self.options.mode == Mode::DryRun && self.options.touching {
            commands.retain(|command| command.recursive);
            let text = [
                b"touch ",
                &graph
                    .files
                    .name_from(graph.files.start(), graph.step(step).target)[..],
            ]
            .concat();
            commands.extend(
                (commands.is_empty() && !graph.is_phony(step)).then(|| Command {
                    text,
                    ..Command::default()
                }),
            );
        }
        if gnu && (recorded || self.options.mode == Mode::Survey) {
            // Commands that name only the changed inputs do not show what the others read.
            let work = self.work(step);
            let whole = work
                .recipe
                .as_ref()
                .filter(|_| work.incremental && !forced)
                .map(|recipe| [&commands[..], &recipe.commands].concat());
            self.work(step).findings =
                Some(self.scan_now(graph, step, whole.as_ref().unwrap_or(&commands))?);
        }
        let compiles = self
            .work(step)
            .findings
            .as_mut()
            .map(|findings| std::mem::take(&mut findings.compiles))
            .unwrap_or_default();
        if !compiles.is_empty() {
            self.emit(
                graph,
                Event::Compiles {
                    step,
                    compiles: &compiles,
                },
            );
        }
        let inputs = if recorded {
            self.sign_inputs(graph, step, Some(&commands))?
        } else {
            Inputs::default()
        };
        let job = self.new_job(graph, step, commands, inputs, lock)?;
        self.launch(graph, step, job)
    }

    fn new_job(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        commands: Vec<Command>,
        inputs: Inputs,
        lock: Option<TargetLock>,
    ) -> Result<Job> {
        let runs = commands
            .iter()
            .any(|command| self.runs(command) && !command.is_idle());
        let mut launcher = runs
            .then(|| {
                self.session(graph)
                    .within_step(step, |session| session.launcher())
            })
            .transpose()?;
        let contained = self
            .work(step)
            .findings
            .as_ref()
            .is_some_and(|findings| findings.contained);
        if let Some(launcher) = launcher.as_mut().filter(|_| lock.is_some() && !contained) {
            let keys = [
                claim::held_above(graph),
                b" ",
                claim::key(graph, step).as_bytes(),
            ]
            .concat();
            Arc::make_mut(&mut launcher.environment).0.push((
                HELD_VARIABLE.into(),
                std::ffi::OsString::from_vec(keys.trim_ascii().to_vec()),
            ));
        }
        // When nothing else can start before it ends, there is no output to keep apart from.
        let alone = self.jobs.is_empty()
            && self.queue.is_empty()
            && self.stack.is_empty()
            && self.woken.is_empty()
            && self.goals_left == 0
            && self.level == 1;
        let sync = match self.options.sync {
            OutputSync::None => false,
            OutputSync::Recurse => true,
            OutputSync::Line | OutputSync::Target => {
                !commands.iter().any(|command| command.recursive)
            }
        };
        let shared = !self.is_serial(graph) && (!alone || graph.options.level > 0);
        let capture = match self.options.terminal {
            true if contained || (sync && shared) || !may_need_terminal(graph, step, &commands) => {
                Capture::Terminal
            }
            _ if sync && shared => *self.pipes.get_or_insert_with(Capture::pipes),
            _ => Capture::None,
        };
        let own = self.state_of_own_outputs(graph, step);
        let foreign = if own.is_none() && self.options.mode.writes() {
            self.foreign_outputs(graph, step, &commands)
        } else {
            Vec::new()
        };
        let outputs = graph.step(step).outputs.clone();
        Ok(Job {
            commands,
            next: 0,
            launcher,
            dispatcher: self.session(graph).dispatcher(step)?,
            capture,
            holds_back: (sync && shared) || (contained && self.options.terminal),
            held_back: Vec::new(),
            inputs,
            before: outputs
                .into_iter()
                .map(|output| graph.files.stat(output).map(|stat| stat.stamp))
                .collect(),
            started: now(),
            timer: Instant::now(),
            outcome: if self.options.mode == Mode::Build {
                Outcome::Built
            } else {
                Outcome::NotRun
            },
            flawed: false,
            found_own: own == Some(mkpp_signatures::State::Built),
            foreign,
            original: None,
            action: None,
            local: false,
            in_process: false,
            lock,
        })
    }

    fn launch(&mut self, graph: &mut Graph, step: StepId, mut job: Job) -> Result<()> {
        if self.options.mode == Mode::Build
            && let Some(place) = self.work(step).place.clone()
        {
            match self.options.verify {
                true => job.original = self.move_outputs_aside(graph, step)?,
                false => self.clear_the_way(graph, step, &place, &job.commands)?,
            }
            let noted = graph
                .records
                .start(&mut graph.files, place.sheet, &place.name);
            self.note_record_trouble(graph, noted);

            if self.link_from_repository(graph, step, &job.inputs)? {
                (job.outcome, job.next) = (Outcome::Linked, job.commands.len());
            } else {
                job.action = self.describe_action(graph, step, &job)?.map(Arc::new);
            }
        }
        if job.launcher.is_some() {
            self.signals.watch();
        }
        self.task(step).state = State::Running;
        self.emit(
            graph,
            Event::Started {
                step,
                captured: job.capture != Capture::None,
            },
        );
        self.jobs.insert(step, job);
        if !self.begin_fetch(graph, step) {
            self.run_locally(graph, step);
        }
        Ok(())
    }
}
