//! What mkpp can do besides building, and the choice among those things.

use crate::build::{self, Loaded};
use crate::cli::{Group, Invocation, Row, Value, read_invocation};
use crate::program::Program;
use crate::views::{Plain, render};
use mkpp_runner::{Signals, Stream, end_by_signal};

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    version: bool,
}

impl Request {
    /// Whether the process goes on to load the makefiles again, so that a run must free its memory.
    pub(crate) fn runs_again(&self) -> bool {
        false
    }
}

pub(crate) const ROWS: &[Row] =
    &[Row::new(Group::Tools, "V", "version", Value::None, "Print the version", |own, _| {
        own.tools.version = true;
        Ok(())
    })];

/// Gives the exit status.
pub(crate) fn main(program: Program, arguments: &[Vec<u8>]) -> u8 {
    let mut view = Plain::default();
    let invocation = match read_invocation(program.clone(), arguments) {
        Ok(invocation) => invocation,
        Err(error) => {
            view.write(Stream::Err, render(&program.name, "error", &error, None).as_bytes());
            return 2;
        }
    };
    if invocation.tools.version {
        view.write(Stream::Out, version(&invocation).as_bytes());
        return 0;
    }
    let signals = Signals::default();
    loop {
        let ending = build::run(&invocation, &mut view, &signals, &mut |loaded: &mut Loaded| loaded.build());
        if let Some(signal) = signals.received() {
            end_by_signal(signal);
        }
        if !invocation.looping {
            return build::exit_status(&invocation, ending);
        }
    }
}

/// Configure scripts look for "GNU Make" to learn which language they may use.
fn version(invocation: &Invocation) -> String {
    let own = concat!("mkpp ", env!("CARGO_PKG_VERSION"));
    if invocation.program.is_make() {
        format!("GNU Make 4.3\nThis is {own}, standing in for it.\n")
    } else {
        format!("{own}\nReads the languages of makepp 2.0 and GNU Make 4.3.\n")
    }
}
