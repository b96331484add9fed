//! Repeats the failures at the end of a build, since on a terminal they have scrolled away.

use super::entry::brief;
use super::escapes::escaped;
use mkpp_graph::{Graph, StepId};
use mkpp_runner::Event;
use std::collections::HashMap;

/// A compiler's first errors are the ones that matter.
const MAX_KEPT: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Recap {
    /// What each running action has printed.
    printed: HashMap<StepId, Vec<u8>>,
    /// A line about each failure, and what its action printed.
    failures: Vec<(String, Vec<u8>)>,
    /// How many of the failures have had other output after them.
    buried: usize,
}

impl Recap {
    pub(super) fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Command { .. } => self.buried = self.failures.len(),
            Event::Output { step, bytes, .. } => {
                self.buried = self.failures.len();
                let kept = self.printed.entry(step).or_default();
                kept.extend(bytes.iter().take(MAX_KEPT.saturating_sub(kept.len())));
            }
            Event::Finished { step, .. } => drop(self.printed.remove(&step)),
            Event::Failed {
                step,
                failure,
                ignored: false,
            } => {
                let (place, message) = brief(graph, failure);
                let target = step.map(|step| graph.files.display(graph.step(step).target));
                let parts: Vec<String> = [target, place, Some(message)]
                    .into_iter()
                    .flatten()
                    .collect();
                let printed = step
                    .and_then(|step| self.printed.remove(&step))
                    .unwrap_or_default();
                self.failures.push((escaped(&parts.join(": ")), printed));
            }
            _ => {}
        }
    }

    /// Output that is still the last on the screen is not printed twice.
    pub(super) fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        for (index, (line, printed)) in self.failures.iter().enumerate() {
            text.extend(format!("\x1b[0;1;31mfailed:\x1b[0m {line}\n").into_bytes());
            if !printed.is_empty()
                && self.buried > 0
                && (index < self.buried || self.failures.len() > 1)
            {
                text.extend_from_slice(printed.strip_suffix(b"\n").unwrap_or(printed));
                text.extend_from_slice(b"\x1b[0m\n");
            }
        }
        text
    }
}
