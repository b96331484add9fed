//! Joins literal text and word lists into rc-style products.
//!
//! The caller appends everything to one buffer and tells a [`Joiner`] which stretches were lists.
//! A word without a list in it, which is nearly every word, is never copied.

mod joiner;
mod words;

pub use joiner::{Joiner, ListKind, TooLarge};
pub use words::{is_blank, quoted_words};
