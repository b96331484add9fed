//! What the makefiles say, and the steps that have been worked out from it. Nothing here expands
//! text or asks the disk.

mod groups;
mod guest;
mod makefile;
mod nodes;
mod rule;
mod runtime;
mod step;
mod suffixes;
mod target_values;

pub(crate) use guest::Guest;
pub(crate) use makefile::{BuiltIns, Makefiles, Presence};
pub use makefile::{Included, Makefile, MakefileId, Specials};
pub use nodes::Flags;
pub(crate) use nodes::{NamedValue, Nodes, Resolved};
pub(crate) use rule::{Colons, Explicit, ForeachRule, Needs, PathPattern};
pub use rule::{Edge, Rule, RuleOptions};
pub(crate) use step::Values;
pub use step::{Step, StepId};
pub(crate) use suffixes::{STANDARD_SUFFIXES, Suffixes};
pub(crate) use target_values::Addition;

use crate::files::{DirId, FileId, Files};
use crate::policy::Policy;
use groups::Groups;
use mkpp_vars::{Activation, Binding, Frame, ScopeId};
use runtime::Runtime;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use step::Steps;
use target_values::TargetValues;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// Its search directory starts with `./`.
    WithDot,
    AsNamed,
}

pub(crate) struct Model {
    pub(crate) makefiles: Makefiles,
    pub(crate) nodes: Nodes,
    pub(crate) steps: Steps,
    pub(crate) target_values: TargetValues,
    pub(crate) suffixes: Suffixes,
    /// The recipe of `.DEFAULT`.
    pub(crate) default_recipe: Option<Rc<Rule>>,
    /// A file that exists gets that recipe too.
    pub(crate) default_covers_sources: bool,
    /// Where make's directory search found a file that is not where it was named.
    pub(crate) located: FxHashMap<FileId, FileId>,
    /// Those of them that commands do not call by the found file's plain path.
    pub(crate) spellings: FxHashMap<FileId, Spelling>,

    pub(crate) groups: Groups,
    /// What `.EXTRA_PREREQS` adds to each implicit rule.
    pub(crate) extra_prerequisites: Vec<Edge>,
    pub(crate) runtime: Runtime,
    /// Every built-in `&` command says what it changes.
    pub(crate) has_verbose_commands: bool,
}

impl Model {
    /// Text outside any makefile is expanded in `start`, with the variables of `scope`.
    pub(crate) fn new(start: DirId, scope: ScopeId) -> Self {
        Self {
            makefiles: Makefiles::new(Makefile::new(start, scope)),
            nodes: Nodes::default(),
            steps: Steps::default(),
            target_values: TargetValues::default(),
            suffixes: Suffixes::default(),
            default_recipe: None,
            default_covers_sources: false,
            located: FxHashMap::default(),
            spellings: FxHashMap::default(),
            groups: Groups::default(),
            extra_prerequisites: Vec::new(),
            runtime: Runtime::default(),
            has_verbose_commands: false,
        }
    }

    /// The file that stands for `file`: itself, unless make's directory search found it elsewhere.
    #[inline]
    pub(crate) fn actual(&self, file: FileId) -> FileId {
        if self.located.is_empty() {
            file
        } else {
            self.located.get(&file).copied().unwrap_or(file)
        }
    }

    /// Makes the step for `file`, which also serves the rule's other outputs.
    pub(crate) fn add_step(
        &mut self,
        file: FileId,
        explicit: &Explicit,
        policy: &Policy,
    ) -> StepId {
        let mut step = Step::applying(file, explicit);
        // An output that has since been given a rule of its own is no longer this one's.
        let is_ours = |&output: &FileId| {
            let has_other = self.nodes.has_rule_by_name(output)
                && !self
                    .nodes
                    .rules(output)
                    .iter()
                    .any(|other| Rc::ptr_eq(&other.rule, &explicit.rule));
            output == file || (!has_other && self.nodes.known_step(output).is_none())
        };
        if explicit.outputs.contains(&file) {
            step.outputs = explicit.outputs.iter().copied().filter(is_ours).collect();
        }
        if policy.first_output_is_target {
            step.target = step.outputs[0];
        }
        let id = self.steps.push(step);
        for &output in &self.steps[id].outputs {
            self.nodes.resolve(output, Resolved::By(id));
        }
        id
    }

    /// A step without actions, which waits for `other` or only for the file's listed dependencies.
    pub(crate) fn add_step_without_rule(
        &mut self,
        files: &Files,
        file: FileId,
        other: Option<FileId>,
    ) -> StepId {
        let makefile = self
            .makefiles
            .of(files.dir_of(file))
            .unwrap_or_else(|| self.makefiles.at_start());
        let mut step = Step::new(makefile, file);
        step.inputs.extend(other.map(Edge::to));
        self.steps.push(step)
    }

    #[inline]
    pub(crate) fn is_intermediate(&self, file: FileId, makefile: MakefileId) -> bool {
        let flags = self.nodes.flags(file);
        flags.has(Flags::INTERMEDIATE)
            || (self.makefiles[makefile].specials.all_secondary
                && !flags.has(Flags::NOT_INTERMEDIATE))
    }

    /// The rule of the step that has been found for `file`.
    pub(crate) fn known_rule(&self, file: FileId) -> Option<&Rule> {
        self.steps[self.nodes.known_step(file)?].rule.as_deref()
    }

    /// The target-specific values of `target`, over those `by_pattern` and those of `parent`.
    pub(crate) fn values_for(
        &self,
        files: &Files,
        target: FileId,
        by_pattern: Vec<Rc<Binding>>,
        parent: Option<StepId>,
    ) -> Values {
        let parent = parent.and_then(|parent| self.steps[parent].values.frame.clone());
        let mut bindings = by_pattern;
        self.target_values
            .add_bindings_for(&self.nodes, files, target, &mut bindings);
        if bindings.is_empty() {
            return Values {
                frame: parent,
                inherited: true,
            };
        }
        Values {
            frame: Some(Rc::new(Frame { bindings, parent })),
            inherited: false,
        }
    }

    /// What makes a step's automatic and target-specific variables visible.
    pub(crate) fn activation(&self, id: StepId) -> Activation {
        let step = &self.steps[id];
        let mut activation = Activation::of(self.makefiles[step.makefile].scope);
        activation.rule = Some(id.0);
        activation.frame = step.values.frame.clone();
        activation.inherited = step.values.inherited;
        activation
    }

    /// An option as a step's rule gives it, else its makefile, else a `global` statement.
    pub(crate) fn option<T>(
        &self,
        step: StepId,
        get: fn(&RuleOptions) -> Option<&T>,
    ) -> Option<&T> {
        let step = &self.steps[step];
        let by_rule = step.rule.as_ref().and_then(|rule| get(&rule.options));
        by_rule
            .or_else(|| get(&self.makefiles[step.makefile].defaults))
            .or_else(|| get(&self.makefiles.global_defaults))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILES: [FileId; 3] = [FileId(0), FileId(1), FileId(2)];

    fn model() -> Model {
        Model::new(DirId(0), ScopeId::default())
    }

    fn making(outputs: &[FileId]) -> Explicit {
        let explicit = Explicit::new(Rc::default(), MakefileId(0), Needs::Files(Rc::new([])));
        Explicit {
            outputs: outputs.to_vec(),
            ..explicit
        }
    }

    #[test]
    fn one_step_serves_the_outputs_that_have_no_other_rule() {
        let mut model = model();
        model
            .nodes
            .declare(FILES[2])
            .rules
            .push(Rc::new(making(&[])));
        let step = model.add_step(FILES[1], &making(&FILES), &Policy::GNU);
        assert_eq!(
            FILES.map(|file| model.nodes.known_step(file)),
            [Some(step), Some(step), None]
        );
    }

    #[test]
    fn the_policy_picks_the_target() {
        for (policy, target) in [(Policy::GNU, FILES[1]), (Policy::MAKEPP, FILES[0])] {
            let mut model = model();
            let step = model.add_step(FILES[1], &making(&FILES), &policy);
            assert_eq!(model.steps[step].target, target);
        }
    }

    #[test]
    fn a_declaration_reopens_a_source_and_forgetting_drops_it() {
        let (mut nodes, file) = (Nodes::default(), FILES[0]);
        nodes.resolve(file, Resolved::Source);
        nodes.declare(file).rules.push(Rc::new(making(&[])));
        nodes.add_flag(file, Flags::TARGET);
        assert_eq!(nodes.resolved(file), Resolved::Unknown);
        nodes.forget(MakefileId(1));
        assert!(nodes.has_rule_by_name(file));
        nodes.forget(MakefileId(0));
        assert!(!nodes.has_rule_by_name(file) && !nodes.has(file, Flags::TARGET));
    }
}
