//! The state of the expansion that is under way.

use super::ScopeId;
use crate::frame::Frame;
use mkpp_parser::{Name, Span};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What an expansion that only compares a recipe has left undone or relied on.
#[derive(Default)]
pub struct Comparison {
    /// The calls of `file`, `eval` and `error` that were not made.
    pub skipped_calls: Vec<u8>,
    pub read_disk: bool,
}

/// On whose behalf text is being expanded.
#[derive(Default)]
pub struct Activation {
    pub scope: ScopeId,
    /// The host's number for the rule that automatic variables describe.
    pub rule: Option<u32>,
    pub frame: Option<Rc<Frame>>,
    /// `frame` belongs to another target, so its private values are hidden.
    pub inherited: bool,
    /// Set while a recipe is expanded without side effects.
    pub comparison: Option<Comparison>,
    /// Inside `define`, commands keep the newlines of their output.
    pub keep_newlines: bool,
    pub(crate) locals: FxHashMap<Name, Rc<Vec<u8>>>,
    pub(crate) call_arguments: usize,
    pub(crate) expanding: Vec<Name>,
    pub(crate) span: Span,
    pub(crate) outermost: Span,
    pub(crate) rc: bool,
    pub(crate) backslash_dollar: bool,
    /// A target-specific, automatic or loop variable was read.
    pub(crate) read_specific: bool,
    pub(crate) exporting: bool,
}

impl Activation {
    pub fn of(scope: ScopeId) -> Self {
        Self {
            scope,
            ..Self::default()
        }
    }

    /// Has `name` stand for `value`, whatever was assigned to it.
    pub fn assume(&mut self, name: Name, value: &[u8]) {
        self.locals.insert(name, Rc::new(value.to_vec()));
    }
}
