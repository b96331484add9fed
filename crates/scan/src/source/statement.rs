//! What a source says of modules.

use std::rc::Rc;

/// In a name, a colon comes before a partition or a submodule.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Relation {
    Provides,
    Uses,
    /// It is a C++ implementation unit of the module, or a Fortran submodule of it.
    Extends,
}

#[derive(Clone, PartialEq, Debug)]
pub(crate) struct Statement {
    pub(crate) relation: Relation,
    pub(crate) name: Rc<[u8]>,
    /// The compiler cannot pass over it, as far as is known.
    pub(crate) is_sure: bool,
}

impl Statement {
    pub(crate) fn new(relation: Relation, name: &[u8]) -> Self {
        Self {
            relation,
            name: name.into(),
            is_sure: true,
        }
    }
}
