//! Finds the step that makes a file.

use crate::rule::{Explicit, Resolved};
use crate::{Edge, FileId, Flags, Graph, Session, Step, StepId};
use mkpp_parser::Result;
use smallvec::SmallVec;
use std::rc::Rc;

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
        self.graph.files.check_listings()?;
        self.graph.node(file).resolved = step.map_or(Resolved::Source, Resolved::By);
        Ok(step)
    }

    fn step_by_name(&mut self, file: FileId) -> Option<StepId> {
        let declared = self.graph.declared(file)?;
        let rules: SmallVec<[Rc<Explicit>; 1]> = declared
            .rules
            .iter()
            .filter(|rule| rule.pattern_order.is_none())
            .cloned()
            .collect();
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
                && graph
                    .options
                    .build
                    .get(&graph.files.absolute(file))
                    .is_none()
        };
        if !self.graph.may_build(file) && !leads_on(self.graph) {
            return self.graph.fetch_source(file).map(|()| None);
        }
        if let Some(step) = self.step_by_name(file) {
            return Ok(Some(step));
        }
        let phony = self.graph.flags(file).has(Flags::PHONY);
        let named = phony && self.graph.flags(file).has(Flags::TARGET);
        if let Some(explicit) = if named
            && self
                .graph
                .declared(file)
                .is_none_or(|own| own.rules.is_empty())
        {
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
            Some(linked)
                if linked != file && self.graph.files.is_local(dir) && self.has_rule(linked)? =>
            {
                Ok(Some(self.step_without_rule(file, Some(linked))))
            }
            _ => Ok(None),
        }
    }

    /// Reads the directory's `autoload` files if `file` cannot be a source. False if there are none.
    fn autoload_for(&mut self, file: FileId) -> Result<bool> {
        let graph = &mut *self.graph;
        let Some(id) = graph
            .makefile_of(graph.files.dir_of(file))
            .filter(|&id| !graph.makefile(id).autoload.is_empty())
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
        if let Some(found) = found.filter(|&found| {
            self.graph.flags(found).has(Flags::TARGET) && !self.graph.has_rule_by_name(file)
        }) {
            return Ok(Some(self.step_without_rule(file, Some(found))));
        }
        // Double-colon rules that have no recipe at all take an implicit one.
        let bare = flags.has(Flags::DOUBLE_COLON)
            && !flags.has(Flags::PHONY)
            && self.graph.declared(file).is_some_and(|own| {
                own.rules
                    .iter()
                    .all(|explicit| explicit.rule.actions.is_empty())
            });
        if bare && let Some(explicit) = self.implicit_rule(file, parent)? {
            let declared = self.graph.declare(file);
            declared
                .extra
                .extend(declared.rules.drain(..).map(|old| old.needs.clone()));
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
        let Some(rule) = graph
            .gnu_rules
            .fallback
            .clone()
            .filter(|_| found.is_none() && !graph.files.exists(file))
        else {
            return Ok(None);
        };
        let mut step = Step::new(graph.gnu_makefile(), file);
        step.rule = Some(rule);
        Ok(Some(graph.push_step(step)))
    }
}
