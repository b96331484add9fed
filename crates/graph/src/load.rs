//! Finding, loading and reloading the makefile of a directory.

use crate::rule::{Needs, Resolved};
use crate::{
    DirId, FileId, Flags, Graph, Makefile, MakefileId, Notice, RuleOptions, Session, as_path,
    relative_path,
};
use bstr::ByteSlice;
use mkpp_parser::{Document, Error, Result, Span};
use mkpp_signatures::Stamp;
use mkpp_vars::{Known, Layer, Origin, Value, is_true};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub const ROOT_NAMES: [&str; 2] = ["RootMakeppfile", "RootMakeppfile.mk"];
/// In order of preference.
pub const MAKEPP_NAMES: [&str; 6] = [
    ROOT_NAMES[0],
    ROOT_NAMES[1],
    "Makeppfile",
    "Makeppfile.mk",
    "makefile",
    "Makefile",
];
pub const GNU_NAMES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

/// How often a makefile is read again because it, or a file that it includes, was regenerated.
const MAX_RELOADS: usize = 20;

#[derive(Clone, Copy, Default)]
pub(crate) struct DirState {
    visited: bool,
    makefile: Option<MakefileId>,
    /// The directory of the RootMakeppfile at or above it, once looked for.
    root: Option<Option<DirId>>,
    pub(crate) no_implicit_load: bool,
    /// It was loaded by name, so it may be built though it is outside the root's tree.
    connected: bool,
}

#[derive(Default)]
pub(crate) struct Loading {
    dirs: Vec<DirState>,
    /// How many makefiles are being read.
    pub(crate) depth: usize,
    pub(crate) include_depth: usize,
    /// The build began under a RootMakeppfile.
    rooted: bool,
    /// Some makefile uses `$(MAKE)`, whose sub-makes may want the other directories read differently.
    pub(crate) recursive: bool,
    /// Implicit loading is held off.
    pub(crate) suspended: bool,
    /// The files that have been read, and the text of those that are worth keeping.
    pub(crate) documents: FxHashMap<FileId, (Stamp, Option<Rc<Document>>)>,
    /// From statements marked `global`.
    pub(crate) defaults: RuleOptions,
    pub(crate) dump: Vec<u8>,
}

impl Graph {
    pub(crate) fn dir_state(&mut self, dir: DirId) -> &mut DirState {
        let dirs = &mut self.loading.dirs;
        if dirs.len() <= dir.0 as usize {
            dirs.resize(dir.0 as usize + 1, DirState::default());
        }
        &mut dirs[dir.0 as usize]
    }

    fn state(&self, dir: DirId) -> DirState {
        self.loading
            .dirs
            .get(dir.0 as usize)
            .copied()
            .unwrap_or_default()
    }

    pub fn makefile_of(&self, dir: DirId) -> Option<MakefileId> {
        self.state(dir).makefile
    }

    fn first_present(&mut self, dir: DirId, names: &[&str]) -> Option<FileId> {
        names.iter().find_map(|name| {
            let file = self.files.intern(dir, name.as_bytes());
            (self.is_present(file) && !self.files.is_dir(file)).then_some(file)
        })
    }

    /// The directory of the nearest RootMakeppfile at or above `dir`.
    fn root_of(&mut self, dir: DirId) -> Option<DirId> {
        if let Some(known) = self.state(dir).root {
            return known;
        }
        self.records.collect(&mut self.files, dir);
        let own = self.first_present(dir, &ROOT_NAMES).map(|_| dir);
        let root = own.or_else(|| self.root_of(self.files.parent(dir)?));
        self.dir_state(dir).root = Some(root);
        root
    }

    /// False for what `--dont-build` covers, and for what lies outside the root's tree.
    pub fn may_build(&mut self, file: FileId) -> bool {
        let asked = (!self.options.build.is_empty())
            .then(|| self.options.build.get(&self.files.absolute(file)));
        asked
            .flatten()
            .unwrap_or_else(|| self.builds_by_default(self.files.dir_of(file)))
    }

    fn builds_by_default(&mut self, dir: DirId) -> bool {
        if !self.loading.rooted
            || (self.options.build.is_empty() && self.state(dir).root.flatten().is_some())
        {
            return true;
        }
        match self.root_of(dir) {
            Some(root) => !self.options.build.has_lone(true, self.files.prefix(root)),
            None => self
                .files
                .ancestors(dir)
                .any(|above| self.state(above).connected),
        }
    }

    pub(crate) fn may_load_implicitly(&mut self, dir: DirId) -> bool {
        let barred = self.options.no_implicit_load
            || self
                .files
                .ancestors(dir)
                .any(|above| self.state(above).no_implicit_load);
        !barred
            && self
                .options
                .build
                .get(self.files.prefix(dir))
                .unwrap_or_else(|| self.builds_by_default(dir))
    }

    pub(crate) fn new_makefile(&mut self, dir: DirId) -> MakefileId {
        let scope = self.vars.new_scope();
        let mut makefile = Makefile::new(dir, scope);
        let absolute = self.files.absolute_dir(dir);
        let shown = if absolute.len() > 1 {
            &absolute[..absolute.len() - 1]
        } else {
            &absolute
        };
        let mut predefined = vec![("CURDIR", shown.to_vec())];
        if self.dialect().is_makepp() {
            makefile.root = self.root_of(dir);
            let root = makefile
                .root
                .map(|root| relative_path(&absolute, self.files.prefix(root)));
            predefined.extend([("PWD", shown.to_vec()), ("ROOT", root.unwrap_or_default())]);
        }
        for (name, value) in predefined {
            let mut protected = Vec::new();
            self.name_for_text(&value, &mut protected);
            let typed = self.vars.names.find(name.as_bytes()).is_some_and(|name| {
                self.vars
                    .variables(Layer::CommandLine)
                    .any(|own| own.0 == name)
            });
            if !typed {
                let origin = if self.dialect().is_gnu() {
                    Origin::File
                } else {
                    Origin::Default
                };
                self.vars.define(
                    Layer::Makefile(scope),
                    name.as_bytes(),
                    Value::simple(protected),
                    origin,
                );
            }
        }
        self.makefiles.push(makefile);
        let id = MakefileId(self.makefiles.len() as u32 - 1);
        let state = self.dir_state(dir);
        (state.visited, state.makefile) = (true, Some(id));
        id
    }

    /// Drops the rules of a makefile that is about to be read again. What is built stays built.
    fn forget(&mut self, id: MakefileId) {
        for node in self.nodes() {
            if node.resolved == Resolved::Source {
                node.resolved = Resolved::Unknown;
            }
            if let Some(declared) = &mut node.declared {
                declared.rules.retain(|explicit| explicit.makefile != id);
                declared.extra.retain(
                    |needs| !matches!(needs, Needs::Later { makefile, .. } if *makefile == id),
                );
                declared.bindings.retain(|binding| binding.1 != id);
                if declared.rules.is_empty() && declared.extra.is_empty() {
                    node.flags = Flags::default();
                }
            }
        }
        self.makepp_rules.forget(id);
        self.target_values.forget(id);
    }
}

impl Session<'_> {
    /// Loads the makefile of `dir` if it has one and may be loaded implicitly.
    #[inline]
    pub(crate) fn visit(&mut self, dir: DirId) -> Result<()> {
        let idle = self.graph.loading.suspended || !self.graph.dialect().spans_directories();
        if idle || self.graph.state(dir).visited {
            Ok(())
        } else {
            self.load_implicitly(dir)
        }
    }

    fn load_implicitly(&mut self, dir: DirId) -> Result<()> {
        let graph = &mut *self.graph;
        graph.dir_state(dir).visited = true;
        graph.records.collect(&mut graph.files, dir);
        if graph.loading.recursive || !graph.may_load_implicitly(dir) {
            return Ok(());
        }
        if let Some(root) = graph.root_of(dir).filter(|&root| root != dir) {
            self.visit(root)?;
        }
        let graph = &mut *self.graph;
        let names = &MAKEPP_NAMES[..if graph.options.implicit_makeppfile_only {
            4
        } else {
            6
        }];
        let generated = names
            .iter()
            .filter_map(|name| graph.files.find(dir, name.as_bytes()))
            .find(|&file| graph.has_rule_by_name(file));
        let Some(file) = graph
            .first_present(dir, names)
            .or(generated)
            .filter(|_| graph.makefile_of(dir).is_none())
        else {
            return Ok(());
        };
        if Some(file) == generated && !graph.is_present(file) {
            self.update_include(file, Span::NONE, false)?;
        }
        let graph = &mut *self.graph;
        let read_only = std::fs::metadata(as_path(graph.files.prefix(dir)))
            .is_ok_and(|own| own.permissions().readonly());
        if read_only {
            Ok(())
        } else {
            self.load_files(dir, &[file], &[]).map(drop)
        }
    }

    /// Loads a makepp makefile by name, after its RootMakeppfile. With no `files` the usual names are tried.
    pub fn load(
        &mut self,
        dir: DirId,
        files: &[FileId],
        arguments: &[Vec<u8>],
    ) -> Result<MakefileId> {
        let graph = &mut *self.graph;
        graph.dir_state(dir).connected = true;
        let root = graph.root_of(dir);
        graph.loading.rooted |= root.is_some() && graph.loading.depth == 0;
        if let Some(root) = root.filter(|&root| root != dir && graph.makefile_of(root).is_none()) {
            self.load(root, &[], &[])?;
        }
        let graph = &mut *self.graph;
        let found = graph.first_present(dir, &MAKEPP_NAMES);
        let mut files = if files.is_empty() {
            Vec::from_iter(found)
        } else {
            files.to_vec()
        };
        if let Some(found) = found.filter(|found| root == Some(dir) && !files.contains(found)) {
            files.insert(0, found);
        }
        let Some(loaded) = graph
            .makefile_of(dir)
            .filter(|&id| graph.makefile(id).file.is_some())
        else {
            return self.load_files(dir, &files, arguments);
        };
        let earlier = graph.makefile(loaded);
        let name = earlier
            .file
            .map(|file| graph.files.display(file))
            .unwrap_or_default();
        if files.len() == 1 && earlier.file != Some(files[0]) && Some(files[0]) != found {
            return Err(Error::plain(format!(
                "a directory takes one makefile, and {name} is loaded already"
            ))
            .with_help("use `include`"));
        }
        if !arguments.is_empty() && earlier.arguments != arguments {
            let help =
                "move this line before the first use of that directory, or use `no_implicit_load`";
            return Err(
                Error::plain(format!("{name} is loaded already, with other variables"))
                    .with_help(help),
            );
        }
        Ok(loaded)
    }

    fn load_files(
        &mut self,
        dir: DirId,
        files: &[FileId],
        arguments: &[Vec<u8>],
    ) -> Result<MakefileId> {
        let graph = &mut *self.graph;
        let outer = graph
            .files
            .parent(dir)
            .filter(|_| graph.root_of(dir) == Some(dir))
            .and_then(|parent| graph.root_of(parent));
        if let Some(outer) = outer {
            let [inner, outer] = [dir, outer].map(|dir| graph.files.prefix(dir).as_bstr());
            return Err(Error::plain(format!(
                "the RootMakeppfile in {inner} lies within the tree of the one in {outer}"
            )));
        }
        graph.files.mark_tree(dir);
        for _ in 0..MAX_RELOADS {
            let id = self.graph.new_makefile(dir);
            self.graph.loading.depth += 1;
            let current = self.within(id, |session| session.read_makefile(files, arguments));
            self.graph.loading.depth -= 1;
            if current? {
                return Ok(id);
            }
            self.graph.forget(id);
        }
        let name = self.graph.files.prefix(dir).as_bstr();
        Err(Error::plain(format!(
            "the makefile in {name} was regenerated {MAX_RELOADS} times and still changes"
        )))
    }

    /// False if what was read has since been regenerated.
    fn read_makefile(&mut self, files: &[FileId], arguments: &[Vec<u8>]) -> Result<bool> {
        let here = self.graph.here();
        (here.file, here.arguments) = (files.first().copied(), arguments.to_vec());
        let scope = here.scope;
        self.assign_typed(arguments, Layer::Makefile(scope))?;
        let preamble = std::mem::take(&mut self.graph.options.preamble);
        self.evaluate(&preamble, Span::NONE)?;
        for &file in files {
            self.notice(Notice::Loading(file));
            self.graph.fetch_source(file)?;
            match self
                .graph
                .options
                .standard_input
                .clone()
                .filter(|(named, _)| *named == file)
            {
                Some((_, text)) => self.read_text(b"-", text)?,
                None => self.read_top_file(file)?,
            }
        }
        for (names, optional) in std::mem::take(&mut self.graph.here().deferred_includes) {
            self.include_now(&names, optional)?;
        }
        self.mount_vpath_variable()?;
        self.settle_foreach_rules()?;
        self.graph.here().built_in = Some(self.built_in_choice()?);
        self.write_dump()?;
        self.remake_includes()
    }

    /// Whether the makefile being read wants the built-in rules, and their link rule.
    pub(crate) fn built_in_choice(&mut self) -> Result<(bool, bool)> {
        let off = self.graph.options.no_builtin_rules || self.graph.here().specials.no_suffixes;
        let rules = !off && !self.is_on(Known::NO_BUILTIN)?;
        Ok((rules, rules && !self.is_on(Known::NO_BUILTIN_LINKER)?))
    }

    /// Whether an option variable has a true value.
    pub fn is_on(&mut self, name: mkpp_parser::Name) -> Result<bool> {
        Ok(is_true(&self.expander().setting(name)?))
    }

    /// Begins the one makefile of a GNU run.
    pub fn begin_gnu(&mut self) -> MakefileId {
        let id = self.graph.new_makefile(self.graph.files.start());
        self.graph
            .gnu_rules
            .reset_suffixes(!self.graph.options.no_builtin_rules);
        id
    }

    /// Reads the files that `MAKEFILES` names, which may be missing and give no default goal.
    pub fn read_preloaded(&mut self) -> Result<()> {
        let name = self.graph.vars.names.intern(b"MAKEFILES");
        let names = self.expander().setting(name)?;
        self.graph.gnu_rules.no_default_goal = true;
        let done = self.include_gnu(&names, Span::NONE, true);
        self.graph.gnu_rules.no_default_goal = false;
        done
    }

    /// The target to build when none is named.
    pub fn default_goal(&mut self, id: MakefileId) -> Result<Option<FileId>> {
        if self.graph.dialect().is_makepp() {
            return Ok(self.graph.makefile(id).default_goal);
        }
        let value = self.within(id, |session| {
            session.expander().setting(Known::DEFAULT_GOAL)
        })?;
        match &crate::words::gnu_words(&value)[..] {
            [] => Ok(None),
            [name] => Ok(Some(self.graph.files.file(self.graph.files.start(), name))),
            _ => Err(Error::new(
                Span::NONE,
                ".DEFAULT_GOAL contains more than one target",
            )),
        }
    }

    /// Loads every makefile at or below `dir` that may be loaded implicitly.
    pub fn load_tree(&mut self, dir: DirId) -> Result<()> {
        for dir in self.directories_below(dir)? {
            self.visit(dir)?;
        }
        Ok(())
    }
}
