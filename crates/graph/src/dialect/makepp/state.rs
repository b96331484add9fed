//! What the search keeps, and its way back to the loading of makefiles.

use super::patterns::PatternRules;
use crate::context::Expand;
use crate::files::{DirId, FileId};
use crate::model::Guest;
use crate::tree::HasTree;
use mkpp_parser::{Result, Span};
use std::rc::Rc;

pub(crate) trait MakeppHost: Expand + HasTree {
    fn makepp(&self) -> &MakeppState;
    fn makepp_mut(&mut self) -> &mut MakeppState;

    /// Loads the makefile of a directory that is visited for the first time, if it may be loaded.
    fn load_implicitly(&mut self, dir: DirId) -> Result<()>;

    /// Reads a file that `autoload` named into the current makefile.
    fn read_autoloaded(&mut self, file: FileId, span: Span) -> Result<()>;
}

#[derive(Default)]
pub(crate) struct MakeppState {
    pub(crate) rules: PatternRules,
    /// How many makefiles are being read.
    pub(crate) being_read: usize,
    /// Some makefile uses `$(MAKE)`, whose sub-makes may want the other directories read differently.
    recursive: bool,
    /// The `$(MAKE)` on whose behalf files are being looked for.
    pub(crate) guest: Option<Rc<Guest>>,
    /// Implicit loading is held off.
    pub(super) suspended: bool,
}

impl MakeppState {
    pub(crate) fn is_recursive(&self) -> bool {
        self.guest
            .as_ref()
            .map_or(self.recursive, |guest| guest.recursive.get())
    }

    pub(crate) fn note_recursion(&mut self) {
        match &self.guest {
            Some(guest) => guest.recursive.set(true),
            None => self.recursive = true,
        }
    }
}

/// Loads the makefile of `dir` if it has one and may be loaded implicitly.
#[inline]
pub(crate) fn visit(cx: &mut impl MakeppHost, dir: DirId) -> Result<()> {
    let idle = cx.makepp().suspended || !cx.policy().loads_on_demand;
    if idle || cx.model().makefiles.state(dir).visited {
        Ok(())
    } else {
        cx.load_implicitly(dir)
    }
}

/// Runs `body` without loading the makefiles of the directories that it looks into.
pub(crate) fn without_loading<H: MakeppHost, T>(cx: &mut H, body: impl FnOnce(&mut H) -> T) -> T {
    let outer = std::mem::replace(&mut cx.makepp_mut().suspended, true);
    let result = body(cx);
    cx.makepp_mut().suspended = outer;
    result
}
