//! Content that is named by its digest.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use prost::Message;
use sha2::{Digest as _, Sha256};

use super::api::{Digest, digest_function};

/// The API's number for the one hash function in use.
pub(super) const SHA256: i32 = digest_function::Value::Sha256 as i32;

pub(super) struct Blob {
    pub(super) digest: Digest,
    pub(super) source: Source,
}

pub(super) enum Source {
    Memory(Vec<u8>),
    /// Read only if the server turns out not to have it.
    File(PathBuf),
}

impl Blob {
    pub(super) fn of_message(message: &impl Message) -> Blob {
        Blob::of_bytes(message.encode_to_vec())
    }

    pub(super) fn of_bytes(bytes: Vec<u8>) -> Blob {
        Blob {
            digest: digest_of(&bytes),
            source: Source::Memory(bytes),
        }
    }

    pub(super) fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.source {
            Source::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
            Source::File(path) => Box::new(File::open(path)?),
        })
    }

    /// What messages call it.
    pub(super) fn name(&self) -> &Path {
        match &self.source {
            Source::Memory(_) => Path::new(&self.digest.hash),
            Source::File(path) => path,
        }
    }
}

pub(super) fn digest_of(bytes: &[u8]) -> Digest {
    Digest {
        hash: format!("{:x}", Sha256::digest(bytes)),
        size_bytes: bytes.len() as i64,
    }
}

/// A negative size, which only a broken server gives, matches no content later.
pub(super) fn size(digest: &Digest) -> u64 {
    digest.size_bytes.unsigned_abs()
}
