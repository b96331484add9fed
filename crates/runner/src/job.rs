//! Starts queued steps in order of urgency, and takes each through its commands.

use crate::check::record_at;
use crate::claim::{self, Claim, HELD_VARIABLE};
use crate::process::{self, Capture, Ran};
use crate::recording::Inputs;
use crate::task::State;
use crate::workers::Message;
use crate::{Event, Failure, Mode, Outcome, OutputSync, Scheduler, Stream};
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, Expansion, FileId, Graph, Launcher, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{BuildCheck, Reason, Stamp, TargetLock, now};
use std::cmp::Reverse;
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
    next: usize,
    pub(crate) launcher: Option<Launcher>,
    dispatcher: Option<Vec<u8>>,
    capture: Capture,
    pub(crate) held_back: Vec<Piece>,
    pub(crate) inputs: Inputs,
    /// The outputs' stamps before the action.
    pub(crate) before: Vec<Option<Stamp>>,
    pub(crate) started: i64,
    pub(crate) timer: Instant,
    pub(crate) outcome: Outcome,
    /// `-i` has passed over a failure, so the outputs prove nothing.
    pub(crate) flawed: bool,
    /// Its description for the caches, if it may be cached.
    pub(crate) action: Option<Arc<mkpp_cache::Action>>,
    /// It occupies a core of this machine.
    pub(crate) local: bool,
    /// What it waits for is a thread of mkpp's own, which no signal stops.
    pub(crate) in_process: bool,
    pub(crate) lock: Option<TargetLock>,
}

/// make does not start a shell for this.
fn is_empty(command: &Command) -> bool {
    command.text.trim_ascii() == b":"
}

impl Scheduler<'_> {
    fn recorded_millis(&mut self, graph: &mut Graph, step: StepId) -> Option<u32> {
        if self.task(step).millis.is_none() && graph.step(step).rule.is_some() {
            let place = self.place_of(graph, step)?;
            self.task(step).millis = record_at(graph, &place).map(|record| record.millis);
        }
        self.task(step).millis
    }

    /// Notes that the way from `step` to a goal may lead through `waiter`.
    pub(crate) fn lengthen_tail(&mut self, graph: &mut Graph, waiter: StepId, step: StepId) {
        let through =
            self.recorded_millis(graph, waiter).unwrap_or(0).saturating_add(self.tail(graph, waiter));
        self.task(step).tail = Some(self.tail(graph, step).max(through));
    }

    /// Worked out only for steps that run, so that a build with nothing to do does not pay for it.
    fn tail(&mut self, graph: &mut Graph, step: StepId) -> u32 {
        let mut unknown = vec![step];
        while let Some(parent) = unknown
            .last()
            .map(|&last| &self.tasks[last.0 as usize])
            .filter(|task| task.tail.is_none())
            .and_then(|task| task.parent)
        {
            unknown.push(parent);
        }
        let mut length = 0;
        for step in unknown.into_iter().rev() {
            length = *self.task(step).tail.get_or_insert(length);
            length = length.saturating_add(self.recorded_millis(graph, step).unwrap_or(0));
        }
        self.task(step).tail.unwrap_or(0)
    }

    pub(crate) fn enqueue(&mut self, graph: &mut Graph, step: StepId) {
        let expected_millis = self.recorded_millis(graph, step);
        let urgency = self.tail(graph, step).saturating_add(expected_millis.unwrap_or(0));
        self.task(step).state = State::Queued;
        self.queue.push((self.level, urgency, Reverse(step)));
        self.emit(graph, Event::Queued { step, expected_millis });
    }

    fn take_slot(&mut self, graph: &Graph) -> bool {
        let busy = self.busy();
        if busy == 0 {
            return true;
        }
        if self.is_serial(graph) || self.options.load_limit.is_some_and(|limit| process::load() >= limit) {
            return false;
        }
        match &mut self.jobserver {
            Some(jobserver) => jobserver.hold(busy),
            None => busy < self.options.jobs,
        }
    }

    pub(crate) fn watch_for_slots(&mut self) {
        let busy = self.busy();
        let Some(jobserver) = &mut self.jobserver else { return };
        jobserver.release_down_to(busy.saturating_sub(1));
        if let Some(wait) = jobserver
            .watcher()
            .filter(|_| !self.queue.is_empty() && !self.stopping && self.options.load_limit.is_none())
        {
            jobserver.watched = true;
            self.workers.run(move |_| {
                wait();
                Message::TokenSeen
            });
        }
    }

    /// Starts what there is room for. False if that was nothing.
    pub(crate) fn dispatch(&mut self, graph: &mut Graph) -> bool {
        let mut any = false;
        while let Some(step) =
            self.awaiting_core.front().copied().filter(|_| self.stopping || self.has_free_core())
        {
            self.awaiting_core.pop_front();
            self.run_locally(graph, step);
            any = true;
        }
        while !self.stopping && !self.queue.is_empty() && self.take_slot(graph) {
            let Some((_, _, Reverse(step))) = self.queue.pop() else { break };
            any = true;
            if let Err(error) = self.start(graph, step) {
                let span = graph.step(step).rule.as_ref().map(|rule| rule.span).unwrap_or_default();
                self.emit(graph, Event::Withdrawn { step });
                self.report(graph, Some(step), &Failure::Other(error.or_at(span)));
                self.stopping |= graph.dialect().is_gnu() && !self.optional;
                self.complete(graph, step, State::Failed);
            }
        }
        let busy = self.busy();
        self.jobserver.iter_mut().for_each(|jobserver| jobserver.release_down_to(busy.saturating_sub(1)));
        any
    }

    /// The inputs for `$?`; `None` for all of them.
    fn changed_inputs(&mut self, graph: &mut Graph, step: StepId) -> Option<Vec<FileId>> {
        let date =
            self.target_date(graph, step).filter(|_| self.work(step).partial && !self.options.always)?;
        let work = self.work(step);
        let inputs: Vec<FileId> = graph.step(step).real_inputs().map(|edge| edge.file).collect();
        let place =
            work.place.clone().filter(|_| work.judged.is_some() && work.check != BuildCheck::TargetNewer);
        // Nobody knows which inputs a changed header belongs to. A recipe that is always due sees to that itself.
        if let Some(place) = place.as_ref().filter(|_| !matches!(work.reason, Some(Reason::Forced(_)))) {
            let scanned = record_at(graph, place).map(|record| record.scanned.clone()).unwrap_or_default();
            scanned.into_iter().all(|index| self.signer.holds(graph, place.sheet, index)).then_some(())?;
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
                inputs.iter().copied().filter(|&file| self.input_date(graph, file) > date).collect()
            }
        };
        changed.extend(inputs.into_iter().filter(|&file| self.forcing(graph, file).is_some()));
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

    fn start(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        let gnu = graph.dialect().is_gnu();
        if !self.may_write(graph, step) && self.options.mode.writes() {
            let target = graph.files.display(graph.step(step).target);
            self.sandbox_violation(graph, format!("{target} needs building, but lies outside the sandbox"))?;
        }
        // A recipe that is always due often decides by itself to do nothing, which should cost nothing.
        let forced = gnu && matches!(self.work(step).reason, Some(Reason::Forced(_)));
        let early = if forced { Some(self.real_commands(graph, step)?) } else { None };
        if early
            .as_ref()
            .is_some_and(|commands| commands.iter().all(|command| is_empty(command) && command.silent))
        {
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
                self.woken.extend(matches!(claim, Claim::Overtaken).then_some(step));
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
            let text = [b"touch ", &graph.files.name_from(graph.files.start(), graph.step(step).target)[..]]
                .concat();
            commands.extend(
                (commands.is_empty() && !graph.is_phony(step))
                    .then(|| Command { text, ..Command::default() }),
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
            self.emit(graph, Event::Compiles { step, compiles: &compiles });
        }
        let inputs =
            if recorded { self.sign_inputs(graph, step, Some(&commands))? } else { Inputs::default() };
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
        let runs = commands.iter().any(|command| self.runs(command) && !is_empty(command));
        let mut launcher =
            runs.then(|| self.session(graph).within_step(step, |session| session.launcher())).transpose()?;
        let contained = self.work(step).findings.as_ref().is_some_and(|findings| findings.contained);
        if let Some(launcher) = launcher.as_mut().filter(|_| lock.is_some() && !contained) {
            let keys = [claim::held_above(graph), b" ", claim::key(graph, step).as_bytes()].concat();
            Arc::make_mut(&mut launcher.environment)
                .0
                .push((HELD_VARIABLE.into(), std::ffi::OsString::from_vec(keys.trim_ascii().to_vec())));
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
            OutputSync::Line | OutputSync::Target => !commands.iter().any(|command| command.recursive),
        };
        let shared = !self.is_serial(graph) && (!alone || graph.options.level > 0);
        let capture = match self.options.terminal {
            true if contained || (sync && shared) => Capture::Terminal,
            _ if sync && shared => *self.pipes.get_or_insert_with(Capture::pipes),
            _ => Capture::None,
        };
        let outputs = graph.step(step).outputs.clone();
        Ok(Job {
            commands,
            next: 0,
            launcher,
            dispatcher: self.session(graph).dispatcher(step)?,
            capture,
            held_back: Vec::new(),
            inputs,
            before: outputs
                .into_iter()
                .map(|output| graph.files.stat(output).map(|stat| stat.stamp))
                .collect(),
            started: now(),
            timer: Instant::now(),
            outcome: if self.options.mode == Mode::Build { Outcome::Built } else { Outcome::NotRun },
            flawed: false,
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
            self.clear_the_way(graph, step, &place, &job.commands)?;
            let noted = graph.records.start(&mut graph.files, place.sheet, &place.name);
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
        self.emit(graph, Event::Started { step, captured: job.capture != Capture::None });
        self.jobs.insert(step, job);
        if !self.begin_fetch(graph, step) {
            self.run_locally(graph, step);
        }
        Ok(())
    }

    /// With remote execution `-j` may be far above the cores of this machine.
    fn has_free_core(&self) -> bool {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.options.remote.executor.is_none()
            || self.jobs.values().filter(|job| job.local).count() < cores() + self.hosted
    }

    pub(crate) fn run_locally(&mut self, graph: &mut Graph, step: StepId) {
        if !self.stopping && !self.has_free_core() {
            return self.awaiting_core.push_back(step);
        }
        if let Some(job) = self.jobs.get_mut(&step) {
            (job.local, job.timer) = (true, Instant::now());
        }
        self.proceed(graph, step);
    }

    fn runs(&self, command: &Command) -> bool {
        self.options.mode == Mode::Build || (command.recursive && self.options.mode != Mode::Survey)
    }

    /// Begins the job's next commands, until one has to be waited for.
    fn proceed(&mut self, graph: &mut Graph, step: StepId) {
        loop {
            let Some(job) = self.jobs.get_mut(&step) else { return };
            // An action that catches the signal may end well without having done its work.
            if self.signals.received().is_some() {
                return self.fail(graph, step, None);
            }
            let Some(command) = job.commands.get(job.next).cloned() else { return self.succeed(graph, step) };
            job.next += 1;
            let held = job.capture != Capture::None;
            job.held_back.extend(held.then_some(Piece::Command(job.next - 1)));
            self.task(step).worked = true;
            if !held && (self.runs(&command) || self.options.mode == Mode::DryRun) {
                self.emit(graph, Event::Command { step, command: &command });
            }
            self.counts.out_of_date |= !self.runs(&command);
            if self.runs(&command) && !is_empty(&command) {
                let Some(ran) = self.run_command(graph, step, &command) else { return };
                if !self.accept(graph, step, ran) {
                    return;
                }
            }
        }
    }

    /// Gives the result, unless the command is now running on another thread.
    fn run_command(&mut self, graph: &mut Graph, step: StepId, command: &Command) -> Option<Ran> {
        let serial = self.is_serial(graph);
        let job = self.jobs.get_mut(&step)?;
        let (launcher, capture) = (job.launcher.clone()?, job.capture);
        job.in_process = command.kind != CommandKind::Shell;
        if command.kind == CommandKind::Shell {
            let line = match &job.dispatcher {
                Some(dispatcher) => {
                    [dispatcher, &b" sh -c '"[..], &command.text.replace("'", r"'\''"), b"'"].concat()
                }
                None => command.text.clone(),
            };
            if serial && capture == Capture::None {
                return Some(process::run(&launcher, &line, capture, &mut |_, _| {}));
            }
            self.workers.run(move |send| {
                Message::Ran(
                    step,
                    process::run(&launcher, &line, capture, &mut |stream, bytes| {
                        send(Message::Output(step, stream, bytes.to_vec()))
                    }),
                )
            });
            return None;
        }
        let words = mkpp_builtins::split_words(&command.text[1..]).unwrap_or_default();
        let makefile = graph.step(step).makefile;
        if command.kind == CommandKind::Builtin && !self.session(graph).needs_host(&words, makefile) {
            let root =
                graph.makefile(makefile).root.map(|root| as_path(&graph.files.absolute_dir(root)).to_owned());
            self.workers.run(move |send| {
                let print =
                    |stream: Stream, bytes: &[u8]| send(Message::Output(step, stream, bytes.to_vec()));
                Message::Ran(step, process::run_builtin(&launcher, &words, root.as_deref(), &print))
            });
            return None;
        }
        let mut printed = [Vec::new(), Vec::new()];
        self.hosted += 1;
        let done = self.session(graph).within_step(step, |session| match command.kind {
            CommandKind::Perl => session.perl_action(&command.text, command.span, &mut printed),
            _ => session.run_command(&words, command.span, &mut printed),
        });
        self.hosted -= 1;
        for (stream, bytes) in
            [Stream::Out, Stream::Err].into_iter().zip(printed).filter(|(_, bytes)| !bytes.is_empty())
        {
            self.take_output(graph, step, stream, bytes);
        }
        Some(done.map(|()| std::process::ExitStatus::default()))
    }

    pub(crate) fn take_output(&mut self, graph: &Graph, step: StepId, stream: Stream, bytes: Vec<u8>) {
        /// A rule that prints more than this is not held back any longer.
        const MAX_PIECES: usize = 4096;
        match self.jobs.get_mut(&step).filter(|job| job.capture != Capture::None) {
            Some(job) => {
                job.held_back.push(Piece::Output(stream, bytes));
                if job.held_back.len() > MAX_PIECES {
                    self.flush(graph, step);
                }
            }
            None => self.emit(graph, Event::Output { step, stream, bytes: &bytes }),
        }
    }

    pub(crate) fn flush(&mut self, graph: &Graph, step: StepId) {
        let Some(job) = self.jobs.get_mut(&step) else { return };
        let shows_all = matches!(self.options.mode, Mode::Build | Mode::DryRun);
        for piece in std::mem::take(&mut job.held_back) {
            let event = match &piece {
                Piece::Command(index) if !shows_all && !job.commands[*index].recursive => continue,
                Piece::Command(index) => Event::Command { step, command: &job.commands[*index] },
                Piece::Output(stream, bytes) => Event::Output { step, stream: *stream, bytes },
                Piece::Ignored(failure) => Event::Failed { step: Some(step), failure, ignored: true },
            };
            self.observer.event(graph, event);
        }
    }

    pub(crate) fn command_ended(&mut self, graph: &mut Graph, step: StepId, ran: Ran) {
        if self.accept(graph, step, ran) {
            self.proceed(graph, step);
        }
    }

    /// Takes a command's result. False if the job is over.
    fn accept(&mut self, graph: &mut Graph, step: StepId, ran: Ran) -> bool {
        let Some(job) = self.jobs.get_mut(&step) else { return false };
        let command = &job.commands[job.next - 1];
        let failure = match ran {
            Ok(status) if status.success() => None,
            // A sub-make answers `-q` with this status.
            Ok(status) if status.code() == Some(1) && self.options.mode == Mode::Question => {
                self.counts.out_of_date = true;
                None
            }
            Ok(status) => Some(Failure::Command { span: command.span, status }),
            Err(error) => Some(Failure::Other(Error::or_at(error, command.span))),
        };
        if let Some(failure) = failure {
            if !(command.ignore_errors || self.options.ignore_errors) || self.signals.received().is_some() {
                self.fail(graph, step, Some(failure));
                return false;
            }
            job.flawed |= !command.ignore_errors;
            job.held_back.push(Piece::Ignored(failure));
        }
        if job.capture == Capture::None || self.options.sync == OutputSync::Line {
            self.flush(graph, step);
        }
        true
    }

    /// After a signal, gives up on the jobs that it cannot reach.
    pub(crate) fn abandon_threads(&mut self, graph: &mut Graph) {
        [&self.options.remote.cache, &self.options.remote.executor]
            .into_iter()
            .flatten()
            .for_each(|remote| remote.cancel());
        for step in self
            .jobs
            .iter()
            .filter(|(_, job)| job.in_process && self.hosted == 0)
            .map(|(&step, _)| step)
            .collect::<Vec<_>>()
        {
            self.fail(graph, step, None);
        }
    }
}
