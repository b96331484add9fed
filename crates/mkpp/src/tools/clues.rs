//! Tells a watcher above what another make, which its build has called, has read.

use super::query::{Verdicts, query};
use crate::build::sub_makes::{self, Standing};
use crate::build::watch::witness::Witness;
use crate::options::invocation::Invocation;
use crate::options::tool::Tool;
use crate::views::tap::Listener;
use mkpp_graph::Graph;
use mkpp_parser::Result;
use mkpp_runner::{Event, Mode};

#[derive(Default)]
struct Informant {
    verdicts: Verdicts,
    witness: Witness,
}

impl Listener for Informant {
    fn hear(&mut self, graph: &Graph, event: &Event) {
        self.verdicts.hear(graph, event);
        self.witness.hear(graph, event);
    }

    /// A makefile that cannot be read is the very one to watch.
    fn ended(&mut self, graph: &Graph) {
        self.witness.ended(graph);
        self.witness.report();
    }
}

pub(super) fn run(invocation: Invocation) -> Result<u8> {
    query::<Informant>(invocation, Mode::Plan, |loaded, informant, _| {
        let succeeded = loaded.build()?;
        let due = std::mem::take(&mut informant.borrow_mut().verdicts.0);
        for step in due.into_keys() {
            sub_makes::ask(loaded, step, Standing::Due, &Tool::Clues);
        }
        Ok(succeeded)
    })
}
