//! The limit on the size of expanded text.

use mkpp_parser::{Error, Span};

/// The longest text that an expansion may give.
pub const MAX_SIZE: usize = 64 << 20;

pub(crate) fn too_large(span: Span) -> Error {
    Error::new(
        span,
        format!(
            "the expansion grows past the limit of {} MiB",
            MAX_SIZE >> 20
        ),
    )
}
