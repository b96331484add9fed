//! Gets a stale step's outputs from a cache, a server or a repository, and stores what was built
//! here.

pub(crate) mod action;
pub(crate) mod errand;
pub(crate) mod repository;

use crate::event::Outcome;
use crate::options::Options;
use errand::{Deposit, Request};
use mkpp_cache::{Action, Local, Remote};
use mkpp_graph::{Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The local caches that are open, by their paths.
#[derive(Default)]
pub(crate) struct Caches(FxHashMap<Vec<u8>, Arc<Local>>);

impl Caches {
    /// Opens the step's cache. False if it has neither a cache nor a server.
    pub(crate) fn open_for(
        &mut self,
        graph: &Graph,
        options: &Options,
        step: StepId,
    ) -> Result<bool> {
        if options.verify {
            return Ok(false);
        }
        let Some(path) = graph.build_cache(step) else {
            return Ok(options.remote.cache.is_some() || options.remote.executor.is_some());
        };
        if !self.0.contains_key(path) {
            let cache =
                Local::open(as_path(path)).map_err(|error| Error::plain(error.to_string()))?;
            self.0.insert(path.to_vec(), Arc::new(cache));
        }
        Ok(true)
    }

    fn local(&self, graph: &Graph, step: StepId) -> Option<Arc<Local>> {
        self.0.get(graph.build_cache(step)?).cloned()
    }

    /// `None` if there is nowhere to ask. `executor` is the server that may run the action.
    pub(crate) fn request(
        &self,
        graph: &Graph,
        options: &Options,
        step: StepId,
        action: Arc<Action>,
        executor: Option<&Arc<Remote>>,
    ) -> Option<Request> {
        let mut request = Request {
            action,
            local: None,
            remote: None,
            executor: if_up(executor),
        };
        if !options.no_cache_reads && !options.always {
            request.local = self.local(graph, step);
            request.remote = if_up(options.remote.cache.as_ref());
        }
        (request.local.is_some() || request.remote.is_some() || request.executor.is_some())
            .then_some(request)
    }

    /// `None` if there is nowhere to store, or nothing.
    pub(crate) fn deposit(
        &self,
        graph: &Graph,
        options: &Options,
        step: StepId,
        action: Arc<Action>,
        outcome: Outcome,
    ) -> Option<Deposit> {
        if options.no_cache_writes {
            return None;
        }
        let local = self.local(graph, step);
        let uploads = !options.remote.read_only && outcome != Outcome::Cached;
        let remote = if uploads {
            if_up(options.remote.cache.as_ref())
        } else {
            None
        };
        let is_wanted = (local.is_some() || remote.is_some())
            && action
                .outputs
                .iter()
                .all(|output| action.dir.join(output).is_file());
        is_wanted.then_some(Deposit {
            action,
            local,
            remote,
        })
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
