//! How many actions run at once: by `-j`, or by the jobserver of the make above.

use super::Loader;
use mkpp_builtins::cause;
use mkpp_graph::Notice;
use mkpp_parser::{Error, Result};
use mkpp_runner::{Event, Jobserver};

impl Loader<'_, '_, '_> {
    /// Joins or starts a jobserver, unless there is one. Gives the words for `MAKEFLAGS`.
    pub(super) fn arrange_slots(&mut self) -> Result<String> {
        let invocation = &mut *self.invocation;
        if let Some(auth) = invocation
            .jobserver_auth
            .as_ref()
            .filter(|_| self.scheduler.jobserver.is_none())
        {
            self.scheduler.jobserver = Jobserver::join(auth).ok();
            if self.scheduler.jobserver.is_none() {
                (invocation.jobserver_auth, invocation.jobs) = (None, Some(1));
                let warning =
                    Error::plain("jobserver unavailable: using -j1.  Add '+' to parent make rule.");
                self.view
                    .borrow_mut()
                    .event(self.graph, Event::Notice(Notice::Warning(warning)));
            }
        }
        let inherited = invocation
            .variable("MAKEFLAGS")
            .is_some_and(|flags| bstr::ByteSlice::contains_str(flags, "--jobserver-"));
        if let Some(count) = invocation.jobs.filter(|&count| {
            count > 1
                && inherited
                && invocation.jobserver_auth.is_none()
                && self.scheduler.jobserver.is_none()
                && invocation.dialect().is_gnu()
        }) {
            let warning = Error::plain(format!(
                "-j{count} forced in submake: resetting jobserver mode."
            ));
            self.view
                .borrow_mut()
                .event(self.graph, Event::Notice(Notice::Warning(warning)));
        }
        let jobs = match invocation.jobs {
            None => 1,
            Some(0) if invocation.program.is_make() => usize::MAX,
            Some(0) => std::thread::available_parallelism().map_or(1, usize::from),
            Some(count) => count,
        };
        self.scheduler.options.jobs = jobs;
        if self.scheduler.jobserver.is_none() && (2..usize::MAX).contains(&jobs) {
            let created = Jobserver::create(jobs, invocation.jobserver_fifo);
            self.scheduler.jobserver = Some(created.map_err(|error| {
                Error::plain(format!("cannot start the jobserver: {}", cause(&error)))
            })?);
        }
        Ok(match (&self.scheduler.jobserver, invocation.jobs) {
            (Some(jobserver), None) => format!(" -j --jobserver-auth={}", jobserver.auth()),
            (Some(jobserver), Some(_)) => {
                format!(" -j{jobs} --jobserver-auth={}", jobserver.auth())
            }
            (None, None) => String::new(),
            (None, Some(_)) => if jobs == 1 { " -j1" } else { " -j" }.into(),
        })
    }
}
