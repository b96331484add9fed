//! What reading keeps from one file to the next.

use crate::commands::CommandHost;
use crate::context::Parts;
use crate::dialect::DialectHost;
use crate::files::FileId;
use crate::lists::Lists;
use mkpp_parser::Document;
use mkpp_signatures::Stamp;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A statement can do anything, so reading needs all the layers below it.
pub(crate) trait LoadHost: DialectHost + CommandHost {
    fn reading(&mut self) -> &mut Reading;
    fn lists(&mut self) -> (&mut Lists, Parts<'_>);
}

#[derive(Default)]
pub(crate) struct Reading {
    pub(super) include_depth: usize,
    /// The files that have been read, and the statements of those that are worth keeping.
    pub(super) documents: FxHashMap<FileId, Option<(Stamp, Rc<Document>)>>,
    /// The lines so far, for `--dump-makefile`.
    pub(super) dump: Vec<u8>,
    pub(crate) lists: Lists,
}
