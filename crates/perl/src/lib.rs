//! Runs the Perl code of makefiles in one `perl` child process, and each rule's in a fork of it.
//!
//! The child runs the library under `lib/`, which is embedded in the binary. Each side may call
//! the other while it is being called, so the conversation nests like a stack.

mod bridge;
mod call;
mod callback;
mod child;
mod conversation;
mod error;
mod fork;
mod host;
mod library;
#[cfg(test)]
mod tests;
mod wire;

pub use bridge::{Bridge, Row, start};
pub use call::{Call, Outcome, Site};
pub use error::Error;
pub use fork::Fork;
pub use host::{Host, Scalar};
