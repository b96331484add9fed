//! Turns one make's events into lines of the transcript.

use super::story::Story;
use super::text::{Censor, Excerpt, KEPT};
use super::transcript::{CacheResult, Caller, End, Finish, Line, News, Start, Transcript};
use super::{headers, page};
use crate::views::chains::Chains;
use crate::views::entry::{brief, outcome_name};
use crate::views::secrets::for_log;
use crate::views::view::Ending;
use crate::views::word_diff::word_diff;
use mkpp_graph::{FileId, Graph, StepId, tidy};
use mkpp_parser::Error;
use mkpp_runner::{Detail, Event, Outcome, Reuse};
use mkpp_signatures::{Reason, now};
use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Once a make has kept so much output, only failed actions keep more than [`KEPT_LATER`].
const AMPLE_OUTPUT: usize = 16 << 20;
const KEPT_LATER: usize = 1 << 10;

/// The make that is reported on.
pub(crate) struct Subject<'a> {
    pub(crate) make: u64,
    pub(crate) caller: Option<Caller>,
    pub(crate) directory: Vec<u8>,
    pub(crate) goals: Vec<Vec<u8>>,
    pub(crate) environment: &'a [(OsString, OsString)],
    pub(crate) budget: Option<u64>,
    /// `None` if only a make above wants one.
    pub(crate) page: Option<PathBuf>,
}

/// What is known of a step that is due and has not finished.
#[derive(Default)]
struct Draft {
    start: Start,
    held_since: Option<Instant>,
    began: Option<Instant>,
    cache: Option<CacheResult>,
    commands: Excerpt,
    output: Excerpt,
    finish: Finish,
}

/// What is told when the graph, which knows the secrets, is first at hand.
struct Opening {
    at: i64,
    caller: Option<Caller>,
    directory: Vec<u8>,
    goals: Vec<Vec<u8>>,
}

pub(crate) struct Reporter {
    transcript: Transcript,
    make: u64,
    opening: Option<Opening>,
    page: Option<PathBuf>,
    censor: Censor,
    drafts: HashMap<StepId, Draft>,
    took: HashMap<StepId, Duration>,
    /// The goals that each step's sub-makes have left to this make.
    handed_over: HashMap<StepId, Vec<StepId>>,
    up_to_date: usize,
    output_kept: usize,
    budget: Option<u64>,
    pub(in crate::views) slots: Option<usize>,
    fault: Option<io::Error>,
}

impl Reporter {
    pub(crate) fn new(transcript: Transcript, subject: Subject) -> Self {
        let variables = (subject.environment.iter())
            .map(|(name, value)| (name.as_encoded_bytes(), value.as_encoded_bytes()));
        Self {
            transcript,
            make: subject.make,
            opening: Some(Opening {
                at: now(),
                caller: subject.caller,
                directory: subject.directory,
                goals: subject.goals,
            }),
            page: subject.page,
            censor: Censor::new(variables),
            drafts: HashMap::new(),
            took: HashMap::new(),
            handed_over: HashMap::new(),
            up_to_date: 0,
            output_kept: 0,
            budget: subject.budget,
            slots: None,
            fault: None,
        }
    }

    fn tell(&mut self, graph: &Graph, news: News) {
        if let Some(opening) = self.opening.take() {
            let clean = |text: &Vec<u8>| self.censor.clean(graph, text);
            let began = News::Began {
                directory: clean(&opening.directory),
                goals: opening.goals.iter().map(clean).collect(),
                caller: opening.caller,
            };
            self.append(opening.at, began);
        }
        self.append(now(), news);
    }

    fn append(&mut self, at: i64, news: News) {
        let make = self.make;
        if let Err(error) = self.transcript.append(&Line { make, at, news }) {
            self.fault = Some(error);
        }
    }

    fn path(&self, graph: &Graph, file: FileId) -> String {
        self.censor.clean(graph, tidy(&graph.files.absolute(file)))
    }

    /// Steps are numbered anew when the makefiles are read again.
    pub(in crate::views) fn forget_steps(&mut self) {
        // All that follows has waited for the makefiles, and so at least for their longest action.
        if let Some((step, _)) = self.took.iter().max_by_key(|(_, took)| **took) {
            self.append(now(), News::Critical(vec![step.0]));
        }
        self.drafts.clear();
        self.took.clear();
        self.handed_over.clear();
        self.up_to_date = 0;
    }

    pub(in crate::views) fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Decided { reason: None, .. } => self.up_to_date += 1,
            Event::Decided {
                step,
                reason: Some(reason),
            } => self.draft(graph, step, reason),
            Event::Started { step, captured } => self.start(graph, step, captured),
            Event::Command { step, command } => {
                let commands = &mut self.drafts.entry(step).or_default().commands;
                commands.add(&[&command.text[..], b"\n"].concat());
            }
            Event::Output { step, bytes, .. } => {
                self.drafts.entry(step).or_default().output.add(bytes)
            }
            Event::Failed {
                step,
                failure,
                ignored,
            } => {
                let (place, message) = brief(graph, failure);
                let remark = if ignored { " (ignored)" } else { "" };
                let message = self.placed(graph, place, &(message + remark));
                let draft = step.and_then(|step| self.drafts.get_mut(&step));
                match draft.filter(|draft| draft.began.is_some()) {
                    Some(draft) => draft.finish.failures.push(message),
                    None => self.tell(graph, News::Problem(message)),
                }
            }
            Event::Finished { step, outcome, .. } => self.finish(graph, step, outcome),
            _ => {}
        }
    }

    fn placed(&self, graph: &Graph, place: Option<String>, message: &str) -> String {
        let place = place.map_or(String::new(), |place| place + ": ");
        self.censor.clean(graph, place + message)
    }

    fn draft(&mut self, graph: &Graph, step: StepId, reason: &Reason<FileId>) {
        let clean = |text: String| self.censor.clean(graph, text);
        let start = Start {
            reason: clean(reason.describe(|file| graph.files.display(file))),
            command_diff: match reason {
                Reason::CommandChanged { old, new } => {
                    Some(clean(word_diff(&for_log(graph, old), &for_log(graph, new))))
                }
                _ => None,
            },
            ..Start::default()
        };
        self.drafts.entry(step).or_default().start = start;
    }

    fn start(&mut self, graph: &Graph, step: StepId, captured: bool) {
        let target = self.path(graph, graph.step(step).target);
        let rule = graph.step(step).rule.as_ref();
        let rule = rule.filter(|rule| !rule.span.is_none());
        let rule = rule.map(|rule| self.censor.clean(graph, graph.sources.place(rule.span)));
        let draft = self.drafts.entry(step).or_default();
        draft.began = Some(Instant::now());
        let start = Start {
            target,
            rule,
            held_back: (draft.held_since).map(|since| since.elapsed().as_millis() as u64),
            captured,
            ..std::mem::take(&mut draft.start)
        };
        self.tell(graph, News::Started(step.0, start));
    }

    fn finish(&mut self, graph: &Graph, step: StepId, outcome: Outcome) {
        let draft = self.drafts.remove(&step).unwrap_or_default();
        let is_sparing = self.output_kept > AMPLE_OUTPUT && outcome != Outcome::Failed;
        let output = (draft.output).shortened(if is_sparing { KEPT_LATER } else { KEPT });
        self.output_kept += output.len();
        self.took
            .extend(draft.began.map(|began| (step, began.elapsed())));
        let finish = Finish {
            outcome: outcome_name(outcome).into(),
            commands: self.censor.clean(graph, draft.commands.shortened(KEPT)),
            output: self.censor.clean(graph, output),
            ..draft.finish
        };
        self.tell(graph, News::Finished(step.0, finish));
        if let Some(cache) = draft.cache {
            self.tell(graph, News::Cache(step.0, cache));
        }
    }

    pub(in crate::views) fn reuse(&mut self, graph: &Graph, step: StepId, reuse: Reuse) {
        let (result, because) = match reuse {
            Reuse::Hit => ("hit", None),
            Reuse::Miss(because) => ("miss", Some(because)),
            Reuse::Uncacheable(because) | Reuse::NotStored(because) => {
                ("not cacheable", Some(because))
            }
            _ => return,
        };
        let cache = CacheResult {
            result: result.into(),
            because: because.map(|because| self.censor.clean(graph, because)),
        };
        match self.drafts.get_mut(&step) {
            Some(draft) => draft.cache = Some(cache),
            None => self.tell(graph, News::Cache(step.0, cache)),
        }
    }

    pub(in crate::views) fn detail(&mut self, graph: &Graph, step: StepId, detail: Detail) {
        let draft = self.drafts.entry(step).or_default();
        match detail {
            Detail::HeldBack(shortage) => {
                draft.held_since.get_or_insert_with(Instant::now);
                self.budget = Some(shortage.budget);
            }
            Detail::PeakMemory(bytes) => draft.finish.peak = Some(bytes),
            Detail::HandedOver(goal) => {
                self.handed_over.entry(step).or_default().push(goal);
                self.tell(graph, News::HandedOver(step.0));
            }
            _ => {}
        }
    }

    pub(in crate::views) fn error(&mut self, graph: &Graph, error: &Error) {
        let place = (!error.span().is_none()).then(|| graph.sources.place(error.span()));
        let message = self.placed(graph, place, error.message());
        self.tell(graph, News::Problem(message));
    }

    /// It leads through the goals that its steps have handed over.
    fn critical_path(&self, graph: &Graph) -> Vec<u32> {
        let goals = self.handed_over.values().flatten().copied();
        let chains = Chains::of(graph, &self.took, goals);
        let mut left = self.handed_over.clone();
        let mut path = Vec::new();
        let mut ends = vec![self.took.keys().copied().collect::<Vec<_>>()];
        while let Some(goals) = ends.pop() {
            let (_, chain) = chains.longest(goals.into_iter()).unwrap_or_default();
            ends.extend(chain.iter().filter_map(|step| left.remove(step)));
            path.extend(chain.into_iter().map(|step| step.0));
        }
        path
    }

    /// Writes the page, if this make was asked for one.
    pub(in crate::views) fn close(
        mut self,
        graph: &Graph,
        ending: Ending,
    ) -> Result<(), (PathBuf, io::Error)> {
        self.tell(graph, News::Critical(self.critical_path(graph)));
        let end = End {
            succeeded: ending.succeeded,
            up_to_date: self.up_to_date,
            budget: self.budget,
            slots: self.slots,
            compiles: headers::compiles(graph, |file| self.path(graph, file)),
        };
        self.tell(graph, News::Ended(end));
        let Some(path) = self.page else {
            return Ok(());
        };
        let written = self
            .transcript
            .lines()
            .and_then(|lines| std::fs::write(&path, page::of(&Story::of(self.make, lines))?));
        written.map_err(|error| (path, error))?;
        (self.fault).map_or(Ok(()), |error| Err((self.transcript.path, error)))
    }
}
