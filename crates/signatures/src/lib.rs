//! Signature methods, build checks and the JSON sidecars that remember how each target was built.
//!
//! `docs/rebuilds.md` describes the files on disk.

pub mod canonical;
mod check;
mod json;
mod keys;
mod lock;
mod method;
mod note;
mod reading;
mod record;
mod sheet;
mod signature;
mod stamp;
mod store;

pub use check::{BuildCheck, Reason};
pub use keys::{RecordName, Watched};
pub use lock::TargetLock;
pub use method::{Method, Use};
pub use note::{Note, RanCommand};
pub use reading::read_whole;
pub use record::{Entry, Record, State, architecture};
pub use sheet::Sheet;
pub use signature::{Basis, Signature};
pub use stamp::{Kind, Stamp, Stat, now};
pub use store::{Inventory, SIDECAR_DIR, Store};

#[cfg(test)]
mod tests;
