//! The view of a build: the plain log, and whatever the options and the terminal add to it.

use super::log::Log;
use super::profile::Profile;
use super::progress::Progress;
use super::recap::Recap;
use super::{ALREADY_REPORTED, Entry, Plain, View, file_error};
use crate::build::Ending;
use crate::cli::Invocation;
use mkpp_graph::Graph;
use mkpp_parser::Error;
use mkpp_runner::{Event, Mode, Observer, Stream};
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const REDRAW_INTERVAL: Duration = Duration::from_millis(50);

/// What the options add to the plain log.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    pub(crate) no_log: bool,
    pub(crate) log: Option<PathBuf>,
    /// `Some(None)` for standard output.
    pub(crate) json: Option<Option<PathBuf>>,
    pub(crate) trace: Option<PathBuf>,
    /// makepp's `--profile`.
    pub(crate) timestamps: bool,
}

pub(crate) struct Console<'a> {
    plain: Plain,
    name: String,
    log: Option<Log>,
    json: Option<&'a File>,
    profile: Option<(Profile, PathBuf)>,
    terminal: Option<(Progress, Recap)>,
    drawn: Instant,
    timestamps: bool,
    /// A file that was asked for could not be written.
    pub(crate) incomplete: bool,
}

impl<'a> Console<'a> {
    pub(crate) fn new(invocation: &Invocation, json: Option<&'a File>) -> Self {
        let extras = &invocation.tools.extras;
        let by_default = invocation.run.mode == Mode::Build && !invocation.program.is_make();
        let logs = !extras.no_log && (by_default || extras.log.is_some());
        let mut console = Self {
            plain: Plain::default(),
            name: invocation.program.name.clone(),
            log: logs.then(|| Log::new(invocation, extras.log.clone())),
            json,
            profile: extras.trace.clone().map(|path| (Profile::new(), path)),
            terminal: invocation.run.terminal.then(Default::default),
            drawn: Instant::now(),
            timestamps: extras.timestamps,
            incomplete: false,
        };
        console.send(|| Some(Entry::begin(invocation)));
        console.stamp("Beginning", String::new);
        console
    }

    fn send(&mut self, entry: impl FnOnce() -> Option<Entry>) {
        let Some((mut file, entry)) = self.json.and_then(|file| Some((file, entry()?))) else {
            return;
        };
        let mut line = Vec::new();
        entry.append_to(&mut line);
        if let Err(error) = file.write_all(&line) {
            (self.json, self.incomplete) = (None, true);
            let message = format!(
                "{}: cannot write the events: {}\n",
                self.name,
                super::cause(&error)
            );
            self.plain.write(Stream::Err, message.as_bytes());
        }
    }

    fn stamp(&mut self, moment: &str, subject: impl FnOnce() -> String) {
        if self.timestamps {
            let seconds = mkpp_signatures::now() as f64 / 1e9;
            let line = format!("{}: {moment} @{seconds:.5} {}", self.name, subject());
            self.plain
                .write(Stream::Out, format!("{}\n", line.trim_end()).as_bytes());
        }
    }

    fn redraw(&mut self, graph: &Graph, at_once: bool) {
        let Some((progress, _)) = &mut self.terminal else {
            return;
        };
        if !progress.may_show() {
            self.plain.streams.hide_status();
        } else if at_once || self.drawn.elapsed() > REDRAW_INTERVAL {
            self.plain.streams.show_status(&progress.line(graph));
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
        self.redraw(graph, moment.is_some());
    }

    fn is_broken(&self) -> bool {
        self.plain.is_broken()
    }
}

impl View for Console<'_> {
    fn configure(&mut self, invocation: &Invocation) {
        self.plain.configure(invocation);
        self.terminal
            .iter_mut()
            .for_each(|(progress, _)| *progress = Progress::default());
        self.profile
            .iter_mut()
            .for_each(|(profile, _)| profile.forget_steps());
    }

    fn error(&mut self, graph: &Graph, error: &Error) {
        if error.message() != ALREADY_REPORTED {
            self.log
                .iter_mut()
                .for_each(|log| log.add(&Entry::error(graph, error)));
            self.send(|| Some(Entry::error(graph, error)));
        }
        self.plain.error(graph, error);
    }

    fn ended(&mut self, graph: &Graph, ending: Ending) {
        self.plain.streams.hide_status();
        if let Some((_, recap)) = self.terminal.take() {
            self.plain.write(Stream::Err, &recap.text());
        }
        if let Some((profile, path)) = self.profile.take() {
            self.plain.write(
                Stream::Out,
                format!("{}: {}", self.name, profile.critical_path(graph)).as_bytes(),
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
        self.send(|| Some(Entry::end(ending)));
        self.plain.ended(graph, ending);
        self.stamp("Ending", String::new);
    }
}
