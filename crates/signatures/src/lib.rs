//! Signature methods, build checks and the JSON sidecars that remember how each target was built.
//!
//! `docs/rebuilds.md` describes the files on disk.

pub mod canonical;
mod check;
mod digest;
mod hindsight;
mod json;
mod keys;
mod lock;
mod marker;
mod method;
mod note;
mod owner;
mod reading;
mod record;
mod sheet;
mod signature;
mod stamp;
mod store;

pub use check::{BuildCheck, Reason};
pub use digest::Digest;
pub use hindsight::{Circumstances, Dates, Digests, Hindsight};
pub use keys::{RecordName, Watched};
pub use lock::TargetLock;
pub use method::{Method, Use};
pub use note::{Note, RanCommand};
pub use owner::give_to_owner;
pub use reading::read_whole;
pub use record::{Entry, Record, State, architecture};
pub use sheet::{Naming, Sheet};
pub use signature::{Basis, Signature};
pub use stamp::{Kind, Stamp, Stat, now};
pub use store::{Inventory, KEPT_DIR, SIDECAR_DIR, Store};

#[cfg(test)]
mod tests;
