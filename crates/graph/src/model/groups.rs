//! The steps of `&::` rules. Each target has its own, and the recipe runs for only one of them.

use super::rule::Rule;
use super::step::StepId;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Groups(FxHashMap<*const Rule, Vec<StepId>>);

impl Groups {
    pub(crate) fn add(&mut self, rule: &Rc<Rule>, step: StepId) {
        self.0.entry(Rc::as_ptr(rule)).or_default().push(step);
    }

    pub(crate) fn steps_of(&self, rule: &Rc<Rule>) -> &[StepId] {
        self.0.get(&Rc::as_ptr(rule)).map_or(&[], Vec::as_slice)
    }
}
