//! Spares a run the steps that an earlier one has found up to date.
//!
//! A run that only looked and printed is *replayed* for as long as all that it took in is the same: its
//! output is printed again, and no makefile is read. Any other run evaluates the makefiles, so whatever
//! they print or run happens as ever. What it *skips* is the walk below a step: finding rules, reading
//! records, expanding commands and comparing them. That walk gives the same verdicts while all of these
//! are the same:
//!
//! | what | kept as | if it differs |
//! | --- | --- | --- |
//! | the program and the command line | the checksum, the file's name | there is no snapshot |
//! | the variables of the environment that were named | digests | nothing is skipped |
//! | each listing, and each file's outline | fingerprints | nothing is skipped |
//! | the makefiles' text so far, and what calls such as `$(shell)` gave | a fingerprint for each step | that step is walked |
//! | the stamps of a step's files and of its sidecar | fingerprints | that step is judged |
//!
//! A step whose walk does anything but reach a verdict, such as print or load a makefile, is never skipped.

mod environment;
mod format;
mod last;
mod next;
mod review;
mod shelf;
mod state;
#[cfg(test)]
mod tests;
mod world;

pub(crate) use state::State;
pub(crate) use world::World;

use crate::files::FileId;
use crate::fingerprint;
use crate::model::StepId;
use crate::records::SheetId;
use last::{Mark, Trust};
use mkpp_signatures::SIDECAR_DIR;
use next::Next;
use state::{Judged, Outcome, Walked};
use std::rc::Rc;

/// A snapshot with fewer new steps and lists than this would not repay its writing.
const MIN_NEWS: usize = 64;
/// Nor would one of which fewer than one in so many are new.
const STEPS_PER_NEWS: usize = 10;

/// When a new snapshot is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Eagerness {
    WhenItPays,
    Always,
}

/// What a run asks of its snapshot.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// Stands for all that the run was asked, but for the graph's options.
    pub key: &'a [u8],
    /// Stands for the way in which it prints. Without one it is neither a replay nor replayed.
    pub view: Option<&'a [u8]>,
    pub eagerness: Eagerness,
}

impl<'a> Request<'a> {
    pub fn new(key: &'a [u8], view: Option<&'a [u8]>, eagerness: Eagerness) -> Self {
        Self {
            key,
            view,
            eagerness,
        }
    }
}

/// All that a finished step means to those which wait for it, besides its files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bearing(pub [i64; 3]);

/// Where a step stands in this run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    New,
    /// Begun, and not done.
    Open,
    Done {
        bearing: Bearing,
        /// A command has run for it, or for something that it needs.
        worked: bool,
    },
}

/// What a run learns from the last snapshot, and tells the next.
pub struct Snapshot<'a> {
    state: &'a mut State,
    world: World<'a>,
}

impl<'a> Snapshot<'a> {
    #[inline]
    pub(crate) fn new(state: &'a mut State, world: World<'a>) -> Self {
        Self { state, world }
    }

    /// Stands for the variables and rules as they are now.
    #[inline]
    fn evaluation(&self) -> u64 {
        (self.world.consulted.intake ^ self.world.files.adopted_dirs).max(1)
    }

    /// Changes whenever the walk does something that skipping would leave undone.
    #[inline]
    pub fn effects(&self) -> u64 {
        let world = &self.world;
        world.model.nodes.revision
            + world.vars.revision()
            + world.records.leftovers_met
            + world.consulted.untracked_looks
    }

    /// Notes text that evaluation may go by, and that comes from neither a makefile nor the options.
    pub fn take_in(&mut self, text: &[u8]) {
        self.world.consulted.take_in(text);
    }

    /// Notes that the step in hand goes by the records of other makes for `file`, if there are any.
    pub fn note_look_elsewhere(&mut self, file: FileId) {
        let files = &mut *self.world.files;
        let prefix = files.prefix(files.dir_of(file)).to_vec();
        for slash in memchr::memchr_iter(b'/', &prefix) {
            let home = files.with_prefix(&prefix[..=slash]);
            let records = files.intern(home, SIDECAR_DIR.as_bytes());
            self.world.consulted.untracked_looks += u64::from(files.exists(records));
        }
    }

    /// Waits until no other thread looks at files on its behalf.
    pub fn await_threads(&mut self) {
        self.world.files.take_in_survey();
    }

    fn walked(&mut self, step: StepId) -> &mut Walked {
        let (all, index) = (&mut self.state.walked, step.0 as usize);
        if all.len() <= index {
            all.resize_with(index + 1, Walked::default);
        }
        &mut all[index]
    }

    /// Before the first turn of `step`, which `parent` needs.
    pub fn begin(&mut self, step: StepId, parent: Option<StepId>) {
        let inherits = parent.map_or(0, |parent| {
            let inherits = self.walked(parent).inherits;
            self.world.handed_down(parent, inherits)
        });
        let evaluation = self.evaluation();
        let walked = self.walked(step);
        *walked = Walked {
            evaluation,
            inherits,
            outcome: match walked.outcome {
                Outcome::NotBegun => Outcome::Open,
                _ => Outcome::Unsettled,
            },
        };
    }

    /// How `step` would end, if that can be told without walking it any further. It then counts as
    /// walked, and so does all that it needs.
    pub fn skip(
        &mut self,
        step: StepId,
        standing: impl Fn(StepId) -> Standing,
    ) -> Option<Standing> {
        let evaluation = self.evaluation();
        let (world, last) = (&mut self.world, self.state.last.as_mut()?);
        let walked = self.state.walked.get_mut(step.0 as usize)?;
        let target = world.model.steps[step].target;
        let index = last.maker(target)?;
        let then = last.found.steps[index];
        if !matches!(walked.outcome, Outcome::Open) {
            return None;
        }
        let mut worked = false;
        if last.marks[index] != Mark::Skipped {
            if then.evaluation == format::UNKNOWN || !world.is_trackable() {
                return None;
            }
            if then.evaluation != walked.evaluation {
                last.stray(world);
                return None;
            }
            let is_as_then = evaluation == then.evaluation
                && then.inherits == walked.inherits
                && last.target(&then) == target
                && last.is_trusted(world, &standing);
            let is_worth_searching = match last.marks[index] {
                Mark::Changed => false,
                // What held it up has been walked by the time that it has asked for its inputs.
                Mark::Blocked => world.model.steps[step].needs.is_none(),
                _ => true,
            };
            if !(is_as_then && is_worth_searching) {
                return None;
            }
            worked = last.skip(world, index, evaluation, &standing)?;
        }
        walked.outcome = Outcome::Skipped;
        self.state.is_quiet.get_or_insert(world.files.is_unswept());
        let bearing = Bearing(then.bearing);
        Some(Standing::Done { bearing, worked })
    }

    /// Has the next run walk `step` too, whatever comes of it.
    pub fn unsettle(&mut self, step: StepId) {
        let walked = self.walked(step);
        if !matches!(walked.outcome, Outcome::Skipped) {
            walked.outcome = Outcome::Unsettled;
        }
    }

    /// Notes that `step` was found up to date, by the record of this name in this sheet if it has one.
    pub fn settle(&mut self, step: StepId, record: Option<(SheetId, Rc<[u8]>)>) {
        let evaluation = self.evaluation();
        self.state
            .is_quiet
            .get_or_insert(self.world.files.is_unswept());
        let walked = self.walked(step);
        if !matches!(walked.outcome, Outcome::Open) {
            return;
        }
        let is_repeatable = walked.evaluation == evaluation && self.world.is_trackable();
        let settled = match record {
            _ if !is_repeatable => None,
            None => Some(None),
            Some((sheet, name)) => {
                let stamp = self.world.records.view(sheet).0.stamp();
                let stamp = stamp.map(fingerprint::of_stamp);
                stamp.map(|stamp| Some(Judged { sheet, name, stamp }))
            }
        };
        self.state.settled += usize::from(matches!(settled, Some(Some(_))));
        self.walked(step).outcome = settled.map_or(Outcome::Unsettled, Outcome::Settled);
    }

    /// How many steps were skipped, and how many dependency files were not read.
    pub fn savings(&self) -> (usize, usize) {
        let marks = self.state.last.iter().flat_map(|last| &last.marks);
        let lists = self.world.lists.taken.iter();
        (
            marks.filter(|&&mark| mark == Mark::Skipped).count(),
            lists.filter(|taken| !taken.is_fresh).count(),
        )
    }

    /// Ends a run whose records have been written, and that has printed `transcript`. The snapshot is
    /// only a saving, so that it cannot be kept is no error.
    pub fn conclude(&mut self, standing: impl Fn(StepId) -> Standing, transcript: Option<&[u8]>) {
        let (skipped, recalled) = self.savings();
        let (state, world) = (&mut *self.state, &mut self.world);
        // Checking it has had files looked at that may be of no concern any more.
        if (state.last.as_ref()).is_some_and(|last| last.trust == Trust::Outdated) {
            return state.shelf.remove();
        }
        if world.files.future.has_met_any {
            return;
        }
        let (least, enough) = match state.eagerness {
            Eagerness::Always => (0, 1),
            Eagerness::WhenItPays => (
                MIN_NEWS,
                MIN_NEWS.max((skipped + recalled) / STEPS_PER_NEWS),
            ),
        };
        let replay = state.view.zip(transcript).filter(|(_, transcript)| {
            skipped + state.walked.len() >= least
                && world.may_replay()
                && *world.vars.without_secrets(transcript) == **transcript
        });
        let may_have_news = state.settled + world.lists.taken.len() - recalled >= enough;
        if !((may_have_news || replay.is_some()) && world.files.has_kept_outlines(|_| false)) {
            return;
        }
        let mut next = Next::default();
        for (step, walked) in (0..).map(StepId).zip(&state.walked) {
            if !matches!(walked.outcome, Outcome::NotBegun | Outcome::Skipped) {
                next.add(world, step, walked, standing(step));
            }
        }
        next.add_lists(world);
        let has_news = next.news >= enough;
        if !has_news && replay.is_none() {
            return;
        }
        let mut names = state.environment.names_met(&world.vars.names);
        if let Some(last) = state.last.take().filter(|_| skipped > 0) {
            next.carry(&last);
            names.extend(&last.seen.names);
        }
        names.sort_unstable();
        names.dedup();
        let (seen, found, can_replay) = next.finish(world, replay.is_some());
        let (view, transcript) = replay.filter(|_| can_replay).unwrap_or_default();
        let seen = format::Seen {
            run: format::Run {
                view,
                is_quiet: state.is_quiet.unwrap_or(world.files.is_unswept()).into(),
            },
            environment: state.environment.variables(),
            names,
            transcript: transcript.to_vec(),
            ..seen
        };
        if has_news || can_replay {
            drop(state.shelf.write(&seen, &found));
        }
    }
}
