//! What the user sees.

mod chains;
pub(crate) mod console;
pub(crate) mod diagnostic;
pub(crate) mod entry;
pub(crate) mod escapes;
pub(crate) mod held;
pub(crate) mod log;
pub(crate) mod output;
pub(crate) mod plain;
mod profile;
mod progress;
mod recap;
mod recorded;
pub(crate) mod report;
pub(crate) mod secrets;
pub(crate) mod settings;
pub(crate) mod streams;
pub(crate) mod tally;
pub(crate) mod tap;
pub(crate) mod transcript;
pub(crate) mod view;
pub(crate) mod word_diff;
