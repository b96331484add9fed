//! Signature methods, build checks and the JSON sidecars that remember how each target was built.
//!
//! `docs/rebuilds.md` describes the files on disk.

pub mod canonical;
mod check;
mod detail;
mod digest;
mod gcm;
mod hindsight;
mod json;
mod keys;
mod lock;
mod marker;
mod method;
mod note;
mod owner;
mod peak;
mod places;
mod reading;
mod record;
mod scheme;
mod sheet;
mod sight;
mod signature;
mod stamp;
mod store;
mod surroundings;

pub use check::{BuildCheck, Reason};
pub use detail::Detail;
pub use digest::Digest;
pub use hindsight::{Circumstances, Dates, Digests, Hindsight};
pub use json::Text;
pub use keys::{RecordName, Watched};
pub use lock::TargetLock;
pub use method::{Method, Use};
pub use note::{Note, RanCommand};
pub use owner::give_to_owner;
pub use peak::Peak;
pub use places::{KEPT_DIR, SIDECAR_DIR};
pub use reading::read_whole;
pub use record::{Entry, Record, State, architecture};
pub use scheme::{Basis, Scheme};
pub use sheet::{Naming, Sheet};
pub use sight::{ByProduct, Sight};
pub use signature::Signature;
pub use stamp::{Kind, Stamp, Stat, now};
pub use store::{Inventory, Store};
pub use surroundings::{Saved, Surroundings};

#[cfg(test)]
mod tests;
