//! Runs the engine as an invocation asks: once for a tool, or in rounds for a build.

mod audit;
mod gnu;
pub(crate) mod handover;
pub(crate) mod loaded;
mod loader;
mod makeflags;
mod makepp;
mod remake;
mod reporting;
pub(crate) mod rounds;
pub(crate) mod run;
mod slots;
mod snapshot;
pub(crate) mod sub_makes;
pub(crate) mod watch;
