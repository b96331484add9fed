//! What a line does besides reading files, as far as its text tells.

mod clock;
mod delegation;
mod known;
mod operands;
mod treatment;
mod unattended;

pub use clock::tells_time;
pub(crate) use delegation::only_asks;
pub use delegation::only_delegates;
pub use known::{ActionKind, action_kind};
pub use operands::{paths_read, paths_written};
pub use treatment::{Treatment, treatment};
pub use unattended::{is_unattended, only_compiles};
