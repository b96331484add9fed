//! What each dialect makes of a rule, and how it finds the rule for a file.
//!
//! The small differences are named in [`Policy`] instead.

mod common;
pub(crate) mod gnu;
pub(crate) mod makepp;
mod specials;

pub(crate) use common::{RuleText, add_makefile};

use crate::files::FileId;
use crate::model::{Edge, MakefileId, StepId};
use crate::options::Options;
use crate::perl::PerlHost;
use crate::policy::Policy;
use gnu::{GnuHost, Head, Names};
use makepp::MakeppHost;
use mkpp_parser::{Assignment, Result, RuleLine, Span};
use mkpp_vars::Vars;

/// All that either dialect needs.
pub(crate) trait DialectHost: GnuHost + MakeppHost + PerlHost {
    /// The dialect of this run.
    fn dialect<'a>(&self) -> &'a dyn Dialect<Self>
    where
        Self: 'a,
    {
        of(self.syntax())
    }
}

/// A rule whose actions are still being read.
pub(crate) struct OpenRule {
    pub(crate) text: RuleText,
    /// Its line, if the dialect expands that before the actions are read.
    head: Option<Head>,
}

pub(crate) trait Dialect<H> {
    fn policy(&self) -> &'static Policy;

    fn define_built_in_variables(&self, vars: &mut Vars, options: &Options);

    /// Meets a rule's line.
    fn open_rule(&self, cx: &mut H, line: &RuleLine, span: Span) -> Result<OpenRule>;

    /// Enters the rule once all its actions are read.
    fn close_rule(&self, cx: &mut H, line: &RuleLine, rule: OpenRule) -> Result<()>;

    /// Carries out `targets: assignment`. The targets are expanded.
    fn assign_for_targets(&self, cx: &mut H, targets: &[u8], assignment: &Assignment)
    -> Result<()>;

    /// Carries out `vpath pattern dirs`.
    fn vpath(&self, cx: &mut H, pattern: Option<&[u8]>, dirs: &[u8], span: Span);

    /// Follows an assignment to `VPATH`.
    fn vpath_assigned(&self, cx: &mut H) -> Result<()>;

    fn default_goal(&self, cx: &mut H, makefile: MakefileId) -> Result<Option<FileId>>;

    /// Makes the step for a file that has not been looked at. `parent` is the step that needs it.
    fn find_step(&self, cx: &mut H, file: FileId, parent: Option<StepId>)
    -> Result<Option<StepId>>;

    /// The files of a dependency list that was expanded late, for a rule that matched with `stem`.
    fn edges(&self, cx: &mut H, text: &[u8], stem: Option<&[u8]>) -> Result<Vec<Edge>>;

    /// Appends what `$(wildcard text)` gives.
    fn wildcard(&self, cx: &mut H, text: &[u8], out: &mut Vec<u8>) -> Result<()>;
}

/// The one place that asks which dialect it is.
#[inline]
pub(crate) fn of<'a, H: DialectHost + 'a>(dialect: mkpp_parser::Dialect) -> &'a dyn Dialect<H> {
    match dialect {
        mkpp_parser::Dialect::Gnu => &Gnu,
        mkpp_parser::Dialect::Makepp => &Makepp,
    }
}

struct Gnu;

impl<H: GnuHost> Dialect<H> for Gnu {
    fn policy(&self) -> &'static Policy {
        &Policy::GNU
    }

    fn define_built_in_variables(&self, vars: &mut Vars, options: &Options) {
        gnu::define_variables(vars, options);
    }

    fn open_rule(&self, cx: &mut H, line: &RuleLine, span: Span) -> Result<OpenRule> {
        let mut text = RuleText::new(line, span);
        let head = Some(Head::expand(cx, line, &mut text)?);
        Ok(OpenRule { text, head })
    }

    fn close_rule(&self, cx: &mut H, _: &RuleLine, rule: OpenRule) -> Result<()> {
        rule.head
            .map_or(Ok(()), |head| gnu::define_rule(cx, &head, rule.text))
    }

    fn assign_for_targets(
        &self,
        cx: &mut H,
        targets: &[u8],
        assignment: &Assignment,
    ) -> Result<()> {
        gnu::assign_for_targets(cx, targets, assignment)
    }

    fn vpath(&self, cx: &mut H, pattern: Option<&[u8]>, dirs: &[u8], _: Span) {
        cx.gnu_mut().set_vpath(pattern, dirs);
    }

    /// The variable is read at the first search.
    fn vpath_assigned(&self, _: &mut H) -> Result<()> {
        Ok(())
    }

    fn default_goal(&self, cx: &mut H, makefile: MakefileId) -> Result<Option<FileId>> {
        gnu::default_goal(cx, makefile)
    }

    fn find_step(
        &self,
        cx: &mut H,
        file: FileId,
        parent: Option<StepId>,
    ) -> Result<Option<StepId>> {
        gnu::find_step(cx, file, parent)
    }

    /// The stem has come in as `$*`.
    fn edges(&self, cx: &mut H, text: &[u8], _: Option<&[u8]>) -> Result<Vec<Edge>> {
        Ok(Names::of(cx.parts()).edges(text, None, None))
    }

    fn wildcard(&self, cx: &mut H, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        Names::of(cx.parts()).append_matches(text, out);
        Ok(())
    }
}

struct Makepp;

impl<H: MakeppHost + PerlHost> Dialect<H> for Makepp {
    fn policy(&self) -> &'static Policy {
        &Policy::MAKEPP
    }

    fn define_built_in_variables(&self, vars: &mut Vars, _: &Options) {
        makepp::define_variables(vars);
    }

    fn open_rule(&self, _: &mut H, line: &RuleLine, span: Span) -> Result<OpenRule> {
        Ok(OpenRule {
            text: RuleText::new(line, span),
            head: None,
        })
    }

    fn close_rule(&self, cx: &mut H, line: &RuleLine, rule: OpenRule) -> Result<()> {
        makepp::define_rule(cx, line, rule.text)
    }

    fn assign_for_targets(
        &self,
        cx: &mut H,
        targets: &[u8],
        assignment: &Assignment,
    ) -> Result<()> {
        makepp::assign_for_targets(cx, targets, assignment)
    }

    fn vpath(&self, cx: &mut H, pattern: Option<&[u8]>, dirs: &[u8], span: Span) {
        makepp::vpath(cx, pattern, dirs, span);
    }

    fn vpath_assigned(&self, cx: &mut H) -> Result<()> {
        makepp::mount_vpath_variable(cx)
    }

    fn default_goal(&self, cx: &mut H, makefile: MakefileId) -> Result<Option<FileId>> {
        Ok(cx.model().makefiles[makefile].default_goal)
    }

    fn find_step(&self, cx: &mut H, file: FileId, _: Option<StepId>) -> Result<Option<StepId>> {
        makepp::find_step(cx, file)
    }

    fn edges(&self, cx: &mut H, text: &[u8], stem: Option<&[u8]>) -> Result<Vec<Edge>> {
        makepp::edges(cx, text, stem)
    }

    fn wildcard(&self, cx: &mut H, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        makepp::append_matches(cx, text, out)
    }
}
