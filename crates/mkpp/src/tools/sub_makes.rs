//! Puts a tool's question to the sub-makes that a build would call, and lets a sub-make answer it.
//!
//! The question travels in the environment, and each sub-make appends its answer to a file.

use super::ledger::bytes;
use super::remark;
use super::request::Tool;
use crate::build::Loaded;
use crate::cli::Invocation;
use crate::views::{cause, file_error};
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, Expansion, Launcher, StepId, as_path, tidy};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use mkpp_signatures::Signature;
use serde::{Deserialize, Serialize};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;

/// Holds the tool, the calls that have led here, and the file for the answers.
const QUESTION: &str = "MKPP_QUESTION";

/// What a make above wants to know.
#[derive(Clone, Debug)]
pub(super) struct Question {
    pub(super) tool: Tool,
    /// A digest of each sub-make's directory and arguments, this one's last.
    calls: String,
    answers: PathBuf,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    /// Absolute. The names in `text` are relative to it.
    pub(super) directory: String,
    pub(super) text: String,
    pub(super) succeeded: bool,
}

const TOOLS: [(&str, Tool); 3] = [
    ("why", Tool::Why),
    ("graph", Tool::Graph { json: true }),
    ("compdb", Tool::Compdb(None)),
];

impl Question {
    /// Takes it out of the environment, so that a `$(shell $(MAKE) ...)` is not asked too.
    pub(super) fn take(invocation: &mut Invocation, arguments: &[Vec<u8>]) -> Option<Self> {
        let text = invocation.variable(QUESTION)?.to_vec();
        invocation
            .graph
            .environment
            .retain(|(name, _)| name != QUESTION);
        let [tool, calls, answers] = text.splitn_str(3, " ").collect::<Vec<_>>()[..] else {
            return None;
        };
        let tool = TOOLS
            .into_iter()
            .find(|(name, _)| name.as_bytes() == tool)?
            .1;
        let call = bstr::join("\0", arguments.iter().chain([&invocation.origin]));
        let digest = Signature::of_bytes(&call).to_string();
        let calls = format!("{},{}", calls.as_bstr(), &digest[digest.len() - 16..]);
        Some(Self {
            tool,
            calls,
            answers: as_path(answers).to_owned(),
        })
    }

    /// A makefile may call itself until some action has run, and here none does.
    pub(super) fn is_repeated(&self) -> bool {
        self.calls
            .rsplit_once(',')
            .is_some_and(|(earlier, own)| earlier.contains(own))
    }

    pub(super) fn answer(
        &self,
        invocation: &Invocation,
        text: String,
        succeeded: bool,
    ) -> Result<u8> {
        let directory = crate::build::start_directory(invocation)
            .to_str_lossy()
            .into_owned();
        let line = serde_json::to_string(&Answer {
            directory,
            text,
            succeeded,
        })
        .unwrap_or_default()
            + "\n";
        let file = std::fs::File::options().append(true).open(&self.answers);
        // Success lets the line above go on to its next sub-make. Errors have been printed.
        file.and_then(|mut file| file.write_all(line.as_bytes()))
            .map(|()| 0)
            .map_err(|error| file_error(&self.answers, &error))
    }
}

impl Answer {
    /// A name of the sub-make's, as someone in the run's own directory would write it.
    pub(super) fn rebased(&self, name: &str, loaded: &Loaded) -> String {
        if name.starts_with(['/', '<']) {
            return name.to_owned();
        }
        let (files, path) = (
            &loaded.graph.files,
            tidy(format!("{}/{name}", self.directory).as_bytes()),
        );
        super::ledger::shown(as_path(&files.absolute_dir(files.start())), as_path(&path))
    }
}

/// The answers of the sub-makes that `step` would call. What stands in the way is only warned of.
pub(super) fn ask(loaded: &mut Loaded, step: StepId, tool: &Tool) -> Vec<Answer> {
    let Some(rule) = loaded
        .graph
        .step(step)
        .rule
        .clone()
        .filter(|rule| rule.recursive)
    else {
        return Vec::new();
    };
    try_to_ask(loaded, step, tool).unwrap_or_else(|error| {
        warn(
            loaded,
            rule.span,
            &format!("its sub-makes are left out: {}", error.message()),
        );
        Vec::new()
    })
}

fn warn(loaded: &Loaded, span: Span, message: &str) {
    let (mut place, files) = (loaded.graph.sources.place(span), &loaded.graph.files);
    if loaded.invocation.tools.question.is_some() && !place.starts_with('/') {
        place.insert_str(0, &files.absolute_dir(files.start()).to_str_lossy());
    }
    if !loaded.invocation.show.no_warnings {
        remark(&format!("{place}: warning: {message}\n"));
    }
}

fn try_to_ask(loaded: &mut Loaded, step: StepId, tool: &Tool) -> Result<Vec<Answer>> {
    // A survey, and the makepp dialect, have expanded the recipe for real already.
    let may_expand = loaded.invocation.tools.all_sub_makes
        || loaded.scheduler.options.mode == Mode::Survey
        || loaded.graph.dialect().is_makepp();
    let mut session = loaded.graph.with(loaded.scheduler);
    if !may_expand {
        let calls = session.graph.vars.calls_not_made();
        session.recipe(step, Expansion::ForComparison)?;
        if session.graph.vars.calls_not_made() > calls {
            return Err(Error::plain(
                "expanding the recipe would run a command or have other effects; --all-sub-makes allows that",
            ));
        }
    }
    let mut commands = session.recipe(step, Expansion::Real)?.commands;
    commands.retain(|command| command.recursive && command.kind == CommandKind::Shell);
    let mut launcher = session.within_step(step, |session| session.launcher())?;
    let failed = |error: std::io::Error| Error::plain(cause(&error));
    let answers = tempfile::NamedTempFile::with_prefix("mkpp").map_err(failed)?;
    let name = TOOLS
        .iter()
        .find(|(_, own)| own == tool)
        .map_or("", |(name, _)| name);
    let calls = loaded
        .invocation
        .tools
        .question
        .as_ref()
        .map_or("", |question| &question.calls);
    set(
        &mut launcher,
        QUESTION,
        &[format!("{name} {calls} ").as_bytes(), bytes(answers.path())].concat(),
    );
    for command in &commands {
        run(loaded, launcher.clone(), command).map_err(failed)?;
    }
    let lines = std::fs::read(answers.path()).map_err(failed)?;
    Ok(lines
        .lines()
        .filter_map(|line| serde_json::from_slice(line).ok())
        .collect())
}

fn set(launcher: &mut Launcher, name: &str, value: &[u8]) {
    let all = &mut Arc::make_mut(&mut launcher.environment).0;
    all.retain(|(own, _)| own != name);
    all.push((OsString::from(name), OsStr::from_bytes(value).into()));
}

fn run(loaded: &Loaded, mut launcher: Launcher, command: &Command) -> std::io::Result<()> {
    let own = loaded.invocation.program.command(&loaded.invocation.origin);
    if !launcher.is_this_program(&own)
        || !mkpp_scan::only_delegates(&command.text, &|name| name == own)
    {
        if !loaded.invocation.tools.all_sub_makes {
            let message = "this sub-make is left out, since its line may do more than call it; --all-sub-makes runs the line as -n would";
            warn(loaded, command.span, message);
            return Ok(());
        }
        // Such lines look here to learn that they are to change nothing, and so does any other make.
        let flags = launcher.environment.get(b"MAKEFLAGS").unwrap_or_default();
        let flags = [
            if flags.starts_with(b"-") {
                &b"n "[..]
            } else {
                b"n"
            },
            flags,
        ]
        .concat();
        set(&mut launcher, "MAKEFLAGS", &flags);
    }
    let quiet = |command: &mut std::process::Command| {
        Ok(_ = command.stdin(Stdio::null()).stdout(Stdio::null()))
    };
    let (mut child, _script) = launcher.spawn(&command.text, &quiet)?;
    if !child.wait()?.success() && !command.ignore_errors {
        warn(
            loaded,
            command.span,
            "this line failed, so some of its sub-makes may be left out",
        );
    }
    Ok(())
}
