//! The talk with caches and servers, which is slow and so takes place on another thread.

use crate::report::{Reporter, Topic};
use mkpp_cache::{Action, Executed, Fetch, Local, Remote};
use mkpp_graph::Graph;
use mkpp_parser::Error;
use std::sync::Arc;

pub(crate) enum Fault {
    Damaged(String),
    Local(String),
    Remote(String),
}

impl Fault {
    pub(crate) fn report(self, graph: &Graph, report: &mut Reporter) {
        match self {
            Self::Damaged(what) => report.warn(
                graph,
                Error::plain(format!("a damaged cache entry is built again: {what}")),
            ),
            Self::Local(what) => {
                report.warn_once(graph, Topic::LocalCache, format!("the build cache: {what}"))
            }
            Self::Remote(what) => {
                report.warn_once(graph, Topic::Remote, format!("{what}; building locally"))
            }
        }
    }
}

pub(crate) enum Reply {
    Miss,
    LocalHit,
    RemoteHit,
    Executed(Executed),
    /// A deposit is over.
    Stored,
}

pub(crate) struct Answer {
    pub(crate) reply: Reply,
    pub(crate) faults: Vec<Fault>,
}

impl Answer {
    /// What `--stop-on-race` fails with.
    pub(crate) fn damage(&self) -> Option<Error> {
        self.faults.iter().find_map(|fault| match fault {
            Fault::Damaged(what) => Some(Error::plain(format!("a cache entry is damaged: {what}"))),
            _ => None,
        })
    }
}

pub(crate) struct Request {
    pub(super) action: Arc<Action>,
    pub(super) local: Option<Arc<Local>>,
    pub(super) remote: Option<Arc<Remote>>,
    pub(super) executor: Option<Arc<Remote>>,
}

impl Request {
    pub(crate) fn run(self) -> Answer {
        let mut faults = Vec::new();
        let reply = self.ask(&mut faults);
        Answer { reply, faults }
    }

    fn ask(&self, faults: &mut Vec<Fault>) -> Reply {
        if let Some(cache) = &self.local
            && is_hit(cache.fetch(&self.action), Fault::Local, faults)
        {
            return Reply::LocalHit;
        }
        if let Some(cache) = &self.remote
            && is_hit(cache.fetch(&self.action), Fault::Remote, faults)
        {
            return Reply::RemoteHit;
        }
        match self
            .executor
            .as_ref()
            .map(|executor| executor.execute(&self.action))
        {
            Some(Ok(executed)) if executed.exit_code == 0 => return Reply::Executed(executed),
            Some(Err(error)) => faults.push(Fault::Remote(error.to_string())),
            // A failure may come from an input that was not sent, so the local run has the last word.
            Some(Ok(_)) | None => {}
        }
        Reply::Miss
    }
}

fn is_hit(
    fetched: Result<Fetch, impl ToString>,
    fault: fn(String) -> Fault,
    faults: &mut Vec<Fault>,
) -> bool {
    match fetched {
        Ok(Fetch::Hit) => return true,
        Ok(Fetch::Miss) => {}
        Ok(Fetch::Damaged(what)) => faults.push(Fault::Damaged(what)),
        Err(error) => faults.push(fault(error.to_string())),
    }
    false
}

pub(crate) struct Deposit {
    pub(super) action: Arc<Action>,
    pub(super) local: Option<Arc<Local>>,
    pub(super) remote: Option<Arc<Remote>>,
}

impl Deposit {
    pub(crate) fn run(self) -> Answer {
        let mut faults = Vec::new();
        if let Some(cache) = self.local
            && let Err(error) = cache.store(&self.action)
        {
            faults.push(Fault::Local(error.to_string()));
        }
        if let Some(cache) = self.remote
            && let Err(error) = cache.store(&self.action)
        {
            faults.push(Fault::Remote(error.to_string()));
        }
        Answer {
            reply: Reply::Stored,
            faults,
        }
    }
}
