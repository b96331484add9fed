//! The environment that commands get.

use super::Expander;
use crate::known::Known;
use crate::protect;
use crate::variable::{Origin, Value};
use mkpp_parser::Result;
use rustc_hash::FxHashMap;
use std::rc::Rc;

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
                    || vars.scope().withdrawn.contains(&name)
                    || vars.bindings(name).any(|binding| binding.export.is_some())
                {
                    changes.insert(text, None);
                }
                continue;
            }
            let binding = if vars.policy.merges_target_values {
                vars.exported_binding(name)
            } else {
                vars.bindings(name).next()
            };
            let general = || vars.find(name).map(|(_, variable)| variable);
            let Some(found) = binding.map(|binding| &binding.variable).or_else(general) else {
                continue;
            };
            // Under `-e` make takes it for an inherited value, so that overrides are not passed in it.
            if name == Known::MAKEFLAGS && found.origin == Origin::EnvironmentOverride {
                changes.insert(text, Some(protect::plain(found.value.raw()).into_owned()));
                continue;
            }
            let inherited = matches!(
                found.origin,
                Origin::Environment | Origin::EnvironmentOverride
            ) && name != Known::MAKEFLAGS;
            // An exported value that runs a command cannot be part of that command's environment.
            let circular = vars.active.expanding.contains(&name)
                || (nesting == Nesting::WithinExport
                    && !matches!(found.value, Value::Simple(_))
                    && found.value.raw().contains(&b'$'));
            if !inherited && !circular {
                // It may be private or shadowed, which hides it from recipes' text but not from their environment.
                let is_hidden = match (binding, vars.bindings(name).next()) {
                    (Some(binding), seen) => {
                        !binding.extends() && !seen.is_some_and(|seen| Rc::ptr_eq(binding, seen))
                    }
                    (None, seen) => found.private || seen.is_some(),
                };
                let mut value = Vec::new();
                let hidden = is_hidden.then(|| found.clone());
                // No line is being read or run, so make names the assignment.
                let line = (vars.policy.reports_outermost_line && !found.span.is_none())
                    .then_some(found.span);
                let mut expand = |expander: &mut Self| match &hidden {
                    Some(hidden) => expander.stored(name, hidden, &mut value),
                    None => expander.variable(name, &mut value),
                };
                match line {
                    Some(line) => self.at_line(line, expand)?,
                    None => expand(self)?,
                }
                changes.insert(text, Some(protect::plain(&value).into_owned()));
            }
        }
        Ok(changes)
    }
}
