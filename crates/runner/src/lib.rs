//! The scheduler, processes and jobserver. It reports what happens as [`Event`]s and prints nothing.
//!
//! A step passes through stages, each with a folder of its own:
//!
//! ```text
//! schedule -> decide -> (discover) -> (reuse) -> execute -> commit
//! ```
//!
//! No stage imports another. `build` holds one of each, and hands the plain data of `values` from
//! one to the next.

mod build;
mod commit;
mod decide;
mod discover;
mod event;
mod execute;
mod options;
mod policy;
mod processes;
mod report;
mod reuse;
mod schedule;
mod scheduler;
mod values;

pub use build::account::{Account, Written};
pub use build::narrate::Narration;
pub use event::{
    Counts, Detail, Event, Failure, Observer, Outcome, Removal, Reuse, Shortage, Stream,
};
pub use execute::door::{DOOR_VARIABLE, Handover, hand_over};
pub use execute::signals::{Signals, end_by_signal};
pub use mkpp_scan::Compile;
pub use options::{MemoryLimit, Mode, Options, OutputSync, RemoteUse};
pub use processes::ancestry;
pub use schedule::jobserver::Jobserver;
pub use schedule::shuffle::Shuffle;
pub use scheduler::Scheduler;
pub use values::{CALLER_VARIABLE, STEP_VARIABLE, is_cleaning};
