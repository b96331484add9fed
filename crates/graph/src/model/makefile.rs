//! The loaded makefiles, each with everything that it includes.

use super::guest::Guest;
use super::rule::{ForeachRule, RuleOptions};
use crate::environment::Environment;
use crate::files::{DirId, FileId};
use crate::options::Options;
use mkpp_parser::{Span, Text};
use mkpp_signatures::Stamp;
use mkpp_vars::ScopeId;
use std::ops::{Index, IndexMut};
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
    pub(crate) posix: bool,
    pub(crate) none_intermediate: bool,
}

impl Specials {
    /// Whether `.IGNORE` holds for all targets.
    pub fn ignores_errors(&self) -> bool {
        self.ignore_errors
    }

    /// Whether `.POSIX` is a target.
    pub fn is_posix(&self) -> bool {
        self.posix
    }
}

/// A makefile, or a file that one includes.
#[derive(Clone, Copy, Debug)]
pub struct Included {
    pub file: FileId,
    pub span: Span,
    pub optional: bool,
    /// As it was when read; `None` if it was missing.
    pub stamp: Option<Stamp>,
}

/// Whether a file that is to be included may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    Required,
    Optional,
}

/// Which of makepp's built-in rules a makefile has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuiltIns {
    None,
    WithoutLink,
    All,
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
    /// The `$(MAKE)` for which it was loaded.
    pub(crate) guest: Option<Rc<Guest>>,
    pub(crate) loaded_at: i64,
    pub(crate) autoload: Vec<(FileId, Span)>,
    pub(crate) foreach_rules: Vec<ForeachRule>,
    pub(crate) deferred_includes: Vec<(Text, Presence)>,
    /// Known once the whole file is read.
    pub(crate) built_in: Option<BuiltIns>,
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
            guest: None,
            loaded_at: mkpp_signatures::now(),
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

#[derive(Clone, Copy, Default)]
pub(crate) struct DirState {
    pub(crate) visited: bool,
    makefile: Option<MakefileId>,
    /// The directory of the RootMakeppfile at or above it, once looked for.
    pub(crate) root: Option<Option<DirId>>,
    pub(crate) no_implicit_load: bool,
    /// It was loaded by name, so it may be built though it is outside the root's tree.
    pub(crate) connected: bool,
}

pub(crate) struct Makefiles {
    /// The first stands for the text outside any makefile.
    all: Vec<Makefile>,
    dirs: Vec<DirState>,
    /// The makefile whose text is being read or expanded.
    pub(crate) current: MakefileId,
    /// The build began under a RootMakeppfile.
    pub(crate) rooted: bool,
    /// From statements marked `global`.
    pub(crate) global_defaults: RuleOptions,
}

impl Makefiles {
    pub(super) fn new(outside: Makefile) -> Self {
        Self {
            all: vec![outside],
            dirs: Vec::new(),
            current: MakefileId(0),
            rooted: false,
            global_defaults: RuleOptions::default(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// Adds one that only holds variables, and that is no directory's makefile.
    pub(crate) fn add_detached(&mut self, makefile: Makefile) -> MakefileId {
        self.all.push(makefile);
        MakefileId(self.all.len() as u32 - 1)
    }

    /// Adds the makefile of a directory, in place of any earlier one.
    pub(crate) fn add(&mut self, makefile: Makefile) -> MakefileId {
        let dir = makefile.dir;
        let id = self.add_detached(makefile);
        let state = self.state_mut(dir);
        state.visited = true;
        state.makefile = Some(id);
        id
    }

    pub(crate) fn in_force(&self) -> impl Iterator<Item = (MakefileId, &Makefile)> {
        let all = self
            .all
            .iter()
            .zip(0..)
            .map(|(makefile, id)| (MakefileId(id), makefile));
        all.filter(|(id, makefile)| self.of(makefile.dir) == Some(*id))
    }

    #[inline]
    pub(crate) fn state(&self, dir: DirId) -> DirState {
        self.dirs.get(dir.0 as usize).copied().unwrap_or_default()
    }

    pub(crate) fn state_mut(&mut self, dir: DirId) -> &mut DirState {
        if self.dirs.len() <= dir.0 as usize {
            self.dirs.resize(dir.0 as usize + 1, DirState::default());
        }
        &mut self.dirs[dir.0 as usize]
    }

    #[inline]
    pub(crate) fn of(&self, dir: DirId) -> Option<MakefileId> {
        self.state(dir).makefile
    }

    /// Has the directories without a makefile looked into again when they are next met.
    pub(crate) fn forget_visits(&mut self) {
        for state in &mut self.dirs {
            state.visited &= state.makefile.is_some();
        }
    }

    /// The makefile of the starting directory, which is the only one of a GNU run.
    pub(crate) fn at_start(&self) -> MakefileId {
        self.of(self.all[0].dir).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn here(&self) -> &Makefile {
        &self[self.current]
    }

    pub(crate) fn here_mut(&mut self) -> &mut Makefile {
        &mut self.all[self.current.0 as usize]
    }

    /// The options that a rule starts with: its makefile's, else the global ones, else the command line's.
    pub(crate) fn rule_options(&self, id: MakefileId, typed: &Options) -> RuleOptions {
        let local = &self[id].defaults;
        let chosen = [local, &self.global_defaults]
            .into_iter()
            .find(|defaults| defaults.signature.is_some() || defaults.perl_signature.is_some());
        RuleOptions {
            signature: chosen
                .map_or(&typed.signature, |defaults| &defaults.signature)
                .clone(),
            signature_overrides: chosen.map_or(typed.override_signature, |defaults| {
                defaults.signature_overrides
            }),
            perl_signature: chosen.and_then(|defaults| defaults.perl_signature.clone()),
            build_check: local.build_check,
            perl_check: local.perl_check.clone(),
            build_cache: local.build_cache.clone(),
            ..RuleOptions::default()
        }
    }
}

impl Index<MakefileId> for Makefiles {
    type Output = Makefile;

    #[inline]
    fn index(&self, id: MakefileId) -> &Makefile {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<MakefileId> for Makefiles {
    fn index_mut(&mut self, id: MakefileId) -> &mut Makefile {
        &mut self.all[id.0 as usize]
    }
}
