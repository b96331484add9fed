//! Reads options, from the command line and from wherever else they come, into an `Invocation`.
//!
//! Each option is one row of `table`, from which `definition` makes what clap needs: to parse, and
//! to write the help, the manual page and the completions. `spelling` rewrites the words that clap
//! would misread, `parse` has clap read them, and `read` applies the result. It does so in order,
//! because `-C`, `-F` and `-A` change what the words after them mean.

pub(crate) mod definition;
pub(crate) mod dialect;
pub(crate) mod environment;
pub(crate) mod invocation;
mod parse;
mod passed;
pub(crate) mod question;
pub(crate) mod read;
pub(crate) mod refusal;
pub(crate) mod row;
mod size;
pub(crate) mod spelling;
pub(crate) mod table;
pub(crate) mod tool;
