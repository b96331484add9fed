//! The server's action cache: from results to files, and from files to results.

use std::io::{Read, Seek};
use std::path::Path;

use tonic::Code;

use super::api;
use super::api::action_cache_client::ActionCacheClient;
use super::blob::{Blob, SHA256, digest_of, size};
use super::connection::{Connection, LARGEST_ANSWER};
use super::download::{Found, Unusable, Wanted, download};
use super::file_digests::{FileContent, FileDigests};
use super::request::Request;
use super::retry::{self, Purpose, deadline_for};
use super::upload::upload;
use crate::action::Executed;
use crate::error::{Error, OnFile};
use crate::shelf::Printed;
use crate::staged::Staged;

/// What an action printed is held in memory.
const LONGEST_LOG: u64 = 256 << 20;

/// Puts the outputs of a cached success in place.
pub(super) async fn restore(connection: &Connection, request: &Request) -> Found<Executed> {
    let connection: &Connection = &connection.about(&request.digest);
    connection.capabilities().await?;
    let question: api::GetActionResultRequest = api::GetActionResultRequest {
        instance_name: connection.instance(),
        digest_function: SHA256,
        action_digest: Some(request.digest.clone()),
        inline_stdout: true,
        inline_stderr: true,
        ..Default::default()
    };
    let ask = async || {
        let mut client: ActionCacheClient<_> =
            ActionCacheClient::new(connection.channel()).max_decoding_message_size(LARGEST_ANSWER);
        Ok(client
            .get_action_result(connection.request(question.clone()))
            .await?
            .into_inner())
    };
    const PURPOSE: Purpose = Purpose::Read("look up a result");
    match retry::answer(connection, PURPOSE, deadline_for(0), ask).await? {
        Ok(result) if result.exit_code == 0 => deliver(connection, request, result).await,
        // Some servers keep failures, which may have been a worker's bad day.
        Ok(_) => Ok(Err(Unusable::Absent)),
        Err(status) if status.code() == Code::NotFound => Ok(Err(Unusable::Absent)),
        Err(status) => Err(connection.failure(PURPOSE, &status)),
    }
}

/// Gets what the action printed and, if it succeeded, puts its outputs in place.
/// The server's paths only pick among the declared outputs; none is ever opened.
pub(super) async fn deliver(
    connection: &Connection,
    request: &Request,
    result: api::ActionResult,
) -> Found<Executed> {
    let damaged = |predicate: String| {
        Ok(Err(Unusable::Damaged(
            connection.error(&predicate).to_string(),
        )))
    };
    let mut staged: Staged = Staged::default();
    let mut wanted: Vec<Wanted<'_>> = Vec::new();
    for (name, path) in &request.outputs {
        // A failed command promises no outputs.
        if result.exit_code != 0 {
            break;
        }
        let offered: Option<&api::OutputFile> =
            result.output_files.iter().find(|file| file.path == *name);
        let Some(api::OutputFile {
            digest: Some(digest),
            is_executable,
            ..
        }) = offered
        else {
            return damaged(format!(
                "has a result without the file `{}`",
                path.display()
            ));
        };
        let mode: u32 = if *is_executable { 0o777 } else { 0o666 };
        wanted.push(Wanted {
            digest: digest.clone(),
            file: staged.add(path, mode)?,
            name: path,
        });
    }
    let mut logs: [Vec<u8>; 2] = [result.stdout_raw, result.stderr_raw];
    let mut awaited_logs: Vec<(usize, &mut Vec<u8>)> = Vec::new();
    let log_digests = [
        ("stdout", result.stdout_digest),
        ("stderr", result.stderr_digest),
    ];
    for (log, (name, digest)) in logs.iter_mut().zip(log_digests) {
        let Some(digest) =
            digest.filter(|digest| digest.size_bytes != 0 && *digest != digest_of(log))
        else {
            continue;
        };
        // What came inline is not what the digest names.
        log.clear();
        if size(&digest) > LONGEST_LOG {
            return damaged(format!(
                "has a result with {} bytes of {name}",
                size(&digest)
            ));
        }
        let name: &Path = Path::new(name);
        awaited_logs.push((wanted.len(), log));
        wanted.push(Wanted {
            digest,
            file: tempfile::tempfile().on("buffer", name)?,
            name,
        });
    }
    if let Err(unusable) = download(connection, &wanted).await? {
        return Ok(Err(unusable));
    }
    for (index, log) in awaited_logs {
        let Wanted { file, name, .. } = &mut wanted[index];
        file.rewind()
            .and_then(|()| file.read_to_end(log))
            .on("buffer", name)?;
    }
    // A program cannot be run while it is open for writing.
    drop(wanted);
    staged.commit()?;
    let [stdout, stderr]: [Vec<u8>; 2] = logs;
    Ok(Ok(Executed {
        exit_code: result.exit_code,
        stdout,
        stderr,
        cached: true,
    }))
}

/// Files the outputs on disk as the successful result of `request`.
pub(super) async fn publish(
    connection: &Connection,
    mut request: Request,
    printed: &Printed,
    file_digests: &FileDigests,
) -> Result<(), Error> {
    let connection: &Connection = &connection.about(&request.digest);
    connection.health().check_writes()?;
    if !connection.capabilities().await?.accepts_results {
        let refusal: Error = connection.error("does not accept results from this client");
        return Err(connection.health().abandon_writes(refusal));
    }
    // By digest, since the API asks clients to inline nothing that they upload.
    let mut log = |text: &[u8]| {
        (!text.is_empty()).then(|| {
            let blob: Blob = Blob::of_bytes(text.to_vec());
            let digest: api::Digest = blob.digest.clone();
            request.blobs.push(blob);
            digest
        })
    };
    let mut result: api::ActionResult = api::ActionResult {
        stdout_digest: log(&printed.stdout),
        stderr_digest: log(&printed.stderr),
        // A server may take a result of no bytes at all for a damaged one.
        execution_metadata: Some(api::ExecutedActionMetadata {
            worker: "mkpp".into(),
            ..Default::default()
        }),
        ..Default::default()
    };
    for (name, path) in request.outputs {
        let FileContent {
            blob,
            is_executable,
        } = file_digests.blob(&path).on("cache", &path)?;
        let digest: Option<api::Digest> = Some(blob.digest.clone());
        result.output_files.push(api::OutputFile {
            path: name,
            digest,
            is_executable,
            ..Default::default()
        });
        request.blobs.push(blob);
    }
    // Content first, so that no reader finds a result whose files are yet to come.
    upload(connection, &request.blobs).await?;
    let update: api::UpdateActionResultRequest = api::UpdateActionResultRequest {
        instance_name: connection.instance(),
        digest_function: SHA256,
        action_digest: Some(request.digest),
        action_result: Some(result),
        ..Default::default()
    };
    retry::success(
        connection,
        Purpose::Write("take a result"),
        deadline_for(0),
        async || {
            let mut client: ActionCacheClient<_> = ActionCacheClient::new(connection.channel());
            client
                .update_action_result(connection.request(update.clone()))
                .await
                .map(drop)
        },
    )
    .await
}
