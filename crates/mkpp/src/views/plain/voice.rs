//! Writes a build's messages: under the program's name, and after the directory that they belong
//! to.

use crate::views::diagnostic::{Severity, message, render};
use crate::views::escapes::{escaped, escaped_path};
use crate::views::settings::Settings;
use crate::views::streams::Streams;
use mkpp_graph::{DirId, Graph, Notice, StepId};
use mkpp_parser::{Error, Span};
use mkpp_runner::Stream;
use rustix::fs::{FlockOperation, fcntl_lock};

pub(super) struct Voice {
    pub(super) streams: Streams,
    pub(super) settings: Settings,
    /// The program's name, with the level of a sub-make.
    pub(super) name: String,
    /// The directory that was last said to be entered.
    entered: Option<Vec<u8>>,
    /// Other makes are kept from printing.
    is_in_block: bool,
    /// Under `-O`, the steps whose commands print by themselves.
    pub(super) uncaptured: Vec<StepId>,
}

impl Voice {
    pub(super) fn new(settings: Settings) -> Self {
        let name = match settings.level {
            level @ 1.. if settings.policy.shows_level => format!("{}[{level}]", settings.program),
            _ => settings.program.clone(),
        };
        Self {
            streams: Streams::default(),
            settings,
            name,
            entered: None,
            is_in_block: false,
            uncaptured: Vec::new(),
        }
    }

    pub(super) fn configure(&mut self, settings: &Settings) {
        self.settings.clone_from(settings);
        // A directory that was entered is also left.
        self.settings.prints_directory |= self.entered.is_some();
    }

    pub(super) fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.streams.write(stream, bytes);
    }

    fn place(&self, graph: &Graph, span: Span) -> String {
        if span.is_none() {
            self.name.clone()
        } else {
            escaped(&graph.sources.place(span))
        }
    }

    pub(super) fn say(&mut self, graph: &Graph, stream: Stream, message: impl std::fmt::Display) {
        self.begin(graph);
        self.write_line(stream, &format!("{}: {message}", self.name));
    }

    /// A line that stands for a command.
    pub(super) fn show(&mut self, graph: &Graph, line: &str) {
        self.begin(graph);
        self.write_line(Stream::Out, line);
    }

    /// A line in mkpp's own words.
    pub(super) fn write_line(&mut self, stream: Stream, line: &str) {
        self.write(stream, (escaped(line) + "\n").as_bytes());
    }

    /// make names its directory before its first output.
    fn begin(&mut self, graph: &Graph) {
        if self.settings.policy.announces_start_directory
            && self.entered.is_none()
            && !self.settings.prints_blocks
        {
            self.enter(graph, Some(graph.files.start()));
        }
    }

    /// Under `-O`, begins a piece of output unless one is under way.
    pub(super) fn begin_block(&mut self, graph: &Graph) {
        if self.settings.prints_blocks && !std::mem::replace(&mut self.is_in_block, true) {
            // make takes the same lock. Where there is none to be had, pieces may mix.
            _ = fcntl_lock(std::io::stdout(), FlockOperation::LockExclusive);
            self.enter(graph, Some(graph.files.start()));
        }
    }

    pub(super) fn end_block(&mut self, graph: &Graph) {
        if self.settings.prints_blocks {
            self.enter(graph, None);
        }
        if std::mem::take(&mut self.is_in_block) {
            _ = fcntl_lock(std::io::stdout(), FlockOperation::Unlock);
        }
    }

    /// Editors follow these lines to find the files that compilers name.
    pub(super) fn enter(&mut self, graph: &Graph, dir: Option<DirId>) {
        let path = match dir {
            Some(dir) if self.settings.prints_directory => {
                Some(mkpp_graph::tidy(&graph.files.absolute_dir(dir)))
            }
            _ => None,
        };
        if path != self.entered {
            for (verb, path) in [
                (
                    "Leaving",
                    std::mem::replace(&mut self.entered, path.clone()),
                ),
                ("Entering", path),
            ] {
                let line = path.map(|path| {
                    [
                        format!("{}: {verb} directory '", self.name).as_bytes(),
                        &escaped_path(&path),
                        b"'\n",
                    ]
                    .concat()
                });
                self.write(Stream::Out, &line.unwrap_or_default());
            }
        }
    }

    pub(super) fn enter_for(&mut self, graph: &Graph, step: StepId) {
        if self.settings.prints_blocks && self.uncaptured.contains(&step) {
            // A sub-make names its directory itself.
            if graph.has_recursive_line(step) {
                return;
            }
        } else {
            self.begin_block(graph);
        }
        let dir = graph.makefile(graph.step(step).makefile).dir;
        self.enter(
            graph,
            (self.settings.policy.announces_start_directory || dir != graph.files.start())
                .then_some(dir),
        );
    }

    pub(super) fn is_silent(&self, graph: &Graph) -> bool {
        self.settings.show.silent
            || graph
                .makefile_of(graph.files.start())
                .is_some_and(|top| graph.makefile(top).specials.silent)
    }

    pub(super) fn diagnose(&mut self, graph: &Graph, error: &Error, severity: Severity) {
        self.begin(graph);
        let place = self.place(graph, error.span());
        let text = match (self.settings.as_make, severity) {
            (true, Severity::Error) => format!("{place}: *** {}.  Stop.\n", message(error)),
            (true, Severity::Warning) => format!("{place}: warning: {}\n", message(error)),
            (false, _) => render(&self.name, severity, error, Some(&graph.sources)),
        };
        self.write(Stream::Err, text.as_bytes());
    }

    pub(super) fn notice(&mut self, graph: &Graph, notice: Notice) {
        match notice {
            Notice::Output(bytes) | Notice::ErrorOutput(bytes) => {
                self.begin(graph);
                self.write(
                    if matches!(notice, Notice::Output(_)) {
                        Stream::Out
                    } else {
                        Stream::Err
                    },
                    bytes,
                );
            }
            Notice::Said(span, text) => {
                self.begin(graph);
                let place = self.place(graph, span);
                self.write(
                    Stream::Err,
                    &[place.as_bytes(), b": ", text, b"\n"].concat(),
                );
            }
            Notice::Warning(warning) if !self.settings.show.no_warnings => {
                self.diagnose(graph, &warning, Severity::Warning)
            }
            Notice::Loading(file) if self.settings.show.verbose => self.say(
                graph,
                Stream::Out,
                format_args!("loading {}", graph.files.display(file)),
            ),
            Notice::Warning(_) | Notice::Loading(_) => {}
        }
    }
}
