//! The state of one build, and the way back from the graph to whoever builds.

use crate::infer::{GnuRules, MakeppRules};
use crate::load::Loading;
use crate::perl::Perl;
use crate::read::TargetValues;
use crate::rule::{Declared, Node, Resolved};
use crate::{
    DirId, FileId, Files, Flags, Makefile, MakefileId, Options, Records, Sources, Step, StepId,
};
use mkpp_parser::{Dialect, Error, Result, Span, Text};
use mkpp_vars::{Activation, Expander, Vars};
use rustc_hash::FxHashMap;

/// Why files are built while makefiles are read or text is expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// `$(prebuild)` and its kin.
    Needed,
    /// An optional include: a failure is not reported.
    Optional,
}

/// Something that the user should be told.
#[derive(Debug)]
pub enum Notice<'a> {
    /// For standard output, as it is.
    Output(&'a [u8]),
    /// For standard error, as it is.
    ErrorOutput(&'a [u8]),
    /// `$(warning)`.
    Said(Span, &'a [u8]),
    Warning(Error),
    Loading(FileId),
}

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

pub struct Graph {
    pub options: Options,
    pub files: Files,
    pub vars: Vars,
    pub sources: Sources,
    pub records: Records,
    pub(crate) makefiles: Vec<Makefile>,
    /// The makefile whose text is being read or expanded.
    pub(crate) current: MakefileId,
    nodes: Vec<Node>,
    pub(crate) steps: Vec<Step>,
    pub(crate) loading: Loading,
    pub(crate) makepp_rules: MakeppRules,
    pub(crate) gnu_rules: GnuRules,
    pub(crate) target_values: TargetValues,
    /// Where make's directory search found a file that is not where it was named.
    pub(crate) located: FxHashMap<FileId, FileId>,
    /// A program's `runtime` dependencies.
    pub(crate) runtime: FxHashMap<FileId, Vec<FileId>>,
    /// The names that `$(mktemp)` gave, the latest last.
    pub(crate) temporary_files: Vec<FileId>,
    /// Each directory that a wildcard has looked into, with what it looked for.
    pub(crate) wildcards: FxHashMap<(DirId, std::rc::Rc<[u8]>), crate::glob::Level>,
    /// By `$(file <)`.
    pub(crate) files_read: rustc_hash::FxHashSet<FileId>,
    /// A `$(shell)` has run, which may have looked at any file.
    pub(crate) ran_shell: bool,
    pub(crate) perl: Perl,
    reported_calls: rustc_hash::FxHashSet<mkpp_parser::Name>,
    /// An expansion used `$?`.
    pub(crate) used_changed_inputs: bool,
}

impl Graph {
    /// `start` is the working directory, absolute and free of links.
    pub fn new(start: &[u8], options: Options) -> Self {
        let mut files = Files::new(start, options.dialect);
        for repository in &options.repositories {
            let [at, source] =
                [&repository.at, &repository.source].map(|path| files.dir(files.start(), path));
            files.mark_tree(at);
            files.mount(at, source, None);
        }
        let mut vars = Vars::new(options.dialect);
        crate::functions::register(&mut vars);
        let outside = Makefile::new(files.start(), vars.active().scope);
        let mut graph = Self {
            options,
            files,
            vars,
            sources: Sources::default(),
            records: Records::default(),
            makefiles: vec![outside],
            current: MakefileId(0),
            nodes: Vec::new(),
            steps: Vec::new(),
            loading: Loading::default(),
            makepp_rules: MakeppRules::default(),
            gnu_rules: GnuRules::default(),
            target_values: TargetValues::default(),
            located: FxHashMap::default(),
            runtime: FxHashMap::default(),
            temporary_files: Vec::new(),
            wildcards: FxHashMap::default(),
            files_read: Default::default(),
            ran_shell: false,
            perl: Perl::default(),
            reported_calls: Default::default(),
            used_changed_inputs: false,
        };
        graph.define_initial_variables();
        graph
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
        &self.makefiles[id.0 as usize]
    }

    /// The makefiles that are in force, in the order of loading.
    pub fn makefiles(&self) -> impl Iterator<Item = (MakefileId, &Makefile)> {
        let all = self
            .makefiles
            .iter()
            .zip(0..)
            .map(|(makefile, id)| (MakefileId(id), makefile));
        all.filter(|(id, makefile)| self.makefile_of(makefile.dir) == Some(*id))
    }

    pub(crate) fn here(&mut self) -> &mut Makefile {
        &mut self.makefiles[self.current.0 as usize]
    }

    /// The directory that names in the text being expanded are relative to.
    pub(crate) fn dir(&self) -> DirId {
        self.makefile(self.current).dir
    }

    pub fn step(&self, id: StepId) -> &Step {
        &self.steps[id.0 as usize]
    }

    pub fn step_mut(&mut self, id: StepId) -> &mut Step {
        &mut self.steps[id.0 as usize]
    }

    pub fn flags(&self, file: FileId) -> Flags {
        self.nodes
            .get(file.0 as usize)
            .map_or_else(Flags::default, |node| node.flags)
    }

    pub(crate) fn resolved(&self, file: FileId) -> Resolved {
        self.nodes
            .get(file.0 as usize)
            .map_or(Resolved::Unknown, |node| node.resolved)
    }

    /// Whether a rule for `file` has been looked for in vain.
    pub fn is_known_source(&self, file: FileId) -> bool {
        self.resolved(file) == Resolved::Source
    }

    /// The step that makes `file`, if one has been looked for and found.
    pub fn known_step(&self, file: FileId) -> Option<StepId> {
        match self.resolved(file) {
            Resolved::By(step) => Some(step),
            _ => None,
        }
    }

    pub(crate) fn declared(&self, file: FileId) -> Option<&Declared> {
        self.nodes.get(file.0 as usize)?.declared.as_deref()
    }

    pub(crate) fn node(&mut self, file: FileId) -> &mut Node {
        if self.nodes.len() <= file.0 as usize {
            self.nodes.resize_with(self.files.count(), Node::default);
        }
        &mut self.nodes[file.0 as usize]
    }

    pub(crate) fn nodes(&mut self) -> &mut [Node] {
        &mut self.nodes
    }

    /// Opens the file's declarations for an addition, which may give a rule to what had none.
    pub(crate) fn declare(&mut self, file: FileId) -> &mut Declared {
        let node = self.node(file);
        if node.resolved == Resolved::Source {
            node.resolved = Resolved::Unknown;
        }
        node.declared.get_or_insert_default()
    }

    /// Notes that a file is named, which to make's inference is as good as existing.
    pub fn mention(&mut self, file: FileId) {
        if !self.flags(file).has(Flags::MENTIONED) {
            self.node(file).flags.add(Flags::MENTIONED);
            self.gnu_rules.prospects.mentions += 1;
        }
    }

    /// Every file that a rule names as its target, with the place of that rule.
    pub fn targets(&self) -> impl Iterator<Item = (FileId, Span)> {
        let files = (0..self.nodes.len() as u32)
            .map(FileId)
            .filter(|&file| self.flags(file).has(Flags::TARGET));
        files.filter_map(|file| Some((file, self.declared(file)?.span)))
    }

    /// The file that stands for `file`: itself, unless make's directory search found it elsewhere.
    #[inline]
    pub fn actual(&self, file: FileId) -> FileId {
        if self.located.is_empty() {
            file
        } else {
            self.located.get(&file).copied().unwrap_or(file)
        }
    }

    /// What running `program` needs besides the program itself.
    pub fn runtime_of(&self, program: FileId) -> &[FileId] {
        self.runtime.get(&program).map_or(&[], Vec::as_slice)
    }

    /// A number that changes when `runtime` statements do.
    pub fn runtime_digest(&self) -> u64 {
        let hash = |file: &FileId| {
            std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, self.files.name(*file))
        };
        let pairs = self
            .runtime
            .iter()
            .flat_map(|(program, all)| all.iter().map(move |needed| (program, needed)));
        pairs.fold(0, |sum, (program, needed)| {
            sum.wrapping_add(hash(program).rotate_left(7) ^ hash(needed))
        })
    }

    /// The build check that a rule, its makefile or the command line names.
    pub fn build_check(&self, step: StepId) -> Option<mkpp_signatures::BuildCheck> {
        self.option(step, |options| options.build_check.as_ref())
            .copied()
            .or(self.options.build_check)
    }

    /// The directory of the build cache that a step uses.
    pub fn build_cache(&self, step: StepId) -> Option<&[u8]> {
        self.option(step, |options| options.build_cache.as_ref())
            .unwrap_or(&self.options.build_cache)
            .as_deref()
    }

    fn option<T>(&self, step: StepId, get: fn(&crate::RuleOptions) -> Option<&T>) -> Option<&T> {
        let step = self.step(step);
        let own = step.rule.as_ref().and_then(|rule| get(&rule.options));
        own.or_else(|| get(&self.makefile(step.makefile).defaults))
            .or_else(|| get(&self.loading.defaults))
    }

    /// The files that `$(file <)` has read or looked for.
    pub fn files_read(&self) -> impl Iterator<Item = FileId> {
        self.files_read.iter().copied()
    }

    /// Removes the files that `$(mktemp)` named.
    pub fn remove_temporary_files(&mut self) {
        for file in std::mem::take(&mut self.temporary_files) {
            drop(std::fs::remove_file(crate::as_path(&self.files.path(file))));
        }
    }
}

/// The graph together with its driver: all that expanding text can need.
pub struct Session<'a> {
    pub graph: &'a mut Graph,
    pub(crate) driver: &'a mut dyn Driver,
}

impl Session<'_> {
    pub fn expander(&mut self) -> Expander<'_> {
        Expander::new(self)
    }

    pub(crate) fn expand(&mut self, text: &Text) -> Result<Vec<u8>> {
        self.expander().expand(text)
    }

    pub(crate) fn notice(&mut self, notice: Notice) {
        self.driver.notice(self.graph, notice);
    }

    pub(crate) fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.notice(Notice::Warning(Error::new(span, message)));
    }

    /// Runs `body` with the variables and the directory of `makefile`.
    pub fn within<T>(&mut self, makefile: MakefileId, body: impl FnOnce(&mut Self) -> T) -> T {
        self.activated(
            makefile,
            Activation::of(self.graph.makefile(makefile).scope),
            body,
        )
        .0
    }

    pub(crate) fn activated<T>(
        &mut self,
        makefile: MakefileId,
        activation: Activation,
        body: impl FnOnce(&mut Self) -> T,
    ) -> (T, Activation) {
        let outer = (
            std::mem::replace(&mut self.graph.current, makefile),
            self.graph.vars.activate(activation),
        );
        let result = body(self);
        self.graph.current = outer.0;
        self.report_undefined();
        (result, self.graph.vars.restore(outer.1))
    }

    pub(crate) fn report_undefined(&mut self) {
        for (name, span) in std::mem::take(&mut self.graph.vars.unknown_calls) {
            if self.graph.reported_calls.insert(name) {
                let name = String::from_utf8_lossy(self.graph.vars.names.text(name)).into_owned();
                self.warn(
                    span,
                    format!("there is no function or variable named '{name}'"),
                );
            }
        }
        for (name, span) in self
            .graph
            .vars
            .undefined_uses
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
        {
            let name = String::from_utf8_lossy(self.graph.vars.names.text(name)).into_owned();
            self.warn(span, format!("undefined variable '{name}'"));
        }
    }

    /// Builds `files` now, or fails.
    pub(crate) fn build(&mut self, files: &[FileId], span: Span) -> Result<()> {
        if self
            .driver
            .build(self.graph, files, Purpose::Needed)
            .map_err(|error| error.or_at(span))?
        {
            return Ok(());
        }
        let names: Vec<String> = files
            .iter()
            .take(3)
            .map(|&file| self.graph.files.display(file))
            .collect();
        Err(Error::new(
            span,
            format!("could not build {}, which is needed here", names.join(", ")),
        ))
    }
}
