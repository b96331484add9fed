//! What the other crates use. [`Graph`] owns the parts and [`Session`] adds the driver; both only
//! pass each call on to the part whose job it is.

mod graph;
mod hosts;
mod session;

pub use graph::Graph;
pub use session::{Driver, Session};
