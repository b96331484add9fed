//! Holds back all that this process and its children print, so that it can be shown in one piece.

use rustix::stdio::{dup2_stderr, dup2_stdout, stderr, stdout};
use std::fs::File;
use std::io::{Read, Seek};
use std::os::fd::OwnedFd;

pub(crate) struct Held {
    /// The real standard output and error.
    real: [OwnedFd; 2],
    out: File,
    /// `None` if both streams lead to one place, and so must keep their order.
    errors: Option<File>,
}

impl Held {
    /// `None` if the system has no room for it; output then comes as it is printed.
    pub(crate) fn begin() -> Option<Self> {
        let place = |stream| {
            rustix::fs::fstat(stream)
                .map(|stat| (stat.st_dev, stat.st_ino))
                .ok()
        };
        let errors = if place(stdout()) == place(stderr()) {
            None
        } else {
            Some(tempfile::tempfile().ok()?)
        };
        let held = Self {
            real: [
                stdout().try_clone_to_owned().ok()?,
                stderr().try_clone_to_owned().ok()?,
            ],
            out: tempfile::tempfile().ok()?,
            errors,
        };
        dup2_stdout(&held.out).ok()?;
        _ = dup2_stderr(held.errors.as_ref().unwrap_or(&held.out));
        Some(held)
    }

    /// Gives what was printed to standard output, and to standard error.
    pub(crate) fn end(self) -> [Vec<u8>; 2] {
        _ = dup2_stdout(&self.real[0]);
        _ = dup2_stderr(&self.real[1]);
        [Some(self.out), self.errors].map(|file| {
            let mut printed = Vec::new();
            if let Some(mut file) = file {
                _ = file.rewind().and_then(|()| file.read_to_end(&mut printed));
            }
            printed
        })
    }
}
