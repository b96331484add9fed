//! Whether a server is worth asking, and when to try it again.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use crate::error::Error;

const SHORTEST_PAUSE: Duration = Duration::from_secs(5);
/// A server that stays up for as long as this is forgiven its earlier outages.
const LONGEST_PAUSE: Duration = Duration::from_secs(5 * 60);
const PAUSE_IN_WRITING: Duration = Duration::from_secs(60);

enum State {
    Usable,
    Paused { reason: String, at_least: Duration },
    Abandoned(String),
    Cancelled,
}

struct Refusal {
    reason: String,
    until: Option<Instant>,
}

/// Each method that takes an error notes it as the reason, and hands it back.
pub(super) struct Health {
    state: watch::Sender<State>,
    refused_write: Mutex<Option<Refusal>>,
}

impl Health {
    pub(super) fn new() -> Health {
        Health {
            state: watch::Sender::new(State::Usable),
            refused_write: Mutex::new(None),
        }
    }

    /// Fails with the reason why the server is not to be asked.
    pub(super) fn check(&self) -> Result<(), Error> {
        match &*self.state.borrow() {
            State::Usable => Ok(()),
            State::Paused { reason, .. } | State::Abandoned(reason) => {
                Err(Error::Server(reason.clone()))
            }
            State::Cancelled => Err(Error::Cancelled),
        }
    }

    /// Fails with the reason why the server is not to be given results.
    pub(super) fn check_writes(&self) -> Result<(), Error> {
        match &*self.refused_write() {
            Some(refusal) if refusal.until.is_none_or(|until| Instant::now() < until) => {
                Err(Error::Server(refusal.reason.clone()))
            }
            _ => Ok(()),
        }
    }

    /// For trouble that may pass.
    pub(super) fn pause(&self, error: Error, at_least: Duration) -> Error {
        let reason: String = error.to_string();
        self.leave_usable(State::Paused { reason, at_least });
        error
    }

    /// For trouble that only other options would mend.
    pub(super) fn abandon(&self, error: Error) -> Error {
        self.leave_usable(State::Abandoned(error.to_string()));
        error
    }

    pub(super) fn pause_writes(&self, error: Error, at_least: Duration) -> Error {
        let until: Instant = Instant::now() + at_least.max(PAUSE_IN_WRITING);
        self.refuse_writes(error, Some(until))
    }

    pub(super) fn abandon_writes(&self, error: Error) -> Error {
        self.refuse_writes(error, None)
    }

    pub(super) fn cancel(&self) {
        self.state.send_replace(State::Cancelled);
    }

    pub(super) async fn cancelled(&self) {
        let mut state: watch::Receiver<State> = self.state.subscribe();
        // This fails only without a sender, which `self` holds.
        let _ = state
            .wait_for(|state| matches!(state, State::Cancelled))
            .await;
    }

    /// Ends each pause once the server `answers`. It runs by itself, so that no action waits for it.
    pub(super) async fn revive<Answer: Future<Output = bool>>(&self, answers: impl Fn() -> Answer) {
        let mut pause: Duration = SHORTEST_PAUSE;
        loop {
            let up_since: Instant = Instant::now();
            let at_least: Duration = self.paused().await;
            if up_since.elapsed() >= LONGEST_PAUSE {
                pause = SHORTEST_PAUSE;
            }
            sleep(pause.max(at_least)).await;
            while !answers().await {
                sleep(SHORTEST_PAUSE).await;
            }
            self.state.send_modify(|state| {
                if matches!(state, State::Paused { .. }) {
                    *state = State::Usable;
                }
            });
            // A server that answers probes and fails real calls holds up the build each time.
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    async fn paused(&self) -> Duration {
        let mut state: watch::Receiver<State> = self.state.subscribe();
        let found = state.wait_for(|state| matches!(state, State::Paused { .. }));
        match found.await.as_deref() {
            Ok(State::Paused { at_least, .. }) => *at_least,
            _ => Duration::ZERO,
        }
    }

    /// The first reason stands.
    fn leave_usable(&self, next: State) {
        self.state.send_modify(|state| {
            if matches!(state, State::Usable) {
                *state = next;
            }
        });
    }

    fn refuse_writes(&self, error: Error, until: Option<Instant>) -> Error {
        let reason: String = error.to_string();
        *self.refused_write() = Some(Refusal { reason, until });
        error
    }

    fn refused_write(&self) -> MutexGuard<'_, Option<Refusal>> {
        self.refused_write
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    fn trouble() -> Error {
        Error::Server("trouble".into())
    }

    /// The health of a server that answers probes after so many simulated seconds.
    fn answering_after(seconds: u64) -> Arc<Health> {
        let back: Instant = Instant::now() + Duration::from_secs(seconds);
        let health: Arc<Health> = Arc::new(Health::new());
        let watched: Arc<Health> = health.clone();
        tokio::spawn(async move {
            watched
                .revive(|| async move { Instant::now() >= back })
                .await
        });
        health
    }

    /// The whole seconds until the server is usable, up to an hour.
    async fn seconds_down(health: &Health) -> u64 {
        let start: Instant = Instant::now();
        while health.check().is_err() && start.elapsed().as_secs() < 3600 {
            sleep(Duration::from_millis(300)).await;
        }
        start.elapsed().as_secs()
    }

    #[tokio::test(start_paused = true)]
    async fn a_pause_lasts_until_the_server_answers_and_as_long_as_it_asked() {
        for (back, asked, expected) in [(0, 0, 5), (42, 0, 45), (0, 90, 90)] {
            let health: Arc<Health> = answering_after(back);
            health.pause(trouble(), Duration::from_secs(asked));
            assert_eq!(seconds_down(&health).await, expected);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn pauses_grow_while_outages_follow_each_other() {
        let health: Arc<Health> = answering_after(0);
        for (up, expected) in [(0, 5), (1, 10), (1, 20), (400, 5)] {
            sleep(Duration::from_secs(up)).await;
            health.pause(trouble(), Duration::ZERO);
            assert_eq!(seconds_down(&health).await, expected);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn neither_abandoning_nor_cancelling_is_undone() {
        let health: Arc<Health> = answering_after(0);
        health.abandon(trouble());
        assert_eq!(seconds_down(&health).await, 3600);
        let health: Arc<Health> = answering_after(0);
        health.pause(trouble(), Duration::ZERO);
        sleep(Duration::from_secs(1)).await;
        health.cancel();
        assert_eq!(seconds_down(&health).await, 3600);
    }

    #[tokio::test(start_paused = true)]
    async fn paused_writes_come_back_and_abandoned_ones_do_not() {
        let (paused, abandoned): (Health, Health) = (Health::new(), Health::new());
        paused.pause_writes(trouble(), Duration::ZERO);
        abandoned.abandon_writes(trouble());
        assert!(paused.check_writes().is_err() && paused.check().is_ok());
        sleep(PAUSE_IN_WRITING).await;
        assert!(paused.check_writes().is_ok() && abandoned.check_writes().is_err());
    }
}
