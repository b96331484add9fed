//! The environment that commands get.

use super::Expander;
use crate::protect;
use crate::variable::{Origin, Value};
use mkpp_parser::Result;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Nesting {
    Outermost,
    /// The environment is for a command that an exported value runs.
    WithinExport,
}

impl Expander<'_> {
    /// How the commands' environment differs from mkpp's own: a value to set, or `None` to remove one.
    pub fn exports(&mut self) -> Result<FxHashMap<Vec<u8>, Option<Vec<u8>>>> {
        let nested = std::mem::replace(&mut self.vars().active.exporting, true);
        let changes = self.export_changes(if nested {
            Nesting::WithinExport
        } else {
            Nesting::Outermost
        });
        self.vars().active.exporting = nested;
        changes
    }

    fn export_changes(&mut self, nesting: Nesting) -> Result<FxHashMap<Vec<u8>, Option<Vec<u8>>>> {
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
                || (nesting == Nesting::WithinExport
                    && !matches!(found.value, Value::Simple(_))
                    && found.value.raw().contains(&b'$'));
            if !inherited && !circular {
                // A private value is hidden from recipes' text, but not from their environment.
                let is_hidden = found.private && vars.bindings(name).next().is_none();
                let hidden = is_hidden.then(|| found.value.clone());
                let value = match hidden {
                    Some(Value::Recursive(text)) => self.expand(&text)?,
                    Some(other) => other.raw().to_vec(),
                    None => self.value(name)?,
                };
                changes.insert(text, Some(protect::plain(&value).into_owned()));
            }
        }
        Ok(changes)
    }
}
