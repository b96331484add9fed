//! The loop that takes turns between walking the graph and tending the running actions.

use crate::caching::Caches;
use crate::job::Job;
use crate::setup::Setups;
use crate::signals::Signals;
use crate::signer::Signer;
use crate::task::{Skipped, State, Task, Work};
use crate::workers::{Message, Workers};
use crate::{Counts, Event, Failure, Jobserver, Observer, Options};
use mkpp_graph::{Driver, FileId, Graph, Notice, Purpose, Session, StepId};
use mkpp_parser::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::{Duration, Instant};

/// How long the walk may go on before the first action starts, so that the longest can go first.
const HEAD_START: Duration = Duration::from_millis(3);
const TICK: Duration = Duration::from_millis(100);
const LOCK_POLL: Duration = Duration::from_millis(20);
/// How deep `$(prebuild)`, includes and their like may lead into each other.
const MAX_LEVEL: u16 = 100;

pub struct Scheduler<'a> {
    pub options: Options,
    pub counts: Counts,
    pub(crate) observer: &'a mut dyn Observer,
    /// If there is one, it decides how many actions run at once.
    pub jobserver: Option<Jobserver>,
    pub(crate) tasks: Vec<Task>,
    pub(crate) stack: Vec<StepId>,
    pub(crate) woken: VecDeque<StepId>,
    /// Tasks that lack a file which a running action may yet leave behind.
    pub(crate) deferred: Vec<StepId>,
    /// Tasks whose target another build is making.
    pub(crate) locked_out: Vec<StepId>,
    pub(crate) queue: BinaryHeap<(u16, u32, Reverse<StepId>)>,
    pub(crate) jobs: FxHashMap<StepId, Job>,
    /// Jobs that hold a slot, but must wait for a core of this machine.
    pub(crate) awaiting_core: VecDeque<StepId>,
    /// Jobs whose command is running on this thread, and which may be building something in turn.
    pub(crate) hosted: usize,
    pub(crate) level: u16,
    pub(crate) goals_left: usize,
    /// Failures are not reported, and stop nothing else.
    pub(crate) optional: bool,
    pub(crate) stopping: bool,
    pub(crate) workers: Workers,
    pub(crate) pipes: Option<crate::process::Capture>,
    pub(crate) signals: &'a Signals,
    pub(crate) signer: Signer,
    pub(crate) setups: Setups,
    pub(crate) scan_cache: mkpp_scan::Cache,
    pub(crate) substitutions: crate::substitution::Substitutions,
    pub(crate) caches: Caches,
    /// `-W` gives true, `-o` false.
    pub(crate) assumed: FxHashMap<FileId, bool>,
    pub(crate) skipped: FxHashMap<StepId, Skipped>,
    /// The dates of double-colon targets before their first rule ran.
    pub(crate) original_dates: FxHashMap<FileId, Option<i64>>,
    /// What scanning found for steps that a dry run left without a record.
    pub(crate) unrecorded_scans: FxHashMap<StepId, Vec<FileId>>,
    /// Each with whether it was really made.
    pub(crate) intermediates: Vec<(FileId, bool)>,
    pub(crate) irreproducible: FxHashSet<FileId>,
    pub(crate) unverified: Vec<FileId>,
    pub(crate) reported_missing: FxHashSet<FileId>,
    pub(crate) warned: FxHashSet<&'static str>,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        graph: &mut Graph,
        options: Options,
        observer: &'a mut dyn Observer,
        signals: &'a Signals,
    ) -> Self {
        let mut signer = Signer::default();
        signer.read_only = options.virtual_sandbox;
        let named = options
            .assume_new
            .iter()
            .map(|path| (path, true))
            .chain(options.assume_old.iter().map(|path| (path, false)));
        let assumed = named
            .map(|(path, new)| (graph.files.file(graph.files.start(), path), new))
            .collect();
        Self {
            options,
            counts: Counts::default(),
            observer,
            jobserver: None,
            tasks: Vec::new(),
            stack: Vec::new(),
            woken: VecDeque::new(),
            deferred: Vec::new(),
            locked_out: Vec::new(),
            queue: BinaryHeap::new(),
            jobs: FxHashMap::default(),
            awaiting_core: VecDeque::new(),
            hosted: 0,
            level: 0,
            goals_left: 0,
            optional: false,
            stopping: false,
            workers: Workers::default(),
            pipes: None,
            signals,
            signer,
            setups: Setups::default(),
            scan_cache: mkpp_scan::Cache::default(),
            substitutions: Default::default(),
            caches: Caches::default(),
            assumed,
            skipped: FxHashMap::default(),
            original_dates: FxHashMap::default(),
            unrecorded_scans: FxHashMap::default(),
            intermediates: Vec::new(),
            irreproducible: FxHashSet::default(),
            unverified: Vec::new(),
            reported_missing: FxHashSet::default(),
            warned: FxHashSet::default(),
        }
    }

    /// Builds the goals of the command line. False if one failed.
    pub fn build_goals(&mut self, graph: &mut Graph, goals: &[FileId]) -> Result<bool> {
        self.run(graph, goals, true)
    }

    /// Whether a run that builds nothing has found that the step would change its outputs.
    pub fn would_change(&self, step: StepId) -> bool {
        self.tasks
            .get(step.0 as usize)
            .is_some_and(|task| task.would_change)
    }

    /// The step that first needed `step`, and whose values it inherits in the GNU dialect.
    pub fn needed_by(&self, step: StepId) -> Option<StepId> {
        self.tasks.get(step.0 as usize)?.parent
    }

    pub(crate) fn session<'s>(&'s mut self, graph: &'s mut Graph) -> Session<'s> {
        graph.with(self)
    }

    #[inline]
    pub(crate) fn task(&mut self, step: StepId) -> &mut Task {
        if self.tasks.len() <= step.0 as usize {
            self.tasks.resize_with(step.0 as usize + 1, Task::default);
        }
        &mut self.tasks[step.0 as usize]
    }

    #[inline]
    pub(crate) fn work(&mut self, step: StepId) -> &mut Work {
        self.task(step).work.get_or_insert_default()
    }

    /// The task that makes `file`, if one has been started.
    pub(crate) fn maker(&self, graph: &Graph, file: FileId) -> Option<&Task> {
        self.tasks.get(graph.known_step(file)?.0 as usize)
    }

    pub(crate) fn emit(&mut self, graph: &Graph, event: Event) {
        self.observer.event(graph, event);
    }

    pub(crate) fn warn(&mut self, graph: &Graph, warning: Error) {
        self.emit(graph, Event::Notice(Notice::Warning(warning)));
    }

    /// Gives only the first warning of its `kind`.
    pub(crate) fn warn_once(&mut self, graph: &Graph, kind: &'static str, message: impl ToString) {
        if self.warned.insert(kind) {
            self.warn(graph, Error::plain(message.to_string()));
        }
    }

    pub(crate) fn report(&mut self, graph: &Graph, step: Option<StepId>, failure: &Failure) {
        if !self.optional {
            self.counts.failed += 1;
            self.stopping |= !self.options.keep_going;
            self.emit(
                graph,
                Event::Failed {
                    step,
                    failure,
                    ignored: false,
                },
            );
        }
    }

    pub(crate) fn is_serial(&self, graph: &Graph) -> bool {
        let not_parallel = graph
            .makefile_of(graph.files.start())
            .is_some_and(|top| graph.makefile(top).specials.not_parallel);
        not_parallel || (self.options.jobs <= 1 && self.jobserver.is_none())
    }

    /// Jobs that will send a message.
    pub(crate) fn busy(&self) -> usize {
        self.jobs.len() - self.hosted
    }

    fn run(&mut self, graph: &mut Graph, goals: &[FileId], announce: bool) -> Result<bool> {
        if self.level >= MAX_LEVEL {
            return Err(Error::plain(format!(
                "files that are needed to expand text depend on each other more than {MAX_LEVEL} deep"
            )));
        }
        self.level += 1;
        // The tasks of the build that asked stay `Walking`, so that needing one of them is a cycle.
        let outer = (std::mem::take(&mut self.stack), self.goals_left);
        graph.read_ahead(graph.files.start(), goals.iter().copied());
        let done = self.drive(graph, goals, announce);
        for step in std::mem::replace(&mut self.stack, outer.0) {
            self.complete(graph, step, State::Failed);
        }
        self.goals_left = outer.1;
        self.level -= 1;
        for warning in std::mem::take(&mut graph.records.warnings) {
            self.warn(graph, Error::plain(warning));
        }
        Ok(done)
    }

    fn drive(&mut self, graph: &mut Graph, goals: &[FileId], announce: bool) -> bool {
        let mut open: VecDeque<(FileId, Option<StepId>, bool)> = VecDeque::new();
        let (mut next, mut succeeded) = (goals.iter(), true);
        let mut first_queued: Option<Instant> = None;
        loop {
            while let Some(message) = (self.busy() > 0).then(|| self.workers.poll()).flatten() {
                self.handle(graph, message);
            }
            self.stopping |= self.signals.received().is_some() || self.observer.is_broken();
            while let Some(&(file, step, fresh)) = open.front().filter(|goal| {
                goal.1
                    .is_none_or(|step| self.tasks[step.0 as usize].state.is_finished())
            }) {
                let task = step.map(|step| &self.tasks[step.0 as usize]);
                let (failed, worked) = (
                    task.is_some_and(|task| task.state == State::Failed),
                    fresh && task.is_some_and(|task| task.worked),
                );
                succeeded &= !failed;
                open.pop_front();
                if announce {
                    self.emit(
                        graph,
                        Event::Goal {
                            file,
                            failed,
                            worked,
                        },
                    );
                }
            }
            self.goals_left = next.len();
            let settled = open.is_empty() && next.len() == 0;
            if (settled && self.level > 1) || ((settled || self.stopping) && self.busy() == 0) {
                return succeeded && settled;
            }
            let serial = self.is_serial(graph);
            let held_up = self.stopping
                || (serial
                    && (self.busy() > 0 || !self.queue.is_empty() || !self.locked_out.is_empty()));
            if !held_up {
                if !self.queue.is_empty()
                    && first_queued.get_or_insert_with(Instant::now).elapsed() > HEAD_START
                    && self.dispatch(graph)
                {
                    // That may have settled a goal.
                    continue;
                }
                if self.walk_once(graph) {
                    continue;
                }
                if let Some(&file) = next.next() {
                    match self.begin_goal(graph, file) {
                        Some((step, fresh)) => open.push_back((file, step, fresh)),
                        None => succeeded = false,
                    }
                    continue;
                }
            }
            if self.dispatch(graph) {
                continue;
            }
            if self.busy() > 0 || (!self.locked_out.is_empty() && !self.stopping) {
                self.wait(graph);
            } else if !self.stopping && !self.unstick(graph) {
                return false;
            }
        }
    }

    pub(crate) fn wait(&mut self, graph: &mut Graph) {
        if self.stopping
            && self.counts.failed > 0
            && self.signals.received().is_none()
            && self.warned.insert("draining")
        {
            self.emit(graph, Event::Draining);
        }
        self.release_spare_slots();
        let wants_slot = !self.queue.is_empty()
            && !self.stopping
            && self.options.load_limit.is_none()
            && !self.is_serial(graph);
        let token = self
            .jobserver
            .as_ref()
            .filter(|_| wants_slot)
            .and_then(Jobserver::channel);
        let (patience, began) = (
            if self.locked_out.is_empty() {
                TICK
            } else {
                LOCK_POLL
            },
            Instant::now(),
        );
        match self.workers.wait(patience, token) {
            Some(message) => self.handle(graph, message),
            None if began.elapsed() >= patience => self.emit(graph, Event::Tick),
            None => {}
        }
        if self.signals.received().is_some() {
            self.abandon_threads(graph);
        }
        self.retry_locked_out(graph);
    }

    fn handle(&mut self, graph: &mut Graph, message: Message) {
        match message {
            Message::Ran(step, ran) => self.command_ended(graph, step, ran),
            Message::Fetched(step, fetched) => self.fetch_ended(graph, step, fetched),
            Message::Stored(step, faults) => self.store_ended(graph, step, faults),
            Message::Output(step, stream, bytes) => self.take_output(graph, step, stream, bytes),
        }
    }
}

impl Driver for Scheduler<'_> {
    fn build(&mut self, graph: &mut Graph, files: &[FileId], purpose: Purpose) -> Result<bool> {
        let outer = std::mem::replace(&mut self.optional, purpose == Purpose::Optional);
        let done = self.run(graph, files, false);
        self.optional = outer;
        // Perl code may have asked for this build, and goes on now.
        if self.hosted > 0 {
            self.workers.step_away();
        }
        if purpose == Purpose::Optional {
            // What failed in silence must fail aloud if a goal needs it.
            self.tasks
                .iter_mut()
                .filter(|task| task.state == State::Failed && !matches!(done, Ok(true)))
                .for_each(|task| *task = Task::default());
        }
        done
    }

    fn before_waiting(&mut self) {
        self.workers.step_away();
    }

    fn scanned(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        self.unrecorded_scans
            .get(&step)
            .cloned()
            .unwrap_or_else(|| self.recorded_dependencies(graph, step))
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        self.emit(graph, Event::Notice(notice));
    }
}
