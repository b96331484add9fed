//! A run whose makefiles have been read, and its goals.

use crate::options::invocation::{Invocation, Located};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, MakefileId};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Scheduler, is_cleaning};
use mkpp_vars::pattern::has_wildcard;

/// The makefiles are loaded and up to date.
pub(crate) struct Loaded<'a, 's> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) scheduler: &'a mut Scheduler<'s>,
    pub(crate) invocation: &'a Invocation,
    /// The makefile that supplies the default goal.
    pub(crate) makefile: MakefileId,
}

impl Loaded<'_, '_> {
    /// The targets of the command line, else the default one.
    pub(crate) fn goals(&mut self) -> Result<Vec<FileId>> {
        let mut goals = Vec::new();
        for (position, goal) in self.invocation.goals.iter().enumerate() {
            if !self.invocation.goals_built_above.contains(&position) {
                goals.extend(self.files_of(goal)?);
            }
        }
        if goals.is_empty() {
            goals.push(self.default_goal()?);
        }
        Ok(goals)
    }

    fn files_of(&mut self, goal: &Located) -> Result<Vec<FileId>> {
        let policy = self.invocation.policy();
        let files = &mut self.graph.files;
        let dir = if policy.makeppfile_changes_directory {
            files.start()
        } else {
            files.dir(files.start(), &goal.dir)
        };
        let literal = match (
            self.invocation.variable("HOME"),
            goal.word.strip_prefix(b"~/"),
        ) {
            (Some(home), Some(rest)) => files.file(dir, &[home, b"/", rest].concat()),
            _ => files.file(dir, &goal.word),
        };
        if policy.expands_goal_wildcards && has_wildcard(&goal.word) && !files.exists(literal) {
            let pattern = goal.path().replace(" ", "\\ ");
            let matches = self.graph.with(self.scheduler).files_in(&pattern)?;
            if !matches.is_empty() {
                return Ok(matches);
            }
        }
        Ok(vec![literal])
    }

    fn default_goal(&mut self) -> Result<FileId> {
        let read = &self.graph.makefile(self.makefile).included;
        let has_makefile =
            read.iter().any(|one| one.stamp.is_some()) || self.invocation.standard_input.is_some();
        let lacking = if has_makefile {
            "No targets"
        } else {
            "No targets specified and no makefile found"
        };
        let goal = self
            .graph
            .with(self.scheduler)
            .default_goal(self.makefile)?;
        goal.ok_or_else(|| Error::plain(lacking))
    }

    /// Builds the goals. Under `-j` they are built together, but a `clean` among them runs by
    /// itself.
    pub(crate) fn build(&mut self) -> Result<bool> {
        let goals = self.goals()?;
        let cleans = |goal: &FileId| is_cleaning(self.graph, *goal);
        let groups: Vec<&[FileId]> = goals.chunk_by(|a, b| !cleans(a) && !cleans(b)).collect();
        let mut succeeded = !self.invocation.has_failed_above;
        for group in groups {
            if succeeded || self.scheduler.options.keep_going {
                succeeded &= self.scheduler.build_goals(self.graph, group)?;
            }
        }
        Ok(succeeded)
    }
}
