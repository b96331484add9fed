//! A step is one run of one rule: its outputs, its inputs and its variables.

use super::makefile::MakefileId;
use super::rule::{Edge, Explicit, Needs, Rule};
use crate::environment::Change;
use crate::files::FileId;
use mkpp_vars::Frame;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::num::NonZeroU8;
use std::ops::{Index, IndexMut};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StepId(pub u32);

/// A step's target-specific values.
#[derive(Default)]
pub(crate) struct Values {
    pub(crate) frame: Option<Rc<Frame>>,
    /// They all belong to another target, so the private ones are hidden.
    pub(crate) inherited: bool,
}

pub struct Step {
    pub makefile: MakefileId,
    /// `None` for a target that only has dependencies.
    pub rule: Option<Rc<Rule>>,
    /// The output that was asked for first, which is make's `$@`.
    pub target: FileId,
    pub outputs: SmallVec<[FileId; 2]>,
    /// Filled in by [`Session::prepare`](crate::Session::prepare).
    pub inputs: Vec<Edge>,
    /// For one of a target's double-colon rules: its number, and the step of the rule before it.
    pub part: Option<(u32, Option<StepId>)>,
    /// The inputs that `$?` names; `None` for all.
    pub changed: Option<Vec<FileId>>,
    pub(crate) stem: Option<Rc<[u8]>>,
    pub(crate) foreach: Option<FileId>,
    /// The rule's own dependency lines, until they are expanded.
    pub(crate) needs: Option<SmallVec<[Needs; 1]>>,
    pub(crate) values: Values,
    /// When it was last expanded, each line of its recipe was one that even `-n` runs.
    pub(crate) is_all_recursive: bool,
    pub(crate) lacks_rule: bool,
    /// Its first line of dependencies still awaits the second expansion, so `$<` is empty.
    pub(crate) lacks_first_input: bool,
}

impl Step {
    pub(crate) fn new(makefile: MakefileId, target: FileId) -> Self {
        Self {
            makefile,
            rule: None,
            target,
            outputs: smallvec![target],
            inputs: Vec::new(),
            part: None,
            changed: None,
            stem: None,
            foreach: None,
            needs: Some(SmallVec::new()),
            values: Values::default(),
            is_all_recursive: false,
            lacks_rule: false,
            lacks_first_input: false,
        }
    }

    pub(crate) fn applying(target: FileId, explicit: &Explicit) -> Self {
        Self {
            rule: (!explicit.rule.actions.is_empty()).then(|| explicit.rule.clone()),
            stem: explicit.stem.clone(),
            foreach: explicit.foreach,
            needs: Some(smallvec![explicit.needs.clone()]),
            ..Self::new(explicit.makefile, target)
        }
    }

    /// The inputs whose changes count.
    pub fn real_inputs(&self) -> impl Iterator<Item = &Edge> {
        self.inputs.iter().filter(|edge| !edge.order_only)
    }

    /// The inputs that the automatic variables may name.
    pub(crate) fn shown_inputs(&self) -> impl Iterator<Item = &Edge> {
        let is_target = |number: NonZeroU8| {
            self.outputs.get(usize::from(number.get()) - 1) == Some(&self.target)
        };
        self.inputs
            .iter()
            .filter(move |edge| !edge.hidden && edge.only_for.is_none_or(is_target))
    }

    /// Whether it has target-specific values, its own or inherited.
    pub fn has_values(&self) -> bool {
        self.values.frame.is_some()
    }

    /// Whether each line of its expanded recipe has a `+` or names `$(MAKE)`.
    pub fn is_all_recursive(&self) -> bool {
        self.is_all_recursive
    }

    /// Whether it only stands for a missing intermediate file that nothing can make.
    #[inline]
    pub fn lacks_rule(&self) -> bool {
        self.lacks_rule
    }

    /// Whether its recipe names `$(MAKE)`.
    pub fn is_recursive(&self) -> bool {
        self.rule.as_ref().is_some_and(|rule| rule.recursive)
    }
}

#[derive(Default)]
pub(crate) struct Steps {
    all: Vec<Step>,
    /// What each step's Perl actions have done to `%ENV`.
    pub(crate) environment_changes: FxHashMap<StepId, Vec<Change>>,
}

impl Steps {
    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    pub(crate) fn push(&mut self, step: Step) -> StepId {
        self.all.push(step);
        StepId(self.all.len() as u32 - 1)
    }

    /// Takes back a step that was only tried, unless later ones have taken their numbers.
    pub(crate) fn withdraw(&mut self, id: StepId) {
        if self.all.len() == id.0 as usize + 1 {
            self.all.pop();
        }
    }
}

impl Index<StepId> for Steps {
    type Output = Step;

    #[inline]
    fn index(&self, id: StepId) -> &Step {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<StepId> for Steps {
    #[inline]
    fn index_mut(&mut self, id: StepId) -> &mut Step {
        &mut self.all[id.0 as usize]
    }
}
