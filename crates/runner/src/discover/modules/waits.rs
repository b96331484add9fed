//! What each compile waits for, so that a cycle can be told in terms of sources and modules.

use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::Error;
use mkpp_scan::ModuleFormat;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Clone)]
pub(crate) struct Wait {
    pub(crate) step: StepId,
    pub(crate) user: FileId,
    pub(crate) format: ModuleFormat,
    pub(crate) module: Rc<[u8]>,
}

#[derive(Default)]
pub(crate) struct Waits(FxHashMap<StepId, Vec<Wait>>);

impl Waits {
    pub(crate) fn of(&self, step: StepId) -> &[Wait] {
        self.0.get(&step).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn set(&mut self, step: StepId, waits: Vec<Wait>) {
        self.0.insert(step, waits);
    }

    /// For a wait of `step` on one that needs it.
    pub(crate) fn cycle(&self, graph: &Graph, step: StepId, closing: &Wait) -> Error {
        let name = |file: FileId| graph.files.display(file);
        let uses = |wait: &Wait| {
            let module = wait.format.spell(&wait.module);
            format!("{} uses {module}", name(wait.user))
        };
        let message = match self.way(closing.step, step) {
            Some(way) => {
                let links: Vec<String> = way.into_iter().chain([closing]).map(uses).collect();
                format!("modules use each other in a cycle: {}", links.join(", "))
            }
            None => format!(
                "modules are in a cycle: {}, which comes with {}, and that needs {}",
                uses(closing),
                name(graph.step(closing.step).target),
                name(graph.step(step).target)
            ),
        };
        Error::plain(message)
    }

    fn way(&self, from: StepId, to: StepId) -> Option<Vec<&Wait>> {
        let (mut way, mut seen): (Vec<&Wait>, _) = (Vec::new(), FxHashSet::from_iter([from]));
        loop {
            let here = way.last().map_or(from, |wait| wait.step);
            if here == to {
                return Some(way);
            }
            match self.of(here).iter().find(|wait| seen.insert(wait.step)) {
                Some(wait) => way.push(wait),
                None => drop(way.pop()?),
            }
        }
    }
}
