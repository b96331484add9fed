//! Deadlines and back-off: why no call can hang a build.

use std::time::Duration;

use tokio::time::sleep;
use tonic::{Code, Status};

use super::connection::Connection;
use super::health::Health;
use super::status::{is_from_transport, is_outage, is_passing, is_refusal, retry_delay};
use crate::error::Error;

const ATTEMPTS: u32 = 8;
/// A server that has never answered is more likely absent than restarting.
const ATTEMPTS_AT_FIRST_CONTACT: u32 = 4;
/// An attempt that ran out of time has cost far more than one that was refused.
const ATTEMPTS_PER_TIMEOUT: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_millis(1600);
/// What one call may spend in pauses. A longer wait is left to the server's [`Health`].
const ALL_PAUSES: Duration = Duration::from_secs(15);
const SHORTEST_DEADLINE: Duration = Duration::from_secs(60);
const SLOWEST_BYTES_PER_SECOND: u64 = 16 * 1024;

/// The kind of a call, which settles how much its failure ends, and what messages say it was to do.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Read(&'static str),
    Write(&'static str),
    Run,
}

impl Purpose {
    pub(super) fn words(self) -> &'static str {
        match self {
            Purpose::Read(words) | Purpose::Write(words) => words,
            Purpose::Run => "run an action",
        }
    }
}

/// The time allowed for a call that moves so many bytes.
pub(super) fn deadline_for(bytes: u64) -> Duration {
    SHORTEST_DEADLINE + Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND)
}

/// Makes `attempt` until the server gives an answer that another try would not change. That answer
/// is the inner result. The outer error means that no such call is worth making just now.
pub(super) async fn answer<T>(
    connection: &Connection,
    purpose: Purpose,
    deadline: Duration,
    mut attempt: impl AsyncFnMut() -> Result<T, Status>,
) -> Result<Result<T, Status>, Error> {
    let health: &Health = connection.health();
    let failure = |status: &Status| connection.failure(purpose, status);
    let stalled =
        |how: &str| health.pause(failure(&Status::deadline_exceeded(how)), Duration::ZERO);
    let (mut spent, mut paused): (u32, Duration) = (0, Duration::ZERO);
    loop {
        health.check()?;
        let outcome: Result<T, Status> = tokio::select! {
            biased;
            outcome = attempt() => outcome,
            () = sleep(deadline) => return Err(stalled("it took too long")),
            () = connection.silence() => return Err(stalled("it does not answer")),
        };
        if !outcome.as_ref().is_err_and(is_from_transport) {
            connection.watchdog().hear();
        }
        let status: Status = match (outcome, purpose) {
            (Err(status), _) if is_passing(&status) => status,
            (Err(status), Purpose::Write(_)) if is_refusal(&status) => {
                return Err(health.abandon_writes(failure(&status)));
            }
            (Err(status), Purpose::Read(_)) if status.code() == Code::Unauthenticated => {
                return Err(health.abandon(failure(&status)));
            }
            (answer, _) => return Ok(answer),
        };
        let asked: Duration = retry_delay(&status).unwrap_or_default();
        // Jitter keeps the workers from coming back all at once.
        let own: Duration = LONGEST_PAUSE.min(FIRST_PAUSE * (1 << spent));
        let pause: Duration = asked.max(own) + own.mul_f64(fastrand::f64() / 2.0);
        paused += pause;
        spent += match status.code() {
            Code::DeadlineExceeded => ATTEMPTS_PER_TIMEOUT,
            _ => 1,
        };
        let allowed: u32 = if connection.watchdog().has_heard() {
            ATTEMPTS
        } else {
            ATTEMPTS_AT_FIRST_CONTACT
        };
        if spent >= allowed || paused > ALL_PAUSES {
            return Err(match purpose {
                // A full cache can still be read.
                Purpose::Write(_) if !is_outage(&status) => {
                    health.pause_writes(failure(&status), asked)
                }
                _ => health.pause(failure(&status), asked),
            });
        }
        sleep(pause).await;
    }
}

/// [`answer`], where every refusal is an error.
pub(super) async fn success<T>(
    connection: &Connection,
    purpose: Purpose,
    deadline: Duration,
    attempt: impl AsyncFnMut() -> Result<T, Status>,
) -> Result<T, Error> {
    answer(connection, purpose, deadline, attempt)
        .await?
        .map_err(|status| connection.failure(purpose, &status))
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::net::TcpListener;

    use tokio::time::Instant;

    use super::*;
    use crate::RemoteOptions;
    use crate::remote::status::asking_for;

    const READ: Purpose = Purpose::Read("read");
    const WRITE: Purpose = Purpose::Write("write");

    /// A connection to a socket that never answers. The tests' clock is simulated.
    fn frozen() -> (TcpListener, Connection) {
        let listener: TcpListener = TcpListener::bind("127.0.0.1:0").unwrap();
        let options: RemoteOptions = RemoteOptions {
            url: format!("grpc://{}", listener.local_addr().unwrap()),
            ..RemoteOptions::default()
        };
        (listener, Connection::new(&options).unwrap())
    }

    /// The attempts made, the whole seconds taken, and what came of it.
    async fn failing(purpose: Purpose, status: Status, failures: u32) -> (u32, u64, &'static str) {
        let (_listener, connection): (TcpListener, Connection) = frozen();
        let (mut attempts, start): (u32, Instant) = (0, Instant::now());
        let outcome: Result<(), Error> =
            success(&connection, purpose, deadline_for(0), async || {
                attempts += 1;
                if attempts > failures {
                    Ok(())
                } else {
                    Err(status.clone())
                }
            })
            .await;
        let health: &Health = connection.health();
        let end: &str = match (outcome, health.check(), health.check_writes()) {
            (Ok(()), ..) => "done",
            (_, Err(_), _) => "down",
            (_, _, Err(_)) => "read-only",
            _ => "failed",
        };
        (attempts, start.elapsed().as_secs(), end)
    }

    #[tokio::test(start_paused = true)]
    async fn only_passing_faults_are_retried_and_each_ends_no_more_than_it_must() {
        for (purpose, code, failures, expected) in [
            (READ, Code::Unavailable, 7, (8, "done")),
            (READ, Code::Unavailable, 8, (8, "down")),
            (READ, Code::DeadlineExceeded, 8, (2, "down")),
            (READ, Code::Unauthenticated, 8, (1, "down")),
            (READ, Code::PermissionDenied, 8, (1, "failed")),
            (WRITE, Code::Unauthenticated, 8, (1, "read-only")),
            (WRITE, Code::ResourceExhausted, 8, (8, "read-only")),
            (WRITE, Code::InvalidArgument, 8, (1, "failed")),
            (WRITE, Code::Unavailable, 8, (8, "down")),
            (Purpose::Run, Code::Unauthenticated, 8, (1, "failed")),
        ] {
            let (attempts, seconds, end) =
                failing(purpose, Status::new(code, "no"), failures).await;
            assert_eq!((attempts, end), expected, "{} {code:?}", purpose.words());
            assert!(attempts < 8 || (6..10).contains(&seconds), "{seconds}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_server_that_never_answered_costs_little() {
        let refused: io::Error = io::ErrorKind::ConnectionRefused.into();
        let (attempts, seconds, end) = failing(READ, Status::from_error(refused.into()), 8).await;
        assert_eq!((attempts, end), (4, "down"));
        assert!(seconds <= 1);
    }

    #[tokio::test(start_paused = true)]
    async fn retry_info_sets_the_pause_but_holds_up_no_call_for_long() {
        for (code, asked, failures, expected) in [
            (Code::ResourceExhausted, 3, 2, (3, 6, "done")),
            (Code::FailedPrecondition, 3, 1, (2, 3, "done")),
            (Code::Unavailable, 6, 8, (3, 12, "down")),
            (Code::Unavailable, 600, 1, (1, 0, "down")),
        ] {
            assert_eq!(
                failing(READ, asking_for(code, asked), failures).await,
                expected
            );
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_frozen_server_is_noticed_in_five_seconds() {
        let (_listener, connection): (TcpListener, Connection) = frozen();
        let start: Instant = Instant::now();
        let outcome: Result<(), Error> =
            success(&connection, READ, deadline_for(1 << 30), async || {
                std::future::pending().await
            })
            .await;
        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("it does not answer")
        );
        assert_eq!(start.elapsed().as_secs(), 5);
        assert!(connection.health().check().is_err());
    }
}
