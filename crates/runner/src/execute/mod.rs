//! Runs jobs: their processes, pipes and signals.
//!
//! The thread that decides also starts the commands and tends them. Others only run `&` commands and
//! errands.

mod children;
pub(crate) mod door;
mod family;
pub(crate) mod job;
mod message;
pub(crate) mod observing;
mod process;
pub(crate) mod signals;
pub(crate) mod streams;
pub(crate) mod usage;
mod workers;

pub(crate) use message::{Message, Ran};

use crate::event::{Failure, Stream};
use crate::options::Options;
use crate::report::Reporter;
use job::{Job, Whereabouts};
use mkpp_graph::{Command, CommandKind, Graph, PerlProcess, StepId, as_path};
use mkpp_parser::Error;
use rustc_hash::FxHashMap;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use signals::Signals;
use std::collections::VecDeque;
use std::os::fd::AsFd;
use std::time::Instant;
use streams::{Capture, Streams};
use usage::{Meter, OwnPeak, Reading, Usage};
use workers::Workers;

/// Why a job cannot be taken further just now.
pub(crate) enum Halt {
    /// A message will tell of it, or it is gone.
    Waiting,
    /// Its next command is an `&` command or Perl code.
    InProcess(Command),
    Succeeded,
    Failed(Failure),
    Interrupted,
}

/// `Answer` is what errands give back.
pub(crate) struct Executor<Answer> {
    jobs: FxHashMap<StepId, Job>,
    /// Jobs that hold a slot, but must wait for a core of this machine.
    awaiting_core: VecDeque<StepId>,
    /// Jobs whose command is running on this thread, and which may be building something in turn.
    pub(crate) hosted: usize,
    /// Jobs that wait for goals which they have handed over, and have lent out their slots.
    pub(crate) parked: usize,
    pub(crate) workers: Workers<Answer>,
    pub(crate) streams: Streams,
    own_peak: OwnPeak,
}

impl<Answer: Send + 'static> Executor<Answer> {
    pub(crate) fn new() -> Self {
        Self {
            jobs: FxHashMap::default(),
            awaiting_core: VecDeque::new(),
            hosted: 0,
            parked: 0,
            workers: Workers::new(),
            streams: Streams::default(),
            own_peak: OwnPeak::default(),
        }
    }

    /// Jobs that will send a message.
    pub(crate) fn running(&self) -> usize {
        self.jobs.len().saturating_sub(self.hosted)
    }

    /// Jobs that hold a slot.
    pub(crate) fn at_work(&self) -> usize {
        self.running().saturating_sub(self.parked)
    }

    /// Has a message sent for each sub-make that calls at the door. False if that cannot be done.
    pub(crate) fn keep(&mut self, door: &door::Door) -> bool {
        let keeper = door.keeper();
        self.workers.run_apart(move |send| {
            keeper(&|call| send(Message::Called(Some(Box::new(call)))));
            Message::Called(None)
        })
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.jobs.is_empty()
    }

    pub(crate) fn add(&mut self, job: Job) {
        self.jobs.insert(job.step, job);
    }

    pub(crate) fn job(&mut self, step: StepId) -> Option<&mut Job> {
        self.jobs.get_mut(&step)
    }

    pub(crate) fn remove(&mut self, step: StepId) -> Option<Job> {
        self.jobs.remove(&step)
    }

    /// Has the job keep its slot while another thread runs `errand` for it.
    pub(crate) fn send_away(
        &mut self,
        mut job: Job,
        errand: impl FnOnce() -> Answer + Send + 'static,
    ) {
        let step = job.step;
        job.whereabouts = Whereabouts::Away;
        self.add(job);
        self.workers.run(move |_| Message::Answered(step, errand()));
    }

    /// With remote execution `-j` may be far above the cores of this machine.
    fn has_free_core(&self, options: &Options) -> bool {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let local = || {
            self.jobs
                .values()
                .filter(|job| job.whereabouts != Whereabouts::Away)
                .count()
        };
        options.remote.executor.is_none() || local() < cores() + self.hosted + self.parked
    }

    /// False if the job must wait for one.
    pub(crate) fn occupy_core(&mut self, report: &Reporter, step: StepId) -> bool {
        if !report.state.stopping && !self.has_free_core(report.options) {
            self.awaiting_core.push_back(step);
            return false;
        }
        if let Some(job) = self.job(step) {
            job.whereabouts = Whereabouts::Child;
            job.timer = Instant::now();
        }
        true
    }

    /// A job that has waited for a core, and need wait no longer.
    pub(crate) fn next_for_core(&mut self, report: &Reporter) -> Option<StepId> {
        self.awaiting_core.front()?;
        if report.state.stopping || self.has_free_core(report.options) {
            self.awaiting_core.pop_front()
        } else {
            None
        }
    }

    /// Begins the job's next commands, until one has to be waited for.
    pub(crate) fn advance(
        &mut self,
        graph: &Graph,
        report: &mut Reporter,
        signals: &Signals,
        step: StepId,
    ) -> Halt {
        let Some(job) = self.jobs.get_mut(&step) else {
            return Halt::Waiting;
        };
        loop {
            // An action that catches the signal may end well without having done its work.
            if signals.received().is_some() {
                return Halt::Interrupted;
            }
            let Some(command) = job.next_to_run(graph, report) else {
                return Halt::Succeeded;
            };
            if command.kind != CommandKind::Shell {
                job.whereabouts = Whereabouts::Thread;
                return Halt::InProcess(command);
            }
            job.whereabouts = Whereabouts::Child;
            let spawned = job.spawn(&command);
            let ended = match spawned.inspect(|started| signals.pass_on_to(&started.child)) {
                Ok(started) if job.is_serial && job.output.capture == Capture::None => {
                    Meter::new(&started.child)
                        .wait(|reading| job.has_taken(self.own_peak.discount(reading)))
                }
                Ok(started) => {
                    self.workers.children.add(step, started);
                    return Halt::Waiting;
                }
                Err(error) => Err(error),
            };
            let ran = ended.map_err(|error| Error::plain(error.to_string()));
            if let Err(failure) = job.accept(graph, report, signals, ran) {
                return Halt::Failed(failure);
            }
        }
    }

    /// Runs an `&` command that needs nothing of the makefile on another thread.
    pub(crate) fn start_builtin(&mut self, graph: &Graph, step: StepId, words: Vec<Vec<u8>>) {
        let Some(launcher) = self.job(step).and_then(|job| job.launcher.clone()) else {
            return;
        };
        let root = graph.makefile(graph.step(step).makefile).root;
        let root = root.map(|root| as_path(&graph.files.absolute_dir(root)).to_owned());
        let words = graph.with_run_options(words);
        self.workers.run(move |send| {
            let print =
                |stream: Stream, bytes: &[u8]| send(Message::Output(step, stream, bytes.to_vec()));
            Message::Ran(
                step,
                process::run_builtin(&launcher, &words, root.as_deref(), &print),
            )
        });
    }

    /// Has a message sent when the job's Perl process next speaks, or ends.
    pub(crate) fn listen_to_perl(&mut self, step: StepId, process: PerlProcess) {
        let socket = process.as_fd().try_clone_to_owned();
        if let Some(job) = self.job(step) {
            job.perl = Some(process);
        }
        self.workers.run(move |_| {
            // Short of descriptors, the thread that decides does the waiting itself.
            if let Ok(socket) = socket {
                while poll(&mut [PollFd::new(&socket, PollFlags::IN)], None) == Err(Errno::INTR) {}
            }
            Message::PerlSpoke(step)
        });
    }

    pub(crate) fn take_output(
        &mut self,
        graph: &Graph,
        report: &mut Reporter,
        step: StepId,
        stream: Stream,
        bytes: Vec<u8>,
    ) {
        if let Some(job) = self.job(step) {
            job.hear(stream, &bytes);
        }
        match self.job(step) {
            Some(job) if job.output.holds_back => job.hold_back(graph, report, stream, bytes),
            _ => report.emit(
                graph,
                crate::event::Event::Output {
                    step,
                    stream,
                    bytes: &bytes,
                },
            ),
        }
    }

    /// Gives what the job has taken so far.
    pub(crate) fn take_reading(&mut self, step: StepId, reading: Reading) -> Option<Usage> {
        let job = self.jobs.get_mut(&step)?;
        job.has_taken(self.own_peak.discount(reading));
        Some(job.usage)
    }

    /// The jobs that no signal reaches, and that can be given up on.
    pub(crate) fn on_threads(&self) -> Vec<StepId> {
        if self.hosted > 0 {
            return Vec::new();
        }
        self.jobs
            .values()
            .filter(|job| job.whereabouts == Whereabouts::Thread)
            .map(|job| job.step)
            .collect()
    }
}
