//! Signature methods, build checks and JSON sidecars for mkpp.
pub mod canonical;
