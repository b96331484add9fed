//! The commands that write text.

pub(crate) mod cut;
mod directive;
pub(crate) mod echo;
mod escapes;
pub(crate) mod filters;

mod sprintf;
