//! Deadlines, probes and back-off: why no call can hang a build.

use std::time::Duration;

use bazel_remote_apis::google::rpc;
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::capabilities;
use super::connection::Connection;
use crate::error::Error;

const ATTEMPTS: u32 = 5;
/// An attempt that ran out of time has cost far more than one that was refused.
const ATTEMPTS_PER_TIMEOUT: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// How long a call may go unanswered before the server is probed, and how long the probe may.
const PATIENCE: Duration = Duration::from_secs(10);
const SHORTEST_DEADLINE: Duration = Duration::from_secs(60);
const SLOWEST_BYTES_PER_SECOND: u64 = 16 * 1024;

/// The time allowed for a call that moves so many bytes.
pub(super) fn deadline_for(bytes: u64) -> Duration {
    SHORTEST_DEADLINE + Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND)
}

/// Makes `attempt` until the server gives an answer that another try would not change.
/// That answer is the inner result. The outer error means that the server is now down.
pub(super) async fn answer<T>(
    connection: &Connection,
    purpose: &str,
    deadline: Duration,
    mut attempt: impl AsyncFnMut() -> Result<T, Status>,
) -> Result<Result<T, Status>, Error> {
    let mut spent: u32 = 0;
    loop {
        let outcome: Result<T, Status> = tokio::select! {
            biased;
            outcome = attempt() => outcome,
            () = sleep(deadline) => Err(Status::deadline_exceeded("it took too long")),
            () = silence(connection) => Err(Status::deadline_exceeded("it does not answer")),
        };
        let status: Status = match outcome {
            Err(status) if is_passing(&status) || status.code() == Code::Unauthenticated => status,
            answer => return Ok(answer),
        };
        let pause: Duration = FIRST_PAUSE * (1 << spent);
        spent += match status.code() {
            Code::Unauthenticated => ATTEMPTS,
            Code::DeadlineExceeded => ATTEMPTS_PER_TIMEOUT,
            _ => 1,
        };
        if spent >= ATTEMPTS {
            return Err(connection.give_up(connection.failure(purpose, &status)));
        }
        // Jitter keeps the workers from coming back all at once.
        sleep(pause.mul_f64(1.0 + fastrand::f64() / 2.0)).await;
    }
}

/// [`answer`], where every refusal is an error.
pub(super) async fn success<T>(
    connection: &Connection,
    purpose: &str,
    deadline: Duration,
    attempt: impl AsyncFnMut() -> Result<T, Status>,
) -> Result<T, Error> {
    answer(connection, purpose, deadline, attempt)
        .await?
        .map_err(|status| connection.failure(purpose, &status))
}

/// A status from within a message, as if it were the call's own.
pub(super) fn check(status: Option<&rpc::Status>) -> Result<(), Status> {
    match status {
        Some(status) if status.code != Code::Ok as i32 => Err(Status::new(
            Code::from_i32(status.code),
            status.message.as_str(),
        )),
        _ => Ok(()),
    }
}

fn is_passing(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::Aborted
            | Code::Cancelled
            | Code::DeadlineExceeded
            | Code::Internal
            | Code::ResourceExhausted
            | Code::Unavailable
            | Code::Unknown
    )
}

/// Ends when the server stops answering, which tells a frozen one from a long action.
async fn silence(connection: &Connection) {
    loop {
        sleep(PATIENCE).await;
        if timeout(PATIENCE, capabilities::call(connection))
            .await
            .is_err()
        {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;
    use crate::RemoteOptions;

    /// A connection to a socket that never answers. The tests' clock is simulated.
    fn frozen() -> (TcpListener, Connection) {
        let listener: TcpListener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url: String = format!("grpc://{}", listener.local_addr().unwrap());
        (
            listener,
            Connection::new(&RemoteOptions {
                url,
                ..RemoteOptions::default()
            })
            .unwrap(),
        )
    }

    #[tokio::test(start_paused = true)]
    async fn only_passing_faults_are_retried() {
        for (code, failures, expected) in [
            (Code::Unavailable, 4, (5, true, false)),
            (Code::Unavailable, 5, (5, false, true)),
            (Code::DeadlineExceeded, 5, (2, false, true)),
            (Code::Unauthenticated, 5, (1, false, true)),
            (Code::PermissionDenied, 5, (1, false, false)),
        ] {
            let (_listener, connection): (TcpListener, Connection) = frozen();
            let mut attempts: u32 = 0;
            let outcome: Result<(), Error> =
                success(&connection, "try", deadline_for(0), async || {
                    attempts += 1;
                    if attempts > failures {
                        Ok(())
                    } else {
                        Err(Status::new(code, "no"))
                    }
                })
                .await;
            assert_eq!(
                (attempts, outcome.is_ok(), connection.is_down()),
                expected,
                "{code:?}"
            );
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_frozen_server_is_given_up_on_before_the_deadline() {
        let (_listener, connection): (TcpListener, Connection) = frozen();
        let outcome: Result<(), Error> =
            success(&connection, "try", deadline_for(1 << 30), async || {
                std::future::pending().await
            })
            .await;
        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("it does not answer")
        );
        assert!(connection.is_down());
    }
}
