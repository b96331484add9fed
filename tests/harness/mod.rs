//! Reads and plays end-to-end cases.

mod case;
mod helpers;
mod play;

pub(crate) use case::Case;
pub(crate) use play::{is_installed, play};
