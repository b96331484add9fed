//! A step is one run of one rule: its outputs, its inputs and its variables.

use crate::rule::{Explicit, Needs, Resolved};
use crate::words::{makepp_words, with_stem};
use crate::{DirId, Edge, FileId, Flags, Graph, MakefileId, Rule, Session};
use mkpp_parser::Result;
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
        (step.stem, step.foreach, step.needs) =
            (explicit.stem.clone(), explicit.foreach, Some(smallvec![explicit.needs.clone()]));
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
}

impl Graph {
    pub(crate) fn gnu_makefile(&self) -> MakefileId {
        self.makefile_of(self.files.start()).unwrap_or_default()
    }

    fn push_step(&mut self, step: Step) -> StepId {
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
                && self
                    .declared(output)
                    .is_some_and(|own| !own.rules.iter().any(|rule| Rc::ptr_eq(&rule.rule, &explicit.rule)));
            output == file || (!has_other && self.known_step(output).is_none())
        };
        if explicit.outputs.contains(&file) {
            step.outputs = explicit.outputs.iter().copied().filter(is_ours).collect();
        }
        if self.dialect().is_makepp() {
            step.target = step.outputs[0];
        }
        let id = StepId(self.steps.len() as u32);
        step.outputs.iter().for_each(|&output| self.node(output).resolved = Resolved::By(id));
        self.push_step(step)
    }

    /// make runs each double-colon rule by itself; makepp joins them into one.
    fn add_double_colon_steps(&mut self, file: FileId, rules: &[Rc<Explicit>]) -> Option<StepId> {
        let mut last = None;
        if self.dialect().is_gnu() {
            for (explicit, number) in rules.iter().zip(1..) {
                last = Some(
                    self.push_step(Step { part: Some((number, last)), ..Step::applying(file, explicit) }),
                );
            }
            return last;
        }
        let mut step = Step::applying(file, &rules[0]);
        let actions = rules.iter().flat_map(|explicit| explicit.rule.actions.iter().cloned()).collect();
        step.rule = Some(Rule::new(rules[0].rule.span, actions, rules[0].rule.options.clone()));
        step.needs = Some(rules.iter().map(|explicit| explicit.needs.clone()).collect());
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
        let lines = self.declared(file).into_iter().flat_map(|declared| &declared.extra);
        lines
            .flat_map(|needs| if let Needs::Files(edges) = needs { &edges[..] } else { &[] })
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
        self.step(step).outputs.iter().any(|&output| self.flags(output).has(Flags::PHONY))
    }

    /// Starts reading the records that building `files` will need.
    pub fn read_ahead(&mut self, home: DirId, files: impl IntoIterator<Item = FileId>) {
        let spans = self.dialect().spans_directories();
        let mut dirs: Vec<DirId> = files.into_iter().map(|file| self.files.dir_of(file)).collect();
        dirs.dedup();
        if dirs.len() >= crate::prefetch::WORTHWHILE {
            // A directory's own makefile is the likeliest owner, unless it is known to have none.
            let owner = |dir: DirId| {
                if spans && self.makefile_of(dir).is_none_or(|own| self.makefile(own).file.is_some()) {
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
    /// The step that makes `file`, or `None` if it has no rule. `parent` is the step that needs it.
    #[inline]
    pub fn step_for(&mut self, file: FileId, parent: Option<StepId>) -> Result<Option<StepId>> {
        match self.graph.resolved(file) {
            Resolved::By(step) => Ok(Some(step)),
            Resolved::Source => Ok(None),
            Resolved::Unknown => self.resolve(file, parent),
        }
    }

    fn resolve(&mut self, file: FileId, parent: Option<StepId>) -> Result<Option<StepId>> {
        let step = if self.graph.dialect().is_gnu() {
            self.resolve_gnu(file, parent)?
        } else {
            self.resolve_makepp(file)?
        };
        self.graph.node(file).resolved = step.map_or(Resolved::Source, Resolved::By);
        Ok(step)
    }

    fn step_by_name(&mut self, file: FileId) -> Option<StepId> {
        let declared = self.graph.declared(file)?;
        let rules: SmallVec<[Rc<Explicit>; 1]> =
            declared.rules.iter().filter(|rule| rule.pattern_order.is_none()).cloned().collect();
        match &rules[..] {
            [] => None,
            [only] if !self.graph.flags(file).has(Flags::DOUBLE_COLON) => {
                Some(self.graph.add_step(file, only))
            }
            _ => self.graph.add_double_colon_steps(file, &rules),
        }
    }

    /// A step without actions, which waits for `other` or only for the file's listed dependencies.
    fn step_without_rule(&mut self, file: FileId, other: Option<FileId>) -> StepId {
        let makefile = self
            .graph
            .makefile_of(self.graph.files.dir_of(file))
            .unwrap_or_else(|| self.graph.gnu_makefile());
        let mut step = Step::new(makefile, file);
        step.inputs.extend(other.map(Edge::to));
        self.graph.push_step(step)
    }

    fn resolve_makepp(&mut self, file: FileId) -> Result<Option<StepId>> {
        let dir = self.graph.files.dir_of(file);
        self.visit(dir)?;
        // Loading the makefile may have built the file.
        if let Some(step) = self.graph.known_step(file) {
            return Ok(Some(step));
        }
        // A phony target writes nothing itself, so only `--dont-build` holds it back.
        let leads_on = |graph: &Graph| {
            graph.flags(file).has(Flags::PHONY)
                && graph.options.build.any(true)
                && graph.options.build.get(&graph.files.absolute(file)).is_none()
        };
        if !self.graph.may_build(file) && !leads_on(self.graph) {
            return self.graph.fetch_source(file).map(|()| None);
        }
        if let Some(step) = self.step_by_name(file) {
            return Ok(Some(step));
        }
        let phony = self.graph.flags(file).has(Flags::PHONY);
        let named = phony && self.graph.flags(file).has(Flags::TARGET);
        if let Some(explicit) = if named && self.graph.declared(file).is_none_or(|own| own.rules.is_empty()) {
            None
        } else {
            self.inferred_rule(file)?
        } {
            return Ok(Some(self.graph.add_step(file, &explicit)));
        }
        if self.autoload_for(file)? {
            return self.resolve_makepp(file);
        }
        if self.is_source(file)? || self.graph.files.is_repository_link(file) {
            self.graph.fetch_source(file)?;
        }
        if phony || self.graph.flags(file).has(Flags::TARGET) {
            return Ok(Some(self.step_without_rule(file, None)));
        }
        // A link stands for what it leads to, which may have a rule.
        let is_link = self.graph.files.is_link(file) && !self.graph.files.is_repository_link(file);
        match is_link
            .then(|| self.graph.files.link_target(file))
            .flatten()
            .map(|target| self.graph.files.file(dir, &target))
        {
            Some(linked) if linked != file && self.graph.files.is_local(dir) && self.has_rule(linked)? => {
                Ok(Some(self.step_without_rule(file, Some(linked))))
            }
            _ => Ok(None),
        }
    }

    /// Reads the directory's `autoload` files if `file` cannot be a source. False if there are none.
    fn autoload_for(&mut self, file: FileId) -> Result<bool> {
        let graph = &mut *self.graph;
        let Some(id) =
            graph.makefile_of(graph.files.dir_of(file)).filter(|&id| !graph.makefile(id).autoload.is_empty())
        else {
            return Ok(false);
        };
        if graph.is_present(file) && graph.generated_from(file).is_none() {
            return Ok(false);
        }
        for (included, span) in std::mem::take(&mut graph.makefiles[id.0 as usize].autoload) {
            self.within(id, |session| session.read_autoloaded(included, span))?;
        }
        Ok(true)
    }

    fn resolve_gnu(&mut self, file: FileId, parent: Option<StepId>) -> Result<Option<StepId>> {
        if !self.graph.may_build(file) {
            return Ok(None);
        }
        let flags = self.graph.flags(file);
        let found = self.locate(file)?;
        if let Some(found) = found
            .filter(|&found| self.graph.flags(found).has(Flags::TARGET) && !self.graph.has_rule_by_name(file))
        {
            return Ok(Some(self.step_without_rule(file, Some(found))));
        }
        // Double-colon rules that have no recipe at all take an implicit one.
        let bare = flags.has(Flags::DOUBLE_COLON)
            && !flags.has(Flags::PHONY)
            && self
                .graph
                .declared(file)
                .is_some_and(|own| own.rules.iter().all(|explicit| explicit.rule.actions.is_empty()));
        if bare && let Some(explicit) = self.implicit_rule(file, parent)? {
            let declared = self.graph.declare(file);
            declared.extra.extend(declared.rules.drain(..).map(|old| old.needs.clone()));
            return Ok(Some(self.graph.add_step(file, &explicit)));
        }
        if let Some(step) = self.step_by_name(file) {
            return Ok(Some(step));
        }
        if !flags.has(Flags::PHONY)
            && !flags.has(Flags::NO_INFERENCE)
            && let Some(explicit) = self.implicit_rule(file, parent)?
        {
            return Ok(Some(self.graph.add_step(file, &explicit)));
        }
        if flags.has(Flags::PHONY) || flags.has(Flags::TARGET) {
            return Ok(Some(self.step_without_rule(file, None)));
        }
        let graph = &mut *self.graph;
        let Some(rule) =
            graph.gnu_rules.fallback.clone().filter(|_| found.is_none() && !graph.files.exists(file))
        else {
            return Ok(None);
        };
        Ok(Some(graph.push_step(Step { rule: Some(rule), ..Step::new(graph.gnu_makefile(), file) })))
    }

    /// Runs `body` with a step's automatic and target-specific variables.
    pub fn within_step<T>(&mut self, step: StepId, body: impl FnOnce(&mut Self) -> T) -> T {
        let makefile = self.graph.step(step).makefile;
        self.activated(makefile, self.graph.activation(step), body).0
    }

    /// Expands text for a step that may never come to be.
    pub(crate) fn with_trial_step<T>(&mut self, step: Step, body: impl FnOnce(&mut Self) -> T) -> T {
        let id = self.graph.push_step(step);
        let result = self.within_step(id, body);
        if self.graph.steps.len() == id.0 as usize + 1 {
            self.graph.steps.pop();
        }
        result
    }

    /// Works out a step's values and inputs, once.
    pub fn prepare(&mut self, id: StepId, parent: Option<StepId>) -> Result<()> {
        let Some(own) = self.graph.step_mut(id).needs.take() else { return Ok(()) };
        let (target, outputs) = (self.graph.step(id).target, self.graph.step(id).outputs.clone());
        let frame = self.graph.frame_for(target, parent);
        let step = self.graph.step_mut(id);
        (step.frame, step.inherited) = frame;
        // make's second expansion shows the recipe's own line what the other lines have listed.
        let sees_others = self.graph.dialect().is_gnu() && matches!(own.first(), Some(Needs::Later { .. }));
        if !sees_others {
            own.iter().try_for_each(|needs| self.add_inputs(id, needs, false))?;
        }
        for output in outputs {
            for index in 0..self.graph.declared(output).map_or(0, |declared| declared.extra.len()) {
                if let Some(needs) =
                    self.graph.declared(output).and_then(|declared| declared.extra.get(index)).cloned()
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
            own.iter().try_for_each(|needs| self.add_inputs(id, needs, false))?;
            self.graph.step_mut(id).inputs.rotate_left(others);
        }
        self.add_extra_prerequisites(id)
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
                step.inputs.extend(edges.into_iter().map(|edge| Edge { hidden: true, ..edge }));
            }
        }
        Ok(())
    }

    /// Adds one line's dependencies. A `conditional` line with a `%` counts only if its first file is to be had.
    fn add_inputs(&mut self, id: StepId, needs: &Needs, conditional: bool) -> Result<()> {
        let (text, makefile, stem) = match needs {
            Needs::Files(edges) => {
                self.graph.step_mut(id).inputs.extend_from_slice(edges);
                return Ok(());
            }
            Needs::Later { text, makefile, stem } => (text, *makefile, stem),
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
        let mut edges =
            self.activated(makefile, activation, edges).0.map_err(|error| error.or_at(text.span()))?;
        if let Some(first) =
            edges.first().filter(|_| conditional && stem.is_some() && text.raw().contains(&b'%'))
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
                        .map(|file| Edge { order_only, ..Edge::to(file) }),
                );
            } else {
                edges.push(Edge { order_only, ..Edge::to(self.named_file(&word)) });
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
