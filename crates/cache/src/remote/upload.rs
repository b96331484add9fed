//! Giving the server the blobs that it lacks.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read};
use std::sync::mpsc;
use std::time::Duration;

use bazel_remote_apis::google::bytestream::WriteRequest;
use bazel_remote_apis::google::bytestream::byte_stream_client::ByteStreamClient;
use tonic::Status;

use super::api::content_addressable_storage_client::ContentAddressableStorageClient as StorageClient;
use super::api::{self, batch_update_blobs_request};
use super::blob::{Blob, SHA256, digest_of, size};
use super::capabilities::{Capabilities, Shipment};
use super::connection::Connection;
use super::retry::{self, Purpose, deadline_for};
use super::status;
use super::uuid::random_uuid;
use super::watchdog::Watchdog;
use crate::error::{Error, OnFile};

const DIGESTS_PER_QUESTION: usize = 10_000;
const CHUNK_SIZE: u64 = 256 * 1024;

pub(super) async fn upload(connection: &Connection, blobs: &[Blob]) -> Result<(), Error> {
    let capabilities: &Capabilities = connection.capabilities().await?;
    let missing: Vec<&Blob> = missing(connection, blobs).await?;
    if let Some(blob) = missing
        .iter()
        .find(|blob| size(&blob.digest) > capabilities.largest_blob)
    {
        return Err(connection.error(&format!(
            "takes no file as large as `{}`",
            blob.name().display()
        )));
    }
    let shipment: Shipment<&Blob> = capabilities.ship(missing, |blob| size(&blob.digest));
    for batch in shipment.batches {
        send_batch(connection, &batch).await?;
    }
    for blob in shipment.streamed {
        send_stream(connection, blob).await?;
    }
    Ok(())
}

async fn missing<'a>(connection: &Connection, blobs: &'a [Blob]) -> Result<Vec<&'a Blob>, Error> {
    let distinct: HashMap<&api::Digest, &Blob> =
        blobs.iter().map(|blob| (&blob.digest, blob)).collect();
    let digests: Vec<api::Digest> = distinct.keys().map(|digest| (*digest).clone()).collect();
    let mut missing: HashSet<api::Digest> = HashSet::new();
    for digests in digests.chunks(DIGESTS_PER_QUESTION) {
        let question: api::FindMissingBlobsRequest = api::FindMissingBlobsRequest {
            instance_name: connection.instance(),
            digest_function: SHA256,
            blob_digests: digests.to_vec(),
        };
        let ask = async || {
            StorageClient::new(connection.channel())
                .find_missing_blobs(connection.request(question.clone()))
                .await
        };
        missing.extend(
            retry::success(
                connection,
                Purpose::Write("look for files"),
                deadline_for(0),
                ask,
            )
            .await?
            .into_inner()
            .missing_blob_digests,
        );
    }
    Ok(missing
        .iter()
        .filter_map(|digest| distinct.get(digest).copied())
        .collect())
}

async fn send_batch(connection: &Connection, blobs: &[&Blob]) -> Result<(), Error> {
    let batch: api::BatchUpdateBlobsRequest = api::BatchUpdateBlobsRequest {
        instance_name: connection.instance(),
        digest_function: SHA256,
        requests: blobs
            .iter()
            .map(|blob| batch_item(blob).on("send", blob.name()))
            .collect::<Result<_, _>>()?,
    };
    let deadline: Duration = deadline_for(blobs.iter().map(|blob| size(&blob.digest)).sum());
    retry::success(
        connection,
        Purpose::Write("take files"),
        deadline,
        async || {
            let mut client: StorageClient<_> = StorageClient::new(connection.channel());
            let answer: api::BatchUpdateBlobsResponse = client
                .batch_update_blobs(connection.request(batch.clone()))
                .await?
                .into_inner();
            answer
                .responses
                .iter()
                .try_for_each(|response| status::check(response.status.as_ref()))
        },
    )
    .await
}

fn batch_item(blob: &Blob) -> io::Result<batch_update_blobs_request::Request> {
    let mut data: Vec<u8> = Vec::new();
    blob.open()?
        .take(size(&blob.digest))
        .read_to_end(&mut data)?;
    if digest_of(&data) != blob.digest {
        return Err(io::Error::other("it changed while it was being sent"));
    }
    Ok(batch_update_blobs_request::Request {
        digest: Some(blob.digest.clone()),
        data,
        ..Default::default()
    })
}

async fn send_stream(connection: &Connection, blob: &Blob) -> Result<(), Error> {
    let digest: &api::Digest = &blob.digest;
    // The inner result is this machine's trouble, which another try would not mend.
    let attempt = async || -> Result<io::Result<()>, Status> {
        let (faults, fault): (mpsc::Sender<io::Error>, mpsc::Receiver<io::Error>) = mpsc::channel();
        let path: String = format!(
            "uploads/{}/blobs/{}/{}",
            random_uuid(),
            digest.hash,
            digest.size_bytes
        );
        let chunks = match blob.open() {
            Ok(content) => chunks(content, connection.resource(&path), size(digest), faults),
            Err(cause) => return Ok(Err(cause)),
        };
        let watchdog: Watchdog = connection.watchdog().clone();
        let chunks = chunks.inspect(move |_| watchdog.hear());
        let mut client: ByteStreamClient<_> = ByteStreamClient::new(connection.channel());
        let answer = client
            .write(connection.request(tokio_stream::iter(chunks)))
            .await;
        if let Ok(cause) = fault.try_recv() {
            return Ok(Err(cause));
        }
        if answer?.into_inner().committed_size != digest.size_bytes {
            return Err(Status::aborted("it kept only a part"));
        }
        Ok(Ok(()))
    };
    retry::success(
        connection,
        Purpose::Write("take a large file"),
        deadline_for(size(digest)),
        attempt,
    )
    .await?
    .on("send", blob.name())
}

/// The messages of one write. A stream cannot fail, so it ends early and reports to `faults`.
fn chunks(
    mut content: Box<dyn Read + Send>,
    mut resource_name: String,
    size: u64,
    faults: mpsc::Sender<io::Error>,
) -> impl Iterator<Item = WriteRequest> + Send {
    (0..size.max(1))
        .step_by(CHUNK_SIZE as usize)
        .map_while(move |offset| {
            let length: u64 = CHUNK_SIZE.min(size - offset);
            let mut data: Vec<u8> = vec![0; length as usize];
            content
                .read_exact(&mut data)
                .map_err(|cause| faults.send(cause))
                .ok()?;
            Some(WriteRequest {
                resource_name: std::mem::take(&mut resource_name),
                write_offset: offset as i64,
                finish_write: offset + length == size,
                data,
            })
        })
}
