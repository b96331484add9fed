//! The talk with caches and servers, which is slow and so takes place on another thread.

use super::contents::Contents;
use super::shelves::{Cache, Found};
use super::state::Now;
use super::subject::Subject;
use super::{sending, tracing};
use crate::report::{Reporter, Topic};
use mkpp_cache::{Executed, Lookup, Printed, Remote, Slot};
use mkpp_graph::Graph;
use mkpp_observe::Report;
use mkpp_parser::Error;
use std::sync::{Arc, OnceLock};

pub(crate) enum Fault {
    Damaged(String),
    Local(String),
    Remote(String),
    /// The server takes no results.
    Refused(String),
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
            Self::Refused(what) => report.warn_once(
                graph,
                Topic::RemoteWrites,
                format!("{what}; only reading from it"),
            ),
        }
    }
}

pub(crate) enum Reply {
    /// The action is to run here.
    Miss {
        /// Why no cache has it, if one was asked.
        why: Option<String>,
        detour: Option<Detour>,
    },
    Hit {
        /// What observing the action would have shown.
        report: Option<Report>,
        printed: Printed,
    },
    Executed(Executed),
    /// A deposit is over. The text says why it was not made after all.
    Stored(Option<String>),
}

/// Why an action that was meant for a server runs here.
pub(crate) enum Detour {
    NotSent(String),
    /// With this status. An input that was not sent may be the cause.
    FailedThere(i32),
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

/// A step's dealings with the caches, from its look-up to its deposit.
pub(crate) struct Ticket {
    pub(super) subject: Subject,
    pub(super) contents: Arc<Contents>,
    pub(super) index: OnceLock<Slot>,
}

impl Ticket {
    fn now(&self) -> Now<'_> {
        Now {
            subject: &self.subject,
            contents: &self.contents,
        }
    }

    fn index(&self) -> &Slot {
        self.index.get_or_init(|| self.now().index())
    }
}

pub(crate) struct Request {
    pub(super) ticket: Arc<Ticket>,
    pub(super) caches: Vec<Cache>,
    /// It is given what another cache has.
    pub(super) nearest: Option<Cache>,
    pub(super) executor: Option<(Arc<Remote>, Lookup)>,
}

impl Request {
    pub(crate) fn may_execute(&self) -> bool {
        self.executor.is_some()
    }

    pub(crate) fn run(self) -> Answer {
        let mut faults = Vec::new();
        let reply = self.ask(&mut faults);
        Answer { reply, faults }
    }

    fn ask(&self, faults: &mut Vec<Fault>) -> Reply {
        let (ticket, mut why) = (&*self.ticket, None);
        for cache in &self.caches {
            match cache.find(&ticket.now(), ticket.index(), faults) {
                Ok(found) => {
                    if let (Cache::Remote(_), Some(nearest)) = (cache, &self.nearest) {
                        nearest.keep(ticket.index(), &found, faults);
                    }
                    return Reply::Hit {
                        report: found.trace.report(&ticket.subject),
                        printed: found.printed,
                    };
                }
                Err(reason) => why = Some(reason),
            }
        }
        let Some((executor, lookup)) = &self.executor else {
            return Reply::Miss { why, detour: None };
        };
        let detour = match sending::action(&ticket.subject, &ticket.contents)
            .map(|action| executor.run(&action, *lookup))
        {
            Ok(Ok(executed)) if executed.exit_code == 0 => return Reply::Executed(executed),
            Ok(Ok(executed)) => Some(Detour::FailedThere(executed.exit_code)),
            Ok(Err(mkpp_cache::Error::Unsendable(reason))) => Some(Detour::NotSent(reason)),
            Ok(Err(error)) => {
                faults.push(Fault::Remote(error.to_string()));
                None
            }
            Err(reason) => Some(Detour::NotSent(reason.into())),
        };
        Reply::Miss { why, detour }
    }
}

pub(crate) struct Deposit {
    pub(super) ticket: Arc<Ticket>,
    pub(super) run: tracing::Run,
    pub(super) caches: Vec<Cache>,
}

impl Deposit {
    pub(crate) fn run(self) -> Answer {
        let (ticket, mut faults) = (&*self.ticket, Vec::new());
        let reply = match tracing::trace(&ticket.subject, &ticket.contents, &self.run) {
            Ok(trace) => {
                let keyed = ticket.now().entry(ticket.index(), &trace);
                let found = Found {
                    trace,
                    keyed,
                    printed: self.run.printed,
                };
                for cache in &self.caches {
                    cache.keep(ticket.index(), &found, &mut faults);
                }
                Reply::Stored(None)
            }
            Err(refusal) => Reply::Stored(Some(refusal)),
        };
        Answer { reply, faults }
    }
}
