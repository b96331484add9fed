//! Gets a stale step's outputs from a cache, a server or a repository, and stores what was built
//! here.
//!
//! A look-up takes two steps. The command and the listed inputs lead to an index of [`trace`]s, each of
//! which names what an earlier run read. What those files hold now leads to the entry.

mod contents;
pub(crate) mod errand;
pub(crate) mod obstacles;
pub(crate) mod repository;
pub(crate) mod sending;
mod shelves;
mod state;
pub(crate) mod subject;
mod telltales;
mod trace;
pub(crate) mod tracing;
mod variables;

use crate::options::Options;
use contents::Contents;
use errand::{Deposit, Request, Ticket};
use mkpp_cache::{Local, Lookup, Remote};
use mkpp_graph::{Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use rustc_hash::FxHashMap;
use rustix::fs::Mode;
use rustix::process::umask;
use shelves::Cache;
use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};
use subject::Subject;

#[derive(Default)]
pub(crate) struct Caches {
    /// Those that are open, by their paths.
    local: FxHashMap<Vec<u8>, Arc<Local>>,
    contents: Arc<Contents>,
    umask: OnceCell<u32>,
}

impl Caches {
    /// Opens the step's cache. False if it has neither a cache nor a server.
    pub(crate) fn open_for(
        &mut self,
        graph: &Graph,
        options: &Options,
        step: StepId,
    ) -> Result<bool> {
        let rule = graph.step(step).rule.as_ref();
        if options.verify || rule.is_none_or(|rule| rule.options.build_cache == Some(None)) {
            return Ok(false);
        }
        let Some(path) = graph.build_cache(step) else {
            return Ok(options.remote.cache.is_some() || options.remote.executor.is_some());
        };
        if !self.local.contains_key(path) {
            let cache =
                Local::open(as_path(path)).map_err(|error| Error::plain(error.to_string()))?;
            self.local.insert(path.to_vec(), Arc::new(cache));
        }
        Ok(true)
    }

    fn local(&self, graph: &Graph, step: StepId) -> Option<Cache> {
        self.local
            .get(graph.build_cache(step)?)
            .cloned()
            .map(Cache::Local)
    }

    pub(crate) fn umask(&self) -> u32 {
        *self.umask.get_or_init(|| {
            // It can only be read by setting it.
            let mask = umask(Mode::RWXG | Mode::RWXO);
            umask(mask);
            mask.as_raw_mode()
        })
    }

    pub(crate) fn ticket(&self, subject: Subject) -> Arc<Ticket> {
        Arc::new(Ticket {
            subject,
            contents: self.contents.clone(),
            index: OnceLock::new(),
        })
    }

    /// `None` if there is nowhere to ask. `executor` is the server that may run the action.
    pub(crate) fn request(
        &self,
        graph: &Graph,
        options: &Options,
        step: StepId,
        ticket: Arc<Ticket>,
        executor: Option<&Arc<Remote>>,
    ) -> Option<Request> {
        let local = self.local(graph, step);
        let (mut caches, mut lookup) = (Vec::new(), Lookup::Skipped);
        if !options.no_cache_reads && !options.always {
            caches.extend(local.clone());
            caches.extend(if_up(options.remote.cache.as_ref()).map(Cache::Remote));
            lookup = Lookup::Allowed;
        }
        let executor = if_up(executor).map(|executor| (executor, lookup));
        (!caches.is_empty() || executor.is_some()).then(|| Request {
            ticket,
            caches,
            nearest: local.filter(|_| !options.no_cache_writes),
            executor,
        })
    }

    fn that_store(&self, graph: &Graph, options: &Options, step: StepId) -> Vec<Cache> {
        let remote = if_up(options.remote.cache.as_ref());
        let remote = remote.filter(|remote| !options.remote.read_only && remote.accepts_writes());
        let all = self
            .local(graph, step)
            .into_iter()
            .chain(remote.map(Cache::Remote));
        all.filter(|_| !options.no_cache_writes).collect()
    }

    pub(crate) fn would_store(&self, graph: &Graph, options: &Options, step: StepId) -> bool {
        !self.that_store(graph, options, step).is_empty()
    }

    pub(crate) fn deposit(
        &self,
        graph: &Graph,
        options: &Options,
        step: StepId,
        ticket: Arc<Ticket>,
        run: tracing::Run,
    ) -> Deposit {
        Deposit {
            ticket,
            run,
            caches: self.that_store(graph, options, step),
        }
    }
}

fn if_up(remote: Option<&Arc<Remote>>) -> Option<Arc<Remote>> {
    remote.filter(|remote| !remote.is_down()).cloned()
}

/// Ends the calls that are under way.
pub(crate) fn cancel(options: &Options) {
    for remote in options.remote.cache.iter().chain(&options.remote.executor) {
        remote.cancel();
    }
}
