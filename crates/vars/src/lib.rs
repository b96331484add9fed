//! Variable scopes, every assignment operator, expansion and functions.
//!
//! Nothing here touches the disk. Whatever needs files, rules or processes goes through [`Host`],
//! which also owns the [`Vars`], because a host function such as `$(eval)` assigns variables in turn.

mod automatic;
mod expand;
mod frame;
mod functions;
mod host;
mod known;
mod limits;
pub mod pattern;
mod policy;
pub mod protect;
#[cfg(test)]
mod refusing_host;
mod secrets;
mod store;
mod variable;
mod words;

pub use automatic::Automatic;
pub use expand::{Expander, has_call_not_made};
pub use frame::{Binding, Frame};
pub use functions::{Arguments, Availability, HostFunction};
pub use host::Host;
pub use known::Known;
pub use limits::MAX_SIZE;
pub use secrets::is_secret;
pub use store::{Activation, Change, Comparison, Effect, Layer, ScopeId, Setting, Vars};
pub use variable::{Origin, Value, Variable};
pub use words::{is_true, join, words};

#[cfg(test)]
mod tests;
