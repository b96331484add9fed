//! Canonical forms: what is left of a file when the parts that do not matter are removed.
