//! The two ends of a jobserver's pipe, which only some commands may inherit.

use std::os::fd::RawFd;

#[derive(Clone, Copy)]
pub(crate) struct Descriptors([RawFd; 2]);

impl Descriptors {
    /// From the value of `--jobserver-auth`. A fifo has none.
    pub(crate) fn of(auth: &str) -> Option<Self> {
        let (reader, writer) = auth.split_once(',')?;
        Some(Self([reader.parse().ok()?, writer.parse().ok()?]))
    }

    /// Keeps them from the programs that are started from now on.
    pub(crate) fn withhold(self) {
        self.set_flags(libc::FD_CLOEXEC);
    }

    /// Lets the program that `start` starts inherit them.
    pub(crate) fn lend<T>(self, start: impl FnOnce() -> T) -> T {
        self.set_flags(0);
        let started = start();
        self.withhold();
        started
    }

    fn set_flags(self, flags: libc::c_int) {
        for number in self.0 {
            // SAFETY: the call touches no memory, and fails if the number is not open.
            unsafe { libc::fcntl(number, libc::F_SETFD, flags) };
        }
    }
}
