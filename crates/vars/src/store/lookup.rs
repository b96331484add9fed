//! What a name stands for, and the order in which the tables are searched.

use super::{Layer, ScopeId, Table, Vars};
use crate::automatic::Spelling;
use crate::frame::{Binding, Frame};
use crate::variable::{Origin, Variable};
use mkpp_parser::Name;
use std::rc::Rc;

/// What a name stands for.
pub(crate) enum Meaning {
    Local(Rc<Vec<u8>>),
    Automatic(Spelling),
    /// Target-specific assignments, the strongest first, down to one that sets a value.
    Specific(Vec<Rc<Binding>>),
    Stored(Layer, Variable),
    Nothing,
}

impl Vars {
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

    /// Like [`Self::find`], for a value that is going to be used.
    #[inline]
    pub(crate) fn read(&self, name: Name) -> Option<(Layer, &Variable)> {
        self.find(name)
            .inspect(|&(layer, _)| self.note_reading(layer, name))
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

    /// The target-specific assignments in effect, the strongest first.
    pub fn all_bindings(&self) -> impl Iterator<Item = &Rc<Binding>> {
        self.frames().enumerate().flat_map(|(height, frame)| {
            let sees_private = height == 0 && !self.active.inherited;
            frame
                .bindings
                .iter()
                .rev()
                .filter(move |binding| sees_private || !binding.variable.private)
        })
    }

    /// That of the active target, then those of the targets that need it.
    pub(crate) fn frames(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(self.active.frame.as_deref(), |frame| {
            frame.parent.as_deref()
        })
    }

    pub(crate) fn bindings(&self, name: Name) -> impl Iterator<Item = &Rc<Binding>> {
        self.all_bindings()
            .filter(move |binding| binding.name == name)
    }

    pub(crate) fn meaning(&self, name: Name) -> Meaning {
        if let Some(local) = self.active.locals.get(&name) {
            return Meaning::Local(local.clone());
        }
        if self.active.frame.is_some() && self.bindings(name).next().is_some() {
            let count = self
                .bindings(name)
                .take_while(|binding| binding.extends())
                .count();
            return Meaning::Specific(self.bindings(name).take(count + 1).cloned().collect());
        }
        let stored = self.stored(name);
        match (self.automatic.get(&name), stored) {
            (Some(spelling), Some((layer, found)))
                if spelling.long && found.origin >= Origin::File =>
            {
                Meaning::Stored(layer, found.clone())
            }
            (Some(&spelling), stored) if self.active.rule.is_some() || stored.is_none() => {
                Meaning::Automatic(spelling)
            }
            (_, Some((layer, found))) => Meaning::Stored(layer, found.clone()),
            _ => Meaning::Nothing,
        }
    }

    pub(crate) fn stored(&self, name: Name) -> Option<(Layer, &Variable)> {
        let before = self
            .active
            .comparison
            .as_ref()
            .and_then(|_| self.before_recipes.get(&name));
        let found = match before {
            Some(before) => before
                .as_ref()
                .map(|variable| (Layer::Makefile(self.active.scope), variable)),
            None => self.read(name),
        };
        found.filter(|(_, variable)| self.is_visible(variable))
    }

    /// A private variable of the makefile is hidden from all that belongs to a target.
    fn is_visible(&self, variable: &Variable) -> bool {
        !variable.private || (self.active.rule.is_none() && self.active.frame.is_none())
    }

    /// Whether `?=` leaves the variable alone.
    pub(crate) fn needs_no_default(&self, name: Name) -> bool {
        let is_empty = |variable: &Variable| variable.value.raw().is_empty();
        self.is_set(name)
            && !(self.policy.fills_empty_values && self.peek(name).is_some_and(is_empty))
    }

    pub(crate) fn is_set(&self, name: Name) -> bool {
        let counts = |(layer, variable)| {
            self.is_visible(variable)
                && (layer != Layer::Default || self.policy.defaults_count_as_set)
        };
        self.bindings(name).next().is_some() || self.read(name).is_some_and(counts)
    }

    /// The test of `ifdef`, which expands nothing.
    pub fn is_defined(&self, name: &[u8]) -> bool {
        self.names
            .find(name)
            .is_some_and(|name| match self.active.locals.get(&name) {
                Some(local) => !local.is_empty(),
                None => {
                    self.is_set(name)
                        && self
                            .peek(name)
                            .is_some_and(|found| !found.value.raw().is_empty())
                }
            })
    }
}
