//! Getting blobs from the server, and believing none until it matches its digest.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::time::Duration;

use bazel_remote_apis::google::bytestream::byte_stream_client::ByteStreamClient;
use bazel_remote_apis::google::bytestream::{ReadRequest, ReadResponse};
use tonic::{Code, Status, Streaming};

use super::api::content_addressable_storage_client::ContentAddressableStorageClient as StorageClient;
use super::api::{self, Digest};
use super::blob::{SHA256, digest_of, size};
use super::capabilities::Shipment;
use super::connection::{Connection, LARGEST_ANSWER};
use super::retry::{self, Purpose, deadline_for};
use super::status;
use crate::checksum::Checksummed;
use crate::error::{Error, OnFile};

/// Why a result is of no use, though the server works.
pub(super) enum Unusable {
    /// It, or a blob that it names, is not there. Servers evict the two separately.
    Absent,
    Damaged(String),
}

/// The outer error is a failure to talk to the server or to write here.
pub(super) type Found<T> = Result<Result<T, Unusable>, Error>;

/// A blob, and the empty file that it goes into.
pub(super) struct Wanted<'a> {
    pub(super) digest: Digest,
    pub(super) file: File,
    /// What messages call it.
    pub(super) name: &'a Path,
}

pub(super) async fn download(connection: &Connection, wanted: &[Wanted<'_>]) -> Found<()> {
    // Servers need not hold the empty blob.
    let empty: Digest = digest_of(b"");
    let needed = wanted.iter().filter(|wanted| wanted.digest != empty);
    let shipment: Shipment<&Wanted<'_>> = connection
        .capabilities()
        .await?
        .ship(needed, |wanted| size(&wanted.digest));
    for batch in shipment.batches {
        if let Err(unusable) = read_batch(connection, &batch).await? {
            return Ok(Err(unusable));
        }
    }
    for wanted in shipment.streamed {
        if let Err(unusable) = read_stream(connection, wanted).await? {
            return Ok(Err(unusable));
        }
    }
    Ok(Ok(()))
}

async fn read_batch(connection: &Connection, batch: &[&Wanted<'_>]) -> Found<()> {
    let digests: HashSet<Digest> = batch.iter().map(|wanted| wanted.digest.clone()).collect();
    let deadline: Duration = deadline_for(digests.iter().map(size).sum());
    let question: api::BatchReadBlobsRequest = api::BatchReadBlobsRequest {
        instance_name: connection.instance(),
        digest_function: SHA256,
        digests: digests.into_iter().collect(),
        ..Default::default()
    };
    let attempt = async || -> Result<HashMap<Digest, Vec<u8>>, Status> {
        let mut client: StorageClient<_> =
            StorageClient::new(connection.channel()).max_decoding_message_size(LARGEST_ANSWER);
        let answer: api::BatchReadBlobsResponse = client
            .batch_read_blobs(connection.request(question.clone()))
            .await?
            .into_inner();
        // Filed under what they are, not under what the server says they are.
        (answer.responses.into_iter())
            .map(|response| {
                status::check(response.status.as_ref())
                    .map(|()| (digest_of(&response.data), response.data))
            })
            .collect()
    };
    let contents: HashMap<Digest, Vec<u8>> =
        match retry::answer(connection, Purpose::Read("send files"), deadline, attempt).await? {
            Ok(contents) => contents,
            Err(status) => return refused(connection, &status),
        };
    for wanted in batch {
        let Some(content) = contents.get(&wanted.digest) else {
            return Ok(Err(mismatch(connection, wanted)));
        };
        (&wanted.file).write_all(content).on("write", wanted.name)?;
    }
    Ok(Ok(()))
}

async fn read_stream(connection: &Connection, wanted: &Wanted<'_>) -> Found<()> {
    let digest: &Digest = &wanted.digest;
    let question: ReadRequest = ReadRequest {
        resource_name: connection.resource(&format!("blobs/{}/{}", digest.hash, digest.size_bytes)),
        ..Default::default()
    };
    // The inner result is this machine's trouble, or else whether the content matched.
    let attempt = async || -> Result<io::Result<bool>, Status> {
        let mut client: ByteStreamClient<_> =
            ByteStreamClient::new(connection.channel()).max_decoding_message_size(LARGEST_ANSWER);
        let mut chunks: Streaming<ReadResponse> = client
            .read(connection.request(question.clone()))
            .await?
            .into_inner();
        // An earlier attempt wrote no more than this one must, so it is all overwritten.
        if let Err(cause) = (&wanted.file).rewind() {
            return Ok(Err(cause));
        }
        let mut copy: Checksummed<&File> = Checksummed::new(b"", &wanted.file);
        let mut received: i64 = 0;
        while let Some(chunk) = chunks.message().await? {
            connection.watchdog().hear();
            received += chunk.data.len() as i64;
            if received > digest.size_bytes {
                return Ok(Ok(false));
            }
            if let Err(cause) = copy.write_all(&chunk.data) {
                return Ok(Err(cause));
            }
        }
        Ok(Ok(
            received == digest.size_bytes && copy.finish() == digest.hash
        ))
    };
    match retry::answer(
        connection,
        Purpose::Read("send a large file"),
        deadline_for(size(digest)),
        attempt,
    )
    .await?
    {
        Ok(matched) => Ok(matched
            .on("write", wanted.name)?
            .then_some(())
            .ok_or_else(|| mismatch(connection, wanted))),
        Err(status) => refused(connection, &status),
    }
}

fn refused(connection: &Connection, status: &Status) -> Found<()> {
    let failure: Error = connection.failure(Purpose::Read("send a file"), status);
    match status.code() {
        Code::NotFound => Ok(Err(Unusable::Absent)),
        // The digest that it finds fault with is from its own result.
        Code::DataLoss | Code::InvalidArgument => Ok(Err(Unusable::Damaged(failure.to_string()))),
        _ => Err(failure),
    }
}

fn mismatch(connection: &Connection, wanted: &Wanted<'_>) -> Unusable {
    let predicate: String = format!(
        "sent a `{}` that does not match its digest",
        wanted.name.display()
    );
    Unusable::Damaged(connection.error(&predicate).to_string())
}
