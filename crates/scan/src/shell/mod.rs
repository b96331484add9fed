//! As much of the Bourne shell as it takes to find, run and compare commands.

mod canonical;
mod comparable;
mod lexer;
mod outline;
mod plain;
mod quote;
mod script;
mod word;

pub use canonical::canonical;
pub use comparable::comparable;
pub(crate) use lexer::{Redirect, runs_in_background};
pub(crate) use outline::{Piece, Simple, Spelled, outline};
pub(crate) use plain::is_builtin;
pub use plain::plain_words;
pub use quote::single_quoted;
pub(crate) use script::{Command, Item, loop_words, parse};
pub(crate) use word::{Word, split_quoted, substitutions};
