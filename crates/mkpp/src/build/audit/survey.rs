//! Takes a make's testimony from its graph and its records.

use super::testimony::{Job, Role, Testimony, Wrote};
use crate::build::loaded::Loaded;
use crate::paths::{bytes, resolved};
use bstr::ByteSlice;
use mkpp_graph::{DirId, FileId, Flags, Graph, StepId, as_path, tidy};
use mkpp_parser::Span;
use mkpp_runner::Account;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

pub(super) fn finished_steps(loaded: &Loaded) -> BTreeSet<StepId> {
    let all = (0..loaded.graph.step_count() as u32).map(StepId);
    all.filter(|&step| loaded.scheduler.has_finished(step))
        .collect()
}

#[derive(Default)]
pub(super) struct Survey {
    testimony: Testimony,
    files: HashMap<FileId, usize>,
    dirs: HashMap<DirId, usize>,
    /// By path, since a makefile may spell one file in several ways.
    included: HashSet<PathBuf>,
    /// Named as targets only by the dependency files that actions write.
    hollow: HashSet<FileId>,
}

fn span(graph: &Graph, step: StepId) -> Option<Span> {
    graph.step(step).rule.as_ref().map(|rule| rule.span)
}

fn makes_files(graph: &Graph, step: StepId) -> bool {
    let rule = graph.step(step).rule.as_ref();
    rule.is_some_and(|rule| !rule.is_idle()) && !graph.is_phony(step)
}

fn makefile_of(graph: &mut Graph, span: Span) -> FileId {
    let start = graph.files.start();
    graph.files.file(start, graph.sources.name(span.source))
}

impl Survey {
    pub(super) fn of(loaded: &mut Loaded, early: &BTreeSet<StepId>) -> Testimony {
        let needed = finished_steps(loaded);
        let account = |&step: &StepId| loaded.scheduler.account(loaded.graph, step);
        let accounts: Vec<Account> = needed.iter().map(account).collect();
        let mut survey = Self::default();
        survey.note_makefiles(loaded.graph, &accounts);
        let indexes: HashMap<StepId, usize> = needed.iter().copied().zip(0..).collect();
        for (&step, account) in needed.iter().zip(&accounts) {
            let after = account.after.iter().filter_map(|step| indexes.get(step));
            let name = loaded.scheduler.caller_name(loaded.graph, step);
            let job = Job {
                name: name.to_str_lossy().into_owned(),
                after: after.copied().collect(),
                read: survey.paths(loaded.graph, &account.read),
                wrote: survey.wrote(loaded, step, account),
                is_needed: true,
                is_early: early.contains(&step),
                made_outputs: account.made_outputs,
                is_known_command: account.is_known_command,
                is_partial: account.is_partial,
                calls_make: account.calls_make,
                ..survey.job(loaded.graph, step)
            };
            survey.testimony.jobs.push(job);
        }
        let read = accounts.iter().flat_map(|account| &account.read);
        for file in read.copied().collect::<BTreeSet<FileId>>() {
            if let Some(step) = rule_for(loaded, file).filter(|step| !needed.contains(step)) {
                let job = survey.job(loaded.graph, step);
                survey.testimony.jobs.push(job);
            }
        }
        survey.testimony
    }

    fn note_makefiles(&mut self, graph: &mut Graph, accounts: &[Account]) {
        let included = graph.makefiles().flat_map(|(_, one)| &one.included);
        for one in included {
            let index: usize = self.path(graph, one.file);
            self.included.insert(self.testimony.path(index).to_owned());
        }
        let wrote = accounts.iter().flat_map(|account| &account.wrote);
        let written: HashSet<FileId> = wrote.map(|one| one.file).collect();
        let targets = graph.targets().filter(|(file, _)| written.contains(file));
        for (file, span) in targets.collect::<Vec<_>>() {
            if written.contains(&makefile_of(graph, span)) {
                self.hollow.insert(file);
            }
        }
    }

    /// What the rule alone says of a step.
    fn job(&mut self, graph: &mut Graph, id: StepId) -> Job {
        let rule = span(graph, id).filter(|span| !span.is_none()).map(|span| {
            let file = makefile_of(graph, span);
            (self.path(graph, file), span.line)
        });
        let step = graph.step(id);
        let outputs = step.outputs.iter().filter(|_| makes_files(graph, id));
        Job {
            target: self.path(graph, step.target),
            home: self.dir(graph, graph.makefile(step.makefile).dir),
            rule,
            outputs: outputs
                .map(|&file| self.path(graph, graph.actual(file)))
                .collect(),
            ..Job::default()
        }
    }

    fn wrote(&mut self, loaded: &mut Loaded, step: StepId, account: &Account) -> Vec<Wrote> {
        let mut all = Vec::new();
        for one in &account.wrote {
            let is_target =
                loaded.graph.flags(one.file).has(Flags::TARGET) && !self.hollow.contains(&one.file);
            let other = rule_for(loaded, one.file);
            let graph = &*loaded.graph;
            let path: usize = self.path(graph, one.file);
            let role = match other {
                _ if self.included.contains(self.testimony.path(path)) => Role::Included,
                Some(other) if span(graph, other) == span(graph, step) => Role::Peer,
                Some(_) => Role::Target,
                None if is_target => Role::Target,
                None => Role::Undeclared,
            };
            all.push(Wrote {
                path,
                date: one.date,
                role,
                is_of_known_command: one.is_of_known_command,
            });
        }
        all
    }

    fn add(&mut self, path: PathBuf) -> usize {
        self.testimony.paths.push(path.into());
        self.testimony.paths.len() - 1
    }

    fn dir(&mut self, graph: &Graph, dir: DirId) -> usize {
        if let Some(&index) = self.dirs.get(&dir) {
            return index;
        }
        let path = graph.files.absolute_dir(dir);
        let real = as_path(&path).canonicalize();
        let index = self.add(real.unwrap_or_else(|_| resolved(as_path(&tidy(&path)))));
        self.dirs.insert(dir, index);
        index
    }

    fn path(&mut self, graph: &Graph, file: FileId) -> usize {
        if let Some(&index) = self.files.get(&file) {
            return index;
        }
        let dir = self.dir(graph, graph.files.dir_of(file));
        let path = self.testimony.path(dir);
        let path = tidy(bytes(&path.join(as_path(graph.files.name(file)))));
        let index = self.add(as_path(&path).to_owned());
        self.files.insert(file, index);
        index
    }

    fn paths(&mut self, graph: &Graph, files: &[FileId]) -> Vec<usize> {
        files.iter().map(|&file| self.path(graph, file)).collect()
    }
}

/// The step that makes `file`, though the goals may not need it.
fn rule_for(loaded: &mut Loaded, file: FileId) -> Option<StepId> {
    let graph = &mut *loaded.graph;
    let is_named = graph.flags(file).has(Flags::TARGET);
    if !is_named && !graph.files.is_local(graph.files.dir_of(file)) {
        return None;
    }
    let step = graph.with(loaded.scheduler).step_for(file, None).ok()??;
    // Many a source matches some pattern, so such a rule must have made the file.
    let counts = makes_files(graph, step)
        && (is_named
            || loaded.scheduler.has_finished(step)
            || loaded.scheduler.account(graph, step).made_outputs);
    counts.then_some(step)
}
