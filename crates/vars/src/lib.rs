//! Variable scopes, every assignment operator, expansion and functions.
//!
//! Nothing here touches the disk. Whatever needs files, rules or processes goes through [`Host`],
//! which also owns the [`Vars`], because a host function such as `$(eval)` assigns variables in turn.

mod assign;
mod automatic;
mod expand;
mod export;
mod frame;
mod functions;
mod host;
mod known;
pub mod pattern;
pub mod protect;
mod store;
mod variable;
mod words;

pub use assign::{Change, Effect};
pub use automatic::Automatic;
pub use expand::{Expander, MAX_SIZE};
pub use frame::{Binding, Frame};
pub use functions::{Arguments, Availability, HostFunction, has_call_not_made};
pub use host::Host;
pub use known::Known;
pub use store::{Activation, Comparison, Layer, ScopeId, Vars};
pub use variable::{Origin, Value, Variable};
pub use words::words;

/// Appends `words` with one blank between each two.
pub fn join<W: AsRef<[u8]>>(words: impl IntoIterator<Item = W>, out: &mut Vec<u8>) {
    for (index, word) in words.into_iter().enumerate() {
        if index > 0 {
            out.push(b' ');
        }
        out.extend_from_slice(word.as_ref());
    }
}

/// makepp's truth: anything but blanks and `0`.
pub fn is_true(text: &[u8]) -> bool {
    !matches!(text.trim_ascii(), b"" | b"0")
}

#[cfg(test)]
mod tests;
