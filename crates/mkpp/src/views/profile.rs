//! `--profile=FILE`: when each action ran, as a Chrome trace, and the chain that took longest.

use super::recorded::recorded_outputs;
use mkpp_graph::{FileId, Graph, StepId};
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

/// For each step, the time of the longest chain that ends in it, and the step before it there.
type Chains = HashMap<StepId, (Duration, Option<StepId>)>;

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

    fn chains(&self, graph: &Graph) -> Chains {
        let scanned: HashMap<FileId, _> = recorded_outputs(graph)
            .map(|(output, record, files)| (output, (&record.scanned, files)))
            .collect();
        let needed = |step: StepId| {
            let details = graph.step(step);
            let found = scanned.get(&details.target).into_iter();
            let found = found
                .flat_map(|(indexes, files)| indexes.iter().map(|&index| files[index as usize]));
            let files = details.inputs.iter().map(|edge| edge.file).chain(found);
            files
                .filter_map(|file| graph.known_step(file))
                .chain(details.part.and_then(|part| part.1))
        };
        let mut chains = Chains::new();
        let mut stack: Vec<(StepId, bool)> = self.took.keys().map(|&step| (step, false)).collect();
        let mut entered = std::collections::HashSet::new();
        while let Some((step, inputs_done)) = stack.pop() {
            if inputs_done {
                let longest = needed(step)
                    .filter_map(|input| Some((chains.get(&input)?.0, input)))
                    .max();
                let took = self.took.get(&step).copied().unwrap_or_default();
                chains.insert(
                    step,
                    (
                        took + longest.map(|it| it.0).unwrap_or_default(),
                        longest.map(|it| it.1),
                    ),
                );
            } else if entered.insert(step) {
                stack.push((step, true));
                stack.extend(needed(step).map(|input| (input, false)));
            }
        }
        chains
    }

    /// The actions that no number of jobs could have overlapped, in the order that they ran.
    pub(super) fn critical_path(&self, graph: &Graph) -> String {
        let chains = self.chains(graph);
        let Some((length, last)) = chains.iter().map(|(&step, chain)| (chain.0, step)).max() else {
            return "no action ran, so there is no critical path\n".into();
        };
        let whole = self.began.elapsed();
        let mut text = format!(
            "critical path: {:.3}s of {:.3}s\n",
            length.as_secs_f64(),
            whole.as_secs_f64()
        );
        let path: Vec<StepId> =
            std::iter::successors(Some(last), |step| chains.get(step)?.1).collect();
        for (step, took) in path
            .into_iter()
            .rev()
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
