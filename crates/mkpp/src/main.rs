//! The command line of mkpp, and its views of events and records.

mod build;
mod cli;
mod program;
mod tools;
mod views;

use program::Program;
use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().map(OsStringExt::into_vec);
    let program = Program::called(arguments.next().unwrap_or_default());
    ExitCode::from(tools::main(program, &arguments.collect::<Vec<_>>()))
}
