//! Which variables commands get.

use super::{Layer, Vars};
use crate::known::Known;
use crate::variable::{Origin, Value};
use mkpp_parser::Name;

fn is_shell_name(name: &[u8]) -> bool {
    !name.first().is_some_and(u8::is_ascii_digit)
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Vars {
    /// Whether commands get the makefile's value of `name`.
    pub fn is_exported(&self, name: Name) -> bool {
        // make asks only the nearest target that has a value.
        let reach = if self.policy.merges_target_values {
            1
        } else {
            usize::MAX
        };
        let marked = self
            .bindings(name)
            .take(reach)
            .find_map(|binding| binding.export);
        marked
            .or_else(|| self.scope().exports.get(&name).copied())
            .unwrap_or_else(|| self.exported_unasked(name))
    }

    fn exported_unasked(&self, name: Name) -> bool {
        let from_outside = |layer| self.table(layer).contains_key(&name);
        let implied = self.policy.exports_outside_variables
            && (from_outside(Layer::Environment)
                || (from_outside(Layer::CommandLine)
                    && self
                        .peek(name)
                        .is_some_and(|found| found.origin != Origin::Override)));
        let by_all = self.scope().export_all
            && self
                .peek(name)
                .is_some_and(|found| found.origin != Origin::Default);
        name != Known::SHELL && (implied || by_all) && is_shell_name(self.names.text(name))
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
        names.extend(self.all_bindings().map(|binding| binding.name));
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
