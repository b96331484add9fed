//! `--profile=FILE`: when each action ran, as a Chrome trace, and the chain that took longest.

use super::chains::Chains;
use mkpp_graph::{Graph, StepId};
use mkpp_runner::Event;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

pub(super) struct Profile {
    began: Instant,
    /// What each row of the trace is running, and since when.
    lanes: Vec<Option<(StepId, Duration)>>,
    slices: Vec<Value>,
    took: HashMap<StepId, Duration>,
}

impl Profile {
    pub(super) fn new() -> Self {
        Self {
            began: Instant::now(),
            lanes: Vec::new(),
            slices: Vec::new(),
            took: HashMap::new(),
        }
    }

    /// Steps are numbered anew when the makefiles are read again.
    pub(super) fn forget_steps(&mut self) {
        self.took.clear();
    }

    pub(super) fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Started { step, .. } => {
                let running = Some((step, self.began.elapsed()));
                match self.lanes.iter_mut().find(|lane| lane.is_none()) {
                    Some(free) => *free = running,
                    None => self.lanes.push(running),
                }
            }
            Event::Finished { step, outcome, .. } => {
                let mut lanes = self.lanes.iter_mut().zip(1..);
                let found = lanes.find_map(|(lane, number)| {
                    Some((lane.take_if(|(running, _)| *running == step)?.1, number))
                });
                let Some((start, lane)): Option<(Duration, u32)> = found else {
                    return;
                };
                let (details, took) = (graph.step(step), self.began.elapsed() - start);
                let rule = details
                    .rule
                    .as_ref()
                    .map(|rule| graph.sources.place(rule.span));
                self.took.insert(step, took);
                self.slices.push(json!({
                    "name": graph.files.display(details.target),
                    "cat": "action",
                    "ph": "X",
                    "pid": 1,
                    "tid": lane,
                    "ts": start.as_micros() as u64,
                    "dur": took.as_micros() as u64,
                    "args": { "rule": rule, "outcome": format!("{outcome:?}") },
                }));
            }
            _ => {}
        }
    }

    pub(super) fn trace(&self) -> String {
        let label = |kind: &str, lane: usize, name: String| {
            let args = json!({ "name": name });
            json!({ "name": kind, "ph": "M", "pid": 1, "tid": lane, "args": args })
        };
        let lanes =
            (1..=self.lanes.len()).map(|lane| label("thread_name", lane, format!("job {lane}")));
        let events: Vec<Value> = lanes
            .chain([label("process_name", 0, "mkpp".into())])
            .chain(self.slices.iter().cloned())
            .collect();
        format!(
            "{}\n",
            json!({ "traceEvents": events, "displayTimeUnit": "ms" })
        )
    }

    /// The actions that no number of jobs could have overlapped, in the order that they ran.
    pub(super) fn critical_path(&self, graph: &Graph) -> String {
        let chains = Chains::of(graph, &self.took, std::iter::empty());
        let Some((length, path)) = chains.longest(self.took.keys().copied()) else {
            return "no action ran, so there is no critical path\n".into();
        };
        let whole = self.began.elapsed();
        let mut text = format!(
            "critical path: {:.3}s of {:.3}s\n",
            length.as_secs_f64(),
            whole.as_secs_f64()
        );
        for (step, took) in path
            .into_iter()
            .filter_map(|step| Some((step, self.took.get(&step)?)))
        {
            _ = writeln!(
                text,
                "{:>9.3}s  {}",
                took.as_secs_f64(),
                graph.files.display(graph.step(step).target)
            );
        }
        text
    }
}
