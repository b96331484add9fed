//! `--report=FILE`: one page that shows a build.
//!
//! Each make of the build has a [`Reporter`], which turns its events into lines of one transcript.
//! The make that was asked for the page makes it from these.

mod headers;
mod page;
mod reporter;
mod story;
mod text;
mod transcript;

pub(crate) use reporter::{Reporter, Subject};
pub(crate) use transcript::{Caller, Transcript};
