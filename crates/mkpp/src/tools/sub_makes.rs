//! Puts a tool's question to the sub-makes that a build would call, and lets a sub-make answer it.
//!
//! The question travels in the environment, and each sub-make appends its answer to a file.

use crate::build::loaded::Loaded;
use crate::options::question::{QUESTION, Question};
use crate::options::tool::Tool;
use crate::paths::{file_error, shown};
use crate::views::output::remark;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::{Command, CommandKind, Expansion, Launcher, StepId, as_path, tidy};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use serde::{Deserialize, Serialize};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    /// Absolute. The names in `text` are relative to it.
    pub(super) directory: String,
    pub(super) text: String,
    pub(super) succeeded: bool,
}

impl Answer {
    pub(super) fn append_to(&self, answers: &Path) -> Result<()> {
        let line = serde_json::to_string(self).unwrap_or_default() + "\n";
        let file = std::fs::File::options().append(true).open(answers);
        file.and_then(|mut file| file.write_all(line.as_bytes()))
            .map_err(|error| file_error(answers, &error))
    }

    /// A name of the sub-make's, as someone in the run's own directory would write it.
    pub(super) fn rebased(&self, name: &str, loaded: &Loaded) -> String {
        if name.starts_with(['/', '<']) {
            return name.to_owned();
        }
        let (files, path) = (
            &loaded.graph.files,
            tidy(format!("{}/{name}", self.directory).as_bytes()),
        );
        shown(as_path(&files.absolute_dir(files.start())), as_path(&path))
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
    // A survey has expanded the recipe for real already, and so may the comparison.
    let may_expand = loaded.invocation.tools.all_sub_makes
        || loaded.scheduler.options.mode == Mode::Survey
        || loaded.invocation.policy().compares_real_commands;
    let mut session = loaded.graph.with(loaded.scheduler);
    if !may_expand {
        let calls = session.graph.vars.calls_not_made();
        session.recipe(step, Expansion::ForComparison)?;
        if session.graph.vars.calls_not_made() > calls {
            return Err(Error::plain(
                "expanding the recipe would run a command or have other effects; \
                 --all-sub-makes allows that",
            ));
        }
    }
    let mut commands = session.recipe(step, Expansion::Real)?.commands;
    commands.retain(|command| command.recursive && command.kind == CommandKind::Shell);
    let mut launcher = session.within_step(step, |session| session.launcher())?;
    let failed = |error: std::io::Error| Error::plain(cause(&error));
    let answers = tempfile::NamedTempFile::with_prefix("mkpp").map_err(failed)?;
    let question = Question::text(
        tool,
        loaded.invocation.tools.question.as_ref(),
        answers.path(),
    );
    set(&mut launcher, QUESTION, &question);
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
    all.retain(|(known, _)| known != name);
    all.push((OsString::from(name), OsStr::from_bytes(value).into()));
}

fn run(loaded: &Loaded, mut launcher: Launcher, command: &Command) -> std::io::Result<()> {
    let program = loaded.invocation.program.command(&loaded.invocation.origin);
    if !launcher.is_this_program(&program)
        || !mkpp_scan::only_delegates(&command.text, &|name| name == program)
    {
        if !loaded.invocation.tools.all_sub_makes {
            let message = "this sub-make is left out, since its line may do more than call it; \
                           --all-sub-makes runs the line as -n would";
            warn(loaded, command.span, message);
            return Ok(());
        }
        // Such lines look here to learn that they are to change nothing, and so does any other
        // make.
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
