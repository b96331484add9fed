//! Runs a process tree and reports what it touched.
//!
//! A small C library, in `preload/`, is loaded into each program that can take it. It wraps libc's
//! functions, writes to a log in shared memory, and hands itself on at each exec. The library is a
//! sealed file in this process's memory, so nothing is written to disk and nobody can swap it.
//! Whatever the library cannot see into is run without it, and leaves a [`Doubt`].

mod log;
mod observer;
mod program;
mod report;
mod segment;

pub use observer::{Observation, Observer};
pub use report::{Doubt, Report, Touch};
