//! The client of the Bazel Remote Execution API, version 2.

mod blob;
mod capabilities;
mod connection;
mod download;
mod endpoint;
mod execution;
mod file_digests;
mod input_tree;
mod request;
mod results;
mod retry;
mod upload;

use std::fmt;
use std::io;

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use tokio::runtime::{Builder, Runtime};

use crate::action::{Action, Executed, Fetch};
use crate::error::Error;
use crate::remote_options::RemoteOptions;
use connection::Connection;
use download::Unusable;
use file_digests::FileDigests;
use request::Request;

/// A remote cache and execution service.
pub struct Remote {
    connection: Connection,
    platform: api::Platform,
    file_digests: FileDigests,
    /// Drives the socket and the timers; all other work is done on the calling thread.
    /// Taken only on drop.
    runtime: Option<Runtime>,
}

impl Remote {
    /// Checks the options. The first call that needs the server connects to it.
    pub fn new(options: RemoteOptions) -> Result<Remote, Error> {
        let runtime: Runtime = Builder::new_multi_thread()
            .worker_threads(2)
            .thread_name("mkpp-remote")
            .enable_all()
            .build()
            .map_err(|cause: io::Error| {
                Error::Server(format!("cannot start the remote client: {cause}"))
            })?;
        Ok(Remote {
            connection: runtime.block_on(async { Connection::new(&options) })?,
            platform: request::platform(&options.platform),
            file_digests: FileDigests::default(),
            runtime: Some(runtime),
        })
    }

    /// Restores the action's outputs from a stored or executed result: all of them, or none.
    pub fn fetch(&self, action: &Action) -> Result<Fetch, Error> {
        self.run(async {
            let stored: Request = Request::to_store(action, &self.platform);
            let mut found: Result<_, Unusable> =
                results::restore(&self.connection, &stored).await?;
            // An action that cannot be sent was never executed.
            if found.is_err()
                && let Ok(executed) =
                    Request::to_execute(action, &self.platform, &self.file_digests)
            {
                match results::restore(&self.connection, &executed).await? {
                    Err(Unusable::Absent) => {}
                    other => found = other,
                }
            }
            Ok(match found {
                Ok(_) => Fetch::Hit,
                Err(Unusable::Absent) => Fetch::Miss,
                Err(Unusable::Damaged(reason)) => Fetch::Damaged(reason),
            })
        })
    }

    /// Gives the action's outputs to the server, unless one of them is not a regular file.
    pub fn store(&self, action: &Action) -> Result<(), Error> {
        self.run(async {
            if !action.has_cacheable_outputs()? {
                return Ok(());
            }
            let request: Request = Request::to_store(action, &self.platform);
            results::publish(&self.connection, request, &self.file_digests).await
        })
    }

    /// Runs the action on the server, unless that has a good result for it already.
    pub fn execute(&self, action: &Action) -> Result<Executed, Error> {
        self.run(async {
            let request: Request = Request::to_execute(action, &self.platform, &self.file_digests)?;
            for known in [&request, &Request::to_store(action, &self.platform)] {
                if let Ok(executed) = results::restore(&self.connection, known).await? {
                    return Ok(executed);
                }
            }
            let response: api::ExecuteResponse =
                execution::execute(&self.connection, &request).await?;
            let Some(result) = response.result else {
                return Err(self
                    .connection
                    .error("finished the action without a result"));
            };
            match results::deliver(&self.connection, &request, result).await? {
                Ok(executed) => Ok(Executed {
                    cached: response.cached_result,
                    ..executed
                }),
                Err(Unusable::Absent) => Err(self.connection.error("lost the action's outputs")),
                Err(Unusable::Damaged(reason)) => Err(Error::Server(reason)),
            }
        })
    }

    /// Whether the server has been given up on. From then on every call fails at once.
    pub fn is_down(&self) -> bool {
        self.connection.is_down()
    }

    /// Makes the calls in flight, and all later ones, fail. Not for use inside a signal handler.
    pub fn cancel(&self) {
        self.connection.cancel();
    }

    fn run<T>(&self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        self.runtime
            .as_ref()
            .ok_or(Error::Cancelled)?
            .block_on(async {
                tokio::select! {
                    biased;
                    error = self.connection.ended() => Err(error),
                    // Boxed, since these futures are large and a worker's stack may be small.
                    outcome = Box::pin(work) => outcome,
                }
            })
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        // A plain drop would wait for a name look-up that hangs.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Remote")
            .field("url", &self.connection.public_url)
            .finish_non_exhaustive()
    }
}
