//! Having the server run an action, and following it to its end.

use std::time::Duration;

use bazel_remote_apis::google::longrunning::{Operation, operation};
use prost::Message;
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Status, Streaming};

use super::api::execution_client::ExecutionClient;
use super::api::{self, execution_stage};
use super::connection::{Connection, LARGEST_ANSWER};
use super::download::Unusable;
use super::request::Request;
use super::results::deliver;
use super::retry;
use super::upload::upload;
use crate::action::Executed;
use crate::error::Error;
use crate::remote_options::Lookup;

const PURPOSE: &str = "run an action";
/// A farm may accept an action for which it has no worker at all.
const LONGEST_QUEUE: Duration = Duration::from_secs(5 * 60);
const LONGEST_RUN: Duration = Duration::from_secs(60 * 60);

/// Runs the action and, if it succeeds, puts its outputs in place.
pub(super) async fn execute(
    connection: &Connection,
    request: &Request,
    mut lookup: Lookup,
) -> Result<Executed, Error> {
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
    let mut outcome: Result<api::ExecuteResponse, Status> =
        upload_and_run(connection, request, lookup).await?;
    // This is how a server says that an input was evicted since it was asked about.
    if outcome
        .as_ref()
        .is_err_and(|status| status.code() == Code::FailedPrecondition)
    {
        outcome = upload_and_run(connection, request, lookup).await?;
    }
    outcome.map_err(|status| connection.failure(PURPOSE, &status))
}

async fn upload_and_run(
    connection: &Connection,
    request: &Request,
    lookup: Lookup,
) -> Result<Result<api::ExecuteResponse, Status>, Error> {
    upload(connection, &request.blobs).await?;
    let mut running: Option<String> = None;
    let attempt = async || {
        let operations: Streaming<Operation> =
            start_or_rejoin(connection, request, lookup, running.take()).await?;
        follow(operations, &mut running).await
    };
    Ok(retry::answer(connection, PURPOSE, LONGEST_RUN, attempt)
        .await?
        .and_then(|outcome| outcome))
}

/// A broken stream does not stop the action, so a second attempt waits for the first.
async fn start_or_rejoin(
    connection: &Connection,
    request: &Request,
    lookup: Lookup,
    running: Option<String>,
) -> Result<Streaming<Operation>, Status> {
    let mut client: ExecutionClient<_> =
        ExecutionClient::new(connection.channel.clone()).max_decoding_message_size(LARGEST_ANSWER);
    if let Some(name) = running
        && let Ok(operations) = client
            .wait_execution(connection.request(api::WaitExecutionRequest { name }))
            .await
    {
        return Ok(operations.into_inner());
    }
    let order: api::ExecuteRequest = api::ExecuteRequest {
        instance_name: connection.instance.clone(),
        action_digest: Some(request.digest.clone()),
        skip_cache_lookup: lookup == Lookup::Skipped,
        ..Default::default()
    };
    Ok(client
        .execute(connection.request(order))
        .await?
        .into_inner())
}

/// The outer error is worth another attempt; the inner one is the action's last word.
/// `running` names the operation for as long as it can be rejoined.
async fn follow(
    mut operations: Streaming<Operation>,
    running: &mut Option<String>,
) -> Result<Result<api::ExecuteResponse, Status>, Status> {
    let mut queue_deadline: Option<Instant> = None;
    loop {
        let next: Result<Option<Operation>, Status> = match queue_deadline {
            Some(deadline) => timeout_at(deadline, operations.message())
                .await
                .map_err(|_| Status::deadline_exceeded("no worker took it"))?,
            None => operations.message().await,
        };
        let operation: Operation = match next {
            Ok(Some(operation)) => operation,
            Ok(None) => return Err(Status::unavailable("it hung up before the action ended")),
            Err(status) if status.code() == Code::NotFound => {
                *running = None;
                return Err(Status::unavailable("it forgot the action"));
            }
            Err(status) => return Err(status),
        };
        if operation.done {
            *running = None;
            return match response_of(operation) {
                // The action is at fault, not the server, and would only run out again.
                Err(status)
                    if matches!(
                        status.code(),
                        Code::DeadlineExceeded | Code::ResourceExhausted
                    ) =>
                {
                    Ok(Err(status))
                }
                outcome => outcome.map(Ok),
            };
        }
        queue_deadline =
            is_queued(&operation).then(|| queue_deadline.unwrap_or(Instant::now() + LONGEST_QUEUE));
        *running = Some(operation.name);
    }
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
        Some(operation::Result::Error(status)) => retry::check(Some(&status)).map(|()| None)?,
        None => None,
    };
    let response: api::ExecuteResponse =
        response.ok_or_else(|| Status::data_loss("its answer cannot be read"))?;
    retry::check(response.status.as_ref())?;
    Ok(response)
}
