//! The normal forms of a compile's source, one for each [`Detail`].
//!
//! Two sources of one form compile alike, under any flags that ask for no more detail.

mod columns;
mod demand;
mod layout;
mod lines;
#[cfg(test)]
mod tests;
mod tokens;
mod unnamed;

use crate::Detail;
pub use demand::detail_demanded;

type Writer = fn(&[u8], &mut Vec<u8>) -> Option<()>;

const WRITERS: [(Detail, Writer); 3] = [
    (Detail::Tokens, tokens::write),
    (Detail::Columns, columns::write),
    (Detail::Layout, layout::write),
];

/// Appends the first form that has at least this `detail` and can be told of `source`.
pub(crate) fn compiled(source: &[u8], detail: Detail, out: &mut Vec<u8>) {
    let start = out.len();
    out.reserve(source.len() + source.len() / 4);
    for (written, write) in WRITERS.into_iter().filter(|row| row.0 >= detail) {
        out.push(written as u8);
        if write(source, out).is_some() {
            return;
        }
        out.truncate(start);
    }
    out.push(Detail::Exact as u8);
    out.extend_from_slice(source);
}

/// Seven bits to a byte, so that the form stays short.
fn push_number(mut number: usize, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
