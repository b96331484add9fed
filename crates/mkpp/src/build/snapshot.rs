//! Which runs use a snapshot.

use super::audit::Audit;
use super::loader::Loader;
use super::watch::witness::Witness;
use crate::options::invocation::Invocation;
use crate::views::output::{count, remark};
use crate::views::transcript::{Transcript, pieces};
use bstr::ByteSlice;
use mkpp_graph::{Eagerness, Graph, SnapshotRequest};
use mkpp_parser::{Error, Result};
use mkpp_runner::Scheduler;
use std::io::{IsTerminal, stderr, stdout};

const VARIABLE: &str = "MKPP_SNAPSHOT";

/// Whether someone is to hear of each step, or to look at the whole graph.
pub(super) fn needs_every_step(invocation: &Invocation) -> bool {
    let (show, tools) = (&invocation.show, &invocation.tools);
    let extras = &tools.extras;
    show.verbose
        || show.database
        || invocation.graph.warn_undefined
        || invocation.looping
        || invocation.captures_output
        || tools.tool.is_some()
        || tools.question.is_some()
        || tools.verify
        || tools.json.is_some()
        || extras.log.is_some()
        || extras.trace.is_some()
        || Audit::is_wanted(invocation)
        || Witness::is_wanted(invocation)
}

fn eagerness(invocation: &Invocation) -> Result<Option<Eagerness>> {
    match invocation.variable(VARIABLE).unwrap_or_default() {
        b"" => Ok(Some(Eagerness::WhenItPays)),
        b"always" | b"tell" => Ok(Some(Eagerness::Always)),
        b"never" => Ok(None),
        other => Err(
            Error::plain(format!("{VARIABLE} cannot be '{}'", other.as_bstr()))
                .with_help("it takes `always`, `tell` or `never`"),
        ),
    }
}

/// Stands for what the run was asked.
fn key(invocation: &Invocation) -> String {
    let Invocation {
        makefiles,
        preloaded,
        evaluated,
        goals,
        perl_signature,
        perl_check,
        jobs,
        ..
    } = invocation;
    let flags = (invocation.makeflags(None), invocation.mkpp_flags(), jobs);
    let asked = (
        makefiles,
        preloaded,
        evaluated,
        goals,
        perl_signature,
        perl_check,
    );
    let above = (&invocation.goals_built_above, invocation.has_failed_above);
    format!("{asked:?}{flags:?}{above:?}")
}

/// Stands for how it prints. `None` if that may differ from one run to the next.
fn view(invocation: &Invocation, jobs: &str) -> Option<String> {
    // It is warned of if the jobserver is out of reach.
    let is_steady = invocation.jobserver_auth.is_none()
        && !invocation.tools.extras.timestamps
        && !invocation.prints_blocks();
    let (show, run) = (&invocation.show, &invocation.run);
    let terminals = [stdout().is_terminal(), stderr().is_terminal(), run.terminal];
    let directory = invocation.prints_directory();
    is_steady.then(|| format!("{show:?}{terminals:?}{directory}{jobs}{}", run.keep_going))
}

fn tell(invocation: &Invocation, saving: impl FnOnce() -> String) {
    if invocation.variable(VARIABLE) == Some(b"tell") {
        let (program, saving) = (&invocation.graph.program, saving());
        remark(&format!("{program}: the snapshot spared {saving}\n"));
    }
}

/// True if the run is over, since it has printed what an earlier one did.
pub(super) fn open(loader: &mut Loader) -> Result<bool> {
    let eagerness = eagerness(loader.invocation)?;
    let Some(eagerness) = eagerness.filter(|_| !needs_every_step(loader.invocation)) else {
        return Ok(false);
    };
    // The jobserver takes its descriptors before other threads open any, since makefiles see their numbers.
    let jobs = loader.configure()?;
    let invocation = &*loader.invocation;
    let mut shared = loader.view.0.borrow_mut();
    let streams = shared.streams();
    let (key, view) = (
        key(invocation),
        streams.as_ref().and(view(invocation, &jobs)),
    );
    let request = SnapshotRequest::new(
        key.as_bytes(),
        view.as_ref().map(String::as_bytes),
        eagerness,
    );
    let transcript = loader.scheduler.use_snapshot(loader.graph, request);
    let Some(streams) = streams.filter(|_| view.is_some()) else {
        return Ok(false);
    };
    let Some(transcript) = transcript else {
        streams.transcript = loader.graph.snapshot().map(|_| Transcript::default());
        return Ok(false);
    };
    pieces(&transcript).for_each(|(stream, text)| streams.write(stream, text));
    tell(invocation, || "the whole run".into());
    Ok(true)
}

/// After a run that has succeeded, and has said its last.
pub(super) fn leave(
    invocation: &Invocation,
    graph: &mut Graph,
    scheduler: &mut Scheduler,
    transcript: Option<Transcript>,
) {
    let transcript = transcript.as_ref().map(Transcript::bytes);
    if let Some((steps, lists)) = scheduler.leave_snapshot(graph, transcript) {
        let [steps, lists] = [count(steps, "step"), count(lists, "dependency file")];
        tell(invocation, || format!("{steps} and {lists}"));
    }
}
