//! Telling a frozen server from a call that is merely long.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

/// How long the server may say nothing before it is probed.
const QUIET: Duration = Duration::from_secs(1);
/// How long a probe may go unanswered.
pub(super) const PATIENCE: Duration = Duration::from_secs(4);

/// Its clones watch the same server.
#[derive(Clone, Default)]
pub(super) struct Watchdog {
    heard: Arc<Mutex<Option<Instant>>>,
    /// Held while probing, so that one probe serves all calls.
    found_silent: Arc<tokio::sync::Mutex<Option<Instant>>>,
}

impl Watchdog {
    /// Notes a sign of life: an answer, or progress in a transfer.
    pub(super) fn hear(&self) {
        *self.heard() = Some(Instant::now());
    }

    pub(super) fn has_heard(&self) -> bool {
        self.heard().is_some()
    }

    /// Ends when a probe goes unanswered, with no other sign of life meanwhile.
    pub(super) async fn silence<Probe: Future>(&self, probe: impl Fn() -> Probe) {
        let start: Instant = Instant::now();
        loop {
            sleep(QUIET).await;
            let mut found_silent = self.found_silent.lock().await;
            if found_silent.is_some_and(|found| found > start) {
                return;
            }
            let heard: Option<Instant> = *self.heard();
            if heard.is_some_and(|heard| heard.elapsed() < QUIET) {
                continue;
            }
            if timeout(PATIENCE, probe()).await.is_ok() {
                self.hear();
            } else if *self.heard() == heard {
                *found_silent = Some(Instant::now());
                return;
            }
        }
    }

    fn heard(&self) -> MutexGuard<'_, Option<Instant>> {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::future::pending;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn all_calls_learn_of_silence_within_five_seconds() {
        let (watchdog, start): (Watchdog, Instant) = (Watchdog::default(), Instant::now());
        let call = || watchdog.silence(pending::<()>);
        tokio::join!(call(), call(), call());
        assert_eq!(start.elapsed().as_secs(), 5);
    }

    #[tokio::test(start_paused = true)]
    async fn long_calls_share_their_probes() {
        let (watchdog, probes): (Watchdog, Cell<u32>) = (Watchdog::default(), Cell::new(0));
        let call = || watchdog.silence(|| async { probes.set(probes.get() + 1) });
        tokio::select! {
            () = call() => panic!("the first call was cut off"),
            () = call() => panic!("the second call was cut off"),
            () = sleep(Duration::from_millis(600_500)) => assert_eq!(probes.get(), 600),
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_transfer_that_crowds_out_probes_lasts_while_it_moves() {
        let (watchdog, start): (Watchdog, Instant) = (Watchdog::default(), Instant::now());
        let transfer = async {
            for _ in 0..200 {
                sleep(Duration::from_secs(3)).await;
                watchdog.hear();
            }
        };
        let noticed = async {
            watchdog.silence(pending::<()>).await;
            start.elapsed().as_secs()
        };
        let ((), noticed): ((), u64) = tokio::join!(transfer, noticed);
        assert!((604..=610).contains(&noticed), "{noticed}");
    }
}
