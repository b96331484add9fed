//! Joins literal text and word lists into rc-style products.
