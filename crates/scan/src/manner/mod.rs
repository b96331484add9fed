//! What a line does besides reading files, as far as its text tells.

mod calls;
mod clock;
mod delegation;
mod harmless;
mod known;
mod operands;
mod readings;
mod rehearsal;
mod sub_makes;
mod treatment;
mod unattended;

pub(crate) use calls::{calls, hides_compiles};
pub use clock::tells_time;
pub(crate) use delegation::only_asks;
pub use delegation::only_delegates;
pub use known::{ActionKind, action_kind};
pub use operands::{paths_read, paths_written};
pub use readings::{Reading, readings};
pub use sub_makes::{Leeway, SubMakes};
pub use treatment::{Treatment, treatment};
pub use unattended::{is_unattended, only_compiles};
