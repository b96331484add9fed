//! The functions that need files, rules or processes.

mod call;
mod in_perl;
mod paths;
mod search;
mod table;
mod targets;
mod temporary;
mod text;

pub(crate) use table::{call, register};
pub(crate) use temporary::{HasTemporaryFiles, TemporaryFiles};
