//! The commands that write text.

pub(crate) mod cut;
pub(crate) mod echo;
mod escapes;
pub(crate) mod filters;
mod number;
mod sprintf;

pub(crate) use number::leading_digits;
