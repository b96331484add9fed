//! The memory budget: an action starts only while the running ones and it fit in.

mod estimates;
mod ledger;
mod load;
mod machine;
mod sharing;

pub(crate) use estimates::History;

use crate::event::Shortage;
use crate::options::MemoryLimit;
use estimates::Estimates;
use load::{Load, Waiter};
use mkpp_graph::{Graph, StepId};
use mkpp_signatures::Peak;
use rustc_hash::FxHashMap;
use sharing::Sharing;
use std::ffi::OsString;
use std::time::{Duration, Instant};

/// How often an action that is held back asks again, since other makes send no word.
pub(crate) const RETRY: Duration = Duration::from_millis(20);
/// How long a build in which nothing runs keeps the turn of an action that may lack a job slot.
const COURTESY: Duration = Duration::from_millis(200);

struct Running {
    history: History,
    /// The most that it has been seen to take.
    seen: u64,
    has_overtaken: bool,
    is_remote: bool,
}

/// The action of this make that starts next, as soon as it fits.
struct Held {
    step: StepId,
    waiter: Waiter,
    /// `None` if an action has ended since it last asked.
    asked: Option<Instant>,
    /// Since when nothing has run in the whole build.
    idle_since: Option<Instant>,
    /// What an action that overtakes it may take.
    room: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Budget {
    sharing: Sharing,
    estimates: Estimates,
    running: FxHashMap<StepId, Running>,
    held: Option<Held>,
    published: Load,
}

impl Budget {
    pub(crate) fn new(graph: &mut Graph) -> Self {
        Self {
            sharing: Sharing::new(graph),
            ..Self::default()
        }
    }

    pub(crate) fn limit_to(&mut self, limit: MemoryLimit) {
        self.sharing.limit = limit;
    }

    pub(crate) fn is_asked_for(&self) -> bool {
        self.sharing.is_asked_for()
    }

    /// Whether an option has given it a size.
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.sharing.limit, MemoryLimit::Bytes(_))
    }

    pub(crate) fn held(&self) -> Option<StepId> {
        Some(self.held.as_ref()?.step)
    }

    /// Whether the held step may fit by now.
    pub(crate) fn is_worth_asking(&self) -> bool {
        let asked = self.held.as_ref().and_then(|held| held.asked);
        asked.is_none_or(|asked| asked.elapsed() >= RETRY)
    }

    /// What an action that overtakes the held one may take.
    pub(crate) fn room(&self) -> Option<u64> {
        self.held.as_ref()?.room
    }

    /// No action in the queue fits into the [room](Self::room).
    pub(crate) fn leave_room_unused(&mut self) {
        self.held.iter_mut().for_each(|held| held.room = None);
    }

    pub(crate) fn stop_holding(&mut self) {
        self.held = None;
    }

    pub(crate) fn estimate(&mut self, graph: &Graph, history: History) -> u64 {
        self.estimates.prepare(graph, history);
        self.estimates.bytes(history)
    }

    fn load(&self, actions: usize) -> Load {
        let mut load = Load {
            actions: actions as u64,
            waiter: self.held.as_ref().map(|held| held.waiter),
            ..Load::default()
        };
        for running in self.running.values() {
            let bytes = if running.is_remote {
                running.seen
            } else {
                running.seen.max(self.estimates.bytes(running.history))
            };
            load.bytes = load.bytes.saturating_add(bytes);
            if running.has_overtaken {
                load.overtaking = load.overtaking.saturating_add(bytes);
            }
        }
        load
    }

    /// Counts `step` in, if it fits beside the other `actions` of this make and those of the rest.
    pub(crate) fn admit(
        &mut self,
        graph: &Graph,
        step: StepId,
        history: History,
        actions: usize,
    ) -> Result<(), Shortage> {
        self.sharing.join();
        if actions == 0 && self.held.is_none() && self.sharing.ledger.is_none() {
            self.count_in(step, history, None);
            return Ok(());
        }
        for running in self.running.values() {
            self.estimates.prepare(graph, running.history);
        }
        let needed = self.estimate(graph, history);
        let budget = self.sharing.budget();
        let earlier = self.held.take_if(|held| held.step == step);
        // One turn spans the question and the answer, so that two makes cannot take the same room.
        let ledger = self.sharing.ledger.clone();
        let turn = ledger.as_ref().map(|ledger| ledger.turn());
        let own = self.load(actions);
        let mut total = turn.as_ref().map_or(own, |turn| turn.total(own));
        if let Some(earlier) = &earlier {
            total.waiter.take_if(|other| *other >= earlier.waiter);
        }
        let idle_since = (total.actions == 0).then(|| {
            let since = earlier.as_ref().and_then(|held| held.idle_since);
            since.unwrap_or_else(Instant::now)
        });
        let fits = total.room(budget).is_some_and(|room| needed <= room);
        let is_alone =
            idle_since.is_some_and(|since| total.waiter.is_none() || since.elapsed() >= COURTESY);
        let is_admitted = fits || is_alone;
        if is_admitted {
            self.count_in(step, history, total.waiter);
            if let Some(held) = &mut self.held {
                held.room = held.room.and_then(|room| room.checked_sub(needed));
            }
        } else if self.held.is_some() {
            self.leave_room_unused();
        } else {
            let waiter = Waiter {
                since: earlier.map_or_else(now, |held| held.waiter.since),
                bytes: needed,
            };
            total.waiter = total.waiter.or(Some(waiter));
            self.held = Some(Held {
                step,
                waiter,
                asked: Some(Instant::now()),
                idle_since,
                room: total.room(budget),
            });
        }
        if let Some(turn) = turn {
            self.published = self.load(actions + usize::from(is_admitted));
            turn.publish(self.published);
        }
        if is_admitted {
            return Ok(());
        }
        self.sharing.look_again();
        Err(Shortage {
            needed,
            in_use: total.bytes,
            budget,
        })
    }

    fn count_in(&mut self, step: StepId, history: History, overtaken: Option<Waiter>) {
        let running = Running {
            history,
            seen: 0,
            has_overtaken: overtaken.is_some(),
            is_remote: false,
        };
        self.running.insert(step, running);
    }

    /// The step is offered to a server, and counts only as far as it is seen to run here.
    pub(crate) fn expect_nothing_of(&mut self, step: StepId) {
        if let Some(running) = self.running.get_mut(&step) {
            running.is_remote = true;
        }
    }

    /// Takes the most that a running step has been seen to take.
    pub(crate) fn see(&mut self, step: StepId, bytes: u64) {
        let Some(running) = self.running.get_mut(&step) else {
            return;
        };
        running.seen = bytes;
        let recipe = running.history.recipe;
        let alike = (self.running.values()).filter(|other| other.history.recipe == recipe);
        let most = alike.map(|other| other.seen).max();
        self.estimates.glimpse(recipe, most.unwrap_or(0));
    }

    /// Gives what was known of the step when it was admitted.
    pub(crate) fn count_out(&mut self, step: StepId) -> Option<History> {
        let history = self.running.remove(&step)?.history;
        self.held.iter_mut().for_each(|held| held.asked = None);
        Some(history)
    }

    pub(crate) fn learn(&mut self, peak: Peak) {
        self.estimates.learn(peak);
    }

    /// Tells the other makes of this one's `actions`, if there is news.
    pub(crate) fn publish(&mut self, actions: usize) {
        if let Some(ledger) = &self.sharing.ledger {
            let load = self.load(actions);
            if std::mem::replace(&mut self.published, load) != load {
                ledger.turn().publish(load);
            }
        }
    }

    /// What lets the sub-makes of `step` share the budget.
    pub(crate) fn invite(&mut self, step: StepId) -> Option<OsString> {
        self.sharing.invite(step)
    }

    /// Whether a sub-make of `step` has counted its own actions in.
    pub(crate) fn has_sub_make(&self, step: StepId) -> bool {
        let mut shared = self.sharing.ledger.iter().zip(self.sharing.caller(step));
        shared.any(|(ledger, caller)| ledger.turn().has_heard_from(caller))
    }

    pub(crate) fn forget_sub_makes(&self, step: StepId) {
        if let (Some(ledger), Some(caller)) = (&self.sharing.ledger, self.sharing.caller(step)) {
            ledger.turn().forget(caller);
        }
    }

    /// The run's memory is not freed piece by piece, so the file must go now.
    pub(crate) fn close(&mut self) {
        self.sharing.ledger = None;
    }
}

/// On a clock that all makes share.
fn now() -> u64 {
    mkpp_signatures::now().max(1).unsigned_abs()
}
