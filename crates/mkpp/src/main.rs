//! The command line of mkpp, and its views of events and records.
//!
//! Each layer imports only from those after it:
//!
//! | layer | does |
//! | --- | --- |
//! | `cli` | turns the program's name and arguments into a request |
//! | `companions`, `tools` | carry out every request but a build |
//! | `build` | runs the engine |
//! | `options`, `records` | read options; read what builds have left on disk |
//! | `views` | prints |
//! | `policy`, `program`, `paths` | answer small questions for all the others |

mod build;
mod cli;
mod companions;
mod options;
mod paths;
mod policy;
mod program;
mod records;
mod tools;
mod views;

use cli::Request;
use options::refusal::Refusal;
use program::Program;
use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;
use views::diagnostic::{Severity, render};
use views::output::remark;

/// glibc grows a heap by a few pages at a time, and each time holds up the other threads.
fn grow_heap_in_strides() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only sets a number, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 4 << 20);
    }
}

fn main() -> ExitCode {
    grow_heap_in_strides();
    let mut arguments = std::env::args_os().map(OsStringExt::into_vec);
    let program = Program::called(arguments.next().unwrap_or_default());
    let arguments: Vec<Vec<u8>> = arguments.collect();
    let done =
        cli::request(&program, &arguments).and_then(|request| Ok(carry_out(request, &arguments)?));
    ExitCode::from(done.unwrap_or_else(|refusal| {
        remark(&complaint(&program, refusal));
        2
    }))
}

/// Gives the exit status.
fn carry_out(request: Request, arguments: &[Vec<u8>]) -> mkpp_parser::Result<u8> {
    match request {
        Request::Build(mut invocation) => {
            match build::handover::hand_over(&mut invocation, arguments) {
                Some(status) => Ok(status),
                None => build::rounds::build(invocation),
            }
        }
        Request::Tool(tool, invocation) => tools::run(tool, invocation),
        Request::Companion {
            companion,
            name,
            arguments,
        } => companions::run(companion, name, arguments),
        Request::Nothing => Ok(0),
    }
}

fn complaint(program: &Program, refusal: Refusal) -> String {
    let name = &program.name;
    let is_usage = refusal.is_usage();
    let error = refusal.into_error();
    if !program.is_make() {
        render(name, Severity::Error, &error, None)
    } else if is_usage {
        format!("{name}: {error}\nUsage: {name} [options] [target] ...\n")
    } else {
        format!("{name}: *** {error}.  Stop.\n")
    }
}
