//! Builds once, twice under `--verify`, or again and again under `--watch` and `--loop`.

use super::audit::Audit;
use super::loaded::Loaded;
use super::reporting;
use super::run::{exit_status, run};
use super::watch::watched::{Round, Watched};
use super::watch::witness::Witness;
use super::watch::{Watch, cannot_watch};
use crate::options::invocation::Invocation;
use crate::options::tool::Destination;
use crate::paths::file_error;
use crate::views::console::Console;
use crate::views::entry::Entry;
use crate::views::output::{count, print};
use crate::views::streams::reserve_standard_output;
use crate::views::tally::{self, TALLY_VARIABLE};
use crate::views::tap::Tap;
use crate::views::view::Ending;
use mkpp_parser::Result;
use mkpp_runner::{Mode, Signals, end_by_signal};
use std::cell::RefCell;
use std::fs::File;
use std::io::IsTerminal;

/// Whether a person watches a terminal that this run may draw on. Sub-makes would draw over each
/// other.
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

/// Has the hits and misses counted that a build on a terminal ends with. The file must stay open.
fn begin_tally(invocation: &mut Invocation) -> Option<File> {
    let Invocation {
        graph,
        show,
        program,
        ..
    } = invocation;
    if graph.level > 0 {
        return None;
    }
    graph.environment.retain(|(name, _)| name != TALLY_VARIABLE);
    let is_wanted =
        !show.silent && !show.no_summary && !program.is_make() && std::io::stdout().is_terminal();
    let (file, path) = is_wanted.then(tally::shared)??;
    graph.environment.push((TALLY_VARIABLE.into(), path.into()));
    Some(file)
}

pub(crate) fn build(mut invocation: Invocation) -> Result<u8> {
    let json = match &invocation.tools.json {
        Some(Destination::File(path)) => {
            Some(File::create(path).map_err(|error| file_error(path, &error))?)
        }
        Some(Destination::StandardOutput) => Some(reserve_standard_output()?),
        None => None,
    };
    invocation.run.terminal = has_terminal(&invocation);
    let _tally = begin_tally(&mut invocation);
    let rounds = Rounds {
        signals: Signals::default(),
        json,
        audit: Audit::join(&mut invocation)?,
    };
    let mut watch = Watch::default();
    loop {
        let (mut ending, watched) = rounds.witnessed(&mut invocation)?;
        if let Some(signal) = rounds.signals.received() {
            // The audit's temporary file goes with it.
            drop(rounds.audit);
            end_by_signal(signal);
        }
        if let Some(audit) = &rounds.audit
            && let Some(status) = audit.judge(&invocation, ending.succeeded)?
        {
            return Ok(status);
        }
        if invocation.tools.verify && ending.succeeded {
            ending = rounds.verify(&invocation)?;
        }
        match watched {
            Some(watched) => watch.wait(&invocation.program.name, watched, &rounds.signals)?,
            None if invocation.looping => {}
            None => return Ok(exit_status(&invocation, ending)),
        }
    }
}

struct Rounds {
    signals: Signals,
    json: Option<File>,
    audit: Option<Audit>,
}

impl Rounds {
    /// Builds once. What it learns goes to this run's watcher, or else to one above.
    fn witnessed(&self, invocation: &mut Invocation) -> Result<(Ending, Option<Watched>)> {
        let round = invocation.tools.watch.then(|| Round::begin(invocation));
        let round = round.transpose().map_err(cannot_watch)?;
        if !Witness::is_wanted(invocation) {
            return Ok((self.once(invocation, None)?, None));
        }
        let witness = RefCell::new(Witness::new(invocation));
        let ending = self.once(invocation, Some(&witness))?;
        let witness = witness.into_inner();
        if round.is_none() {
            witness.report();
        }
        Ok((ending, round.map(|round| round.end(witness))))
    }

    fn heed_signal(&self) {
        if let Some(signal) = self.signals.received() {
            end_by_signal(signal);
        }
    }

    fn once(&self, invocation: &Invocation, witness: Option<&RefCell<Witness>>) -> Result<Ending> {
        let (reported, reporter) = reporting::join(invocation)?.unzip();
        let invocation = reported.as_ref().unwrap_or(invocation);
        let goals = invocation.goals.iter().map(|goal| &goal.word[..]);
        let begin = Entry::begin(&invocation.directory, goals, invocation.graph.level);
        let (settings, extras) = (invocation.view_settings(), &invocation.tools.extras);
        let mut console = Console::new(settings, extras, begin, self.json.as_ref());
        console.reporter = reporter;
        if invocation.run.terminal {
            console.draw_on_terminal();
        }
        let body = &mut |loaded: &mut Loaded| {
            let built = match &self.audit {
                Some(audit) => audit.build(loaded),
                None => loaded.build(),
            };
            if let Some(witness) = witness.filter(|_| self.signals.received().is_none()) {
                Witness::ask_foreign_makes(witness, loaded);
            }
            built
        };
        let ending = match witness {
            Some(listener) => run(
                invocation,
                &mut Tap {
                    view: &mut console,
                    listener,
                },
                &self.signals,
                body,
            ),
            None => run(invocation, &mut console, &self.signals, body),
        };
        Ok(Ending {
            succeeded: ending.succeeded && !console.incomplete,
            ..ending
        })
    }

    /// The second pass of `--verify`.
    fn verify(&self, invocation: &Invocation) -> Result<Ending> {
        let mut again = invocation.clone();
        again.run.verify = true;
        again.show.no_summary = true;
        again.tools.extras.no_log = true;
        again.tools.extras.trace = None;
        again.tools.report = None;
        // Only a stale step is scanned, and without a scan its new record would lose the headers.
        again.run.always = true;
        // A makefile that is made again would have the run start over, and so on without end.
        again.graph.no_remake_makefiles = true;
        again.looping = false;
        let ending = self.once(&again, None)?;
        self.heed_signal();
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
