//! The client of the Bazel Remote Execution API, version 2.

mod blob;
mod capabilities;
mod connection;
mod download;
mod endpoint;
mod execution;
mod file_digests;
mod health;
mod input_tree;
mod plain_http;
mod request;
mod results;
mod retry;
mod status;
mod survey;
mod upload;
mod uuid;
mod watchdog;

use std::fmt;
use std::io;

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use tokio::runtime::{Builder, Runtime};

use crate::action::{Action, Executed, Fetch};
use crate::error::Error;
use crate::remote_options::{Lookup, RemoteOptions};
use crate::shelf::{Printed, Restored, Shelf, Slot};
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
        let connection: Connection = runtime.block_on(async { Connection::new(&options) })?;
        runtime.spawn(connection.clone().revive());
        Ok(Remote {
            connection,
            platform: request::platform(&options.platform),
            file_digests: FileDigests::default(),
            runtime: Some(runtime),
        })
    }

    /// Restores the action's outputs from a stored or executed result: all of them, or none.
    pub fn fetch(&self, action: &Action) -> Result<Fetch, Error> {
        if action.outputs.is_empty() {
            return Ok(Fetch::Miss);
        }
        self.block_on(async {
            let stored: Request = Request::to_store(action, &self.platform);
            let mut found: Result<_, Unusable> =
                results::restore(&self.connection, &stored).await?;
            // An action that cannot be sent was never executed.
            if found.is_err()
                && let Ok(executed) = self.to_execute(action)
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
        self.block_on(async {
            if !action.has_cacheable_outputs()? {
                return Ok(());
            }
            let request: Request = Request::to_store(action, &self.platform);
            results::publish(
                &self.connection,
                request,
                &Printed::default(),
                &self.file_digests,
            )
            .await
        })
    }

    /// Runs the action on the server, unless that has a stored or executed result for it already.
    pub fn execute(&self, action: &Action) -> Result<Executed, Error> {
        self.block_on(async {
            let request: Request = self.to_execute(action)?;
            let stored: Request = Request::to_store(action, &self.platform);
            self.reuse_or_execute(&[&request, &stored], &request).await
        })
    }

    /// Runs the action on the server. What [`store`](Self::store) gave it is never consulted.
    pub fn run(&self, action: &Action, lookup: Lookup) -> Result<Executed, Error> {
        self.block_on(async {
            let request: Request = self.to_execute(action)?;
            match lookup {
                Lookup::Allowed => self.reuse_or_execute(&[&request], &request).await,
                Lookup::Skipped => execution::execute(&self.connection, &request, lookup).await,
            }
        })
    }

    /// False once a write has failed with a refusal, and for a minute after one that found the
    /// server full. Meanwhile storing fails at once, with the same error. Reading goes on.
    pub fn accepts_writes(&self) -> bool {
        self.connection.health().check_writes().is_ok()
    }

    /// Whether the server is not worth asking just now. While it is, every call fails at once.
    /// After an outage it is probed in the background, and this turns false when it answers.
    pub fn is_down(&self) -> bool {
        matches!(self.connection.health().check(), Err(Error::Server(_)))
    }

    /// Makes the calls in flight, and all later ones, fail. Not for use inside a signal handler.
    pub fn cancel(&self) {
        self.connection.health().cancel();
    }

    fn to_execute(&self, action: &Action) -> Result<Request, Error> {
        Request::to_execute(action, &self.platform, &self.file_digests)
    }

    /// Asking first spares the upload of the inputs.
    async fn reuse_or_execute(
        &self,
        known: &[&Request],
        request: &Request,
    ) -> Result<Executed, Error> {
        // An action without outputs is run for what else it does.
        if request.outputs.is_empty() {
            return execution::execute(&self.connection, request, Lookup::Skipped).await;
        }
        for known in known {
            if let Ok(executed) = results::restore(&self.connection, known).await? {
                return Ok(executed);
            }
        }
        execution::execute(&self.connection, request, Lookup::Allowed).await
    }

    fn block_on<T>(&self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        self.connection.health().check()?;
        self.runtime
            .as_ref()
            .ok_or(Error::Cancelled)?
            .block_on(async {
                tokio::select! {
                    biased;
                    () = self.connection.health().cancelled() => Err(Error::Cancelled),
                    // Boxed, since these futures are large and a worker's stack may be small.
                    outcome = Box::pin(work) => outcome,
                }
            })
    }
}

impl Shelf for Remote {
    fn restore(&self, slot: &Slot) -> Result<Restored, Error> {
        let request: Request = Request::for_slot(slot);
        Ok(
            match self.block_on(results::restore(&self.connection, &request))? {
                Ok(Executed { stdout, stderr, .. }) => Restored::Hit(Printed { stdout, stderr }),
                Err(Unusable::Absent) => Restored::Miss,
                Err(Unusable::Damaged(reason)) => Restored::Damaged(reason),
            },
        )
    }

    fn keep(&self, slot: &Slot, printed: &Printed) -> Result<(), Error> {
        let request: Request = Request::for_slot(slot);
        self.block_on(results::publish(
            &self.connection,
            request,
            printed,
            &self.file_digests,
        ))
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
            .field("url", &self.connection.public_url())
            .finish_non_exhaustive()
    }
}
