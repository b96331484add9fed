//! The values that a run was given from outside its makefiles.

use super::{Layer, Vars};
use crate::frame::Binding;
use mkpp_parser::Name;
use std::rc::Rc;

/// When a setting was first read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    /// While the makefiles were read, so it may have gone into other variables or chosen a branch.
    Early,
    InRecipe,
}

/// An override, a variable of the environment that has been read, or a target-specific value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    pub name: Vec<u8>,
    /// Not expanded.
    pub value: Vec<u8>,
    /// It was read before any recipe was.
    pub is_read_early: bool,
}

impl Vars {
    #[inline]
    pub(crate) fn note_reading(&self, layer: Layer, name: Name) {
        if matches!(layer, Layer::CommandLine | Layer::Environment) {
            let reading = match self.active.rule {
                None => Reading::Early,
                Some(_) => Reading::InRecipe,
            };
            self.settings_read
                .borrow_mut()
                .entry(name)
                .or_insert(reading);
        }
    }

    /// The overrides, and the variables of the environment that have been read so far.
    pub fn settings(&self) -> Vec<Setting> {
        let read = self.settings_read.borrow();
        let (typed, inherited) = (
            self.table(Layer::CommandLine),
            self.table(Layer::Environment),
        );
        let inherited = read
            .keys()
            .filter(|name| !typed.contains_key(name))
            .filter_map(|name| inherited.get_key_value(name));
        typed
            .iter()
            .chain(inherited)
            .map(|(name, variable)| Setting {
                name: self.names.text(*name).to_vec(),
                value: variable.value.raw().to_vec(),
                is_read_early: read.get(name) == Some(&Reading::Early),
            })
            .collect()
    }

    /// The target-specific values in effect.
    pub fn target_values(&self) -> Vec<Setting> {
        self.as_settings(self.all_bindings())
    }

    /// Those of [`Self::target_values`] that belong to the targets which need the active one.
    pub fn inherited_values(&self) -> Vec<Setting> {
        let own = self
            .active
            .frame
            .as_ref()
            .filter(|_| !self.active.inherited);
        let own = own.map_or(0, |frame| frame.bindings.len());
        self.as_settings(self.all_bindings().skip(own))
    }

    fn as_settings<'a>(&self, bindings: impl Iterator<Item = &'a Rc<Binding>>) -> Vec<Setting> {
        bindings
            .filter(|binding| !binding.is_typed())
            .map(|binding| Setting {
                name: self.names.text(binding.name).to_vec(),
                value: binding.variable.value.raw().to_vec(),
                is_read_early: false,
            })
            .collect()
    }
}
