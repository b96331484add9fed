//! Hears one make's run, and takes from its graph the clues for the watcher.

use super::clues::{CLUES, Clue, Clues, files_in, is_scratch, name_of};
use super::commands::add_readings;
use crate::build::loaded::Loaded;
use crate::build::sub_makes;
use crate::options::invocation::Invocation;
use crate::options::tool::Tool;
use crate::views::tap::Listener;
use mkpp_graph::{Command, DirId, FileId, Graph, Notice, Step, StepId, as_path};
use mkpp_runner::{Event, Failure};
use mkpp_scan::{Leeway, SubMakes};
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(crate) struct Witness {
    pub(super) clues: Clues,
    /// Files that the run has reported missing.
    lacking: HashSet<PathBuf>,
    /// What `$(MAKE)` starts.
    program: Vec<u8>,
    /// The lines that have called another make, which leaves no clues.
    foreign_calls: Vec<(StepId, Command)>,
}

fn path_of(graph: &Graph, file: FileId) -> PathBuf {
    as_path(&graph.files.absolute(file)).to_owned()
}

fn dir_path(graph: &Graph, dir: DirId) -> PathBuf {
    as_path(&graph.files.absolute_dir(dir)).to_owned()
}

fn steps(graph: &Graph) -> impl Iterator<Item = &Step> {
    (0..graph.step_count() as u32).map(|step| graph.step(StepId(step)))
}

/// The prerequisites, as the rules name them.
fn listed(graph: &Graph) -> impl Iterator<Item = FileId> {
    steps(graph)
        .flat_map(|step| &step.inputs)
        .map(|edge| edge.file)
}

impl Witness {
    /// Whether a watcher above this make wants its clues.
    pub(crate) fn is_wanted(invocation: &Invocation) -> bool {
        invocation.variable(CLUES).is_some()
    }

    pub(crate) fn new(invocation: &Invocation) -> Self {
        Self {
            program: invocation.program.command(&invocation.origin),
            ..Self::default()
        }
    }

    pub(crate) fn report(&self) {
        if let Some(file) = std::env::var_os(CLUES) {
            self.clues.append_to(Path::new(&file));
        }
    }

    fn calls_foreign_make(&self, line: &[u8]) -> bool {
        SubMakes::are_in(line, &self.program)
            && SubMakes::of(line, &self.program, Leeway::None)
                .is_some_and(|found| found.calls_another)
    }

    /// Has this program read the makefiles that another make has just built from.
    pub(crate) fn ask_foreign_makes(witness: &RefCell<Self>, loaded: &mut Loaded) {
        let calls = std::mem::take(&mut witness.borrow_mut().foreign_calls);
        // One that remade a makefile belongs to an earlier graph.
        let count = loaded.graph.step_count();
        for (step, command) in calls
            .into_iter()
            .filter(|(step, _)| (step.0 as usize) < count)
        {
            _ = sub_makes::ask_through(loaded, step, &[command], Leeway::None, &Tool::Clues);
        }
    }

    fn add_sources(&mut self, graph: &Graph) {
        let recorded = graph
            .records
            .sheets()
            .flat_map(|sheet| graph.records.view(sheet).1)
            .copied();
        let makefiles = graph.makefiles().flat_map(|(_, makefile)| {
            makefile
                .included
                .iter()
                .map(|one| one.file)
                .chain(makefile.file)
        });
        let known: HashSet<FileId> = listed(graph)
            .flat_map(|file| [file, graph.actual(file)])
            .chain(recorded)
            .chain(makefiles)
            .chain(graph.files_read())
            .collect();
        self.clues
            .add(Clue::Source, known.iter().map(|&file| path_of(graph, file)));
        // `$(wildcard)` and inference leave no other trace of what they have looked for in vain.
        let start = dir_path(graph, graph.files.start());
        let named = || (0..graph.files.count() as u32).map(FileId);
        let hidden = named().filter(|&file| graph.files.name(file).starts_with(b"."));
        let missed = hidden
            .map(|file| path_of(graph, file))
            .filter(|path| path.symlink_metadata().is_err());
        self.clues.add(Clue::Source, missed);
        let used: HashSet<DirId> = known.iter().map(|&file| graph.files.dir_of(file)).collect();
        let dirs: HashSet<DirId> = named().map(|file| graph.files.dir_of(file)).collect();
        for dir in dirs.into_iter().filter(|&dir| graph.files.is_local(dir)) {
            let path = dir_path(graph, dir);
            if used.contains(&dir)
                || (path.starts_with(&start) && !path.iter().any(|part| part == ".."))
            {
                self.clues.add(Clue::Directory, [path]);
            }
        }
        self.clues.add(Clue::Directory, [start]);
    }

    fn add_outputs(&mut self, graph: &Graph) {
        // A rule that does nothing is there to keep make from looking for another.
        let works = |step: &Step| step.rule.as_ref().is_some_and(|rule| !rule.is_idle());
        let working = steps(graph).filter(|step| works(step));
        let mut outputs: HashSet<FileId> =
            working.flat_map(|step| &step.outputs).copied().collect();
        for (sheet, files) in graph
            .records
            .sheets()
            .map(|sheet| graph.records.view(sheet))
        {
            let recorded = sheet.records().flat_map(|(_, record)| &record.outputs);
            outputs.extend(
                recorded
                    .map(|&index| files[index as usize])
                    .filter(|&file| {
                        graph
                            .known_step(file)
                            .is_none_or(|step| works(graph.step(step)))
                    }),
            );
        }
        self.clues.add(
            Clue::Output,
            outputs.into_iter().map(|file| path_of(graph, file)),
        );
    }

    /// Gives the suffixes of the sources that rules list.
    fn add_missing<'a>(&mut self, graph: &'a Graph) -> HashSet<&'a OsStr> {
        let used: HashSet<FileId> = listed(graph)
            .map(|file| graph.actual(file))
            .filter(|&file| graph.is_known_source(file))
            .collect();
        for &file in &used {
            let path = path_of(graph, file);
            // One that a wildcard has named was there at first.
            let was_there = || {
                !self.lacking.contains(&path)
                    || graph.wildcards().any(|(dir, matches)| {
                        dir == graph.files.dir_of(file) && matches(graph.files.name(file))
                    })
            };
            if path.symlink_metadata().is_err() && was_there() {
                self.clues.add(Clue::Vanished, [path]);
            }
        }
        self.clues.add(Clue::Lacking, self.lacking.drain());
        used.into_iter()
            .filter_map(|file| as_path(graph.files.name(file)).extension())
            .collect()
    }

    /// A file may appear in any directory of the search path, under the name that a rule uses.
    fn add_search_path(&mut self, graph: &Graph) {
        let search_path = graph.search_path();
        if search_path.is_empty() {
            return;
        }
        let start = graph.files.start();
        let mut names: HashMap<PathBuf, HashSet<&[u8]>> = HashMap::from([Default::default()]);
        for file in listed(graph) {
            let name = graph.files.name_from(start, file);
            if let Some(below) = as_path(&name).parent().filter(|below| below.is_relative()) {
                names
                    .entry(below.to_owned())
                    .or_default()
                    .insert(graph.files.name(file));
            }
        }
        for base in search_path {
            for (below, names) in &names {
                let dir = dir_path(graph, start).join(as_path(&base)).join(below);
                self.clues.add(
                    Clue::Candidate,
                    files_in(&dir).filter(|path| names.contains(name_of(path))),
                );
                self.clues.add(Clue::Directory, [dir]);
            }
        }
    }

    /// A by-product looks like a new source, so only a name that the makefiles may be looking for
    /// is a candidate.
    fn add_listings(&mut self, graph: &Graph, suffixes: &HashSet<&OsStr>) {
        for (dir, command) in graph.shell_commands() {
            add_readings(&dir_path(graph, dir), command, &mut self.clues);
        }
        for (dir, matches) in graph.wildcards() {
            let dir = dir_path(graph, dir);
            self.clues.add(
                Clue::Candidate,
                files_in(&dir).filter(|path| matches(name_of(path))),
            );
            self.clues.add(Clue::Directory, [dir]);
        }
        // What a command looks for is not known, but it will resemble what it has found.
        if graph.has_run_shell() {
            let dirs: HashSet<&Path> = self.clues.of(Clue::Directory).collect();
            let resembles = |path: &PathBuf| {
                !is_scratch(path)
                    && path
                        .extension()
                        .is_some_and(|suffix| suffixes.contains(suffix))
            };
            let found: Vec<PathBuf> = dirs
                .into_iter()
                .flat_map(files_in)
                .filter(resembles)
                .collect();
            self.clues.add(Clue::Candidate, found);
        }
    }
}

impl Listener for Witness {
    fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Notice(Notice::Loading(file)) => {
                self.clues.add(Clue::Source, [path_of(graph, file)])
            }
            Event::Failed {
                failure: &Failure::NoRule(file),
                ..
            } => _ = self.lacking.insert(path_of(graph, file)),
            Event::Command { step, command } if self.calls_foreign_make(&command.text) => {
                self.foreign_calls.push((step, command.clone()))
            }
            _ => {}
        }
    }

    fn ended(&mut self, graph: &Graph) {
        self.add_sources(graph);
        self.add_outputs(graph);
        let suffixes = self.add_missing(graph);
        self.add_search_path(graph);
        self.add_listings(graph, &suffixes);
    }
}
