//! What mkpp can do besides building, and the choice among those things.

mod clean;
mod companions;
mod compdb;
mod graph;
mod help;
mod info;
mod last_build;
mod ledger;
mod links;
mod query;
mod request;
mod rounds;
mod sub_makes;
mod targets;
mod watch;
mod why;
mod why_var;

pub(crate) use request::{ROWS, Request};

use crate::cli::{Invocation, read_invocation};
use crate::program::Program;
use crate::views::{cause, render};
use mkpp_parser::{Error, Result};
use request::{CACHE_CONTROL, Tool};
use std::io::{ErrorKind, Write};
use sub_makes::Question;

/// Gives the exit status.
pub(crate) fn main(program: Program, arguments: &[Vec<u8>]) -> u8 {
    let is_cache_control =
        |word: &Vec<u8>| word.strip_prefix(b"--") == Some(CACHE_CONTROL.as_bytes());
    let name = if companions::named(&program.name).is_some() {
        &program.name
    } else {
        companions::linked_command(&program).unwrap_or(&program.name)
    };
    let done = match (companions::named(name), arguments) {
        (Some(companion), _) => companion(name, arguments),
        (None, [first, rest @ ..]) if is_cache_control(first) => {
            companions::cache_control(&program.name, rest)
        }
        (None, _) => read_invocation(program.clone(), arguments)
            .and_then(|invocation| run(invocation, arguments)),
    };
    done.unwrap_or_else(|error| {
        let (name, message) = (&program.name, error.message());
        remark(&match program.is_make() {
            true if message.contains("option") => {
                format!("{name}: {message}\nUsage: {name} [options] [target] ...\n")
            }
            true => format!("{name}: *** {message}.  Stop.\n"),
            false => render(name, "error", &error, None),
        });
        2
    })
}

fn run(mut invocation: Invocation, arguments: &[Vec<u8>]) -> Result<u8> {
    if let Some(question) = Question::take(&mut invocation, arguments) {
        // A sub-make that is called for a tool of its own would build nothing.
        if question.is_repeated() || invocation.tools.tool.is_some() {
            return Ok(0);
        }
        let tool = question.tool.clone();
        invocation.tools.question = Some(question);
        return run_tool(tool, invocation);
    }
    let enters_sub_makes = matches!(
        invocation.tools.tool,
        Some((
            _,
            Tool::Why | Tool::Graph { .. } | Tool::Compdb(_) | Tool::Help | Tool::Version
        ))
    );
    if invocation.tools.all_sub_makes && !enters_sub_makes && invocation.graph.level == 0 {
        return Err(Error::plain(
            "--all-sub-makes goes with --why, --graph or --compdb",
        ));
    }
    let Some((option, tool)) = invocation.tools.tool.clone() else {
        return rounds::build(invocation);
    };
    let Request {
        verify,
        watch,
        extras,
        ..
    } = &invocation.tools;
    let profile = extras.trace.is_some() || extras.timestamps;
    // A sub-make inherits --verify, whatever it is asked to do.
    let verify = *verify && invocation.graph.level == 0;
    let for_builds = [
        ("verify", verify),
        ("watch", *watch),
        ("json", extras.json.is_some()),
        ("profile", profile),
    ];
    if let Some((other, _)) = for_builds
        .iter()
        .find(|(_, given)| *given && !matches!(tool, Tool::Help | Tool::Version))
    {
        return Err(Error::plain(format!(
            "--{other} is for builds, and --{option} builds nothing"
        )));
    }
    let takes_no_words = matches!(
        tool,
        Tool::Targets { .. } | Tool::LastBuild | Tool::InstallLinks(_)
    );
    if takes_no_words && !invocation.goals.is_empty() {
        return Err(Error::plain(format!("--{option} takes no targets")));
    }
    run_tool(tool, invocation)
}

fn run_tool(tool: Tool, invocation: Invocation) -> Result<u8> {
    match tool {
        Tool::Help => print(help::help(&invocation.program.name)),
        Tool::Version => print(version(&invocation.program)),
        Tool::Manual => print(help::manual()?),
        Tool::Completion(shell) => print(help::completion(shell)),
        Tool::InstallLinks(dir) => {
            links::install(&dir, invocation.run.mode == mkpp_runner::Mode::DryRun)
        }
        Tool::Why => why::run(invocation),
        Tool::WhyVariables(names) => names.iter().try_fold(0, |status, name| {
            Ok(why_var::run(invocation.clone(), name)?.max(status))
        }),
        Tool::Complete(line) => help::complete(&invocation.program, &line),
        Tool::Targets { names_only: true } => {
            targets::run(invocation, &|name, _| Some(name.into()))
        }
        Tool::Targets { names_only: false } => {
            targets::run(invocation, &|_, described| Some(described()))
        }
        Tool::Graph { json } => graph::run(invocation, json),
        Tool::Compdb(file) => compdb::run(invocation, file.as_deref()),
        Tool::Info => info::run(&invocation),
        Tool::LastBuild => last_build::run(&invocation),
        Tool::Clean => clean::run(&invocation),
    }
}

/// Configure scripts look for "GNU Make" to learn which language they may use.
fn version(program: &Program) -> String {
    let own = concat!("mkpp ", env!("CARGO_PKG_VERSION"));
    if program.is_make() {
        format!("GNU Make 4.3\nThis is {own}, standing in for it.\n")
    } else {
        format!("{own}\nReads the languages of makepp 2.0 and GNU Make 4.3.\n")
    }
}

/// Writes a tool's answer, and gives the status of success. A reader that has left, as `head` does, is no fault.
fn answer(mut out: impl Write, text: impl AsRef<[u8]>) -> Result<u8> {
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::plain(format!(
            "cannot write the output: {}",
            cause(&error)
        ))),
        _ => Ok(0),
    }
}

fn print(text: impl AsRef<[u8]>) -> Result<u8> {
    answer(std::io::stdout(), text)
}

/// Unlike `eprint!`, this does not panic when standard error is closed.
fn remark(text: &str) {
    _ = std::io::stderr().write_all(text.as_bytes());
}

/// "1 file", "2 files".
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
