//! Ends a wait for another build that seems to be waiting for this one.
//!
//! An action may have a server start a build, as `docker run` and `ssh` do, and wait for it. Nothing
//! then links the two builds, and all that shows is that the outer one does nothing.

use crate::processes::is_at_work;
use mkpp_signatures::Stamp;
use rustix::process::{Pid, getsid};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

pub(super) const PATIENCE: Duration = Duration::from_secs(10);
const LOOK_INTERVAL: Duration = Duration::from_millis(100);

/// What has been seen of the build that has a target.
pub(super) struct Stall {
    holder: Pid,
    since: Instant,
    looked: Instant,
    /// The looks that found it at work, less those that did not.
    balance: i32,
    target: Option<Stamp>,
}

/// Whether a person, or the script that started `holder`, has started this build too.
pub(super) fn is_started_beside(holder: Pid) -> bool {
    // From inside a container the other build cannot be seen.
    let is_visible = holder != rustix::process::getpid();
    is_visible
        && getsid(Some(holder))
            .is_ok_and(|session| getsid(None) == Ok(session) || std::io::stdin().is_terminal())
}

impl Stall {
    pub(super) fn new(holder: Pid, target: Option<Stamp>) -> Self {
        Self {
            holder,
            since: Instant::now(),
            looked: Instant::now(),
            balance: 0,
            target,
        }
    }

    /// Whether `holder` has mostly slept for [`PATIENCE`], and has not written the target.
    pub(super) fn has_lasted(&mut self, holder: Pid, target: Option<Stamp>) -> bool {
        if (holder, target) != (self.holder, self.target) {
            *self = Self::new(holder, target);
        }
        if self.looked.elapsed() >= LOOK_INTERVAL {
            self.looked = Instant::now();
            self.balance += if is_at_work(holder) { 1 } else { -1 };
        }
        if self.since.elapsed() >= PATIENCE && self.balance >= 0 {
            *self = Self::new(holder, target);
        }
        self.since.elapsed() >= PATIENCE && self.balance < 0
    }
}
