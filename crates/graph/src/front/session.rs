//! The graph together with whoever builds.

use super::graph::Graph;
use crate::context::{Expand, Notice, Purpose};
use crate::dialect::{DialectHost, gnu, makepp};
use crate::environment::Environment;
use crate::files::{DirId, FileId, as_path};
use crate::model::{MakefileId, Presence, StepId};
use crate::perl::{CheckFacts, PerlProcess, PerlWork};
use crate::recipe::{self, Expansion, Launcher, Recipe};
use crate::{commands, load, perl, resolve};
use mkpp_parser::{Name, Result, Span};
use mkpp_scan::{Answer, External, Question};
use mkpp_vars::{Expander, Layer};
use std::sync::Arc;

/// Whoever runs actions. The graph only asks.
pub trait Driver {
    /// Brings `files` up to date before it returns. False if one of them failed.
    fn build(&mut self, graph: &mut Graph, files: &[FileId], purpose: Purpose) -> Result<bool>;

    /// The files that scanning found for a step that has been built.
    fn scanned(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId>;

    fn notice(&mut self, graph: &Graph, notice: Notice);

    /// The graph is about to wait for a program, which might in turn wait for a running action.
    fn before_waiting(&mut self) {}
}

/// The graph together with its driver: all that expanding text can need.
pub struct Session<'a> {
    pub graph: &'a mut Graph,
    pub(super) driver: &'a mut dyn Driver,
}

impl Session<'_> {
    pub fn expander(&mut self) -> Expander<'_> {
        Expand::expander(self)
    }

    /// Runs `body` with the variables and the directory of `makefile`.
    pub fn within<T>(&mut self, makefile: MakefileId, body: impl FnOnce(&mut Self) -> T) -> T {
        Expand::within(self, makefile, body)
    }

    /// Runs `body` with a step's automatic and target-specific variables.
    pub fn within_step<T>(&mut self, step: StepId, body: impl FnOnce(&mut Self) -> T) -> T {
        Expand::within_step(self, step, body)
    }

    /// Whether an option variable has a true value.
    pub fn is_on(&mut self, name: Name) -> Result<bool> {
        Expand::is_on(self, name)
    }

    /// Loads a makepp makefile by name, after its RootMakeppfile. With no `files` the usual names are tried.
    pub fn load(
        &mut self,
        dir: DirId,
        files: &[FileId],
        arguments: &[Vec<u8>],
    ) -> Result<MakefileId> {
        load::load(self, dir, files, arguments)
    }

    /// Gives the goals of a `$(MAKE)` that the action of `caller` has started, with their makefile
    /// loaded. `given` is that action's environment. `None` if the sub-make must build by itself.
    pub fn take_in(
        &mut self,
        sub_make: &load::SubMake,
        caller: StepId,
        given: &Environment,
    ) -> Result<Option<Vec<FileId>>> {
        load::take_in(self, sub_make, caller, given)
    }

    /// Loads every makefile at or below `dir` that may be loaded implicitly.
    pub fn load_tree(&mut self, dir: DirId) -> Result<()> {
        makepp::directories_below(self, dir).map(drop)
    }

    /// Begins the one makefile of a GNU run.
    pub fn begin_gnu(&mut self) -> MakefileId {
        load::begin_gnu(self)
    }

    /// Reads the files that `MAKEFILES` names, which may be missing and give no default goal.
    pub fn read_preloaded(&mut self) -> Result<()> {
        load::read_preloaded(self)
    }

    /// Reads a makefile that was named or found, not included.
    pub fn read_top_file(&mut self, file: FileId) -> Result<()> {
        load::read_top_file(self, file)
    }

    /// Reads a makefile that may be missing, and is then noted in case a built-in rule can make it.
    pub fn read_optional_file(&mut self, file: FileId) -> Result<()> {
        load::read_file(self, file, Span::NONE, Presence::Optional)
    }

    /// Another name for [`Self::read_optional_file`].
    pub fn hope_for(&mut self, file: FileId) -> Result<()> {
        self.read_optional_file(file)
    }

    /// Reads a makefile that came through standard input.
    pub fn read_text(&mut self, name: &[u8], text: Vec<u8>) -> Result<()> {
        load::read_text(self, name, text)
    }

    /// Includes files as make does. A missing one is noted, since a later rule may make it.
    pub fn include_gnu(&mut self, text: &[u8], span: Span, optional: bool) -> Result<()> {
        let presence = if optional {
            Presence::Optional
        } else {
            Presence::Required
        };
        load::include_by_name(self, text, span, presence)
    }

    /// Reads text that an expansion or the command line gave.
    pub fn evaluate(&mut self, text: &[u8], span: Span) -> Result<()> {
        load::evaluate(self, text, span)
    }

    /// Carries out `NAME=value` words with the strength of the command line.
    pub fn assign_typed(&mut self, assignments: &[Vec<u8>], layer: Layer) -> Result<()> {
        load::assign_typed(self, assignments, layer)
    }

    /// Carries out make's command line, whose assignments do not see the built-in variables.
    pub fn assign_overrides(&mut self, assignments: &[Vec<u8>]) -> Result<()> {
        let reads_others = |word: &Vec<u8>| {
            word.windows(2)
                .any(|pair| matches!(pair, [b':' | b'+' | b'?' | b'!', b'=']))
        };
        if !assignments.iter().any(reads_others) {
            return self.assign_typed(assignments, Layer::CommandLine);
        }
        gnu::drop_built_in_variables(&mut self.graph.vars);
        let done = self.assign_typed(assignments, Layer::CommandLine);
        gnu::define_built_in_variables(&mut self.graph.vars, &self.graph.options);
        done
    }

    pub fn write_dump(&mut self) -> Result<()> {
        load::write_dump(self)
    }

    /// The target to build when none is named.
    pub fn default_goal(&mut self, id: MakefileId) -> Result<Option<FileId>> {
        self.dialect().default_goal(self, id)
    }

    /// The files that a list of names and wildcards stands for.
    pub fn files_in(&mut self, text: &[u8]) -> Result<Vec<FileId>> {
        makepp::files_in(self, text)
    }

    /// What a name or wildcard gives in a dependency list: no leftovers of deleted sources.
    pub fn dependency_wildcard(&mut self, word: &[u8]) -> Result<Vec<FileId>> {
        makepp::dependency_wildcard(self, word)
    }

    /// The step that makes `file`, or `None` if it has no rule. `parent` is the step that needs it.
    #[inline]
    pub fn step_for(&mut self, file: FileId, parent: Option<StepId>) -> Result<Option<StepId>> {
        resolve::step_for(self, file, parent)
    }

    /// Works out a step's values and inputs, once.
    pub fn prepare(&mut self, id: StepId, parent: Option<StepId>) -> Result<()> {
        resolve::prepare(self, id, parent)
    }

    /// Runs `body` as after [`Self::prepare`], which is then still to be done.
    pub fn rehearse<T>(
        &mut self,
        id: StepId,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        resolve::rehearse(self, id, body)
    }

    /// A target found in a search directory is rebuilt under its own name, unless `GPATH` keeps it there.
    pub fn rebuild_in_place(&mut self, step: StepId) -> Result<()> {
        gnu::rebuild_in_place(self, step);
        Ok(())
    }

    /// Looks in the search directories for a target that its recipe has left missing. True if it is there.
    pub fn locate_again(&mut self, step: StepId) -> Result<bool> {
        gnu::locate_again(self, step)
    }

    pub fn recipe(&mut self, id: StepId, expansion: Expansion) -> Result<Recipe> {
        recipe::recipe(self, id, expansion, &[])
    }

    /// What would be compared with the step's record if these variables had these values.
    pub fn comparable_assuming(
        &mut self,
        id: StepId,
        values: &[(&[u8], &[u8])],
    ) -> Result<Vec<u8>> {
        Ok(recipe::recipe(self, id, Expansion::ForComparison, values)?.comparable)
    }

    /// The command that `:dispatch` puts before each of a step's shell commands.
    pub fn dispatcher(&mut self, id: StepId) -> Result<Option<Vec<u8>>> {
        recipe::dispatcher(self, id)
    }

    /// The dependency file that `:include` names.
    pub fn included_depfile(&mut self, id: StepId) -> Result<Option<FileId>> {
        recipe::included_depfile(self, id)
    }

    /// The environment of a command, for the makefile and target being expanded.
    pub fn environment(&mut self) -> Result<Arc<Environment>> {
        recipe::environment(self)
    }

    /// What a command finds in the environment variable `name`, without expanding the other exports.
    pub fn exported(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        recipe::exported(self, name)
    }

    /// How to start a command, for the makefile and target being expanded.
    pub fn launcher(&mut self) -> Result<Launcher> {
        let environment = self.environment()?;
        recipe::launcher(self, environment)
    }

    /// Whether an `&` command must run on the thread that owns the makefiles.
    pub fn needs_host(&self, words: &[Vec<u8>], makefile: MakefileId) -> bool {
        let dir = self
            .graph
            .files
            .absolute_dir(self.graph.makefile(makefile).dir);
        commands::needs_host(&self.graph.layers.perl, makefile, as_path(&dir), words)
    }

    /// Runs any `&` command here, and appends what it prints to `printed`: standard output, then error.
    pub fn run_command(
        &mut self,
        words: &[Vec<u8>],
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        commands::run(self, words, span, printed)
    }

    /// Runs a rule's Perl action. What it prints goes to `printed`.
    pub fn perl_action(
        &mut self,
        code: &[u8],
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        perl::action(self, code, span, printed)
    }

    /// What a signature method that is written in Perl makes of `file`.
    pub fn perl_signature(&mut self, method: &str, file: FileId, span: Span) -> Result<Vec<u8>> {
        Ok(self.perl_signatures(method, &[file], span)?.concat())
    }

    /// Like [`Self::perl_signature`], for each of `files`.
    pub fn perl_signatures(
        &mut self,
        method: &str,
        files: &[FileId],
        span: Span,
    ) -> Result<Vec<Vec<u8>>> {
        perl::signatures(self, method, files, span)
    }

    /// Whether a build check that is written in Perl wants `target` built.
    pub fn perl_check(
        &mut self,
        check: &str,
        target: FileId,
        facts: &CheckFacts,
        span: Span,
    ) -> Result<bool> {
        perl::ask_check(self, check, target, facts, span)
    }

    /// Whether an `&` command of the current makefile is one for Perl to run.
    pub fn is_perl_command(&self, words: &[Vec<u8>]) -> bool {
        commands::is_perl(self, words)
    }

    /// The files that may be the script of an `&` command of the current rule, given its `PATH`.
    pub fn script_places(&mut self, command: &[u8], path: &[u8]) -> Vec<FileId> {
        commands::script_places(self, command, path)
    }

    /// Starts Perl code of the current rule, in the process that ran its `earlier` code or in a new one.
    pub fn begin_perl(
        &mut self,
        earlier: Option<PerlProcess>,
        work: PerlWork,
        output: crate::PerlOutput,
        span: Span,
    ) -> Result<PerlProcess> {
        match work {
            PerlWork::Command(words) => {
                let words = commands::words_to_run(self, words);
                perl::begin_action(self, earlier, PerlWork::Command(&words), output, span)
            }
            block => perl::begin_action(self, earlier, block, output, span),
        }
    }

    /// Attends to a process that is readable. `None` while its code is still running.
    pub fn continue_perl(
        &mut self,
        process: &PerlProcess,
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Option<Result<()>> {
        perl::continue_action(self, process, span, printed)
    }

    /// Like [`Self::perl_parser`], with all that such a parser may ask and answer.
    pub fn ask_perl_parser(
        &mut self,
        question: &Question,
        span: Span,
        variables: &mut Vec<Vec<u8>>,
    ) -> Result<Answer> {
        perl::ask_parser(self, question, span, variables)
    }

    /// Asks a parser that is written in Perl what a command in `dir` reads and writes.
    /// The environment variables that it depends on are added to `variables`.
    pub fn perl_parser(
        &mut self,
        parser: &[u8],
        words: &[Vec<u8>],
        dir: DirId,
        span: Span,
        variables: &mut Vec<Vec<u8>>,
    ) -> Result<External> {
        let mut question = Question::default();
        question.parser = parser.to_vec();
        question.words = words.to_vec();
        question.dir = dir.0;
        Ok(self.ask_perl_parser(&question, span, variables)?.into())
    }
}
