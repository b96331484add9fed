//! Puts a tool's question to the sub-makes that a build would call, and lets a sub-make answer it.
//!
//! The question travels in the environment, and each sub-make appends its answer to a file.

use super::loaded::Loaded;
use crate::options::question::{QUESTION, Question};
use crate::options::tool::Tool;
use crate::paths::{bytes, file_error, shown};
use crate::views::output::remark;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::{Command, CommandKind, Expansion, Launcher, StepId, as_path, tidy};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use mkpp_scan::{Leeway, SubMakes};
use serde::{Deserialize, Serialize};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use tempfile::NamedTempFile;

#[derive(Serialize, Deserialize)]
pub(crate) struct Answer {
    /// Absolute. The names in `text` are relative to it.
    pub(crate) directory: String,
    pub(crate) text: String,
    pub(crate) succeeded: bool,
}

impl Answer {
    pub(crate) fn append_to(&self, answers: &Path) -> Result<()> {
        let line = serde_json::to_string(self).unwrap_or_default() + "\n";
        let file = std::fs::File::options().append(true).open(answers);
        file.and_then(|mut file| file.write_all(line.as_bytes()))
            .map_err(|error| file_error(answers, &error))
    }

    /// A name of the sub-make's, as someone in the run's own directory would write it.
    pub(crate) fn rebased(&self, name: &str, loaded: &Loaded) -> String {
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

/// Whether a build would run a step's recipe now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Due,
    UpToDate,
}

/// The answers of the sub-makes that `step` would call. What stands in the way is only warned of.
pub(crate) fn ask(
    loaded: &mut Loaded,
    step: StepId,
    standing: Standing,
    tool: &Tool,
) -> Vec<Answer> {
    let Some(span) = loaded.graph.step(step).rule.as_ref().map(|rule| rule.span) else {
        return Vec::new();
    };
    calling_lines(loaded, step, standing)
        .and_then(|commands| {
            // No tool does more than `make -n` would, and that never gets below a line which it only shows.
            let above = loaded.invocation.tools.question.as_ref();
            let leeway = match standing {
                Standing::Due => above.map_or(Leeway::TheWayThere, |question| question.leeway),
                Standing::UpToDate => Leeway::None,
            };
            ask_through(loaded, step, &commands, leeway, tool)
        })
        .unwrap_or_else(|error| {
            warn(
                loaded,
                span,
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

fn calling_lines(loaded: &mut Loaded, step: StepId, standing: Standing) -> Result<Vec<Command>> {
    let program = loaded.invocation.program.command(&loaded.invocation.origin);
    let may_call = |command: &Command| {
        command.kind == CommandKind::Shell
            && (command.recursive || SubMakes::are_in(&command.text, &program))
    };
    // A survey has expanded the recipe for real already, and so may the comparison.
    let may_expand = standing == Standing::Due
        || loaded.invocation.tools.all_sub_makes
        || loaded.scheduler.options.mode == Mode::Survey
        || loaded.invocation.policy().compares_real_commands;
    let mut session = loaded.graph.with(loaded.scheduler);
    let calls = session.graph.vars.calls_not_made();
    let compared = session.recipe(step, Expansion::ForComparison)?.commands;
    if !session.graph.step(step).is_recursive() && !compared.iter().any(may_call) {
        return Ok(Vec::new());
    }
    if !may_expand && session.graph.vars.calls_not_made() > calls {
        return Err(Error::plain(
            "it is up to date, and expanding the recipe would run a command or have other effects; \
             --all-sub-makes allows that",
        ));
    }
    let mut commands = session.recipe(step, Expansion::Real)?.commands;
    commands.retain(may_call);
    Ok(commands)
}

/// Like [`ask`], for lines of the step that have been expanded.
pub(super) fn ask_through(
    loaded: &mut Loaded,
    step: StepId,
    commands: &[Command],
    leeway: Leeway,
    tool: &Tool,
) -> Result<Vec<Answer>> {
    if commands.is_empty() {
        return Ok(Vec::new());
    }
    let launcher = if commands.iter().any(|command| command.recursive) {
        loaded.scheduler.sub_make_launcher(loaded.graph, step)?
    } else {
        let mut session = loaded.graph.with(loaded.scheduler);
        session.within_step(step, |session| session.launcher())?
    };
    let failed = |error: std::io::Error| Error::plain(cause(&error));
    let answers = NamedTempFile::with_prefix("mkpp").map_err(failed)?;
    let made = MadeDirectories(NamedTempFile::with_prefix("mkpp").map_err(failed)?);
    for command in commands {
        let leeway = if command.recursive {
            leeway
        } else {
            Leeway::None
        };
        let above = loaded.invocation.tools.question.as_ref();
        let mut launcher = launcher.clone();
        set(
            &mut launcher,
            QUESTION,
            &Question::text(tool, leeway, above, answers.path()),
        );
        run(loaded, launcher, command, leeway, &made, tool).map_err(failed)?;
    }
    let lines = std::fs::read(answers.path()).map_err(failed)?;
    Ok(lines
        .lines()
        .filter_map(|line| serde_json::from_slice(line).ok())
        .collect())
}

/// Lists those that a line has made for a sub-make to run in. They go when it has answered.
struct MadeDirectories(NamedTempFile);

impl Drop for MadeDirectories {
    fn drop(&mut self) {
        let list = std::fs::read(self.0.path()).unwrap_or_default();
        let fields: Vec<&Path> = list.split_str("\0").map(as_path).collect();
        let paths = fields.chunks_exact(2).map(|pair| pair[0].join(pair[1]));
        let mut made: Vec<PathBuf> = paths.filter_map(|path| path.canonicalize().ok()).collect();
        made.sort();
        made.iter()
            .rev()
            .for_each(|dir| _ = std::fs::remove_dir(dir));
    }
}

fn set(launcher: &mut Launcher, name: &str, value: &[u8]) {
    let all = &mut Arc::make_mut(&mut launcher.environment).0;
    all.retain(|(known, _)| known != name);
    all.push((OsString::from(name), OsStr::from_bytes(value).into()));
}

/// Programs look here to learn that they are to change nothing, and so does any other make.
fn announce_dry_run(launcher: &mut Launcher) {
    let flags = launcher.environment.get(b"MAKEFLAGS").unwrap_or_default();
    let letter: &[u8] = if flags.starts_with(b"-") { b"n " } else { b"n" };
    let flags = [letter, flags].concat();
    set(launcher, "MAKEFLAGS", &flags);
}

fn run(
    loaded: &Loaded,
    mut launcher: Launcher,
    command: &Command,
    leeway: Leeway,
    made: &MadeDirectories,
    tool: &Tool,
) -> std::io::Result<()> {
    // A watcher asks after the build, which has shown its own errors.
    let is_quiet = *tool == Tool::Clues;
    let program = loaded.invocation.program.command(&loaded.invocation.origin);
    let script = if command.recursive && loaded.invocation.tools.all_sub_makes {
        announce_dry_run(&mut launcher);
        command.text.clone()
    } else {
        let found = SubMakes::of(&command.text, &program, leeway);
        if !is_quiet && found.as_ref().is_none_or(|found| found.misses_some) {
            let remedy = if command.recursive {
                "; --all-sub-makes runs the line as -n would"
            } else {
                ""
            };
            let message = "a sub-make may be left out, since this line does more than call it";
            warn(loaded, command.span, &format!("{message}{remedy}"));
        }
        let Some(found) = found.filter(|found| found.may_call) else {
            return Ok(());
        };
        if found.runs_others {
            announce_dry_run(&mut launcher);
        }
        found.script(bytes(&std::env::current_exe()?), bytes(made.0.path()))
    };
    let connect = |command: &mut std::process::Command| {
        if is_quiet {
            command.stderr(Stdio::null());
        }
        Ok(_ = command.stdin(Stdio::null()).stdout(Stdio::null()))
    };
    let (mut child, _script) = launcher.spawn(&script, &connect)?;
    if !child.wait()?.success() && !command.ignore_errors && !is_quiet {
        warn(
            loaded,
            command.span,
            "this line failed, so some of its sub-makes may be left out",
        );
    }
    Ok(())
}
