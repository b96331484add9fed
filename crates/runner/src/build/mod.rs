//! The loop, and the handing of a step from one stage to the next.
//!
//! Expanding text may have a file built, and so needs the whole of a [`Build`]. That is why the
//! functions in this folder take one, and why no stage does: they expand, and pass on the result.

pub(crate) mod account;
mod adoption;
mod ahead;
mod by_dates;
mod clock;
mod evidence;
mod expand;
mod finish;
mod guests;
mod judge;
mod memory;
mod modules;
pub(crate) mod narrate;
mod next;
mod observe;
mod occasion;
mod remarks;
mod reusing;
mod run;
mod settle;
pub(crate) mod shortcut;
mod silence;
mod start;
mod tally;
mod walk;
mod withheld;
mod work;

use crate::commit::Recorder;
use crate::discover::origins::Origins;
use crate::discover::{Builder, Scanner};
use crate::event::{Event, Failure};
use crate::execute::Executor;
use crate::execute::observing::Observing;
use crate::execute::signals::Signals;
use crate::options::{Mode, Options};
use crate::policy::Settings;
use crate::report::{Reporter, Topic};
use crate::reuse::errand::Answer;
use crate::reuse::repository::Repositories;
use crate::reuse::{self, Caches};
use crate::schedule::goals::{Goals, Settled};
use crate::schedule::memory::{Budget, RETRY};
use crate::schedule::slots::Slots;
use crate::schedule::task::State;
use crate::schedule::{Schedule, claim};
use crate::values::fate::Availability;
use crate::values::place::Place;
use crate::values::remark::Remark;
use crate::values::rule_span;
use mkpp_graph::{Driver, FileId, Graph, Launcher, Notice, Purpose, StepId};
use mkpp_parser::{Error, Result};
use narrate::Narration;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::time::{Duration, Instant};
use work::Works;

/// How long the walk may go on before the first action starts, so that the longest can go first.
const HEAD_START: Duration = Duration::from_millis(3);
const TICK: Duration = Duration::from_millis(100);
const LOCK_POLL: Duration = Duration::from_millis(20);

/// One of each stage that keeps state, and the values on their way between them.
pub(crate) struct Parts {
    pub(crate) schedule: Schedule,
    pub(crate) budget: Budget,
    scanner: Scanner,
    origins: Origins,
    caches: Caches,
    repositories: Repositories,
    pub(crate) executor: Executor<Answer>,
    pub(crate) observing: Observing,
    recorder: Recorder,
    works: Works,
    pub(crate) guests: guests::Guests,
    ended: VecDeque<finish::Ended>,
    pub(crate) narration: Narration,
    /// The files without a step that the narration has named.
    narrated: FxHashSet<FileId>,
    /// `Some` while what expansions say is held back.
    remarks: Option<Vec<Remark>>,
}

impl Parts {
    pub(crate) fn new(graph: &mut Graph, options: &Options) -> Self {
        let origins = Origins::new(graph);
        let is_blind = graph.options.as_make || origins.above_cannot_observe();
        graph.observe_calls(!is_blind);
        Self {
            observing: if is_blind {
                Observing::Off
            } else {
                Observing::Untried
            },
            schedule: Schedule::new(&mut graph.files, options),
            budget: Budget::new(graph),
            origins,
            scanner: Scanner::default(),
            caches: Caches::default(),
            repositories: Repositories::default(),
            executor: Executor::new(),
            recorder: Recorder::new(options),
            works: Works::default(),
            guests: guests::Guests::default(),
            narration: Narration::default(),
            narrated: FxHashSet::default(),
            remarks: None,
            ended: VecDeque::new(),
        }
    }
}

pub(crate) struct Build<'a> {
    pub(crate) settings: Settings<'a>,
    pub(crate) signals: &'a Signals,
    pub(crate) slots: Slots<'a>,
    pub(crate) report: Reporter<'a>,
    pub(crate) parts: &'a mut Parts,
}

/// Who has asked for files.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Asker {
    CommandLine,
    Makefile,
}

impl Build<'_> {
    pub(crate) fn build_goals(&mut self, graph: &mut Graph, goals: &[FileId]) -> Result<bool> {
        let mut goals = goals.to_vec();
        if let Some(shuffler) = &mut self.parts.schedule.shuffler {
            shuffler.shuffle(graph, &mut goals);
        }
        let succeeded = self.run(graph, &goals, Asker::CommandLine)?;
        // To find that a command is due is to have answered the question.
        let counts = &self.report.counts;
        let is_answered = self.settings.options.mode == Mode::Question && counts.out_of_date;
        Ok(succeeded || (is_answered && counts.failed == 0))
    }

    pub(crate) fn recorded_dependencies(&self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        Place::of(graph, step, self.settings)
            .map(|place| place.present_dependencies(graph))
            .unwrap_or_default()
    }

    pub(crate) fn sub_make_launcher(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Launcher> {
        let mut launcher = expand::launcher(self, graph, step)?;
        if !self.settings.options.without_records {
            occasion::hand_down(self, graph, step, &[], &mut launcher);
        }
        Ok(launcher)
    }

    pub(crate) fn close(&mut self, graph: &mut Graph) {
        while self.parts.executor.running() > 0 {
            self.report.state.stopping = true;
            guests::serve(self, graph);
            self.dispatch(graph);
            self.wait(graph);
        }
        self.slots.release_spare(0);
        self.parts.budget.close();
        clock::conclude(self, graph);
        self.parts
            .recorder
            .close(graph, self.settings.policy, &mut self.report);
        for home in std::mem::take(&mut self.parts.scanner.sorter.to_sweep) {
            // Sets that stay do no harm.
            drop(graph.records.remove_unused_sets(&graph.files, home));
        }
    }

    fn run(&mut self, graph: &mut Graph, goals: &[FileId], asker: Asker) -> Result<bool> {
        let outer = self.parts.schedule.enter_build()?;
        if let Some(jobserver) = &self.slots.jobserver {
            self.signals.set_cleanup(jobserver.releaser());
        }
        if let Some(descriptors) = self.slots.withheld(self.settings.policy) {
            descriptors.withhold();
        }
        graph.read_ahead(graph.files.start(), goals.iter().copied());
        self.parts.recorder.intermediates.spare(goals);
        let succeeded = self.drive(graph, Goals::new(goals), asker);
        for step in self.parts.schedule.leave_build(outer) {
            self.complete(graph, step, State::Failed);
        }
        for warning in std::mem::take(&mut graph.records.warnings) {
            self.report.warn(graph, Error::plain(warning));
        }
        Ok(succeeded)
    }

    /// Takes turns between walking the graph and tending the running actions.
    fn drive(&mut self, graph: &mut Graph, mut goals: Goals, asker: Asker) -> bool {
        let mut first_queued: Option<Instant> = None;
        let level = self.parts.schedule.level();
        loop {
            while self.parts.executor.running() > 0
                && let Some(message) = self.parts.executor.workers.poll()
            {
                run::handle(self, graph, message);
            }
            self.report.state.stopping |=
                self.signals.received().is_some() || self.report.observer.is_broken();
            if !self.parts.ended.is_empty() {
                self.dispatch(graph);
            }
            while let Some(ended) = self.parts.ended.pop_front() {
                finish::conclude(self, graph, ended);
            }
            let has_guests = self.parts.guests.are_waiting();
            if has_guests {
                guests::serve(self, graph);
            }
            let schedule = &mut self.parts.schedule;
            while let Some(Settled {
                file,
                failed,
                worked,
            }) = goals.settle_first(&schedule.tasks)
            {
                if !goals.has_open() && !schedule.is_inner_build() {
                    schedule.forget_work();
                }
                if asker == Asker::CommandLine {
                    self.report.emit(
                        graph,
                        Event::Goal {
                            file,
                            failed,
                            worked,
                        },
                    );
                }
            }
            schedule.goals_left = goals.left();
            let is_running = self.parts.executor.running() > 0;
            let stopping = self.report.state.stopping;
            if (goals.are_settled() && level > 1 && schedule.level() == level)
                || ((goals.are_settled() || stopping) && !is_running)
            {
                return goals.have_succeeded();
            }
            let has_queued = !schedule.queue.is_empty();
            let is_occupied =
                self.parts.executor.at_work() > 0 || has_queued || schedule.is_locked_out();
            let may_walk = !(stopping || (is_occupied && self.slots.is_serial(graph)));
            if may_walk {
                let is_overdue = has_queued
                    && first_queued.get_or_insert_with(Instant::now).elapsed() > HEAD_START;
                if (is_overdue && self.dispatch(graph))
                    || walk::take_turn(self, graph)
                    || (has_guests && guests::begin_next(self, graph))
                    || (self.parts.schedule.level() == level
                        && goals.begin_next(|file| walk::begin_goal(self, graph, file)))
                {
                    continue;
                }
            }
            if self.dispatch(graph) {
                continue;
            }
            let lacks_memory = self.parts.budget.held().is_some();
            if has_guests && !stopping && !lacks_memory && guests::unstick(self, graph) {
                continue;
            }
            if self.parts.executor.running() > 0 && ahead::prepare_one(self, graph) {
                continue;
            }
            let stopping = self.report.state.stopping;
            let waits_for_others = self.parts.schedule.is_locked_out() || lacks_memory;
            if self.parts.executor.running() > 0 || (waits_for_others && !stopping) {
                self.wait(graph);
            } else if !stopping && !self.parts.schedule.unstick(graph, &mut self.report) {
                return false;
            }
        }
    }

    /// Starts what there is room for. False if that was nothing.
    fn dispatch(&mut self, graph: &mut Graph) -> bool {
        let mut any = false;
        while let Some(step) = self.parts.executor.next_for_core(&self.report) {
            any = true;
            run::locally(self, graph, step);
        }
        while !self.report.state.stopping
            && let Some(rank) = next::to_start(self, graph)
            && let Some(rebuild) = self.parts.schedule.queue.take(rank)
        {
            let step = rank.step();
            match start::start(self, graph, step, rebuild) {
                Ok(Some(held_back)) => self.parts.schedule.queue.put_back(rank, held_back),
                Ok(None) => any = true,
                Err(error) => {
                    any = true;
                    self.report.emit(graph, Event::Withdrawn { step });
                    self.give_up(graph, step, error);
                }
            }
        }
        if self.report.state.stopping {
            self.parts.budget.stop_holding();
        }
        self.parts.budget.publish(self.parts.executor.at_work());
        self.slots.release_spare(self.parts.executor.at_work());
        any
    }

    fn wait(&mut self, graph: &mut Graph) {
        let lacks_memory = self.parts.budget.held().is_some();
        let Parts {
            schedule, executor, ..
        } = self.parts;
        let report = &mut self.report;
        let stopping = report.state.stopping;
        if stopping
            && report.counts.failed > 0
            && self.signals.received().is_none()
            && report.is_new(Topic::Draining)
        {
            report.emit(graph, Event::Draining);
        }
        self.slots.release_spare(executor.at_work());
        let slot_notice = if schedule.queue.is_empty() || stopping || lacks_memory {
            None
        } else {
            self.slots.notice(graph)
        };
        let patience = if schedule.is_locked_out() {
            LOCK_POLL
        } else if lacks_memory {
            RETRY
        } else {
            TICK
        };
        let began = Instant::now();
        match executor.workers.wait(patience, slot_notice) {
            Some(message) => run::handle(self, graph, message),
            None if began.elapsed() >= patience => report.emit(graph, Event::Tick),
            None => {}
        }
        if self.signals.received().is_some() {
            reuse::cancel(self.settings.options);
            for step in self.parts.executor.on_threads() {
                finish::fail(self, graph, step, None);
            }
        }
        claim::retry(&mut self.parts.schedule, graph, &mut self.report);
    }

    fn complete(&mut self, graph: &mut Graph, step: StepId, state: State) {
        if self.parts.schedule.tasks.at(step).due {
            settle::after_action(self, graph, step, state);
        }
        self.parts.works.remove(step);
        self.parts.schedule.complete(graph, step, state);
    }

    /// Fails a step that could not be judged or started.
    fn give_up(&mut self, graph: &mut Graph, step: StepId, error: Error) {
        let is_fatal = self.settings.policy.makefile_errors_stop_build;
        self.report.state.optional &= !is_fatal;
        self.report.fail(
            graph,
            Some(step),
            &Failure::Other(error.or_at(rule_span(graph, step))),
        );
        self.report.state.stopping |= is_fatal;
        self.complete(graph, step, State::Failed);
    }
}

impl Driver for Build<'_> {
    fn build(&mut self, graph: &mut Graph, files: &[FileId], purpose: Purpose) -> Result<bool> {
        let is_optional = purpose == Purpose::Optional;
        let outer = std::mem::replace(&mut self.report.state.optional, is_optional);
        let succeeded = self.run(graph, files, Asker::Makefile);
        self.report.state.optional = outer;
        // Perl code may have asked for this build, and goes on now.
        if self.parts.executor.hosted > 0 {
            self.before_waiting();
        }
        if is_optional && !matches!(succeeded, Ok(true)) {
            self.parts.schedule.tasks.forget_failures(|task| {
                !self.settings.policy.retries_optional_failures
                    && (task.due || graph.options.as_make)
            });
        }
        succeeded
    }

    fn scanned(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        match self.parts.scanner.remembered(step) {
            Some(files) => files.to_vec(),
            None => self.recorded_dependencies(graph, step),
        }
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        if let Some(held) = &mut self.parts.remarks
            && let Some(remark) = Remark::of(&notice)
        {
            return held.push(remark);
        }
        self.report.emit(graph, Event::Notice(notice));
    }

    fn before_waiting(&mut self) {
        self.parts.executor.workers.step_away();
    }
}

impl Builder for Build<'_> {
    fn obtain(&mut self, graph: &mut Graph, step: StepId, file: FileId) -> Result<Availability> {
        let availability = walk::availability(self, graph, step, file)?;
        if let Availability::Pending(maker) = availability {
            self.parts
                .schedule
                .require(graph, self.settings, step, maker);
        }
        Ok(availability)
    }

    fn would_make(&self, graph: &Graph, file: FileId) -> bool {
        self.parts
            .schedule
            .tasks
            .fate(graph, file)
            .effects
            .would_change
    }
}
