//! One loaded makefile, with everything that it includes.

use crate::read::{ForeachRule, Included};
use crate::{DirId, Environment, FileId, RuleOptions};
use mkpp_parser::{Span, Text};
use mkpp_vars::ScopeId;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MakefileId(pub u32);

/// What special targets without prerequisites have switched on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Specials {
    pub delete_on_error: bool,
    pub not_parallel: bool,
    pub all_secondary: bool,
    pub silent: bool,
    pub(crate) ignore_errors: bool,
    pub(crate) one_shell: bool,
    pub(crate) second_expansion: bool,
    pub(crate) no_suffixes: bool,
}

pub struct Makefile {
    /// Where its actions run and its records are kept.
    pub dir: DirId,
    /// `None` for a directory that has only the built-in rules.
    pub file: Option<FileId>,
    /// The directory of its RootMakeppfile.
    pub root: Option<DirId>,
    pub specials: Specials,
    pub parsers: Rc<mkpp_scan::Parsers>,
    /// From the `signature`, `build_check` and `build_cache` statements.
    pub defaults: RuleOptions,
    pub included: Vec<Included>,
    pub(crate) scope: ScopeId,
    pub(crate) default_goal: Option<FileId>,
    /// The assignments that `load_makefile` gave it.
    pub(crate) arguments: Vec<Vec<u8>>,
    pub(crate) autoload: Vec<(FileId, Span)>,
    pub(crate) foreach_rules: Vec<ForeachRule>,
    pub(crate) deferred_includes: Vec<(Text, bool)>,
    /// Known once the whole file is read: whether it has the built-in rules, and their link rule.
    pub(crate) built_in: Option<(bool, bool)>,
    /// Its commands' environment, and the revision of the variables that it was made from.
    pub(crate) environment: Option<(u64, Arc<Environment>)>,
}

impl Makefile {
    pub(crate) fn new(dir: DirId, scope: ScopeId) -> Self {
        Self {
            dir,
            file: None,
            root: None,
            specials: Specials::default(),
            parsers: Rc::default(),
            defaults: RuleOptions::default(),
            included: Vec::new(),
            scope,
            default_goal: None,
            arguments: Vec::new(),
            autoload: Vec::new(),
            foreach_rules: Vec::new(),
            deferred_includes: Vec::new(),
            built_in: None,
            environment: None,
        }
    }

    pub fn scope(&self) -> ScopeId {
        self.scope
    }
}
