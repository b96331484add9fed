//! Gives a make its part in the report that it, or a make above, was asked for.

use crate::options::invocation::Invocation;
use crate::paths::file_error;
use crate::views::report::{Caller, Reporter, Subject, Transcript};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use mkpp_runner::{MemoryLimit, STEP_VARIABLE};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;

/// Names the transcript to which each make of the build adds.
const TRANSCRIPT: &str = "MKPP_REPORT";

/// `None` if no report is wanted. Otherwise the run is to go by the invocation that is given back.
pub(super) fn join(invocation: &Invocation) -> Result<Option<(Invocation, Reporter)>> {
    let page = invocation.tools.report.clone();
    if let Some(page) = &page {
        check_place(page).map_err(|error| file_error(page, &error))?;
    }
    // A make that outlives the one above has nobody to tell.
    let above = invocation.variable(TRANSCRIPT);
    let transcript = match above.and_then(|path| Transcript::join(as_path(path)).ok()) {
        Some(transcript) => transcript,
        None if page.is_none() => return Ok(None),
        None => Transcript::create()
            .map_err(|error| Error::plain(format!("cannot report: {}", cause(&error))))?,
    };
    let make = fastrand::u64(..);
    let mut reported = invocation.clone();
    reported.captures_output = true;
    let values: [(&str, OsString); 2] = [
        (TRANSCRIPT, transcript.path.clone().into()),
        (STEP_VARIABLE, format!("{make} ").into()),
    ];
    for (variable, value) in values {
        let environment = &mut reported.graph.environment;
        environment.retain(|(known, _)| known != variable);
        environment.push((variable.into(), value));
    }
    let subject = Subject {
        make,
        caller: invocation.variable(STEP_VARIABLE).and_then(caller),
        directory: invocation.start_directory().to_vec(),
        goals: (invocation.goals.iter().map(|goal| goal.word.clone())).collect(),
        environment: &invocation.graph.environment,
        budget: match invocation.memory {
            MemoryLimit::Bytes(bytes) => Some(bytes),
            _ => None,
        },
        page,
    };
    Ok(Some((reported, Reporter::new(transcript, subject))))
}

/// Finds a slip before a long build. The file is not made yet, since the build might see it.
fn check_place(page: &Path) -> std::io::Result<()> {
    if page.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    page.parent().unwrap_or(page).metadata().map(drop)
}

fn caller(text: &[u8]) -> Option<Caller> {
    let (make, step) = text.to_str().ok()?.split_once(' ')?;
    Some(Caller {
        make: make.parse().ok()?,
        step: step.parse().ok(),
    })
}
