//! The state of one build.

use super::session::{Driver, Session};
use crate::consulted::Consulted;
use crate::context::{Parts, Undefined};
use crate::database::Database;
use crate::dialect::gnu::{self, GnuState};
use crate::dialect::makepp::MakeppState;
use crate::files::{DirId, FileId, Files};
use crate::functions::{self, TemporaryFiles};
use crate::load::Reading;
use crate::model::{Flags, Makefile, MakefileId, Model, Resolved, Spelling, Step, StepId};
use crate::options::Options;
use crate::perl::Perl;
use crate::policy::Policy;
use crate::records::Records;
use crate::snapshot::{self, Request, Snapshot, World};
use crate::sources::Sources;
use crate::tree::{Tree, inputs_worth_reading};
use crate::{dialect, environment};
use mkpp_parser::{Dialect, Span};
use mkpp_signatures::{BuildCheck, Digest};
use mkpp_vars::Vars;
use std::ops::ControlFlow;

pub struct Graph {
    pub options: Options,
    pub files: Files,
    pub vars: Vars,
    pub sources: Sources,
    pub records: Records,
    pub(super) policy: &'static Policy,
    pub(super) model: Model,
    pub(super) consulted: Consulted,
    pub(super) layers: Layers,
    snapshot: Option<Box<snapshot::State>>,
}

/// What each layer above the model keeps for itself, and gets through its own trait.
#[derive(Default)]
pub(super) struct Layers {
    pub(super) undefined: Undefined,
    pub(super) perl: Perl,
    pub(super) gnu: GnuState,
    pub(super) makepp: MakeppState,
    pub(super) reading: Reading,
    pub(super) temporary_files: TemporaryFiles,
}

impl Graph {
    /// `start` is the working directory, absolute and free of links.
    pub fn new(start: &[u8], options: Options) -> Self {
        let dialect = dialect::of::<Session>(options.dialect);
        let policy = dialect.policy();
        let mut files = Files::new(start, policy.identity);
        for repository in &options.repositories {
            let [at, source] =
                [&repository.at, &repository.source].map(|path| files.dir(files.start(), path));
            files.mark_tree(at);
            files.mount(at, source, None);
        }
        let mut vars = Vars::new(options.dialect);
        functions::register::<Session>(&mut vars);
        environment::import(&mut vars, &options);
        dialect.define_built_in_variables(&mut vars, &options);
        environment::predefine(&mut vars, &options, policy);
        vars.undefined_uses = options.warn_undefined.then(Vec::new);
        if let Some(name) = &options.watched_variable {
            vars.watch(name);
        }
        Self {
            model: Model::new(files.start(), vars.active().scope),
            options,
            files,
            vars,
            sources: Sources::default(),
            records: Records::named(policy.sidecar_naming),
            policy,
            consulted: Consulted::default(),
            layers: Layers::default(),
            snapshot: None,
        }
    }

    #[inline]
    pub(super) fn tree(&mut self) -> Tree<'_> {
        Tree {
            options: &self.options,
            files: &mut self.files,
            records: &mut self.records,
            makefiles: &mut self.model.makefiles,
        }
    }

    #[inline]
    pub(super) fn parts(&mut self) -> (Parts<'_>, &mut Layers) {
        let parts = Parts {
            options: &mut self.options,
            files: &mut self.files,
            vars: &mut self.vars,
            sources: &mut self.sources,
            model: &mut self.model,
            consulted: &mut self.consulted,
        };
        (parts, &mut self.layers)
    }

    /// Has the run use and keep a snapshot. Call it before any makefile is read. If the run would do
    /// nothing but print what an earlier one has, gives that.
    pub fn open_snapshot(&mut self, request: &Request) -> Option<Vec<u8>> {
        match snapshot::State::open(self.world().1, request) {
            ControlFlow::Break(transcript) => return Some(transcript),
            ControlFlow::Continue(state) => self.snapshot = Some(Box::new(state)),
        }
        None
    }

    /// Has the rest of the run go without.
    pub fn close_snapshot(&mut self) {
        self.snapshot = None;
    }

    #[inline]
    pub fn snapshot(&mut self) -> Option<Snapshot<'_>> {
        self.snapshot.as_ref()?;
        let (state, world) = self.world();
        Some(Snapshot::new(state?, world))
    }

    #[inline]
    fn world(&mut self) -> (Option<&mut snapshot::State>, World<'_>) {
        let world = World {
            options: &self.options,
            policy: self.policy,
            files: &mut self.files,
            vars: &self.vars,
            records: &mut self.records,
            model: &self.model,
            consulted: &mut self.consulted,
            runs_perl: self.layers.perl.is_running(),
            has_search_path: !self.layers.gnu.search_path.is_empty(),
            lists: &mut self.layers.reading.lists,
        };
        (self.snapshot.as_deref_mut(), world)
    }

    /// Notes that the step in hand goes by something that no snapshot keeps track of.
    pub fn note_untracked_look(&mut self) {
        self.consulted.untracked_looks += 1;
    }

    pub fn with<'a>(&'a mut self, driver: &'a mut dyn Driver) -> Session<'a> {
        Session {
            graph: self,
            driver,
        }
    }

    pub fn dialect(&self) -> Dialect {
        self.options.dialect
    }

    pub fn makefile(&self, id: MakefileId) -> &Makefile {
        &self.model.makefiles[id]
    }

    /// The makefiles that are in force, in the order of loading.
    pub fn makefiles(&self) -> impl Iterator<Item = (MakefileId, &Makefile)> {
        self.model.makefiles.in_force()
    }

    pub fn makefile_of(&self, dir: DirId) -> Option<MakefileId> {
        self.model.makefiles.of(dir)
    }

    pub fn step(&self, id: StepId) -> &Step {
        &self.model.steps[id]
    }

    pub fn step_mut(&mut self, id: StepId) -> &mut Step {
        &mut self.model.steps[id]
    }

    /// Whether a line of the step's recipe, as it is written, has a `+` or names `$(MAKE)`.
    pub fn has_recursive_line(&self, id: StepId) -> bool {
        let step = self.step(id);
        let lines = if self.makefile(step.makefile).specials.one_shell {
            1
        } else {
            usize::MAX
        };
        step.rule
            .as_ref()
            .is_some_and(|rule| rule.has_recursive_line(lines))
    }

    /// The steps of the `&::` rule that `id` applies, `id` among them. None for any other rule.
    pub fn group_of(&self, id: StepId) -> &[StepId] {
        self.step(id)
            .rule
            .as_ref()
            .map_or(&[], |rule| self.model.groups.steps_of(rule))
    }

    /// Whether a rule gives `file` a recipe by name, or else `.DEFAULT` does.
    pub fn has_recipe(&self, file: FileId) -> bool {
        let mut rules = self.model.nodes.rules(file).iter();
        rules.any(|explicit| !explicit.rule.actions.is_empty())
            || (self.model.default_recipe.is_some() && self.is_known_source(file))
    }

    /// Gives the recipe of `.DEFAULT` to files that exist too, as make does. With records, that would
    /// make outputs of sources.
    pub fn apply_default_recipe_to_sources(&mut self) {
        self.model.default_covers_sources = true;
    }

    /// Whether `file` need not exist while what depends on it is up to date.
    #[inline]
    pub fn is_intermediate(&self, file: FileId, makefile: MakefileId) -> bool {
        self.model.is_intermediate(file, makefile)
    }

    /// The first file that a makefile names and that was found to be dated in the future, with the
    /// nanoseconds by which. Gives it only once.
    #[inline]
    pub fn take_future_file(&mut self) -> Option<(FileId, i64)> {
        while let Some((file, ahead)) = self.files.future.take() {
            let flags = self.flags(file);
            if flags.has(Flags::MENTIONED)
                || flags.has(Flags::MAKEFILE)
                || self.model.located.values().any(|&found| found == file)
            {
                self.files.future.stop();
                return Some((file, ahead));
            }
        }
        None
    }

    /// Makes every built-in `&` command say what it changes.
    pub fn make_commands_verbose(&mut self) {
        self.model.has_verbose_commands = true;
    }

    /// The words of a built-in `&` command, with the options that the whole run gives it.
    pub fn with_run_options(&self, words: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        crate::commands::with_run_options(&self.model, words)
    }

    pub fn step_count(&self) -> usize {
        self.model.steps.count()
    }

    pub fn is_phony(&self, step: StepId) -> bool {
        let step = self.step(step);
        let counting = if self.policy.first_output_is_target {
            &step.outputs[..]
        } else {
            std::slice::from_ref(&step.target)
        };
        counting
            .iter()
            .any(|&output| self.flags(output).has(Flags::PHONY))
    }

    /// The build check that a rule, its makefile or the command line names.
    pub fn build_check(&self, step: StepId) -> Option<BuildCheck> {
        self.model
            .option(step, |options| options.build_check.as_ref())
            .copied()
            .or(self.options.build_check)
    }

    /// Names the signature method and the build check, written in Perl, for rules that have no other.
    pub fn default_to_perl_classes(&mut self, signature: Option<String>, check: Option<String>) {
        let defaults = &mut self.model.makefiles.global_defaults;
        defaults.perl_signature = signature;
        defaults.build_check = check.is_some().then(BuildCheck::default);
        defaults.perl_check = check;
    }

    /// The Perl class that is a step's build check.
    pub fn perl_check(&self, step: StepId) -> Option<&str> {
        let chosen = self.model.option(step, |options| {
            options.build_check.is_some().then_some(&options.perl_check)
        });
        chosen?.as_deref()
    }

    /// The directory of the build cache that a step uses.
    pub fn build_cache(&self, step: StepId) -> Option<&[u8]> {
        self.model
            .option(step, |options| options.build_cache.as_ref())
            .unwrap_or(&self.options.build_cache)
            .as_deref()
    }

    pub fn flags(&self, file: FileId) -> Flags {
        self.model.nodes.flags(file)
    }

    /// Whether a rule for `file` has been looked for in vain.
    pub fn is_known_source(&self, file: FileId) -> bool {
        self.model.nodes.resolved(file) == Resolved::Source
    }

    /// The step that makes `file`, if one has been looked for and found.
    pub fn known_step(&self, file: FileId) -> Option<StepId> {
        self.model.nodes.known_step(file)
    }

    /// Has makefiles loaded on demand as they would be by the `$(MAKE)` that `makefile` was loaded for.
    #[inline]
    pub fn search_for(&mut self, makefile: MakefileId) {
        self.layers
            .makepp
            .guest
            .clone_from(&self.model.makefiles[makefile].guest);
    }

    /// Whether the makefile has the values that `sub_make` would have given it.
    pub fn serves(&self, makefile: MakefileId, sub_make: &crate::load::SubMake) -> bool {
        crate::load::serves(&self.options, self.makefile(makefile), sub_make)
    }

    /// Lets a file that had no rule be looked at again, since actions have run.
    pub fn reconsider(&mut self, file: FileId) {
        self.model.nodes.reconsider(file);
    }

    /// Notes that a file is named, which to make's inference is as good as existing.
    pub fn mention(&mut self, file: FileId) {
        self.model.nodes.mention(file);
    }

    /// Notes that a file counts as being where it is named, so that no search directory is asked.
    pub fn assume_present(&mut self, file: FileId) {
        self.mention(file);
        self.layers.gnu.search_path.give_up(file);
    }

    /// Every file that a rule names as its target, with the place of that rule.
    pub fn targets(&self) -> impl Iterator<Item = (FileId, Span)> {
        self.model.nodes.targets()
    }

    /// The file that stands for `file`: itself, unless make's directory search found it elsewhere.
    #[inline]
    pub fn actual(&self, file: FileId) -> FileId {
        self.model.actual(file)
    }

    /// Has commands call `file` by its own name, though the directory search found it elsewhere.
    pub fn spell_as_named(&mut self, file: FileId) {
        self.model.spellings.insert(file, Spelling::AsNamed);
    }

    pub fn has_target_values(&self) -> bool {
        !self.model.target_values.is_empty()
    }

    /// What running `program` needs besides the program itself.
    pub fn runtime_of(&self, program: FileId) -> &[FileId] {
        self.model.runtime.of(program)
    }

    /// A number that changes when `runtime` statements do.
    pub fn runtime_digest(&self) -> u64 {
        self.model.runtime.digest(&self.files)
    }

    /// Whether the file is on disk, or can be had from a repository.
    pub fn is_present(&mut self, file: FileId) -> bool {
        self.tree().is_present(file)
    }

    /// Whether it is a directory here or in a repository.
    pub fn is_directory(&mut self, file: FileId) -> bool {
        self.tree().is_directory(file)
    }

    /// False for what `--dont-build` covers, and for what lies outside the root's tree.
    pub fn may_build(&mut self, file: FileId) -> bool {
        self.tree().may_build(file)
    }

    pub fn remove(&mut self, file: FileId) -> std::io::Result<()> {
        self.files.remove(file)
    }

    /// Starts reading the records that a step's inputs will need.
    pub fn read_ahead_for(&mut self, id: StepId) {
        if self.expects_to_skip() {
            return;
        }
        let step = self.step(id);
        let files = inputs_worth_reading(step, &self.model.nodes, &self.sources, self.policy);
        self.read_ahead(self.makefile(step.makefile).dir, files);
    }

    /// Starts reading the records that building `files` will need.
    pub fn read_ahead(&mut self, home: DirId, files: impl IntoIterator<Item = FileId>) {
        if !self.expects_to_skip() {
            let policy = self.policy;
            self.tree().read_ahead(policy, home, files);
        }
    }

    /// The snapshot then knows better which records will be needed.
    fn expects_to_skip(&self) -> bool {
        self.snapshot
            .as_ref()
            .is_some_and(|state| state.is_promising())
    }

    /// The files that `$(file <)` has read or looked for.
    pub fn files_read(&self) -> impl Iterator<Item = FileId> {
        self.consulted.files_read.iter().copied()
    }

    /// Each directory that a wildcard has looked into, with a test for the names of files that it would take.
    pub fn wildcards(&self) -> impl Iterator<Item = (DirId, impl Fn(&[u8]) -> bool)> {
        self.consulted.wildcards()
    }

    /// Each command that `$(shell)` has run, with its directory.
    pub fn shell_commands(&self) -> impl Iterator<Item = (DirId, &[u8])> {
        let commands = self.consulted.commands.iter();
        commands.map(|(dir, command)| (*dir, &command[..]))
    }

    /// The directories of `VPATH`, `vpath` and the repositories: absolute, or relative to the start.
    pub fn search_path(&self) -> Vec<Vec<u8>> {
        let mut dirs = self.layers.gnu.search_path.all_dirs();
        dirs.extend(self.files.mounted());
        dirs
    }

    /// Whether a command has had the chance to list files for the makefile.
    pub fn has_run_shell(&self) -> bool {
        self.consulted.ran_shell
    }

    /// Adds an option to those that a sub-make finds in its environment.
    pub fn pass_to_sub_makes(&mut self, option: &[u8]) {
        environment::pass_to_sub_makes(&mut self.options, &mut self.vars, option);
    }

    /// The short results that `$(shell)` and `$(file <)` have given the makefiles, each after its question.
    pub fn answers(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let answers = self.consulted.answers.iter();
        answers.map(|(question, answer)| (&question[..], &answer[..]))
    }

    /// Has `$(shell)` calls that may ask the time observed, or not.
    pub fn observe_calls(&mut self, is_wanted: bool) {
        self.consulted.may_observe = is_wanted;
    }

    /// Changes when one of [`Self::times`] may have changed for another cause than the time.
    pub fn times_basis(&self) -> Digest {
        self.consulted.times_basis
    }

    /// The results of the `$(shell)` calls that may change though no file does.
    pub fn times(&self) -> impl Iterator<Item = &[u8]> {
        self.consulted.times.iter().map(Vec::as_slice)
    }

    /// Sets a variable in mkpp's own environment, as makefiles and commands see it.
    pub fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>) {
        environment::set(&mut self.options, &mut self.vars, name, value);
    }

    /// Applies a `-r` or `-R` that a makefile has added to `MAKEFLAGS`.
    pub fn drop_built_ins(&mut self, variables: bool) {
        self.layers.gnu.keeps_suffix_rules |= !self.options.no_builtin_rules;
        gnu::drop_built_in_rules(&mut self.options, &mut self.model.suffixes);
        if variables {
            gnu::drop_built_in_variables(&mut self.vars);
        }
    }

    /// For an `-R` that a makefile has given, which leaves the rules.
    pub fn drop_built_in_variables(&mut self) {
        gnu::drop_built_in_variables(&mut self.vars);
    }

    /// Has each search for one of make's implicit rules keep an account of itself.
    pub fn account_for_searches(&mut self) {
        self.layers.gnu.searches.get_or_insert_default();
    }

    /// The account of the search for `file`, in the words of make's `--debug=i`. It is given once.
    pub fn take_search(&mut self, file: FileId) -> Vec<String> {
        let searches = self.layers.gnu.searches.as_mut();
        searches
            .and_then(|all| all.remove(&file))
            .unwrap_or_default()
    }

    /// Everything that was read, in the form of make's `-p`.
    pub fn database(&mut self) -> Vec<u8> {
        let Self {
            options,
            files,
            vars,
            sources,
            model,
            policy,
            layers,
            ..
        } = self;
        let implicit_rules = &layers.gnu.implicit_rules(&model.suffixes, options, policy);
        Database {
            files,
            vars,
            sources,
            model,
            implicit_rules,
            search_path: &layers.gnu.search_path,
        }
        .text()
    }

    /// Removes the files that `$(mktemp)` named.
    pub fn remove_temporary_files(&mut self) {
        self.layers.temporary_files.remove_all(&self.files);
    }

    /// Ends the Perl child, which runs its `END` blocks.
    pub fn end_perl(&mut self) {
        self.layers.perl.end();
    }
}
