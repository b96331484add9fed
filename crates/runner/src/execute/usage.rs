//! Measures the memory that a command takes.
//!
//! The system tells the peak of its largest process when it ends. What several processes hold at
//! once, and what a command holds while it still runs, only sampling shows.

use crate::processes;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

/// Shorter commands are never sampled.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// The system's counts of pages are only so exact.
const TOLERANCE: u64 = 1 << 20;

/// In bytes.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// All of a command's processes, at one moment.
    Sample(u64),
    /// The peak of its largest process, or mkpp's own if that is higher.
    LargestProcess(u64),
}

/// The highest readings of a job's commands, in bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    pub(crate) plain: u64,
    /// Of those that may have run a sub-make, which answers for its own actions.
    pub(crate) recursive: u64,
}

/// A child is a copy of mkpp until it loads its program, and the system counts that as its own.
#[derive(Default)]
pub(super) struct OwnPeak(u64);

impl OwnPeak {
    /// What the reading proves that the command took.
    pub(super) fn discount(&mut self, reading: Reading) -> u64 {
        let bytes = match reading {
            Reading::Sample(bytes) => return bytes,
            Reading::LargestProcess(bytes) => bytes,
        };
        if bytes > self.0 + TOLERANCE {
            self.0 = processes::own_peak().unwrap_or_else(peak_since_fork);
        }
        if bytes > self.0 + TOLERANCE { bytes } else { 0 }
    }
}

fn in_bytes(usage: &libc::rusage) -> u64 {
    u64::try_from(usage.ru_maxrss).unwrap_or(0) << 10
}

/// At least mkpp's own peak.
fn peak_since_fork() -> u64 {
    // SAFETY: the call only fills in `usage`, for which all zeroes are valid.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        in_bytes(&usage)
    }
}

pub(super) struct Exit {
    pub(super) status: ExitStatus,
    pub(super) reading: Reading,
}

/// The standard library's waiting drops what the process has used.
fn reap(process: Pid, flags: libc::c_int) -> io::Result<Option<Exit>> {
    loop {
        let mut status = 0;
        // SAFETY: the call only fills in `status` and `usage`, for which all zeroes are valid.
        let (reaped, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            let process = process.as_raw_nonzero().get();
            (libc::wait4(process, &mut status, flags, &mut usage), usage)
        };
        if reaped >= 0 {
            return Ok((reaped > 0).then(|| Exit {
                status: ExitStatus::from_raw(status),
                reading: Reading::LargestProcess(in_bytes(&usage)),
            }));
        }
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
}

/// Follows one command to its end.
pub(super) struct Meter {
    process: Pid,
    began: Instant,
    next_sample: Instant,
}

impl Meter {
    pub(super) fn new(command: &Child) -> Self {
        let began = Instant::now();
        Self {
            process: Pid::from_child(command),
            began,
            next_sample: began + SHORTEST_PAUSE,
        }
    }

    /// `None` unless one is due. They grow rarer as the command goes on.
    pub(super) fn sample(&mut self, now: Instant) -> Option<Reading> {
        if now < self.next_sample {
            return None;
        }
        self.next_sample = now + ((now - self.began) / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        Some(Reading::Sample(processes::resident(self.process)))
    }

    /// `None` while it runs.
    pub(super) fn try_wait(&self) -> io::Result<Option<Exit>> {
        reap(self.process, libc::WNOHANG)
    }

    pub(super) fn wait(mut self, mut take: impl FnMut(Reading)) -> io::Result<ExitStatus> {
        if let Ok(end_notice) = pidfd_open(self.process, PidfdFlags::empty()) {
            let pause = Timespec::try_from(SHORTEST_PAUSE).ok();
            let mut polled = [PollFd::new(&end_notice, PollFlags::IN)];
            while matches!(poll(&mut polled, pause.as_ref()), Ok(0) | Err(Errno::INTR)) {
                self.sample(Instant::now()).into_iter().for_each(&mut take);
            }
        }
        let exit = reap(self.process, 0)?.ok_or(io::ErrorKind::NotFound)?;
        take(exit.reading);
        Ok(exit.status)
    }
}
