//! The processes that this build has started, as a signal must find them.

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Actions share mkpp's process group, so that they keep the terminal; they are found one by one.
#[derive(Default)]
pub(super) struct Family {
    /// May still hold some that have ended.
    commands: Mutex<Vec<Pid>>,
}

/// False too for a number that has since gone to a stranger.
fn is_running_child(process: Pid) -> bool {
    let look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    matches!(waitid(WaitId::Pid(process), look), Ok(None))
}

impl Family {
    fn commands(&self) -> MutexGuard<'_, Vec<Pid>> {
        self.commands.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add(&self, command: Pid) {
        let mut commands = self.commands();
        // Only when the list would grow, since each look is a system call.
        if commands.len() == commands.capacity() {
            commands.retain(|&process| is_running_child(process));
            let running = commands.len();
            commands.reserve(running);
        }
        commands.push(command);
    }

    pub(super) fn has_running_command(&self) -> bool {
        self.commands().iter().copied().any(is_running_child)
    }

    /// Without `/proc` it reaches the commands but not their children, as make does.
    pub(super) fn signal(&self, signal: Signal) {
        let mut members = crate::processes::descendants(rustix::process::getpid());
        members.extend(self.commands().iter().filter(|&&one| is_running_child(one)));
        let mut signalled = rustc_hash::FxHashSet::default();
        for member in members {
            if signalled.insert(member) {
                _ = kill_process(member, signal);
            }
        }
    }
}
