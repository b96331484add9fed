//! Where variables are kept. Nothing here expands text.

mod activation;
mod change;
mod exports;
mod functions;
mod history;
mod lookup;
mod settings;

use crate::automatic::{self, Spelling};
use crate::functions::Function;
use crate::known::Known;
use crate::policy::Policy;
use crate::secrets::{Lifetime, Secrets};
use crate::variable::{Value, Variable};
use crate::words::is_true;
use history::Removal;
use mkpp_parser::{Dialect, Name, Names, Span, Template};
use rustc_hash::{FxHashMap, FxHashSet};
use settings::Reading;
use std::borrow::Cow;
use std::cell::RefCell;

pub use activation::{Activation, Comparison};
pub(crate) use history::Reach;
pub use history::{Change, Effect};
pub(crate) use lookup::Meaning;
pub use settings::Setting;

/// One makefile's variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ScopeId(u32);

/// The tables, in the order of lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layer {
    Makefile(ScopeId),
    Global,
    CommandLine,
    Environment,
    Default,
}

type Table = FxHashMap<Name, Variable>;

#[derive(Default)]
pub(crate) struct Scope {
    table: Table,
    /// True for `export`, false for `unexport`.
    pub(crate) exports: FxHashMap<Name, bool>,
    pub(crate) export_all: bool,
    /// Variables of the environment that `undefine` has removed.
    pub(crate) withdrawn: FxHashSet<Name>,
    pub(crate) user_functions: FxHashSet<Name>,
}

pub struct Vars {
    pub names: Names,
    /// `-e`: the environment beats a makefile's assignments.
    pub environment_overrides: bool,
    pub(crate) dialect: Dialect,
    pub(crate) policy: &'static Policy,
    scopes: Vec<Scope>,
    shared: [Table; 4],
    global_names: FxHashSet<Name>,
    pub(crate) automatic: FxHashMap<Name, Spelling>,
    functions: FxHashMap<Name, Function>,
    pub(crate) active: Activation,
    /// Values as they were before a recipe's `$(eval)` changed them, which comparisons must not see.
    before_recipes: FxHashMap<Name, Option<Variable>>,
    /// Looking a name up changes nothing else.
    settings_read: RefCell<FxHashMap<Name, Reading>>,
    pub(crate) secrets: Secrets,
    pub(crate) watched: Option<Name>,
    history: Vec<Change>,
    removals: Vec<Removal>,
    /// References to variables without a value, if they are being collected.
    pub undefined_uses: Option<Vec<(Name, Span)>>,
    /// Calls of names that are neither function nor variable, until they are reported.
    pub unknown_calls: Vec<(Name, Span)>,
    pub(crate) calls_not_made: u64,
    pub(crate) depth: usize,
    pub(crate) steps: usize,
    pub(crate) bound_bytes: usize,
    large_values: FxHashMap<(Layer, Name), usize>,
    /// One bit for each of the first names.
    pub(crate) assigned_known: u64,
    revision: u64,
}

impl Vars {
    pub fn new(dialect: Dialect) -> Self {
        let policy = Policy::of(dialect);
        let mut names = Names::default();
        Known::intern(&mut names);
        let mut automatic = FxHashMap::default();
        automatic::spellings(policy, |name, spelling| {
            automatic.insert(names.intern(name), spelling);
        });
        let mut vars = Self {
            names,
            environment_overrides: false,
            dialect,
            policy,
            scopes: vec![Scope::default()],
            shared: Default::default(),
            global_names: FxHashSet::default(),
            automatic,
            functions: FxHashMap::default(),
            active: Activation::default(),
            before_recipes: FxHashMap::default(),
            settings_read: RefCell::default(),
            secrets: Secrets::default(),
            watched: None,
            history: Vec::new(),
            removals: Vec::new(),
            undefined_uses: None,
            unknown_calls: Vec::new(),
            calls_not_made: 0,
            depth: 0,
            steps: 0,
            bound_bytes: 0,
            large_values: FxHashMap::default(),
            assigned_known: 0,
            revision: 0,
        };
        vars.register_built_in();
        vars
    }

    pub fn new_scope(&mut self) -> ScopeId {
        self.scopes.push(Scope::default());
        ScopeId(self.scopes.len() as u32 - 1)
    }

    pub fn active(&mut self) -> &mut Activation {
        &mut self.active
    }

    /// Makes `activation` current, and gives back the one that was.
    pub fn activate(&mut self, activation: Activation) -> Activation {
        let previous = std::mem::replace(&mut self.active, activation);
        self.refresh_options();
        previous
    }

    /// Undoes [`Self::activate`].
    pub fn restore(&mut self, previous: Activation) -> Activation {
        std::mem::replace(&mut self.active, previous)
    }

    pub(crate) fn refresh_options(&mut self) {
        if self.policy.rc_substitution {
            let is_set = |name| {
                self.was_assigned(name)
                    && self
                        .peek(name)
                        .is_some_and(|found| is_true(found.value.raw()))
            };
            let (simple, backslash) = (
                is_set(Known::SIMPLE_CONCATENATION),
                is_set(Known::BACKSLASH_DOLLAR),
            );
            self.active.rc = !simple;
            self.active.backslash_dollar = backslash;
        }
    }

    /// Counts the calls that comparisons have left unmade, though they give a result or have an effect.
    pub fn calls_not_made(&self) -> u64 {
        self.calls_not_made
    }

    /// `text` without the values of variables such as `API_TOKEN`, for a record or a log.
    pub fn without_secrets<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        self.secrets.hide(text)
    }

    /// The secrets that `text` holds, apart from those too short to tell.
    pub fn secrets_in(&self, text: &[u8]) -> Vec<Vec<u8>> {
        self.secrets.within(text).map(<[u8]>::to_vec).collect()
    }

    /// For one that a make above has put into another variable.
    pub fn add_secret(&mut self, value: &[u8]) {
        self.secrets.add(value, Lifetime::Run);
    }

    /// Counts changes, so that what was derived from variables can be known to be current.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn scope(&self) -> &Scope {
        &self.scopes[self.active.scope.0 as usize]
    }

    pub(crate) fn scope_mut(&mut self) -> &mut Scope {
        self.revision += 1;
        &mut self.scopes[self.active.scope.0 as usize]
    }

    fn shared_index(layer: Layer) -> usize {
        match layer {
            Layer::Makefile(_) | Layer::Global => 0,
            Layer::CommandLine => 1,
            Layer::Environment => 2,
            Layer::Default => 3,
        }
    }

    pub(crate) fn table(&self, layer: Layer) -> &Table {
        match layer {
            Layer::Makefile(scope) => &self.scopes[scope.0 as usize].table,
            _ => &self.shared[Self::shared_index(layer)],
        }
    }

    pub(crate) fn table_mut(&mut self, layer: Layer) -> &mut Table {
        self.revision += 1;
        match layer {
            Layer::Makefile(scope) => &mut self.scopes[scope.0 as usize].table,
            _ => &mut self.shared[Self::shared_index(layer)],
        }
    }

    /// Whether anything but a default has set `name`, which is one of the [`Known`] names, for any target.
    pub fn was_assigned(&self, name: Name) -> bool {
        self.assigned_known & 1u64.checked_shl(name.0).unwrap_or(0) != 0
    }

    /// The line that is being read or run, where that differs from the place of a call in a variable.
    pub fn outermost_span(&self, call: Span) -> Span {
        let outer = self.active.outermost;
        if outer.is_none() || (outer.source, outer.line) == (call.source, call.line) {
            call
        } else {
            outer
        }
    }

    pub(crate) fn note_undefined(&mut self, name: Name) {
        if self.undefined_uses.is_some() && self.active.comparison.is_none() {
            let mut span = self.active.span;
            if self.policy.reports_outermost_line {
                span = self.outermost_span(span);
            }
            self.undefined_uses
                .get_or_insert_default()
                .push((name, span));
        }
    }

    /// A value that is expanded at each use.
    pub fn recursive(&self, text: &[u8]) -> Value {
        Value::Recursive(Template::of(text, Span::NONE, self.dialect))
    }
}
