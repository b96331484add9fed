//! The environment that commands get.

use crate::{Expander, Known, Layer, Origin, Value, Vars};
use mkpp_parser::{Name, Result};
use rustc_hash::FxHashMap;

fn is_shell_name(name: &[u8]) -> bool {
    !name.first().is_some_and(u8::is_ascii_digit)
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Vars {
    /// Whether commands get the makefile's value of `name`.
    pub fn is_exported(&self, name: Name) -> bool {
        let marked = self.bindings(name).find_map(|binding| binding.export);
        marked
            .or_else(|| self.scope().exports.get(&name).copied())
            .unwrap_or_else(|| self.exported_unasked(name))
    }

    fn exported_unasked(&self, name: Name) -> bool {
        let from_outside = |layer| self.table(layer).contains_key(&name);
        let implied = self.dialect.is_gnu()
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

    fn export_candidates(&self) -> Vec<Name> {
        let own = Layer::Makefile(self.active.scope);
        let mut names: Vec<Name> = self.scope().exports.keys().copied().collect();
        names.extend(self.all_bindings().map(|binding| binding.name));
        if self.dialect.is_gnu() || self.scope().export_all {
            names.extend(
                [own, Layer::Global, Layer::CommandLine]
                    .iter()
                    .flat_map(|&layer| self.table(layer).keys()),
            );
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}

impl Expander<'_> {
    /// How the commands' environment differs from mkpp's own: a value to set, or `None` to remove one.
    pub fn exports(&mut self) -> Result<FxHashMap<Vec<u8>, Option<Vec<u8>>>> {
        let nested = std::mem::replace(&mut self.vars().active.exporting, true);
        let changes = self.export_changes(nested);
        self.vars().active.exporting = nested;
        changes
    }

    fn export_changes(&mut self, nested: bool) -> Result<FxHashMap<Vec<u8>, Option<Vec<u8>>>> {
        let mut changes = FxHashMap::default();
        for name in self.vars().export_candidates() {
            let vars = self.vars();
            let text = vars.names.text(name).to_vec();
            if !vars.is_exported(name) {
                if vars.scope().exports.contains_key(&name)
                    || vars.bindings(name).any(|binding| binding.export.is_some())
                {
                    changes.insert(text, None);
                }
                continue;
            }
            let Some(found) = vars.peek(name) else {
                continue;
            };
            let inherited = matches!(
                found.origin,
                Origin::Environment | Origin::EnvironmentOverride
            );
            // An exported value that runs a command cannot be part of that command's environment.
            let circular = vars.active.expanding.contains(&name)
                || (nested
                    && !matches!(found.value, Value::Simple(_))
                    && found.value.raw().contains(&b'$'));
            if !inherited && !circular {
                // A private value is hidden from recipes' text, but not from their environment.
                let hidden = found
                    .private
                    .then(|| found.value.clone())
                    .filter(|_| vars.bindings(name).next().is_none());
                let value = match hidden {
                    Some(Value::Recursive(text)) => self.expand(&text)?,
                    Some(other) => other.raw().to_vec(),
                    None => self.value(name)?,
                };
                changes.insert(text, Some(crate::protect::plain(&value).into_owned()));
            }
        }
        Ok(changes)
    }
}
