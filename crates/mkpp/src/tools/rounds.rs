//! Builds once, twice under `--verify`, or again and again under `--watch` and `--loop`.

use super::watch::{Watch, Watched};
use super::{count, print};
use crate::build::{self, Ending, Loaded};
use crate::cli::Invocation;
use crate::views::{Console, Tap, file_error, reserve_standard_output};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Mode, Signals, end_by_signal};
use std::cell::RefCell;
use std::fs::File;
use std::io::IsTerminal;

/// Whether a person watches a terminal that this run may draw on. Sub-makes would draw over each other.
fn has_terminal(invocation: &Invocation) -> bool {
    invocation.run.mode == Mode::Build
        && invocation.graph.level == 0
        && !invocation.program.is_make()
        && !invocation.show.silent
        && invocation.variable("NO_COLOR").is_none_or(<[u8]>::is_empty)
        && invocation
            .variable("TERM")
            .is_some_and(|term| term != b"dumb")
        && std::io::stdout().is_terminal()
        && std::io::stderr().is_terminal()
}

pub(super) fn build(mut invocation: Invocation) -> Result<u8> {
    if invocation.tools.verify && invocation.run.mode != Mode::Build {
        return Err(Error::plain(
            "--verify runs actions, so it cannot be combined with -n, -q or -t",
        ));
    }
    if invocation.tools.verify && invocation.program.is_make() {
        return Err(Error::plain(
            "--verify compares with records, and none are kept under the name of make",
        ));
    }
    if invocation.tools.watch && invocation.looping {
        return Err(Error::plain("--watch and --loop cannot be combined"));
    }
    let json = match &invocation.tools.extras.json {
        Some(Some(path)) => Some(File::create(path).map_err(|error| file_error(path, &error))?),
        Some(None) => Some(reserve_standard_output()?),
        None => None,
    };
    invocation.run.terminal = has_terminal(&invocation);
    let rounds = Rounds {
        signals: Signals::default(),
        json,
    };
    let mut watch = Watch::default();
    loop {
        let watched = invocation.tools.watch.then(|| RefCell::new(Watched::new()));
        let mut ending = rounds.once(&invocation, watched.as_ref());
        if invocation.tools.verify && ending.succeeded {
            ending = rounds.verify(&invocation)?;
        }
        match watched {
            Some(watched) => watch.wait(
                &invocation.program.name,
                watched.into_inner(),
                &rounds.signals,
            )?,
            None if invocation.looping => {}
            None => return Ok(build::exit_status(&invocation, ending)),
        }
    }
}

struct Rounds {
    signals: Signals,
    json: Option<File>,
}

impl Rounds {
    fn once(&self, invocation: &Invocation, watched: Option<&RefCell<Watched>>) -> Ending {
        let mut console = Console::new(invocation, self.json.as_ref());
        let body = &mut |loaded: &mut Loaded| loaded.build();
        let ending = match watched {
            Some(listener) => build::run(
                invocation,
                &mut Tap {
                    view: &mut console,
                    listener,
                },
                &self.signals,
                body,
            ),
            None => build::run(invocation, &mut console, &self.signals, body),
        };
        if let Some(signal) = self.signals.received() {
            end_by_signal(signal);
        }
        Ending {
            succeeded: ending.succeeded && !console.incomplete,
            ..ending
        }
    }

    /// The second pass of `--verify`.
    fn verify(&self, invocation: &Invocation) -> Result<Ending> {
        let mut again = invocation.clone();
        again.run.verify = true;
        (
            again.show.no_summary,
            again.tools.extras.no_log,
            again.tools.extras.trace,
        ) = (true, true, None);
        // Only a stale step is scanned, and without a scan its new record would lose the headers.
        again.run.always = true;
        // A makefile that is made again would have the run start over, and so on without end.
        (again.graph.no_remake_makefiles, again.looping) = (true, false);
        let ending = self.once(&again, None);
        if ending.succeeded && !invocation.show.silent {
            let files = count(ending.counts.files_updated, "file");
            print(format!(
                "{}: {files} came out the same again\n",
                invocation.program.name
            ))?;
        }
        Ok(ending)
    }
}
