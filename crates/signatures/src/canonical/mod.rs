//! Normal forms: what is left of a file once the parts that cannot matter are taken out.
//!
//! Each function appends to `out`. The result is only meant to be hashed.

mod c;
mod c_spans;
mod compiled;
mod shared_object;
mod xml;

pub use c::c;
pub(crate) use compiled::compiled;
pub use compiled::detail_demanded;
pub use shared_object::shared_object;
pub use xml::xml;
