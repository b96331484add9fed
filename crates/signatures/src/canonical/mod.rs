//! Normal forms: what is left of a file once the parts that cannot matter are taken out.
//!
//! Each function appends to `out`. The result is only meant to be hashed.

mod c;
mod c_spans;
mod shared_object;
mod xml;

pub use c::c;
pub use shared_object::shared_object;
pub use xml::xml;
