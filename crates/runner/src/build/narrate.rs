//! The lines of make's `--trace` and `--debug`, which other programs read.

use super::{Build, by_dates};
use crate::event::{Event, Outcome};
use crate::schedule::task::State;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Flags, Graph, Notice, StepId, as_path};
use mkpp_parser::{Error, Result, Span};
use std::io::ErrorKind;

/// What a build tells of its way.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Narration {
    /// Each recipe that runs, with its place and the reason.
    pub recipes: bool,
    /// Each target that is out of date.
    pub stale_targets: bool,
    /// Each file that is looked at.
    pub all_files: bool,
    /// Each search for an implicit rule.
    pub searches: bool,
    /// The start and the end of each job.
    pub jobs: bool,
}

/// The words for one target, indented by its distance from the goal.
struct Teller {
    name: String,
    depth: usize,
    lines: String,
}

impl Teller {
    /// For `file`, which `parent` needs.
    fn new(build: &Build, graph: &Graph, file: FileId, parent: Option<StepId>) -> Self {
        let tasks = &build.parts.schedule.tasks;
        let above = std::iter::successors(parent, |&step| tasks.get(step)?.parent);
        Self {
            name: graph.files.display(file),
            depth: 2 * above.take(graph.step_count()).count(),
            lines: String::new(),
        }
    }

    fn of_step(build: &mut Build, graph: &Graph, step: StepId) -> Self {
        let parent = build.parts.schedule.tasks.at(step).parent;
        Self::new(build, graph, graph.step(step).target, parent)
    }

    /// In `line`, `@` stands for the target's name, and `%` for `other`.
    fn add(&mut self, line: &str, other: &str) {
        self.lines.extend(std::iter::repeat_n(' ', self.depth));
        for letter in line.chars() {
            match letter {
                '@' => self.lines += &self.name,
                '%' => self.lines += other,
                _ => self.lines.push(letter),
            }
        }
        self.lines.push('\n');
    }

    fn add_search(&mut self, build: &Build, graph: &mut Graph, file: FileId) {
        for line in graph.take_search(file) {
            if build.parts.narration.searches {
                self.add(" %", &line);
            }
        }
    }

    fn tell(self, build: &mut Build, graph: &Graph) {
        build
            .report
            .emit(graph, Event::Notice(Notice::Output(self.lines.as_bytes())));
    }
}

/// A step is about to ask for its inputs.
pub(super) fn begun(build: &mut Build, graph: &mut Graph, step: StepId) {
    let mut teller = Teller::of_step(build, graph, step);
    if build.parts.narration.all_files {
        teller.add("Considering target file '@'.", "");
    }
    if by_dates::own_date(graph, graph.step(step).target).is_none() {
        teller.add(" File '@' does not exist.", "");
    }
    teller.add_search(build, graph, graph.step(step).target);
    teller.tell(build, graph);
}

/// `parent` has met a file for which there is nothing to do.
pub(super) fn met(build: &mut Build, graph: &mut Graph, parent: StepId, file: FileId) {
    let mut teller = Teller::new(build, graph, file, Some(parent));
    let maker = graph.known_step(file);
    if !build.parts.narration.all_files {
        teller.add_search(build, graph, file);
    } else if build.parts.narrated.insert(file) && maker.is_none() {
        teller.add("Considering target file '@'.", "");
        teller.add_search(build, graph, file);
        teller.add(" Finished prerequisites of target file '@'.", "");
        teller.add("No need to remake target '@'.", "");
    } else if maker.is_none_or(|maker| build.parts.schedule.tasks.at(maker).parent != Some(parent))
    {
        teller.add("Pruning file '@'.", "");
    }
    teller.tell(build, graph);
}

/// `parent` needs a file that is missing and has no rule.
pub(super) fn lacked(build: &mut Build, graph: &mut Graph, parent: Option<StepId>, file: FileId) {
    unreachable_file(build, graph, file);
    if !build.parts.narration.stale_targets {
        return;
    }
    let mut teller = Teller::new(build, graph, file, parent);
    let all_files = build.parts.narration.all_files;
    if all_files {
        teller.add("Considering target file '@'.", "");
    }
    teller.add(" File '@' does not exist.", "");
    teller.add_search(build, graph, file);
    if all_files {
        teller.add(" Finished prerequisites of target file '@'.", "");
    }
    teller.add("Must remake target '@'.", "");
    teller.tell(build, graph);
}

/// make says why a file has no date, unless it is simply not there.
pub(super) fn unreachable_file(build: &mut Build, graph: &mut Graph, file: FileId) {
    if !graph.options.as_make || graph.flags(file).has(Flags::PHONY) || graph.files.exists(file) {
        return;
    }
    if let Err(error) = as_path(&graph.files.path(file)).metadata()
        && !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
    {
        let line = format!("stat: {}: {}", graph.files.display(file), cause(&error));
        let notice = Notice::Said(Span::NONE, line.as_bytes());
        build.report.emit(graph, Event::Notice(notice));
    }
}

/// make has said `touch` by the time that it fails, and goes on to the next goal.
pub(super) fn failed_touch(build: &mut Build, graph: &Graph, step: StepId, error: &Error) {
    let outcome = Outcome::Touched;
    let finished = Event::Finished {
        step,
        outcome,
        millis: 0,
    };
    build.report.emit(graph, finished);
    let message = error.to_string();
    let notice = Notice::Said(Span::NONE, message.as_bytes());
    build.report.emit(graph, Event::Notice(notice));
    build.report.counts.failed += usize::from(!build.report.state.optional);
}

/// A step's job has come as far as `state`. make's lines hold addresses in its memory, so these differ.
pub(super) fn job(build: &mut Build, graph: &Graph, step: StepId, state: State) {
    if !build.parts.narration.jobs {
        return;
    }
    let mut teller = Teller::new(build, graph, graph.step(step).target, None);
    let line = match state {
        State::Running => "Starting the job for '@'; % running.",
        State::Failed => "Reaping the losing job for '@'; % running.",
        _ => "Reaping the winning job for '@'; % running.",
    };
    teller.add(line, &build.parts.executor.running().to_string());
    teller.tell(build, graph);
}

/// A step has been judged. One with a recipe that is due has yet to run it.
pub(super) fn judged(build: &mut Build, graph: &mut Graph, step: StepId) {
    let mut teller = Teller::of_step(build, graph, step);
    let all_files = build.parts.narration.all_files;
    if all_files {
        teller.add(" Finished prerequisites of target file '@'.", "");
    }
    let date = by_dates::own_date(graph, graph.step(step).target);
    if let Some(date) = date {
        for edge in graph.step(step).inputs.clone() {
            let line = match by_dates::own_date(graph, edge.file) {
                _ if edge.order_only => {
                    all_files.then_some(" Prerequisite '%' is order-only for target '@'.")
                }
                None => Some(" Prerequisite '%' of target '@' does not exist."),
                _ if by_dates::input_date(build, graph, edge.file) > date => {
                    Some(" Prerequisite '%' is newer than target '@'.")
                }
                _ => all_files.then_some(" Prerequisite '%' is older than target '@'."),
            };
            if let Some(line) = line {
                teller.add(line, &graph.files.display(graph.actual(edge.file)));
            }
        }
    }
    if build.parts.schedule.tasks.at(step).due {
        teller.add("Must remake target '@'.", "");
    } else if date.is_none() && graph.step(step).rule.is_none() {
        teller.add("Must remake target '@'.", "");
        teller.add("Successfully remade target file '@'.", "");
    } else if all_files {
        teller.add("No need to remake target '@'.", "");
    }
    teller.tell(build, graph);
}

/// A step's recipe has ended.
pub(super) fn ended(build: &mut Build, graph: &Graph, step: StepId, state: State) {
    let mut teller = Teller::of_step(build, graph, step);
    match state {
        State::Failed if !build.settings.options.keep_going => return,
        State::Failed => teller.add("Failed to remake target file '@'.", ""),
        _ => teller.add("Successfully remade target file '@'.", ""),
    }
    teller.tell(build, graph);
}

/// A step's recipe has been expanded in order to be run.
pub(super) fn trace(build: &mut Build, graph: &mut Graph, id: StepId) -> Result<()> {
    if !build.parts.narration.recipes {
        return Ok(());
    }
    let newer = graph.with(build).within_step(id, |session| {
        session.expander().call_expanded(b"?", b"", Span::NONE)
    })?;
    let step = graph.step(id);
    let place = graph.sources.place(
        step.rule
            .as_ref()
            .map_or(Span::NONE, |rule| rule.recipe_span()),
    );
    let mut teller = Teller::new(build, graph, step.target, None);
    teller.lines = place + ": ";
    match &newer[..] {
        b"" => teller.add("target '@' does not exist", ""),
        _ => teller.add(
            "update target '@' due to: %",
            &String::from_utf8_lossy(&newer),
        ),
    }
    teller.tell(build, graph);
    Ok(())
}
