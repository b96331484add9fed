//! The scheduler, processes and jobserver. It reports what happens as [`Event`]s and formats nothing.
//!
//! Each step is a task in one state. One thread walks the graph depth first on an explicit stack and
//! decides what is stale; a task that must wait leaves the stack and is woken later. The same thread
//! starts commands and tends them; others only run `&` commands and ask caches.

mod ancestry;
mod caching;
mod check;
mod children;
mod claim;
mod commands;
mod compare;
mod dates;
mod depfile;
mod event;
mod finish;
mod intermediate;
mod job;
mod jobserver;
mod leftovers;
mod noting;
mod options;
mod ownership;
mod process;
mod queue;
mod recording;
mod repository;
mod scanning;
mod scheduler;
mod setup;
mod signals;
mod signer;
mod substitution;
mod task;
mod verify;
mod walk;
mod workers;

pub use ancestry::ancestry;
pub use event::{Counts, Event, Failure, Observer, Outcome, Removal, Stream};
pub use jobserver::Jobserver;
pub use mkpp_scan::Compile;
pub use options::{Mode, Options, OutputSync, RemoteUse};
pub use scheduler::Scheduler;
pub use signals::{Signals, end_by_signal};
