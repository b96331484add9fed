//! What mkpp can do in place of a build.

mod clean;
mod clues;
mod compdb;
mod graph;
mod help;
mod info;
mod last_build;
mod links;
mod query;
mod targets;
mod why;
mod why_var;

use crate::options::invocation::Invocation;
use crate::options::tool::Tool;
use crate::program::Program;
use crate::views::output::{print, remark};
use mkpp_parser::Result;
use mkpp_runner::Mode;

/// Gives the exit status.
pub(crate) fn run(tool: Tool, invocation: Invocation) -> Result<u8> {
    match tool {
        Tool::Help => introduce(&invocation.program, help::help(&invocation.program.name)),
        Tool::Version => introduce(&invocation.program, version(&invocation.program)),
        Tool::Manual => print(help::manual()?),
        Tool::Completion(shell) => print(help::completion(shell)),
        Tool::Complete(line) => help::complete::run(&invocation.program, &line),
        Tool::InstallLinks(dir) if invocation.run.mode == Mode::DryRun => links::preview(&dir),
        Tool::InstallLinks(dir) => links::install(&dir),
        Tool::Why => why::run(invocation),
        Tool::WhyVariables(names) => names.iter().try_fold(0, |status, name| {
            Ok(why_var::run(invocation.clone(), name)?.max(status))
        }),
        Tool::Targets => targets::run(invocation, &|_, described| Some(described())),
        Tool::TargetNames => targets::run(invocation, &|name, _| Some(name.into())),
        Tool::Graph(format) => graph::run(invocation, format),
        Tool::Compdb(destination) => compdb::run(invocation, &destination),
        Tool::Clues => clues::run(invocation),
        Tool::Info => info::run(&invocation),
        Tool::LastBuild => last_build::run(&invocation),
        Tool::Clean => clean::run(&invocation),
    }
}

fn introduce(program: &Program, text: String) -> Result<u8> {
    match print(text) {
        Err(_) if program.is_make() => {
            remark(&format!("{}: write error: stdout\n", program.name));
            Ok(1)
        }
        printed => printed,
    }
}

/// Configure scripts look for "GNU Make" to learn which language they may use.
fn version(program: &Program) -> String {
    let release = concat!("mkpp ", env!("CARGO_PKG_VERSION"));
    if program.is_make() {
        format!("GNU Make 4.3\nThis is {release}, standing in for it.\n")
    } else {
        format!("{release}\nReads the languages of makepp 2.0 and GNU Make 4.3.\n")
    }
}
