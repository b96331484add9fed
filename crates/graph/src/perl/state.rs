//! The Perl child, and what it is known to have.

use crate::context::Build;
use crate::files::FileId;
use crate::model::{MakefileId, StepId};
use mkpp_parser::{Name, Result, Span};
use mkpp_perl::{Bridge, Fork};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;
use std::rc::Rc;

/// Standard output, then standard error.
pub(crate) type Printed = [Vec<u8>; 2];

/// What Perl code can ask for besides expansions.
pub(crate) trait PerlHost: Build {
    fn perl(&self) -> &Perl;
    fn perl_mut(&mut self) -> &mut Perl;

    /// Reads text into the current makefile.
    fn read_generated(&mut self, text: &[u8], span: Span) -> Result<()>;

    fn has_step(&mut self, file: FileId) -> Result<bool>;

    /// Runs one of mkpp's own `&` commands.
    fn run_native(
        &mut self,
        words: &[Vec<u8>],
        dir: &Path,
        span: Span,
        printed: &mut Printed,
    ) -> Result<()>;
}

/// What a sub extends, which the start of its name says.
#[derive(Clone, Copy)]
pub(crate) enum SubKind {
    Command,
    Parser,
    Statement,
}

#[derive(Default)]
pub(crate) struct Perl {
    bridge: Option<Rc<Bridge>>,
    /// The step whose action Perl ran last.
    pub(super) acting: Option<StepId>,
    /// The fork whose request is being answered, and the number of its rule.
    pub(super) asking: Option<(u32, Rc<Fork>)>,
    /// The subs of each makefile, with their prefixes.
    pub(super) subs: FxHashSet<(MakefileId, Vec<u8>)>,
    /// The values that Perl has, for a makefile or for all.
    pub(super) sent: FxHashMap<Option<MakefileId>, FxHashMap<Name, Vec<u8>>>,
}

impl Perl {
    pub(crate) fn is_running(&self) -> bool {
        self.bridge.is_some()
    }

    pub(super) fn bridge(&self) -> Option<Rc<Bridge>> {
        self.bridge.clone()
    }

    /// Perl code that a fork's request leads to runs in that fork, to see what the action has changed.
    pub(super) fn asking_for(&self, rule: u32) -> Option<Rc<Fork>> {
        let (asker, fork) = self.asking.as_ref()?;
        (*asker == rule).then(|| fork.clone())
    }

    pub(super) fn begin(&mut self, bridge: Bridge) -> Rc<Bridge> {
        self.bridge.insert(Rc::new(bridge)).clone()
    }

    pub(crate) fn end(&mut self) {
        self.bridge = None;
    }

    pub(crate) fn defines(&self, makefile: MakefileId, kind: SubKind, name: &[u8]) -> bool {
        let prefix: &[u8] = match kind {
            SubKind::Command => b"c_",
            SubKind::Parser => b"p_",
            SubKind::Statement => b"s_",
        };
        !self.subs.is_empty() && self.subs.contains(&(makefile, [prefix, name].concat()))
    }
}
