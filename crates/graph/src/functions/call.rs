//! What a function is given.

use mkpp_parser::Span;

/// A call, after its arguments are expanded.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub(super) arguments: &'a [Vec<u8>],
    pub(super) span: Span,
}

impl Call<'_> {
    pub(super) fn first(&self) -> &[u8] {
        self.get(0)
    }

    pub(super) fn get(&self, index: usize) -> &[u8] {
        self.arguments.get(index).map_or(&[], Vec::as_slice)
    }
}
