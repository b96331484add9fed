//! How many actions run at once: by `-j`, or by the jobserver of the make above.

use crate::options::invocation::{Invocation, Jobs};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_runner::Jobserver;

pub(super) struct Slots {
    pub(super) count: usize,
    /// The words for `MAKEFLAGS`.
    pub(super) flags: String,
}

/// Joins the jobserver of the make above. Gives a warning if there is one that is not joined.
pub(super) fn join(
    invocation: &mut Invocation,
    jobserver: &mut Option<Jobserver>,
) -> Option<Error> {
    if jobserver.is_some() {
        return None;
    }
    if let Some(auth) = &invocation.jobserver_auth {
        *jobserver = Jobserver::join(auth).ok();
        if jobserver.is_some() {
            return None;
        }
        invocation.jobserver_auth = None;
        invocation.jobs = Some(Jobs::Count(1));
        invocation.has_left_jobserver = true;
        return Some(Error::plain(
            "jobserver unavailable: using -j1.  Add '+' to parent make rule.",
        ));
    }
    let count = match invocation.jobs? {
        Jobs::Many => 0,
        Jobs::Count(count) => count,
    };
    let place = if invocation.has_typed_jobs {
        "submake"
    } else {
        "makefile"
    };
    let inherited = invocation
        .variable("MAKEFLAGS")?
        .contains_str("--jobserver-");
    (inherited
        && invocation.policy().warns_of_forced_jobs
        && !std::mem::replace(&mut invocation.has_left_jobserver, true))
    .then(|| {
        Error::plain(format!(
            "-j{count} forced in {place}: resetting jobserver mode."
        ))
    })
}

/// Starts a jobserver if the slots need one and there is none.
pub(super) fn offer(invocation: &Invocation, jobserver: &mut Option<Jobserver>) -> Result<Slots> {
    let count = invocation.job_limit().unwrap_or(usize::MAX);
    if jobserver.is_none() && (2..usize::MAX).contains(&count) {
        let created = Jobserver::create(count, invocation.jobserver_fifo);
        *jobserver = Some(created.map_err(|error| {
            Error::plain(format!("cannot start the jobserver: {}", cause(&error)))
        })?);
    }
    let flags = match (jobserver, invocation.jobs) {
        (Some(jobserver), None) => format!(" -j --jobserver-auth={}", jobserver.auth()),
        (Some(jobserver), Some(_)) => format!(" -j{count} --jobserver-auth={}", jobserver.auth()),
        (None, None) => String::new(),
        (None, Some(_)) if count == 1 => " -j1".into(),
        (None, Some(_)) => " -j".into(),
    };
    Ok(Slots { count, flags })
}
