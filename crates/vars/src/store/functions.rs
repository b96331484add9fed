//! The functions that a makefile can call.

use super::Vars;
use crate::automatic;
use crate::functions::{Availability, Body, Function, HostFunction, TABLE};
use bstr::ByteSlice;
use mkpp_parser::Name;

/// The name with hyphens, and with underscores.
fn spellings(name: &[u8]) -> [Vec<u8>; 2] {
    [name.replace("_", "-"), name.replace("-", "_")]
}

impl Vars {
    pub(super) fn register_built_in(&mut self) {
        for &(name, availability, arity, body) in TABLE {
            self.add_function(availability, Function { name, arity, body });
        }
    }

    /// Adds a function that [`crate::Host::function`] carries out under `index`.
    pub fn register(&mut self, index: usize, row: HostFunction) {
        let body = Body::Host(index, row.arguments);
        self.add_function(
            row.availability,
            Function {
                name: row.name,
                arity: row.arity,
                body,
            },
        );
    }

    fn add_function(&mut self, availability: Availability, function: Function) {
        let foreign = if self.policy.makepp_functions {
            Availability::Gnu
        } else {
            Availability::Makepp
        };
        if availability != foreign {
            self.functions
                .insert(self.names.intern(function.name.as_bytes()), function);
        }
    }

    pub(crate) fn function(&self, name: Name) -> Option<Function> {
        self.functions.get(&name).copied().or_else(|| {
            let text = self.names.text(name);
            let respelled = (self.policy.hyphens_match_underscores
                && text.find_byteset("-_").is_some())
            .then(|| spellings(text))?;
            respelled
                .iter()
                .find_map(|other| self.functions.get(&self.names.find(other)?).copied())
        })
    }

    pub(crate) fn is_function(&self, name: &[u8]) -> bool {
        self.names.find(name).is_some_and(|name| {
            self.function(name).is_some() || self.scope().user_functions.contains(&name)
        })
    }

    /// The built-in functions and long automatic variables, with underscores.
    pub fn function_names(&self) -> Vec<Vec<u8>> {
        let names = self
            .functions
            .values()
            .map(|function| function.name)
            .filter(|&name| name != "&");
        names
            .chain(automatic::long_names())
            .map(|name| name.replace('-', "_").into_bytes())
            .collect()
    }

    /// Makes `$(name ...)` in the active makefile call [`crate::Host::user_function`].
    pub fn define_function(&mut self, name: &[u8]) {
        for spelling in spellings(name) {
            let name = self.names.intern(&spelling);
            self.scope_mut().user_functions.insert(name);
        }
    }
}
