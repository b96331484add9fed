//! The files and directories whose changes matter to a build that has just run.

use crate::paths::resolved;
use crate::records::ledger::Ledger;
use crate::views::tap::Listener;
use mkpp_graph::{FileId, GNU_NAMES, Graph, MAKEPP_NAMES, Notice, StepId, as_path};
use mkpp_runner::{Event, Failure};
use mkpp_signatures::{Kind, Stat, now};
use notify::event::{EventKind, ModifyKind};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// File times lag the clock by up to one tick.
const CLOCK_SLACK: Duration = Duration::from_millis(20);

/// What one build knew of.
#[derive(Default)]
pub(crate) struct Watched {
    began: i64,
    pub(super) start: PathBuf,
    loaded: Vec<PathBuf>,
    pub(super) sources: HashSet<PathBuf>,
    outputs: HashSet<PathBuf>,
    /// The project's own directories, where a new file may match a wildcard.
    pub(super) local: BTreeSet<PathBuf>,
    /// Files that the build would have used, had it seen them.
    pub(super) unseen: BTreeSet<PathBuf>,
    /// Sources that the build may have seen, and that are gone.
    pub(super) vanished: BTreeSet<PathBuf>,
    /// Files that it has reported missing.
    lacking: HashSet<FileId>,
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

fn is_scratch(path: &Path) -> bool {
    matches!(name_of(path), [b'.' | b'#', ..] | [.., b'~'])
}

fn has_sub_makes(graph: &Graph) -> bool {
    (0..graph.step_count() as u32).any(|step| graph.step(StepId(step)).is_recursive())
}

impl Watched {
    pub(crate) fn new() -> Self {
        let began = now();
        // So that whatever changes during the build is dated after that moment.
        std::thread::sleep(CLOCK_SLACK);
        Self {
            began,
            ..Self::default()
        }
    }

    /// A by-product looks like a new source, so only a name that the makefiles may be looking for
    /// counts.
    fn find_unseen(&mut self, graph: &Graph, listed_sources: &[PathBuf]) {
        let files_in = |dir: &Path| {
            std::fs::read_dir(dir)
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path())
        };
        for (dir, matches) in graph.wildcards() {
            let dir = as_path(&graph.files.absolute_dir(dir))
                .canonicalize()
                .unwrap_or_default();
            self.unseen
                .extend(files_in(&dir).filter(|path| matches(name_of(path))));
            self.local.insert(dir);
        }
        // What a command or a sub-make looks for is not known, but it will resemble what it has
        // found.
        if graph.has_run_shell() || has_sub_makes(graph) {
            let kinds: HashSet<&OsStr> = listed_sources
                .iter()
                .filter_map(|path| path.extension())
                .collect();
            let resembles =
                |path: &PathBuf| path.extension().is_some_and(|kind| kinds.contains(kind));
            self.unseen.extend(
                self.local
                    .iter()
                    .flat_map(|dir| files_in(dir))
                    .filter(resembles),
            );
        }
        self.unseen.retain(|path| {
            !self.sources.contains(path) && !self.outputs.contains(path) && !is_scratch(path)
        });
    }

    /// What sub-makes read is known only from their records.
    fn add_sub_makes(&mut self, listed_sources: &mut Vec<PathBuf>) {
        let mut ledger = Ledger::default();
        ledger.read_below(&self.start);
        for made in &ledger.all {
            self.outputs
                .extend(made.outputs().map(|entry| made.path(entry)));
            self.sources
                .extend(made.record.dependencies().map(|entry| made.path(entry)));
            listed_sources.extend(made.record.listed.iter().map(|entry| made.path(entry)));
            if self.local.insert(made.home.clone()) {
                self.sources.extend(
                    MAKEPP_NAMES
                        .iter()
                        .chain(&GNU_NAMES)
                        .map(|name| made.home.join(name)),
                );
            }
        }
    }

    pub(super) fn is_fresh(&self, stat: &Stat) -> bool {
        stat.kind == Kind::File && stat.stamp.ctime >= self.began
    }

    pub(super) fn matters(&self, kind: EventKind, path: &Path) -> bool {
        let comes_or_goes = matches!(
            kind,
            EventKind::Create(_) | EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))
        );

        let is_local = path.parent().is_some_and(|dir| self.local.contains(dir));
        !kind.is_access()
            && (self.sources.contains(path) || (comes_or_goes && is_local && !is_scratch(path)))
    }
}

impl Listener for Watched {
    fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Notice(Notice::Loading(file)) => self
                .loaded
                .push(resolved(as_path(&graph.files.absolute(file)))),
            Event::Failed {
                failure: &Failure::NoRule(file),
                ..
            } => _ = self.lacking.insert(file),
            _ => {}
        }
    }

    fn ended(&mut self, graph: &Graph) {
        let mut real_dirs = HashMap::new();
        let mut path = |file: FileId| {
            let dir = graph.files.dir_of(file);
            let real = real_dirs.entry(dir).or_insert_with(|| {
                let named = as_path(&graph.files.absolute_dir(dir)).to_owned();
                named.canonicalize().unwrap_or(named)
            });
            real.join(as_path(graph.files.name(file)))
        };
        let steps = || (0..graph.step_count() as u32).map(|step| graph.step(StepId(step)));
        let listed = steps()
            .flat_map(|step| &step.inputs)
            .map(|edge| graph.actual(edge.file));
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
        // One that a wildcard has named was there at first.
        self.lacking.retain(|&file| {
            !graph.wildcards().any(|(dir, matches)| {
                dir == graph.files.dir_of(file) && matches(graph.files.name(file))
            })
        });
        let used: HashSet<FileId> = listed
            .clone()
            .filter(|&file| graph.is_known_source(file) && !self.lacking.contains(&file))
            .collect();
        let mut listed_sources: Vec<PathBuf> = used.into_iter().map(&mut path).collect();
        self.vanished.extend(
            listed_sources
                .iter()
                .filter(|path| path.symlink_metadata().is_err())
                .cloned(),
        );
        let known: HashSet<FileId> = listed
            .chain(recorded)
            .chain(makefiles)
            .chain(graph.files_read())
            .collect();
        self.sources.extend(
            known
                .into_iter()
                .map(&mut path)
                .chain(self.loaded.drain(..)),
        );
        self.outputs.extend(
            steps()
                .filter(|step| step.rule.is_some())
                .flat_map(|step| &step.outputs)
                .copied()
                .map(&mut path),
        );
        for (sheet, files) in graph
            .records
            .sheets()
            .map(|sheet| graph.records.view(sheet))
        {
            let outputs = sheet.records().flat_map(|(_, record)| &record.outputs);
            self.outputs
                .extend(outputs.map(|&index| path(files[index as usize])));
        }
        self.start = resolved(as_path(&graph.files.absolute_dir(graph.files.start())));
        if has_sub_makes(graph) {
            self.add_sub_makes(&mut listed_sources);
        }
        self.local.extend(
            real_dirs
                .into_iter()
                .filter(|(dir, _)| graph.files.is_local(*dir))
                .map(|(_, real)| real),
        );
        self.local.insert(self.start.clone());
        self.sources.retain(|path| !self.outputs.contains(path));
        // An edit happens to the file that a link leads to.
        let links = self.sources.iter().filter(|path| path.is_symlink());
        let behind_links: Vec<PathBuf> =
            links.filter_map(|link| link.canonicalize().ok()).collect();
        self.sources.extend(
            behind_links
                .into_iter()
                .filter(|path| !self.outputs.contains(path)),
        );
        listed_sources.retain(|path| self.sources.contains(path));
        self.vanished.retain(|path| self.sources.contains(path));
        self.find_unseen(graph, &listed_sources);
    }
}
