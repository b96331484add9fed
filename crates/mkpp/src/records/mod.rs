//! What builds have left on disk, read without any makefile.

pub(crate) mod ledger;
pub(crate) mod logs;
pub(crate) mod made;
pub(crate) mod sweep;
