//! Which variables commands get.

use super::{Layer, Vars};
use crate::frame::Binding;
use crate::known::Known;
use crate::variable::{Origin, Value};
use mkpp_parser::Name;
use std::rc::Rc;

fn is_shell_name(name: &[u8]) -> bool {
    !name.first().is_some_and(u8::is_ascii_digit)
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Vars {
    /// Whether commands get the makefile's value of `name`.
    pub fn is_exported(&self, name: Name) -> bool {
        if self.policy.merges_target_values
            && self.active.frame.is_some()
            && self.exported_binding(name).is_some()
        {
            return true;
        }
        let marked = self.bindings(name).find_map(|binding| binding.export);
        marked
            .or_else(|| self.scope().exports.get(&name).copied())
            .unwrap_or_else(|| self.exported_unasked(name))
    }

    /// The nearest target-specific value that make exports, though it be private or hidden by another.
    pub(crate) fn exported_binding(&self, name: Name) -> Option<&Rc<Binding>> {
        let is_inherited = self.table(Layer::Environment).contains_key(&name);
        let general = self
            .scope()
            .exports
            .get(&name)
            .copied()
            .or(is_inherited.then_some(true));
        let is_exported = |binding: &&Rc<Binding>| {
            let unasked = || {
                (self.scope().export_all || binding.is_typed())
                    && name != Known::SHELL
                    && is_shell_name(self.names.text(name))
            };
            binding.name == name && binding.export.or(general).unwrap_or_else(unasked)
        };
        self.frames()
            .flat_map(|frame| frame.bindings.iter().rev())
            .take_while(|binding| binding.name != name || binding.export != Some(false))
            .find(is_exported)
    }

    fn exported_unasked(&self, name: Name) -> bool {
        let from_outside = |layer| self.table(layer).contains_key(&name);
        let implied = self.policy.exports_outside_variables
            && (from_outside(Layer::Environment)
                || (from_outside(Layer::CommandLine)
                    && self
                        .find(name)
                        .is_some_and(|(_, found)| found.origin != Origin::Override)));
        let by_all = self.scope().export_all
            && self
                .peek(name)
                .is_some_and(|found| found.origin != Origin::Default);
        // A typed `SHELL` is exported, unless there is a login shell to hand on.
        let has_login_shell = || {
            self.table(Layer::Default)
                .get(&name)
                .is_some_and(|found| found.origin != Origin::Default)
        };
        (name != Known::SHELL || (implied && !has_login_shell()))
            && (implied || by_all)
            && is_shell_name(self.names.text(name))
    }

    /// Whether a target-specific value goes into the environment.
    pub fn exports_target_values(&self) -> bool {
        let mut bindings = self.frames().flat_map(|frame| &frame.bindings);
        bindings.any(|binding| binding.export.is_some() || self.is_exported(binding.name))
    }

    /// Whether the environment can differ between the targets of the active makefile.
    pub fn exports_vary(&self) -> bool {
        self.export_candidates().into_iter().any(|name| {
            let varies =
                |value: &Value| !matches!(value, Value::Simple(_)) && value.raw().contains(&b'$');
            self.is_exported(name)
                && self
                    .peek(name)
                    .is_some_and(|found| found.origin >= Origin::File && varies(&found.value))
        })
    }

    pub(crate) fn export_candidates(&self) -> Vec<Name> {
        let makefile = Layer::Makefile(self.active.scope);
        let mut names: Vec<Name> = self.scope().exports.keys().copied().collect();
        names.extend(&self.scope().withdrawn);
        names.extend(
            self.frames()
                .flat_map(|frame| &frame.bindings)
                .map(|binding| binding.name),
        );
        if self.policy.exports_outside_variables || self.scope().export_all {
            names.extend(
                [makefile, Layer::Global, Layer::CommandLine]
                    .iter()
                    .flat_map(|&layer| self.table(layer).keys()),
            );
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}
