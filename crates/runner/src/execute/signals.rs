//! Stops the actions on a fatal signal, so that the run can end in good order.
//!
//! The thread that decides ends the run when it hears of the signal. Another thread passes the
//! signal on, and ends the process if the first is too busy to hear.

use super::family::Family;
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{
    SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ,
};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;
use std::process::Child;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Those that end a process and come from outside it.
const FATAL: [i32; 10] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGXCPU, SIGXFSZ,
];
/// How long actions get to clean up before they are killed, and the run after them.
const GRACE: Duration = Duration::from_secs(5);
/// How long the run may take to hear of a signal, once no command holds it up.
const HEARING: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(10);

type Cleanup = Box<dyn Fn() + Send>;

#[derive(Default)]
pub struct Signals {
    shared: Arc<Shared>,
    watching: std::cell::Cell<bool>,
}

#[derive(Default)]
struct Shared {
    received: Arc<AtomicUsize>,
    is_heard: AtomicBool,
    family: Family,
    cleanup: Mutex<Option<Cleanup>>,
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

/// What the actions are sent. A timer or a limit of mkpp's would mean something else to them.
fn for_actions(signal: i32) -> Signal {
    match signal {
        SIGINT => Signal::INT,
        SIGHUP => Signal::HUP,
        SIGQUIT => Signal::QUIT,
        _ => Signal::TERM,
    }
}

/// The terminal has sent it to every action too, and an interactive one may go on.
fn is_typed(info: &libc::siginfo_t) -> bool {
    matches!(info.si_signo, SIGINT | SIGQUIT) && info.si_code == libc::SI_KERNEL
}

/// False if `longest` was not enough.
fn comes_true(longest: Duration, condition: impl Fn() -> bool) -> bool {
    let began = Instant::now();
    while !condition() {
        if began.elapsed() >= longest {
            return false;
        }
        std::thread::sleep(POLL);
    }
    true
}

impl Shared {
    fn answer(&self, mut signals: SignalsInfo<WithRawSiginfo>) {
        let Some(mut info) = signals.forever().next() else {
            return;
        };
        let family = &self.family;
        while is_typed(&info) && family.has_running_command() {
            std::thread::sleep(POLL);
            info = signals.pending().next().unwrap_or(info);
        }
        let passed_on = for_actions(info.si_signo);
        if !is_typed(&info) {
            family.signal(passed_on);
            if !comes_true(GRACE, || !family.has_running_command()) {
                family.signal(Signal::KILL);
            }
        }
        if comes_true(HEARING, || self.is_heard.load(Ordering::SeqCst)) {
            std::thread::sleep(GRACE);
        }
        // The journal has every record, and marks what was cut short.
        family.signal(Signal::KILL);
        if let Ok(cleanup) = self.cleanup.lock()
            && let Some(cleanup) = &*cleanup
        {
            cleanup();
        }
        end_by_signal(info.si_signo)
    }
}

impl Signals {
    pub fn received(&self) -> Option<i32> {
        let signal = self.shared.received.load(Ordering::SeqCst) as i32;
        if signal == 0 {
            return None;
        }
        self.shared.is_heard.store(true, Ordering::SeqCst);
        Some(signal)
    }

    /// Tells long work that it may as well stop.
    pub(crate) fn alarm(&self) -> impl Fn() -> bool + Send + Sync + 'static {
        let received = self.shared.received.clone();
        move || received.load(Ordering::Relaxed) != 0
    }

    /// Sets what must be done even if the process is ended before the run is.
    pub(crate) fn set_cleanup(&self, cleanup: impl Fn() + Send + 'static) {
        if let Ok(mut current) = self.shared.cleanup.lock() {
            *current = Some(Box::new(cleanup));
        }
    }

    /// Has signals passed on to a command that was just started.
    pub(super) fn pass_on_to(&self, command: &Child) {
        let process = Pid::from_child(command);
        self.shared.family.add(process);
        // One that came while it was being started has missed it.
        if let Some(signal) = self.received() {
            _ = kill_process(process, for_actions(signal));
        }
    }

    /// Begins to catch signals. Until an action has started, their default is all that is needed.
    pub(crate) fn watch(&self) {
        if self.watching.replace(true) {
            return;
        }
        let wanted: Vec<i32> = FATAL
            .into_iter()
            .filter(|&signal| !is_ignored(signal))
            .collect();
        for &signal in &wanted {
            drop(signal_hook::flag::register_usize(
                signal,
                self.shared.received.clone(),
                signal as usize,
            ));
        }
        let Ok(signals) = SignalsInfo::<WithRawSiginfo>::new(wanted) else {
            return;
        };
        let shared = self.shared.clone();
        drop(
            std::thread::Builder::new()
                .stack_size(256 << 10)
                .spawn(move || shared.answer(signals)),
        );
    }
}
