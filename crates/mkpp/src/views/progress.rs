//! The progress line: done and total, the running action and the time left.

use super::recorded::recorded_outputs;
use mkpp_graph::{FileId, Graph, StepId, as_path};
use mkpp_runner::Event;
use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

/// Looking ahead walks the whole graph, so it is done only this often.
const LOOK_AHEAD_INTERVAL: Duration = Duration::from_millis(500);

struct Running {
    step: StepId,
    since: Instant,
    captured: bool,
}

/// It counts the targets that have actions, whether they turn out to need them or not.
#[derive(Default)]
pub(super) struct Progress {
    running: Vec<Running>,
    most_at_once: usize,
    /// The step that waits for memory.
    held_back: Option<StepId>,
    /// Targets that are built or were up to date.
    done: HashSet<FileId>,
    /// Targets that are not done, with the time of their last run.
    ahead: HashMap<FileId, Option<u32>>,
    /// Those of them that are known to need their actions.
    due: HashSet<FileId>,
    /// Whether a file that has not been looked at yet is missing, and so has to be made.
    missing: HashMap<FileId, bool>,
    looked_ahead: Option<Instant>,
    runs: u32,
    millis_run: u64,
}

fn clock(seconds: u64) -> String {
    match seconds {
        0..60 => format!("{seconds}s"),
        60..3600 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        _ => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
    }
}

impl Progress {
    pub(super) fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Decided { step, reason: None } | Event::Withdrawn { step } => {
                self.settle(graph, step)
            }
            Event::Queued {
                step,
                expected_millis,
            } => {
                let target = graph.step(step).target;
                self.done.remove(&target);
                self.due.insert(target);
                self.ahead.insert(target, expected_millis);
            }
            Event::Started { step, captured } => {
                self.held_back.take_if(|held| *held == step);
                self.running.push(Running {
                    step,
                    since: Instant::now(),
                    captured,
                });
                self.most_at_once = self.most_at_once.max(self.running.len());
            }
            Event::Finished { step, millis, .. } => {
                self.running.retain(|running| running.step != step);
                self.runs += 1;
                self.millis_run += u64::from(millis);
                self.settle(graph, step);
            }
            Event::Draining => self.held_back = None,
            _ => {}
        }
    }

    pub(super) fn hold_back(&mut self, step: StepId) {
        self.held_back = Some(step);
    }

    fn settle(&mut self, graph: &Graph, step: StepId) {
        self.held_back.take_if(|held| *held == step);
        let target = graph.step(step).target;
        self.ahead.remove(&target);
        self.due.remove(&target);
        self.done.insert(target);
    }

    /// The engine finds rules only as it goes, so for the inputs that it has not reached this is a
    /// guess:
    /// a file will be checked if a rule names it, a record has it, or it is missing.
    fn look_ahead(&mut self, graph: &Graph) {
        let recorded: HashMap<FileId, u32> = recorded_outputs(graph)
            .map(|(output, record, _)| (output, record.millis))
            .collect();
        let declared: HashSet<FileId> = graph.targets().map(|(file, _)| file).collect();
        self.ahead.retain(|target, _| self.due.contains(target));
        let steps = (0..graph.step_count() as u32).map(|step| graph.step(StepId(step)));
        for step in steps.filter(|step| !step.inputs.is_empty()) {
            for file in step
                .inputs
                .iter()
                .map(|edge| edge.file)
                .chain([step.target])
            {
                let is_missing = || !as_path(&graph.files.path(file)).exists();
                let target = match graph.known_step(file).map(|maker| graph.step(maker)) {
                    Some(maker) => maker.rule.as_ref().map(|_| maker.target),
                    None if graph.is_known_source(file) => None,
                    None if recorded.contains_key(&file) || declared.contains(&file) => Some(file),
                    None => self
                        .missing
                        .entry(file)
                        .or_insert_with(is_missing)
                        .then_some(file),
                };
                if let Some(target) = target.filter(|target| !self.done.contains(target)) {
                    self.ahead
                        .entry(target)
                        .or_insert(recorded.get(&target).copied());
                }
            }
        }
        self.looked_ahead = Some(Instant::now());
    }

    /// A target that is still unchecked counts by the share of those so far that had to be built.
    fn time_left(&self, graph: &Graph) -> Option<Duration> {
        let mean = (self.runs > 0).then(|| self.millis_run as f64 / f64::from(self.runs));
        let stale = f64::from(self.runs) + self.due.len() as f64;
        let share = stale / (self.done.len() + self.due.len()).max(1) as f64;
        let expected = |millis: Option<u32>| millis.map(f64::from).or(mean);
        let mut work = 0.0;
        for (target, &millis) in &self.ahead {
            work += expected(millis)?
                * if self.due.contains(target) {
                    1.0
                } else {
                    share.min(1.0)
                };
        }
        let mut longest: f64 = 0.0;
        for running in &self.running {
            let whole = expected(
                self.ahead
                    .get(&graph.step(running.step).target)
                    .copied()
                    .flatten(),
            )?;
            let spent = whole.min(running.since.elapsed().as_millis() as f64);
            work -= spent;
            longest = longest.max(whole - spent);
        }
        Some(Duration::from_millis(
            longest.max(work / self.most_at_once.max(1) as f64) as u64,
        ))
    }

    /// There is no line while an action writes to the terminal by itself.
    pub(super) fn may_show(&self) -> bool {
        !self.running.is_empty() && self.running.iter().all(|running| running.captured)
    }

    pub(super) fn line(&mut self, graph: &Graph) -> String {
        if self
            .looked_ahead
            .is_none_or(|last| last.elapsed() > LOOK_AHEAD_INTERVAL)
        {
            self.look_ahead(graph);
        }
        let mut line = format!(
            "[{}/{}]",
            self.done.len(),
            self.done.len() + self.ahead.len()
        );
        if self.held_back.is_some() {
            line += " (waiting for memory)";
        }
        if let Some(left) = self.time_left(graph) {
            line += &format!(" {} left:", clock(left.as_secs() + 1));
        }
        let names: Vec<String> = self
            .running
            .iter()
            .map(|running| graph.files.display(graph.step(running.step).target))
            .collect();
        format!("{line} {}", names.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_at_most_two_units() {
        assert_eq!([59, 61, 3725].map(clock), ["59s", "1m01s", "1h02m"]);
    }
}
