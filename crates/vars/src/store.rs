//! Where variables are kept, and the order in which those places are searched.

use crate::automatic::{self, Spelling};
use crate::functions::{self, Function};
use crate::{Change, Frame, Known, Origin, Value, Variable};
use mkpp_parser::{Dialect, Name, Names, Span, Template};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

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
    pub(crate) user_functions: FxHashSet<Name>,
}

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
}

pub struct Vars {
    pub names: Names,
    /// `-e`: the environment beats a makefile's assignments.
    pub environment_overrides: bool,
    pub(crate) dialect: Dialect,
    pub(crate) scopes: Vec<Scope>,
    shared: [Table; 4],
    pub(crate) global_names: FxHashSet<Name>,
    pub(crate) automatic: FxHashMap<Name, Spelling>,
    pub(crate) functions: FxHashMap<Name, Function>,
    pub(crate) active: Activation,
    /// Values as they were before a recipe's `$(eval)` changed them, which comparisons must not see.
    pub(crate) before_recipes: FxHashMap<Name, Option<Variable>>,
    pub(crate) watched: Option<Name>,
    pub(crate) history: Vec<Change>,
    pub(crate) removals: Vec<(usize, ScopeId, Span)>,
    /// References to variables without a value, if they are being collected.
    pub undefined_uses: Option<Vec<(Name, Span)>>,
    /// Calls of names that are neither function nor variable, until they are reported.
    pub unknown_calls: Vec<(Name, Span)>,
    pub(crate) calls_not_made: u64,
    pub(crate) depth: usize,
    pub(crate) steps: usize,
    pub(crate) bound_bytes: usize,
    pub(crate) large_values: FxHashMap<(Layer, Name), usize>,
    /// One bit for each of the first names.
    pub(crate) assigned_known: u64,
    revision: u64,
}

impl Vars {
    pub fn new(dialect: Dialect) -> Self {
        let mut names = Names::default();
        Known::intern(&mut names);
        let mut automatic = FxHashMap::default();
        automatic::spellings(dialect, |name, spelling| {
            automatic.insert(names.intern(name), spelling);
        });
        let mut vars = Self {
            names,
            environment_overrides: false,
            dialect,
            scopes: vec![Scope::default()],
            shared: Default::default(),
            global_names: FxHashSet::default(),
            automatic,
            functions: FxHashMap::default(),
            active: Activation::default(),
            before_recipes: FxHashMap::default(),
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
        functions::register_own(&mut vars);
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
        if self.dialect.has_rc_substitution() {
            let is_set = |name| {
                self.was_assigned(name)
                    && self
                        .peek(name)
                        .is_some_and(|found| crate::is_true(found.value.raw()))
            };
            let (simple, backslash) = (
                is_set(Known::SIMPLE_CONCATENATION),
                is_set(Known::BACKSLASH_DOLLAR),
            );
            (self.active.rc, self.active.backslash_dollar) = (!simple, backslash);
        }
    }

    /// Counts the calls that comparisons have left unmade, though they give a result or have an effect.
    pub fn calls_not_made(&self) -> u64 {
        self.calls_not_made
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

    pub(crate) fn layers(&self) -> [Layer; 5] {
        [
            Layer::Makefile(self.active.scope),
            Layer::Global,
            Layer::CommandLine,
            Layer::Environment,
            Layer::Default,
        ]
    }

    /// The variable that the active makefile sees, apart from target-specific values.
    #[inline]
    pub fn find<'a>(&'a self, name: Name) -> Option<(Layer, &'a Variable)> {
        let [global, typed, inherited, default] = &self.shared;
        let within = |layer: Layer, table: &'a Table| Some((layer, table.get(&name)?));
        within(Layer::Makefile(self.active.scope), &self.scope().table)
            .or_else(|| within(Layer::Global, global))
            .or_else(|| within(Layer::CommandLine, typed))
            .or_else(|| within(Layer::Environment, inherited))
            .or_else(|| within(Layer::Default, default))
    }

    /// Whether the makefile of `scope` has a value for `name`, apart from target-specific ones.
    pub fn is_set_in(&self, scope: ScopeId, name: Name) -> bool {
        let mut layers = self.layers();
        layers[0] = Layer::Makefile(scope);
        layers
            .into_iter()
            .any(|layer| self.table(layer).contains_key(&name))
    }

    /// The variable's latest value, target-specific ones included, without expansion.
    pub fn peek(&self, name: Name) -> Option<&Variable> {
        let specific = self.bindings(name).next().map(|binding| &binding.variable);
        specific.or_else(|| self.find(name).map(|(_, variable)| variable))
    }

    pub fn variables(&self, layer: Layer) -> impl Iterator<Item = (Name, &Variable)> {
        self.table(layer)
            .iter()
            .map(|(&name, variable)| (name, variable))
    }

    /// Every name that the active makefile can see, sorted by its text.
    pub fn visible_names(&self) -> Vec<Name> {
        let mut names: Vec<Name> = self
            .layers()
            .iter()
            .flat_map(|&layer| self.table(layer).keys().copied())
            .collect();
        names.sort_unstable_by_key(|&name| self.names.text(name));
        names.dedup();
        names
    }

    /// Sets a variable whatever its present origin; `None` removes it.
    pub fn set(&mut self, layer: Layer, name: Name, variable: Option<Variable>) {
        if layer == Layer::Global {
            self.global_names.insert(name);
        }
        if layer != Layer::Default {
            self.assigned_known |= 1u64.checked_shl(name.0).unwrap_or(0);
        }
        match variable {
            Some(variable) => self.table_mut(layer).insert(name, variable),
            None => self.table_mut(layer).remove(&name),
        };
        if name == Known::SIMPLE_CONCATENATION || name == Known::BACKSLASH_DOLLAR {
            self.refresh_options();
        }
    }

    pub fn define(&mut self, layer: Layer, name: &[u8], value: Value, origin: Origin) {
        let name = self.names.intern(name);
        self.set(layer, name, Some(Variable::new(value, origin)));
    }

    /// Adds a word to a simple variable of the active makefile.
    pub fn append_word(&mut self, name: Name, word: &[u8]) {
        let table = self.table_mut(Layer::Makefile(self.active.scope));
        match &mut table
            .entry(name)
            .or_insert_with(|| Variable::new(Value::simple(""), Origin::File))
            .value
        {
            Value::Simple(text) if text.is_empty() => *text = Rc::new(word.to_vec()),
            Value::Simple(text) => Rc::make_mut(text).extend(b" ".iter().chain(word)),
            Value::Recursive(text) | Value::Once(text) => Template::append(text, b" ", word),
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

    /// A value that is expanded at each use.
    pub fn recursive(&self, text: &[u8]) -> Value {
        Value::Recursive(Template::of(text, Span::NONE, self.dialect))
    }

    /// Makes `$(name ...)` in the active makefile call [`crate::Host::user_function`].
    pub fn define_function(&mut self, name: &[u8]) {
        for spelling in functions::spellings(name) {
            let name = self.names.intern(&spelling);
            self.scope_mut().user_functions.insert(name);
        }
    }
}
