//! Stops the actions on SIGINT, SIGTERM and SIGHUP, so that the run can end in good order.

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// How long actions get to clean up before they are killed.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Signals {
    received: Arc<AtomicUsize>,
    watching: std::cell::Cell<bool>,
}

/// Ends the process as `signal` would have, so that the shell above knows what happened.
pub fn end_by_signal(signal: i32) -> ! {
    drop(signal_hook::low_level::emulate_default_handler(signal));
    std::process::exit(128 + signal)
}

/// `nohup` and background jobs start with a signal ignored, and that choice stands.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: with no new action `sigaction` only fills in `current`, for which all zeroes are valid.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Actions share mkpp's process group, so that they keep the terminal; they are found one by one.
fn signal_descendants(signal: Signal) {
    let mut family = vec![std::process::id() as i32];
    let mut next = 0;
    while let Some(&parent) = family.get(next) {
        next += 1;
        for thread in std::fs::read_dir(format!("/proc/{parent}/task"))
            .into_iter()
            .flatten()
            .flatten()
        {
            let children =
                std::fs::read_to_string(thread.path().join("children")).unwrap_or_default();
            family.extend(
                children
                    .split_whitespace()
                    .filter_map(|child| child.parse::<i32>().ok()),
            );
        }
    }
    family
        .into_iter()
        .skip(1)
        .filter_map(Pid::from_raw)
        .for_each(|child| _ = kill_process(child, signal));
}

impl Signals {
    pub fn received(&self) -> Option<i32> {
        Some(self.received.load(Ordering::SeqCst) as i32).filter(|&signal| signal != 0)
    }

    /// Begins to catch signals. Until an action has started, their default is all that is needed.
    pub(crate) fn watch(&self) {
        if self.watching.replace(true) {
            return;
        }
        let wanted: Vec<i32> = [SIGINT, SIGTERM, SIGHUP]
            .into_iter()
            .filter(|&signal| !is_ignored(signal))
            .collect();
        for &signal in &wanted {
            drop(signal_hook::flag::register_usize(
                signal,
                self.received.clone(),
                signal as usize,
            ));
        }
        let Ok(mut signals) = SignalsInfo::<WithRawSiginfo>::new(wanted) else {
            return;
        };
        let forward = move || {
            // The terminal has already sent its interrupt to every action, and an interactive one may go on.
            let Some(info) = signals
                .forever()
                .find(|info| info.si_signo != SIGINT || info.si_code != libc::SI_KERNEL)
            else {
                return;
            };
            signal_descendants(Signal::from_named_raw(info.si_signo).unwrap_or(Signal::TERM));
            std::thread::sleep(GRACE);
            signal_descendants(Signal::KILL);
            std::thread::sleep(GRACE);
            end_by_signal(info.si_signo)
        };
        drop(
            std::thread::Builder::new()
                .stack_size(256 << 10)
                .spawn(forward),
        );
    }
}
