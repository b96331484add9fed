//! How many actions may run at once.

use super::jobserver::Jobserver;
use crate::options::Options;
use crate::policy::Policy;
use crate::values::descriptors::Descriptors;
use mkpp_graph::Graph;
use std::os::fd::BorrowedFd;

pub(crate) struct Slots<'a> {
    pub(crate) options: &'a Options,
    /// If there is one, it decides.
    pub(crate) jobserver: Option<&'a mut Jobserver>,
}

impl Slots<'_> {
    pub(crate) fn is_serial(&self, graph: &Graph) -> bool {
        let top = graph.makefile_of(graph.files.start());
        top.is_some_and(|top| graph.makefile(top).specials.not_parallel)
            || (self.options.jobs <= 1 && self.jobserver.is_none())
    }

    /// Whether one more action may join the `running` ones.
    pub(crate) fn take(&mut self, graph: &Graph, running: usize) -> bool {
        if running == 0 {
            return true;
        }
        if self.is_serial(graph) || self.options.load_limit.is_some_and(|limit| load() >= limit) {
            return false;
        }
        match &mut self.jobserver {
            Some(jobserver) => jobserver.hold(running),
            None => running < self.options.jobs,
        }
    }

    /// Those of the jobserver, if `policy` keeps them from most commands.
    pub(crate) fn withheld(&self, policy: &Policy) -> Option<Descriptors> {
        let jobserver = self
            .jobserver
            .as_ref()
            .filter(|_| policy.withholds_jobserver)?;
        Descriptors::of(jobserver.auth())
    }

    /// The first job needs no token.
    pub(crate) fn release_spare(&mut self, running: usize) {
        if let Some(jobserver) = &mut self.jobserver {
            jobserver.release_down_to(running.saturating_sub(1));
        }
    }

    /// What becomes readable when a slot may have come free elsewhere.
    pub(crate) fn notice(&self, graph: &Graph) -> Option<BorrowedFd<'_>> {
        if self.options.load_limit.is_some() || self.is_serial(graph) {
            return None;
        }
        self.jobserver.as_ref()?.channel()
    }
}

/// The system's load average over the last minute.
fn load() -> f64 {
    /// The system counts in these parts of one process.
    const SCALE: f64 = 65536.0;
    rustix::system::sysinfo().loads[0] as f64 / SCALE
}
