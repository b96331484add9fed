//! What a line does besides reading files, as far as its text tells.

mod delegation;
mod treatment;
mod unattended;

pub(crate) use delegation::only_asks;
pub use delegation::only_delegates;
pub use treatment::{Treatment, treatment};
pub use unattended::{is_unattended, only_compiles};
