//! The view of a build: the plain log, and whatever the options and the terminal add to it.

use super::entry::Entry;
use super::escapes::{escaped, escaped_lines};
use super::log::Log;
use super::plain::Plain;
use super::profile::Profile;
use super::progress::Progress;
use super::recap::Recap;
use super::report::Reporter;
use super::settings::{Extras, Settings};
use super::streams::Streams;
use super::view::{Ending, Hint, View};
use crate::paths::file_error;
use mkpp_builtins::cause;
use mkpp_graph::{Graph, StepId};
use mkpp_parser::Error;
use mkpp_runner::{Detail, Event, Mode, Observer, Reuse, Stream};
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const REDRAW_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) struct Console<'a> {
    plain: Plain,
    name: String,
    log: Option<Log>,
    json: Option<&'a File>,
    profile: Option<(Profile, PathBuf)>,
    pub(crate) reporter: Option<Reporter>,
    terminal: Option<(Progress, Recap)>,
    drawn: Instant,
    timestamps: bool,
    /// A file that was asked for could not be written.
    pub(crate) incomplete: bool,
}

impl<'a> Console<'a> {
    /// `begin` is the first entry of the log and of `json`.
    pub(crate) fn new(
        settings: Settings,
        extras: &Extras,
        begin: Entry,
        json: Option<&'a File>,
    ) -> Self {
        let by_default = settings.mode == Mode::Build && !settings.as_make;
        let logs = !extras.no_log && (by_default || extras.log.is_some());
        let mut console = Self {
            name: settings.program.clone(),
            log: logs.then(|| Log::new(&begin, settings.level, extras.log.clone())),
            plain: Plain::new(settings),
            json,
            profile: extras.trace.clone().map(|path| (Profile::new(), path)),
            reporter: None,
            terminal: None,
            drawn: Instant::now(),
            timestamps: extras.timestamps,
            incomplete: false,
        };
        console.send(|| Some(begin));
        console.stamp("Beginning", String::new);
        console
    }

    /// Adds the progress line, and repeats the failures at the end.
    pub(crate) fn draw_on_terminal(&mut self) {
        self.terminal = Some(Default::default());
    }

    fn send(&mut self, entry: impl FnOnce() -> Option<Entry>) {
        let Some((mut file, entry)) = self.json.and_then(|file| Some((file, entry()?))) else {
            return;
        };
        let mut line = Vec::new();
        entry.append_to(&mut line);
        if let Err(error) = file.write_all(&line) {
            self.json = None;
            self.incomplete = true;
            let message = format!(
                "{}: cannot write the events: {}\n",
                self.name,
                cause(&error)
            );
            self.plain.streams().write(Stream::Err, message.as_bytes());
        }
    }

    fn stamp(&mut self, moment: &str, subject: impl FnOnce() -> String) {
        if self.timestamps {
            let seconds = mkpp_signatures::now() as f64 / 1e9;
            let line = format!("{}: {moment} @{seconds:.5} {}", self.name, subject());
            self.plain.streams().write(
                Stream::Out,
                format!("{}\n", escaped(line.trim_end())).as_bytes(),
            );
        }
    }

    /// Redraws the progress line if it has stood for `interval`.
    fn redraw(&mut self, graph: &Graph, interval: Duration) {
        let Some((progress, _)) = &mut self.terminal else {
            return;
        };
        if !progress.may_show() {
            self.plain.streams().hide_status();
        } else if self.drawn.elapsed() >= interval {
            self.plain.streams().show_status(&progress.line(graph));
            self.drawn = Instant::now();
        }
    }

    fn complain(&mut self, graph: &Graph, error: &Error) {
        self.incomplete = true;
        self.plain.error(graph, error);
    }
}

impl Observer for Console<'_> {
    fn event(&mut self, graph: &Graph, event: Event) {
        self.log.iter_mut().for_each(|log| log.hear(graph, &event));
        self.profile
            .iter_mut()
            .for_each(|(profile, _)| profile.hear(graph, &event));
        if let Some(reporter) = &mut self.reporter {
            reporter.hear(graph, &event);
        }
        self.send(|| Entry::of(graph, &event));
        if let Some((progress, recap)) = &mut self.terminal {
            progress.hear(graph, &event);
            recap.hear(graph, &event);
        }
        let moment = match event {
            Event::Started { step, .. } => Some(("Begin", step)),
            Event::Finished { step, .. } => Some(("End", step)),
            _ => None,
        };
        self.plain.event(graph, event);
        if let Some((moment, step)) = moment {
            self.stamp(moment, || graph.files.display(graph.step(step).target));
        }
        self.redraw(graph, moment.map_or(REDRAW_INTERVAL, |_| Duration::ZERO));
    }

    fn reuse(&mut self, graph: &Graph, step: StepId, reuse: Reuse) {
        if let Some(reporter) = &mut self.reporter {
            reporter.reuse(graph, step, reuse);
        }
        self.plain.reuse(graph, step, reuse);
    }

    fn detail(&mut self, graph: &Graph, step: StepId, detail: Detail) {
        if let Some(reporter) = &mut self.reporter {
            reporter.detail(graph, step, detail);
        }
        self.plain.detail(graph, step, detail);
        if let (Some((progress, _)), Detail::HeldBack(_)) = (&mut self.terminal, detail) {
            progress.hold_back(step);
            self.redraw(graph, Duration::ZERO);
        }
    }

    fn is_broken(&self) -> bool {
        self.plain.is_broken()
    }
}

impl View for Console<'_> {
    fn configure(&mut self, settings: &Settings) {
        self.plain.configure(settings);
        if let Some(reporter) = &mut self.reporter {
            reporter.forget_steps();
            reporter.slots = settings.slots;
        }
        self.terminal
            .iter_mut()
            .for_each(|(progress, _)| *progress = Progress::default());
        self.profile
            .iter_mut()
            .for_each(|(profile, _)| profile.forget_steps());
    }

    fn hint(&mut self, graph: &Graph, hint: Hint) {
        self.plain.hint(graph, hint);
    }

    fn streams(&mut self) -> Option<&mut Streams> {
        Some(self.plain.streams())
    }

    fn has_lost_output(&self) -> bool {
        self.plain.has_lost_output()
    }

    fn error(&mut self, graph: &Graph, error: &Error) {
        if let Some(log) = &mut self.log {
            log.add(&Entry::error(graph, error));
        }
        if let Some(reporter) = &mut self.reporter {
            reporter.error(graph, error);
        }
        self.send(|| Some(Entry::error(graph, error)));
        self.plain.error(graph, error);
    }

    fn ended(&mut self, graph: &Graph, ending: Ending) {
        self.plain.streams().hide_status();
        if let Some((_, recap)) = self.terminal.take() {
            self.plain.streams().write(Stream::Err, &recap.text());
        }
        if let Some((profile, path)) = self.profile.take() {
            self.plain.streams().write(
                Stream::Out,
                format!(
                    "{}: {}",
                    self.name,
                    escaped_lines(&profile.critical_path(graph))
                )
                .as_bytes(),
            );
            if let Err(error) = std::fs::write(&path, profile.trace()) {
                self.complain(graph, &file_error(&path, &error));
            }
        }
        if let Some(Err((path, error))) = self
            .log
            .take()
            .map(|log| log.close(graph, &Entry::end(ending)))
        {
            self.complain(graph, &file_error(&path, &error));
        }
        if let Some(reporter) = self.reporter.take()
            && let Err((path, error)) = reporter.close(graph, ending)
        {
            self.complain(graph, &file_error(&path, &error));
        }
        if self.json.is_some() {
            Entry::observations(graph).for_each(|entry| self.send(|| Some(entry)));
        }
        self.send(|| Some(Entry::end(ending)));
        self.plain.ended(graph, ending);
        self.stamp("Ending", String::new);
    }
}
