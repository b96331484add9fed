//! Asks the build caches for a stale step's outputs, runs it remotely, and stores what was built here.

use crate::job::{Job, Piece};
use crate::task::State;
use crate::workers::Message;
use crate::{Failure, Outcome, Scheduler, Stream};
use bstr::ByteSlice;
use mkpp_cache::{Action, Executed, Fetch, Input, Local, Remote};
use mkpp_graph::{CommandKind, FileId, Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, BuildCheck, Store, architecture};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Caches {
    local: FxHashMap<Vec<u8>, Arc<Local>>,
    /// The records of each repository directory.
    pub(crate) repositories: FxHashMap<Vec<u8>, Store>,
}

pub(crate) enum Fault {
    Damaged(String),
    Local(String),
    Remote(String),
}

#[derive(Default)]
pub(crate) struct Fetched {
    /// Which of the local and the remote cache had it.
    hit: Option<Source>,
    executed: Option<Executed>,
    faults: Vec<Fault>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Local,
    Remote,
}

fn fetch(
    action: &Action,
    local: Option<&Local>,
    remote: Option<&Remote>,
    executor: Option<&Remote>,
) -> Fetched {
    let mut fetched = Fetched::default();
    for source in [Source::Local, Source::Remote] {
        let answer = match source {
            Source::Local => local.map(|cache| {
                cache
                    .fetch(action)
                    .map_err(|error| Fault::Local(error.to_string()))
            }),
            Source::Remote => remote.map(|cache| {
                cache
                    .fetch(action)
                    .map_err(|error| Fault::Remote(error.to_string()))
            }),
        };
        match answer {
            Some(Ok(Fetch::Hit)) => {
                return Fetched {
                    hit: Some(source),
                    ..fetched
                };
            }
            Some(Ok(Fetch::Damaged(what))) => fetched.faults.push(Fault::Damaged(what)),
            Some(Err(fault)) => fetched.faults.push(fault),
            Some(Ok(Fetch::Miss)) | None => {}
        }
    }
    match executor.map(|executor| executor.execute(action)) {
        // A failure may come from an input that was not sent, so the local run has the last word.
        Some(Ok(executed)) => {
            fetched.executed = Some(executed).filter(|executed| executed.exit_code == 0)
        }
        Some(Err(error)) => fetched.faults.push(Fault::Remote(error.to_string())),
        None => {}
    }
    fetched
}

impl Scheduler<'_> {
    fn local_cache(&mut self, graph: &Graph, step: StepId) -> Option<Arc<Local>> {
        self.caches.local.get(graph.build_cache(step)?).cloned()
    }

    /// The step as the caches know it, unless no cache is in use or its result cannot be told from its inputs.
    pub(crate) fn describe_action(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        job: &Job,
    ) -> Result<Option<Action>> {
        let remote = &self.options.remote;
        if (graph.build_cache(step).is_none()
            && remote.cache.is_none()
            && remote.executor.is_none())
            || self.options.verify
        {
            return Ok(None);
        }
        if let Some(path) = graph
            .build_cache(step)
            .filter(|&path| !self.caches.local.contains_key(path))
        {
            let cache =
                Local::open(as_path(path)).map_err(|error| Error::plain(error.to_string()))?;
            self.caches.local.insert(path.to_vec(), Arc::new(cache));
        }
        let (own, work) = (graph.step(step), self.work(step));
        let opted_out = own.rule.as_ref().is_none_or(|rule| {
            rule.options.include.is_some() || rule.options.build_cache == Some(None)
        });
        let forced = own
            .real_inputs()
            .any(|edge| graph.flags(edge.file).has(mkpp_graph::Flags::PHONY));
        let open_ended = own.part.is_some()
            || job.inputs.has_marker
            || job.commands.iter().any(|command| command.recursive);
        if opted_out
            || forced
            || open_ended
            || work.incremental
            || work.check == BuildCheck::TargetNewer
            || job.launcher.is_none()
        {
            return Ok(None);
        }
        let independent = work.check == BuildCheck::ArchitectureIndependent;
        let mut outputs = own.outputs.to_vec();
        for &file in work
            .findings
            .iter()
            .flat_map(|findings| findings.written.iter().chain(&findings.side_outputs))
        {
            outputs.extend((!outputs.contains(&file)).then_some(file));
        }
        let home = graph.makefile(own.makefile).dir;
        if own
            .real_inputs()
            .any(|edge| self.maker(graph, edge.file).is_some_and(|task| task.forced))
        {
            return Ok(None);
        }
        let mut inputs = Vec::new();
        let mut sources: Vec<_> = job
            .inputs
            .all()
            .filter(|input| !matches!(input.signature.basis, Basis::Absent | Basis::Link))
            .copied()
            .collect();
        if self
            .work(step)
            .findings
            .as_ref()
            .is_some_and(|findings| findings.contained)
        {
            // What a dependency file adds differs between a fresh checkout and a built one, and scanning has found it all.
            let found: rustc_hash::FxHashSet<FileId> = self
                .work(step)
                .findings
                .iter()
                .flat_map(|findings| findings.present())
                .collect();
            sources.retain(|input| {
                found.contains(&input.file)
                    || !job
                        .inputs
                        .included
                        .iter()
                        .any(|included| included.file == input.file)
            });
        }
        for mut input in sources {
            if graph.files.is_dir(input.file) {
                return Ok(None);
            }
            // Dates differ from checkout to checkout.
            if matches!(
                input.signature.basis,
                Basis::Dated | Basis::Plain | Basis::Present
            ) {
                input = self
                    .signer
                    .sign(&mut graph.files, input.file, Basis::Content);
            }
            inputs.push(Input {
                path: as_path(&graph.files.recorded_name(home, input.file)).to_owned(),
                signature: input.signature.to_string(),
            });
        }
        let setup = self.setup(graph, step)?;
        let surroundings = self
            .work(step)
            .recipe
            .as_ref()
            .map(|recipe| recipe.surroundings.clone())
            .unwrap_or_default();
        let named = self
            .env_settings(graph, step)?
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)));
        Ok(Some(Action {
            dir: as_path(&graph.files.absolute_dir(home)).to_owned(),
            commands: job
                .commands
                .iter()
                .map(|command| command.text.clone())
                .collect(),
            inputs,
            outputs: outputs
                .into_iter()
                .map(|file| as_path(&graph.files.recorded_name(home, file)).to_owned())
                .collect(),
            environment: named
                .chain(surroundings)
                .chain(setup.environment.iter().cloned())
                .collect(),
            search_path: setup.path.to_vec(),
            architecture: if independent {
                String::new()
            } else {
                architecture()
            },
        }))
    }

    /// Whether all of the job's inputs are known and can be sent.
    fn may_run_remotely(&self, graph: &Graph, step: StepId, job: &Job) -> bool {
        let work = self.tasks[step.0 as usize].work.as_ref();
        let known = work
            .and_then(|work| work.findings.as_ref())
            .is_some_and(|findings| findings.contained && findings.compiles_any);
        let makefile = graph.makefile(graph.step(step).makefile);
        let tree = graph
            .files
            .absolute_dir(makefile.root.unwrap_or(makefile.dir));
        let portable = |command: &mkpp_graph::Command| {
            command.kind == CommandKind::Shell
                && !command.ignore_errors
                && !command.text.contains_str(&tree[..tree.len() - 1])
        };
        (known
            || graph
                .step(step)
                .rule
                .as_ref()
                .is_some_and(|rule| rule.options.remote))
            && job.commands.iter().all(portable)
            && job
                .launcher
                .as_ref()
                .is_some_and(|launcher| launcher.has_standard_shell())
    }

    /// False if there is nowhere to ask.
    pub(crate) fn begin_fetch(&mut self, graph: &Graph, step: StepId) -> bool {
        let Some((job, action)) = self
            .jobs
            .get(&step)
            .and_then(|job| Some((job, job.action.clone()?)))
        else {
            return false;
        };
        let is_up = |remote: &Arc<Remote>| !remote.is_down();
        let executor = self
            .options
            .remote
            .executor
            .clone()
            .filter(|remote| is_up(remote) && self.may_run_remotely(graph, step, job));
        let reads = !self.options.no_cache_reads && !self.options.always;
        let (local, remote) = (
            self.local_cache(graph, step).filter(|_| reads),
            self.options
                .remote
                .cache
                .clone()
                .filter(|remote| reads && is_up(remote)),
        );
        if local.is_none() && remote.is_none() && executor.is_none() {
            return false;
        }
        self.workers.run(move |_| {
            Message::Fetched(
                step,
                fetch(
                    &action,
                    local.as_deref(),
                    remote.as_deref(),
                    executor.as_deref(),
                ),
            )
        });
        true
    }

    fn report_faults(&mut self, graph: &Graph, faults: Vec<Fault>) {
        for fault in faults
            .into_iter()
            .filter(|_| self.signals.received().is_none())
            .collect::<Vec<_>>()
        {
            match fault {
                Fault::Damaged(what) => self.warn(
                    graph,
                    Error::plain(format!("a damaged cache entry is built again: {what}")),
                ),
                Fault::Local(what) => {
                    self.warn_once(graph, "cache", format!("the build cache: {what}"))
                }
                Fault::Remote(what) => {
                    self.warn_once(graph, "remote", format!("{what}; building locally"))
                }
            }
        }
    }

    pub(crate) fn fetch_ended(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        Fetched {
            hit,
            executed,
            faults,
        }: Fetched,
    ) {
        if let Some(Fault::Damaged(what)) = faults
            .iter()
            .find(|fault| matches!(fault, Fault::Damaged(_)) && self.options.stop_on_race)
        {
            return self.fail(
                graph,
                step,
                Some(Failure::Other(Error::plain(format!(
                    "a cache entry is damaged: {what}"
                )))),
            );
        }
        self.report_faults(graph, faults);
        let Some(job) = self.jobs.get_mut(&step) else {
            return;
        };
        if let Some(executed) = executed {
            job.outcome = if executed.cached {
                Outcome::Cached
            } else {
                Outcome::Remote
            };
            job.held_back.extend(
                (0..job.commands.len())
                    .filter(|_| !executed.cached)
                    .map(Piece::Command),
            );
            job.held_back.extend([
                Piece::Output(Stream::Out, executed.stdout),
                Piece::Output(Stream::Err, executed.stderr),
            ]);
        } else if let Some(source) = hit {
            job.outcome = Outcome::Cached;
            job.action.take_if(|_| source == Source::Local);
        } else {
            return self.run_locally(graph, step);
        }
        self.succeed(graph, step);
    }

    /// Stores a finished job's outputs before anything may change them. False if there is nowhere to store.
    pub(crate) fn begin_store(&mut self, graph: &Graph, step: StepId, mut job: Job) -> bool {
        let Some(action) = job.action.take().filter(|_| !self.options.no_cache_writes) else {
            return false;
        };
        let local = self.local_cache(graph, step);
        let wanted = !self.options.remote.read_only && job.outcome != Outcome::Cached;
        let remote = self
            .options
            .remote
            .cache
            .clone()
            .filter(|remote| wanted && !remote.is_down());
        if (local.is_none() && remote.is_none())
            || !action
                .outputs
                .iter()
                .all(|output| action.dir.join(output).is_file())
        {
            return false;
        }
        (job.local, job.in_process) = (false, false);
        self.jobs.insert(step, job);
        self.workers.run(move |_| {
            let local = local
                .and_then(|cache| cache.store(&action).err())
                .map(|error| Fault::Local(error.to_string()));
            let remote = remote
                .and_then(|cache| cache.store(&action).err())
                .map(|error| Fault::Remote(error.to_string()));
            Message::Stored(step, local.into_iter().chain(remote).collect())
        });
        true
    }

    pub(crate) fn store_ended(&mut self, graph: &Graph, step: StepId, faults: Vec<Fault>) {
        self.report_faults(graph, faults);
        drop(self.jobs.remove(&step).map(|job| job.lock));
        self.complete(graph, step, State::Done);
    }
}
