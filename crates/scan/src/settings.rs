//! What a rule and its makefile choose for a scan.

use std::rc::Rc;

use crate::parsers::{Parser, Parsers};

/// The variables, besides `PATH`, that change where a compiler looks.
pub const ENVIRONMENT: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
];

#[derive(Clone, Debug)]
pub struct Settings {
    pub parsers: Rc<Parsers>,
    /// The rule's `:parser`.
    pub forced: Option<Parser>,
    /// The rule has `:smartscan`.
    pub smart: bool,
    /// The value of `PATH`.
    pub path: Rc<[u8]>,
    /// Programs found through `PATH` are dependencies.
    pub path_programs: bool,
    /// Those of [`ENVIRONMENT`] that are set.
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
}
