//! What a rule and its makefile choose for a scan.

use std::rc::Rc;

use crate::parsers::{Parser, Parsers};

/// The variables, besides `PATH`, that change what a compiler reads or writes.
pub const ENVIRONMENT: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
    "DB2INCLUDE",
    "OBJC_INCLUDE_PATH",
    "OBJCPLUS_INCLUDE_PATH",
    "COMPILER_PATH",
    "GCC_EXEC_PREFIX",
    "DEPENDENCIES_OUTPUT",
    "SUNPRO_DEPENDENCIES",
    "CCC_OVERRIDE_OPTIONS",
];

/// Those of [`ENVIRONMENT`] whose effect a scan does not follow.
pub(crate) const STEERING: &[&str] = ENVIRONMENT.split_at(5).1;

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
