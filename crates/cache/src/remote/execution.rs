//! Having the server run an action, and following it to its end.

use std::time::Duration;

use bazel_remote_apis::google::longrunning::{Operation, operation};
use prost::Message;
use tokio::time::{Instant, timeout_at};
use tokio_stream::{Stream, StreamExt};
use tonic::{Code, Status, Streaming};

use super::api::execution_client::ExecutionClient;
use super::api::{self, execution_stage};
use super::blob::SHA256;
use super::connection::{Connection, LARGEST_ANSWER};
use super::download::Unusable;
use super::request::Request;
use super::results::deliver;
use super::retry::{self, Purpose};
use super::status;
use super::upload::upload;
use crate::action::Executed;
use crate::error::Error;
use crate::remote_options::Lookup;

/// A farm may accept an action for which it has no worker at all.
const LONGEST_QUEUE: Duration = Duration::from_secs(5 * 60);
const LONGEST_RUN: Duration = Duration::from_secs(60 * 60);
/// A stream that breaks after so long was cut by a proxy's limit, and is no sign of an outage.
const STEADY_STREAM: Duration = Duration::from_secs(10);

/// What is known of an execution from one stream to the next.
#[derive(Default)]
struct Progress {
    /// The operation's name, for as long as it can be rejoined.
    running: Option<String>,
    queue_deadline: Option<Instant>,
}

/// An end that another attempt would not change.
enum Ending {
    Done(Box<api::ExecuteResponse>),
    Failed(Status),
    NoWorker,
}

/// Runs the action and, if it succeeds, puts its outputs in place.
pub(super) async fn execute(
    connection: &Connection,
    request: &Request,
    mut lookup: Lookup,
) -> Result<Executed, Error> {
    let connection: &Connection = &connection.about(&request.digest);
    loop {
        let response: api::ExecuteResponse = respond(connection, request, lookup).await?;
        let Some(result) = response.result else {
            return Err(connection.error("finished the action without a result"));
        };
        let delivered: Result<Executed, Unusable> = deliver(connection, request, result).await?;
        // Some servers keep failures, and results whose files are gone. A new run replaces them.
        let is_good: bool = matches!(delivered, Ok(Executed { exit_code: 0, .. }));
        if response.cached_result && !is_good && lookup == Lookup::Allowed {
            lookup = Lookup::Skipped;
            continue;
        }
        return match delivered {
            Ok(executed) => Ok(Executed {
                cached: response.cached_result,
                ..executed
            }),
            Err(Unusable::Absent) => Err(connection.error("lost the action's outputs")),
            Err(Unusable::Damaged(reason)) => Err(Error::Server(reason)),
        };
    }
}

async fn respond(
    connection: &Connection,
    request: &Request,
    lookup: Lookup,
) -> Result<api::ExecuteResponse, Error> {
    if !connection.capabilities().await?.executes {
        return Err(connection.error("does not offer remote execution"));
    }
    let mut ending: Ending = upload_and_run(connection, request, lookup).await?;
    // This is how a server says that an input was evicted since it was asked about.
    if matches!(&ending, Ending::Failed(status) if status.code() == Code::FailedPrecondition) {
        ending = upload_and_run(connection, request, lookup).await?;
    }
    match ending {
        Ending::Done(response) => Ok(*response),
        Ending::Failed(status) => Err(connection.failure(Purpose::Run, &status)),
        // No probe would tell when a worker has come, and each action would wait as long.
        Ending::NoWorker => Err(connection
            .health()
            .abandon(connection.error("has no worker that takes the action"))),
    }
}

async fn upload_and_run(
    connection: &Connection,
    request: &Request,
    lookup: Lookup,
) -> Result<Ending, Error> {
    upload(connection, &request.blobs).await?;
    let mut progress: Progress = Progress::default();
    let attempt = async || {
        let open = async |progress: &mut Progress| {
            start_or_rejoin(connection, request, lookup, progress).await
        };
        attend(open, &mut progress).await
    };
    let outcome: Result<Ending, Status> =
        retry::answer(connection, Purpose::Run, LONGEST_RUN, attempt).await?;
    Ok(outcome.unwrap_or_else(Ending::Failed))
}

/// Follows the action through as many streams as it takes, while each of them holds for a time.
async fn attend<Operations: Stream<Item = Result<Operation, Status>> + Unpin>(
    mut open: impl AsyncFnMut(&mut Progress) -> Result<Operations, Status>,
    progress: &mut Progress,
) -> Result<Ending, Status> {
    loop {
        let operations: Operations = open(progress).await?;
        let opened: Instant = Instant::now();
        match follow(operations, progress).await {
            Err(status)
                if progress.running.is_some()
                    && opened.elapsed() >= STEADY_STREAM
                    && status::is_passing(&status)
                    && status::retry_delay(&status).is_none() => {}
            outcome => return outcome,
        }
    }
}

/// A broken stream does not stop the action, so a second attempt waits for the first.
async fn start_or_rejoin(
    connection: &Connection,
    request: &Request,
    lookup: Lookup,
    progress: &mut Progress,
) -> Result<Streaming<Operation>, Status> {
    let mut client: ExecutionClient<_> =
        ExecutionClient::new(connection.channel()).max_decoding_message_size(LARGEST_ANSWER);
    if let Some(name) = progress.running.clone() {
        let question: api::WaitExecutionRequest = api::WaitExecutionRequest { name };
        match client.wait_execution(connection.request(question)).await {
            Ok(operations) => return Ok(operations.into_inner()),
            Err(status) if status::is_passing(&status) => return Err(status),
            Err(_) => progress.running = None,
        }
    }
    let order: api::ExecuteRequest = api::ExecuteRequest {
        instance_name: connection.instance(),
        digest_function: SHA256,
        action_digest: Some(request.digest.clone()),
        skip_cache_lookup: lookup == Lookup::Skipped,
        ..Default::default()
    };
    Ok(client
        .execute(connection.request(order))
        .await?
        .into_inner())
}

async fn follow(
    mut operations: impl Stream<Item = Result<Operation, Status>> + Unpin,
    progress: &mut Progress,
) -> Result<Ending, Status> {
    loop {
        let next: Option<Result<Operation, Status>> = match progress.queue_deadline {
            Some(deadline) => match timeout_at(deadline, operations.next()).await {
                Ok(next) => next,
                Err(_) => return Ok(Ending::NoWorker),
            },
            None => operations.next().await,
        };
        let operation: Operation = match next {
            Some(Ok(operation)) => operation,
            None => return Err(Status::unavailable("it hung up before the action ended")),
            Some(Err(status)) if status.code() == Code::NotFound => {
                *progress = Progress::default();
                return Err(Status::unavailable("it forgot the action"));
            }
            Some(Err(status)) => return Err(status),
        };
        if operation.done {
            *progress = Progress::default();
            return match response_of(operation) {
                Ok(response) => Ok(Ending::Done(Box::new(response))),
                Err(status) if has_run_out(&status) => Ok(Ending::Failed(status)),
                Err(status) => Err(status),
            };
        }
        progress.queue_deadline = is_queued(&operation)
            .then(|| (progress.queue_deadline).unwrap_or(Instant::now() + LONGEST_QUEUE));
        progress.running = Some(operation.name);
    }
}

/// The action is at fault, not the server, and would only run out again.
fn has_run_out(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::DeadlineExceeded | Code::ResourceExhausted
    ) && status::retry_delay(status).is_none()
}

fn is_queued(operation: &Operation) -> bool {
    (operation.metadata.as_ref())
        .and_then(|metadata| api::ExecuteOperationMetadata::decode(&metadata.value[..]).ok())
        .is_some_and(|metadata| metadata.stage() == execution_stage::Value::Queued)
}

fn response_of(operation: Operation) -> Result<api::ExecuteResponse, Status> {
    let response: Option<api::ExecuteResponse> = match operation.result {
        Some(operation::Result::Response(response)) => {
            api::ExecuteResponse::decode(&response.value[..]).ok()
        }
        Some(operation::Result::Error(status)) => status::check(Some(&status)).map(|()| None)?,
        None => None,
    };
    let response: api::ExecuteResponse =
        response.ok_or_else(|| Status::data_loss("its answer cannot be read"))?;
    status::check(response.status.as_ref())?;
    Ok(response)
}

#[cfg(test)]
mod tests {
    use std::pin::Pin;

    use bazel_remote_apis::google::protobuf::Any;
    use tokio::time::sleep;

    use super::*;

    type Operations = Pin<Box<dyn Stream<Item = Result<Operation, Status>>>>;

    fn packed(message: &impl Message) -> Any {
        Any {
            value: message.encode_to_vec(),
            ..Default::default()
        }
    }

    /// An action stays at `stage` for 50 streams, each cut after so many simulated seconds.
    /// Returns its end, and how many streams were opened.
    async fn cut_after(
        seconds: u64,
        stage: execution_stage::Value,
    ) -> (Result<Ending, Status>, u32) {
        let mut streams: u32 = 0;
        let open = async |_: &mut Progress| -> Result<Operations, Status> {
            streams += 1;
            let operation: Operation = Operation {
                name: "operation".into(),
                metadata: Some(packed(&api::ExecuteOperationMetadata {
                    stage: stage.into(),
                    ..Default::default()
                })),
                done: streams > 50,
                result: Some(operation::Result::Response(Any::default())),
            };
            let cut = tokio_stream::once(()).then(move |()| async move {
                sleep(Duration::from_secs(seconds)).await;
                Err(Status::unavailable("cut"))
            });
            let operations: Operations = Box::pin(tokio_stream::once(Ok(operation)).chain(cut));
            Ok(operations)
        };
        let ending: Result<Ending, Status> = attend(open, &mut Progress::default()).await;
        (ending, streams)
    }

    #[tokio::test(start_paused = true)]
    async fn a_long_action_outlasts_a_proxy_that_cuts_streams() {
        use execution_stage::Value::{Executing, Queued};
        assert!(matches!(
            cut_after(45, Executing).await,
            (Ok(Ending::Done(_)), 51)
        ));
        assert!(matches!(cut_after(1, Executing).await, (Err(_), 1)));
        assert!(matches!(
            cut_after(45, Queued).await,
            (Ok(Ending::NoWorker), 7)
        ));
    }
}
