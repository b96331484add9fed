//! Changes to the tables that need no expansion.

use super::{Layer, Vars};
use crate::frame::Binding;
use crate::known::Known;
use crate::limits::MAX_SIZE;
use crate::variable::{Origin, Value, Variable};
use mkpp_parser::{Error, Modifiers, Name, Result, Template};
use std::rc::Rc;

/// Values above this size count towards [`MAX_STORED`].
const LARGE: usize = 64 << 10;
const MAX_STORED: usize = 8 * MAX_SIZE;

impl Vars {
    /// Sets a variable whatever its present origin; `None` removes it.
    pub fn set(&mut self, layer: Layer, name: Name, variable: Option<Variable>) {
        if layer == Layer::Global {
            self.global_names.insert(name);
        }
        if layer != Layer::Default {
            self.assigned_known |= 1u64.checked_shl(name.0).unwrap_or(0);
        }
        if let Some(variable) = &variable
            && (!variable.value.raw().contains(&b'$')
                || matches!(layer, Layer::CommandLine | Layer::Environment))
            && self.secrets.covers(&self.names, name)
        {
            self.secrets.add_unread(variable.value.raw());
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

    pub(crate) fn mark(&mut self, name: Name, modifiers: Modifiers) {
        if modifiers.export || modifiers.unexport {
            self.scope_mut().exports.insert(name, modifiers.export);
        }
        if modifiers.global {
            self.global_names.insert(name);
            let makefile = Layer::Makefile(self.active.scope);
            if let Some(variable) = self.table_mut(makefile).remove(&name) {
                self.set(Layer::Global, name, Some(variable));
            }
        }
    }

    /// As in make, `-e` shows in a variable's origin only once the makefile tries to change it.
    pub(crate) fn let_environment_override(&mut self, name: Name) {
        if self.environment_overrides
            && let Some(inherited) = self.table_mut(Layer::Environment).get_mut(&name)
            && inherited.origin == Origin::Environment
        {
            inherited.origin = Origin::EnvironmentOverride;
        }
    }

    /// Gives the makefile's variable the keywords of a target-specific assignment.
    pub(crate) fn mark_as(&mut self, binding: &Binding) {
        let name = binding.name;
        // make forgets that the variable came from the environment.
        let is_withheld =
            self.table(Layer::Environment).contains_key(&name) && !self.scope().export_all;
        let exports = &mut self.scope_mut().exports;
        match binding.export.or(is_withheld.then_some(false)) {
            Some(export) => exports.insert(name, export),
            None => exports.remove(&name),
        };
        if let Some(variable) = self.find_mut(name) {
            variable.private = binding.variable.private;
        }
    }

    pub(crate) fn find_mut(&mut self, name: Name) -> Option<&mut Variable> {
        let (layer, _) = self.find(name)?;
        self.table_mut(layer).get_mut(&name)
    }

    /// `export` or `unexport` with no names.
    pub fn export_all(&mut self, all: bool) {
        self.scope_mut().export_all = all;
    }

    /// The table that an assignment in the active makefile goes to.
    pub(crate) fn home(&self, name: Name) -> Layer {
        let makefile = Layer::Makefile(self.active.scope);
        if self.global_names.contains(&name) && !self.table(makefile).contains_key(&name) {
            Layer::Global
        } else {
            makefile
        }
    }

    pub(crate) fn remember_before_recipes(&mut self, name: Name) {
        if self.active.rule.is_some() && !self.before_recipes.contains_key(&name) {
            let before = self.find(name).map(|(_, variable)| variable.clone());
            self.before_recipes.insert(name, before);
        }
    }

    /// Notes the size of a value that is about to be stored. Fails if all together are too large.
    pub(crate) fn count_size(&mut self, layer: Layer, name: Name, size: usize) -> Result<()> {
        if size > LARGE {
            self.large_values.insert((layer, name), size);
            if self.large_values.values().sum::<usize>() > MAX_STORED {
                return Err(Error::plain(format!(
                    "the variables together grow past the limit of {} MiB",
                    MAX_STORED >> 20
                )));
            }
        } else if !self.large_values.is_empty() {
            self.large_values.remove(&(layer, name));
        }
        Ok(())
    }
}
