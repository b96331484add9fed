//! Chooses where a job's output goes.

use crate::options::{Options, OutputSync};
use crate::values::mentions::Mentions;
use crate::values::plan::Plan;
use crate::values::printed::Audience;
use mkpp_graph::{Command, Graph};
use std::io::{self, IsTerminal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Capture {
    /// The command has mkpp's own streams.
    None,
    /// One pipe for both streams, which keeps their order.
    Pipe,
    Pipes,
    /// A pseudo-terminal, so that compilers keep their colours.
    Terminal,
}

#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) capture: Capture,
    /// What the job prints is kept until it ends.
    pub(super) holds_back: bool,
}

/// Whether anything else may print while a job runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Company {
    Alone,
    Shared,
}

#[derive(Default)]
pub(crate) struct Streams {
    pipes: Option<Capture>,
    /// A view wants what jobs print, even if nothing else calls for capturing it.
    pub(crate) overhears: bool,
}

impl Streams {
    pub(crate) fn choose(
        &mut self,
        graph: &Graph,
        options: &Options,
        plan: &Plan,
        company: Company,
    ) -> Output {
        let is_recursive = plan.commands.iter().any(|command| command.recursive);
        let keeps_apart = company == Company::Shared
            && match options.sync {
                OutputSync::None => false,
                OutputSync::Recurse => true,
                OutputSync::Line | OutputSync::Target => !is_recursive,
            };
        let holds_back = keeps_apart || (plan.findings.contained && options.terminal);
        let capture = if options.terminal && (holds_back || !may_need_terminal(graph, plan)) {
            Capture::Terminal
        } else if keeps_apart {
            *self.pipes.get_or_insert_with(pipes)
        } else if self.overhears && !is_recursive {
            self.overhear(graph, plan)
        } else {
            Capture::None
        };
        Output {
            capture,
            holds_back,
        }
    }

    /// How to capture a job that would not be captured otherwise, in order to keep what it prints.
    pub(crate) fn overhear(&mut self, graph: &Graph, plan: &Plan) -> Capture {
        match *self.pipes.get_or_insert_with(pipes) {
            pipes if !io::stdout().is_terminal() => pipes,
            Capture::Pipe if makes_files(graph, plan) => Capture::Terminal,
            _ => Capture::None,
        }
    }
}

impl Capture {
    pub(crate) fn audience(self) -> Audience {
        match self {
            // What is not captured may go anywhere.
            Self::None | Self::Pipes => Audience::Apart,
            Self::Pipe => Audience::Together,
            Self::Terminal => Audience::Terminal,
        }
    }
}

/// One pipe if mkpp's own two streams lead to the same place.
fn pipes() -> Capture {
    let place = |stat: rustix::io::Result<rustix::fs::Stat>| {
        stat.map(|stat| (stat.st_dev, stat.st_ino)).ok()
    };
    if place(rustix::fs::fstat(io::stdout())) == place(rustix::fs::fstat(io::stderr())) {
        Capture::Pipe
    } else {
        Capture::Pipes
    }
}

/// A pager, a menu or a password prompt wants the real terminal, and so does a phony `run` or `debug`.
fn may_need_terminal(graph: &Graph, plan: &Plan) -> bool {
    let is_unattended =
        |command: &Command| !command.recursive && mkpp_scan::is_unattended(&command.text);
    !(plan.commands.iter().all(is_unattended) && makes_files(graph, plan))
}

fn makes_files(graph: &Graph, plan: &Plan) -> bool {
    let name = graph.files.name(graph.step(plan.step).target);
    (!graph.is_phony(plan.step) && Mentions::of(&plan.commands).has(name))
        || mkpp_scan::only_compiles(plan.commands.iter().map(|command| &command.text[..]))
}
