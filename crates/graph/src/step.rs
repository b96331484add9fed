//! A step is one run of one rule: its outputs, its inputs and its variables.

use crate::rule::{Explicit, Needs, Resolved};
use crate::sources::is_dependency_file;
use crate::words::{makepp_words, with_stem};
use crate::{DirId, Edge, FileId, Flags, Graph, MakefileId, Rule, Session};
use mkpp_parser::{Result, SourceId};
use mkpp_vars::pattern::has_wildcard;
use mkpp_vars::{Activation, Frame, Known, protect};
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StepId(pub u32);

pub struct Step {
    pub makefile: MakefileId,
    /// `None` for a target that only has dependencies.
    pub rule: Option<Rc<Rule>>,
    /// The output that was asked for first, which is make's `$@`.
    pub target: FileId,
    pub outputs: SmallVec<[FileId; 2]>,
    /// Filled in by [`Session::prepare`].
    pub inputs: Vec<Edge>,
    /// For one of a target's double-colon rules: its number, and the step of the rule before it.
    pub part: Option<(u32, Option<StepId>)>,
    /// The inputs that `$?` names; `None` for all.
    pub changed: Option<Vec<FileId>>,
    pub(crate) stem: Option<Rc<[u8]>>,
    pub(crate) foreach: Option<FileId>,
    /// The rule's own dependency lines, until they are expanded.
    needs: Option<SmallVec<[Needs; 1]>>,
    frame: Option<Rc<Frame>>,
    inherited: bool,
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
            frame: None,
            inherited: false,
        }
    }

    fn applying(target: FileId, explicit: &Explicit) -> Self {
        let mut step = Self::new(explicit.makefile, target);
        step.rule = Some(explicit.rule.clone()).filter(|rule| !rule.actions.is_empty());
        (step.stem, step.foreach, step.needs) = (
            explicit.stem.clone(),
            explicit.foreach,
            Some(smallvec![explicit.needs.clone()]),
        );
        step
    }

    /// The inputs whose changes count.
    pub fn real_inputs(&self) -> impl Iterator<Item = &Edge> {
        self.inputs.iter().filter(|edge| !edge.order_only)
    }

    /// Whether it has target-specific values, its own or inherited.
    pub fn has_values(&self) -> bool {
        self.frame.is_some()
    }

    /// Whether its recipe names `$(MAKE)`.
    pub fn is_recursive(&self) -> bool {
        self.rule.as_ref().is_some_and(|rule| rule.recursive)
    }
}

impl Graph {
    pub(crate) fn gnu_makefile(&self) -> MakefileId {
        self.makefile_of(self.files.start()).unwrap_or_default()
    }

    pub(crate) fn push_step(&mut self, step: Step) -> StepId {
        self.steps.push(step);
        StepId(self.steps.len() as u32 - 1)
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// Makes the step for `file`, which also serves the rule's other outputs.
    pub(crate) fn add_step(&mut self, file: FileId, explicit: &Rc<Explicit>) -> StepId {
        let mut step = Step::applying(file, explicit);
        // An output that has since been given a rule of its own is no longer this one's.
        let is_ours = |&output: &FileId| {
            let has_other = self.has_rule_by_name(output)
                && self.declared(output).is_some_and(|own| {
                    !own.rules
                        .iter()
                        .any(|rule| Rc::ptr_eq(&rule.rule, &explicit.rule))
                });
            output == file || (!has_other && self.known_step(output).is_none())
        };
        if explicit.outputs.contains(&file) {
            step.outputs = explicit.outputs.iter().copied().filter(is_ours).collect();
        }
        if self.dialect().is_makepp() {
            step.target = step.outputs[0];
        }
        let id = StepId(self.steps.len() as u32);
        step.outputs
            .iter()
            .for_each(|&output| self.node(output).resolved = Resolved::By(id));
        self.push_step(step)
    }

    /// make runs each double-colon rule by itself; makepp joins them into one.
    pub(crate) fn add_double_colon_steps(
        &mut self,
        file: FileId,
        rules: &[Rc<Explicit>],
    ) -> Option<StepId> {
        let mut last = None;
        if self.dialect().is_gnu() {
            for (explicit, number) in rules.iter().zip(1..) {
                last = Some(self.push_step(Step {
                    part: Some((number, last)),
                    ..Step::applying(file, explicit)
                }));
            }
            return last;
        }
        let mut step = Step::applying(file, &rules[0]);
        let actions = rules
            .iter()
            .flat_map(|explicit| explicit.rule.actions.iter().cloned())
            .collect();
        step.rule = Some(Rule::new(
            rules[0].rule.span,
            actions,
            rules[0].rule.options.clone(),
        ));
        step.needs = Some(
            rules
                .iter()
                .map(|explicit| explicit.needs.clone())
                .collect(),
        );
        Some(self.push_step(step))
    }

    /// Gives a step its target-specific values.
    pub(crate) fn give_values(&self, step: &mut Step, parent: Option<StepId>) {
        (step.frame, step.inherited) = self.frame_for(step.target, parent);
    }

    fn frame_for(&self, target: FileId, parent: Option<StepId>) -> (Option<Rc<Frame>>, bool) {
        let parent = parent
            .filter(|_| self.dialect().inherits_target_values())
            .and_then(|parent| self.step(parent).frame.clone());
        match self.bindings_for(target) {
            bindings if bindings.is_empty() => (parent, true),
            bindings => (Some(Rc::new(Frame { bindings, parent })), false),
        }
    }

    /// The prerequisites that lines without a recipe have given to a GNU target.
    pub(crate) fn listed_so_far(&self, file: FileId) -> Vec<Edge> {
        let lines = self
            .declared(file)
            .into_iter()
            .flat_map(|declared| &declared.extra);
        lines
            .flat_map(|needs| {
                if let Needs::Files(edges) = needs {
                    &edges[..]
                } else {
                    &[]
                }
            })
            .copied()
            .collect()
    }

    /// Lets a file that had no rule be looked at again, since actions have run.
    pub fn reconsider(&mut self, file: FileId) {
        if self.resolved(file) == Resolved::Source {
            self.node(file).resolved = Resolved::Unknown;
        }
    }

    pub fn is_phony(&self, step: StepId) -> bool {
        self.step(step)
            .outputs
            .iter()
            .any(|&output| self.flags(output).has(Flags::PHONY))
    }

    /// Starts reading the records that a step's inputs will need.
    pub fn read_ahead_for(&mut self, id: StepId) {
        let step = self.step(id);
        if step.inputs.len() >= crate::prefetch::WORTHWHILE {
            let names_sources = |source: SourceId| is_dependency_file(self.sources.name(source));
            let lines = step.inputs.chunk_by(|a, b| a.added_by == b.added_by);
            let edges = lines
                .filter(|line| !line[0].added_by.is_some_and(names_sources))
                .flatten();
            let files: Vec<FileId> = edges
                .map(|edge| edge.file)
                .filter(|&file| !self.flags(file).has(Flags::PHONY) || self.dialect().is_makepp())
                .collect();
            self.read_ahead(self.makefile(step.makefile).dir, files);
        }
    }

    /// Starts reading the records that building `files` will need.
    pub fn read_ahead(&mut self, home: DirId, files: impl IntoIterator<Item = FileId>) {
        let spans = self.dialect().spans_directories();
        let mut dirs: Vec<DirId> = files
            .into_iter()
            .map(|file| self.files.dir_of(file))
            .collect();
        dirs.dedup();
        if dirs.len() >= crate::prefetch::WORTHWHILE {
            // A directory's own makefile is the likeliest owner, unless it is known to have none.
            let owner = |dir: DirId| {
                if spans
                    && self
                        .makefile_of(dir)
                        .is_none_or(|own| self.makefile(own).file.is_some())
                {
                    dir
                } else {
                    home
                }
            };
            let wanted = dirs.into_iter().map(|dir| (owner(dir), dir)).collect();
            self.records.prefetch(&self.files, wanted, spans);
        }
    }
}

impl Session<'_> {
    /// Runs `body` with a step's automatic and target-specific variables.
    pub fn within_step<T>(&mut self, step: StepId, body: impl FnOnce(&mut Self) -> T) -> T {
        let makefile = self.graph.step(step).makefile;
        self.activated(makefile, self.graph.activation(step), body)
            .0
    }

    /// Expands text for a step that may never come to be.
    pub(crate) fn with_trial_step<T>(
        &mut self,
        step: Step,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let id = self.graph.push_step(step);
        let result = self.within_step(id, body);
        if self.graph.steps.len() == id.0 as usize + 1 {
            self.graph.steps.pop();
        }
        result
    }

    /// Works out a step's values and inputs, once.
    pub fn prepare(&mut self, id: StepId, parent: Option<StepId>) -> Result<()> {
        let Some(own) = self.graph.step_mut(id).needs.take() else {
            return Ok(());
        };
        let (target, outputs) = (
            self.graph.step(id).target,
            SmallVec::<[FileId; 2]>::from_slice(&self.graph.step(id).outputs),
        );
        let frame = self.graph.frame_for(target, parent);
        let step = self.graph.step_mut(id);
        (step.frame, step.inherited) = frame;
        // make's second expansion shows the recipe's own line what the other lines have listed.
        let sees_others =
            self.graph.dialect().is_gnu() && matches!(own.first(), Some(Needs::Later { .. }));
        if !sees_others {
            own.iter()
                .try_for_each(|needs| self.add_inputs(id, needs, false))?;
        }
        for output in outputs {
            for index in 0..self
                .graph
                .declared(output)
                .map_or(0, |declared| declared.extra.len())
            {
                if let Some(needs) = self
                    .graph
                    .declared(output)
                    .and_then(|declared| declared.extra.get(index))
                    .cloned()
                {
                    self.add_inputs(id, &needs, false)?;
                }
            }
            for needs in self.graph.needs_by_wildcard(output) {
                self.add_inputs(id, &needs, true)?;
            }
        }
        if sees_others {
            let others = self.graph.step(id).inputs.len();
            own.iter()
                .try_for_each(|needs| self.add_inputs(id, needs, false))?;
            self.graph.step_mut(id).inputs.rotate_left(others);
        }
        self.add_extra_prerequisites(id)
            .and_then(|()| self.graph.files.check_listings())
    }

    /// `.EXTRA_PREREQS`, which the automatic variables leave out.
    fn add_extra_prerequisites(&mut self, id: StepId) -> Result<()> {
        if self.graph.dialect().is_gnu() && self.graph.vars.was_assigned(Known::EXTRA_PREREQS) {
            let own = |session: &mut Self| {
                if session.graph.step(id).inherited {
                    session.graph.vars.active().frame = None;
                }
                session.expander().setting(Known::EXTRA_PREREQS)
            };
            let text = self.within_step(id, own)?;
            let edges = self.graph.gnu_edges(&text, None, None);
            let step = self.graph.step_mut(id);
            if !edges.iter().any(|edge| edge.file == step.target) {
                step.inputs.extend(edges.into_iter().map(|edge| Edge {
                    hidden: true,
                    ..edge
                }));
            }
        }
        Ok(())
    }

    /// Adds one line's dependencies. A `conditional` line with a `%` counts only if its first file is to be had.
    fn add_inputs(&mut self, id: StepId, needs: &Needs, conditional: bool) -> Result<()> {
        let (text, makefile, stem) = match needs {
            Needs::Files(edges) => {
                let inputs = &mut self.graph.step_mut(id).inputs;
                if inputs.is_empty() {
                    *inputs = edges.to_vec()
                } else {
                    inputs.extend_from_slice(edges)
                }
                return Ok(());
            }
            Needs::Later {
                text,
                makefile,
                stem,
            } => (text, *makefile, stem),
        };
        let mut activation = self.graph.activation(id);
        let gnu = self.graph.dialect().is_gnu();
        if !gnu {
            (activation.scope, activation.frame) = (self.graph.makefile(makefile).scope, None);
        }
        let edges = |session: &mut Self| {
            let expanded = session.expand(text)?;
            if gnu {
                Ok(session.graph.gnu_edges(&expanded, None, None))
            } else {
                session.makepp_edges(&expanded, stem.as_deref())
            }
        };
        let mut edges = self
            .activated(makefile, activation, edges)
            .0
            .map_err(|error| error.or_at(text.span()))?;
        if let Some(first) = edges
            .first()
            .filter(|_| conditional && stem.is_some() && text.raw().contains(&b'%'))
            && !self.has_rule(first.file)?
            && !self.graph.is_present(first.file)
        {
            return Ok(());
        }
        let step = self.graph.step_mut(id);
        if conditional || text.raw().contains(&b'*') {
            edges.retain(|edge| !step.outputs.contains(&edge.file));
        }
        if step.inputs.is_empty() {
            step.inputs = edges
        } else {
            step.inputs.extend(edges)
        }
        Ok(())
    }

    fn makepp_edges(&mut self, text: &[u8], stem: Option<&[u8]>) -> Result<Vec<Edge>> {
        let mut protected = Vec::new();
        protect::protect(stem.unwrap_or_default(), &mut protected);
        let (mut edges, mut order_only) = (Vec::with_capacity(1), false);
        for word in makepp_words(text).map(|word| with_stem(word, stem.map(|_| &protected[..]))) {
            if *word == *b"|" {
                order_only = true;
            } else if has_wildcard(&word) {
                edges.extend(
                    self.dependency_wildcard(&word)?
                        .into_iter()
                        .map(|file| Edge {
                            order_only,
                            ..Edge::to(file)
                        }),
                );
            } else {
                edges.push(Edge {
                    order_only,
                    ..Edge::to(self.named_file(&word))
                });
            }
        }
        Ok(edges)
    }
}

impl Graph {
    pub(crate) fn activation(&self, id: StepId) -> Activation {
        let step = self.step(id);
        let mut activation = Activation::of(self.makefile(step.makefile).scope);
        (activation.rule, activation.frame, activation.inherited) =
            (Some(id.0), step.frame.clone(), step.inherited);
        activation
    }
}
