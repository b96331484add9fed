//! SHA-256 of bytes on their way somewhere else.

use std::io::{self, Write};

use sha2::{Digest, Sha256};

/// A writer that hashes what passes through it, so that content is read only once.
pub(crate) struct Checksummed<W> {
    destination: W,
    hasher: Sha256,
}

impl<W: Write> Checksummed<W> {
    /// Hashes `prefix` too, without writing it.
    pub(crate) fn new(prefix: &[u8], destination: W) -> Self {
        Self {
            destination,
            hasher: Sha256::new_with_prefix(prefix),
        }
    }

    /// The checksum in lower-case hex.
    pub(crate) fn finish(self) -> String {
        format!("{:x}", self.hasher.finalize())
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written: usize = self.destination.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.destination.flush()
    }
}
