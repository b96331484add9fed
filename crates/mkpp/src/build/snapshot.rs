//! Which runs use a snapshot.

use super::audit::Audit;
use super::watch::witness::Witness;
use crate::options::invocation::Invocation;
use crate::views::output::{count, remark};
use bstr::ByteSlice;
use mkpp_graph::{Eagerness, Graph};
use mkpp_parser::{Error, Result};
use mkpp_runner::Scheduler;

const VARIABLE: &str = "MKPP_SNAPSHOT";

/// Whether someone is to hear of each step, or to look at the whole graph.
pub(super) fn needs_every_step(invocation: &Invocation) -> bool {
    let (show, tools) = (&invocation.show, &invocation.tools);
    let extras = &tools.extras;
    show.verbose
        || show.database
        || invocation.graph.warn_undefined
        || invocation.looping
        || tools.tool.is_some()
        || tools.question.is_some()
        || tools.verify
        || tools.json.is_some()
        || extras.log.is_some()
        || extras.trace.is_some()
        || Audit::is_wanted(invocation)
        || Witness::is_wanted(invocation)
}

pub(super) fn open(
    invocation: &Invocation,
    graph: &mut Graph,
    scheduler: &mut Scheduler,
) -> Result<()> {
    let eagerness = match invocation.variable(VARIABLE).unwrap_or_default() {
        b"" => Eagerness::WhenItPays,
        b"always" | b"tell" => Eagerness::Always,
        b"never" => return Ok(()),
        other => {
            let error = Error::plain(format!("{VARIABLE} cannot be '{}'", other.as_bstr()));
            return Err(error.with_help("it takes `always`, `tell` or `never`"));
        }
    };
    if !needs_every_step(invocation) {
        let Invocation {
            makefiles,
            preloaded,
            evaluated,
            goals,
            perl_signature,
            perl_check,
            ..
        } = invocation;
        let asked = (
            makefiles,
            preloaded,
            evaluated,
            goals,
            perl_signature,
            perl_check,
        );
        let flags = (
            invocation.makeflags(None),
            invocation.mkpp_flags(),
            invocation.jobs,
        );
        scheduler.use_snapshot(graph, format!("{asked:?}{flags:?}").as_bytes(), eagerness);
    }
    Ok(())
}

pub(super) fn leave(invocation: &Invocation, graph: &mut Graph, scheduler: &mut Scheduler) {
    if let Some((steps, lists)) = scheduler.leave_snapshot(graph)
        && invocation.variable(VARIABLE) == Some(b"tell")
    {
        remark(&format!(
            "{}: the snapshot spared {} and {}\n",
            invocation.graph.program,
            count(steps, "step"),
            count(lists, "dependency file")
        ));
    }
}
