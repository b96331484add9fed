//! What a run keeps for its snapshot, from its start on.

use super::environment::Environment;
use super::last::{Last, Trust};
use super::review::Review;
use super::shelf::Shelf;
use super::{Eagerness, Request, World};
use crate::files::as_path;
use crate::fingerprint;
use crate::options::Options;
use crate::records::SheetId;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

/// The record that a verdict went by.
pub(super) struct Judged {
    pub(super) sheet: SheetId,
    pub(super) name: Rc<[u8]>,
    /// The fingerprint of its sidecar's stamp.
    pub(super) stamp: u64,
}

#[derive(Default)]
pub(super) enum Outcome {
    #[default]
    NotBegun,
    Open,
    Skipped,
    /// It is up to date, and the next run may take that on trust.
    Settled(Option<Judged>),
    /// The next run has to walk it too.
    Unsettled,
}

#[derive(Default)]
pub(super) struct Walked {
    pub(super) evaluation: u64,
    pub(super) inherits: u64,
    pub(super) outcome: Outcome,
}

pub(crate) struct State {
    pub(super) shelf: Shelf,
    pub(super) eagerness: Eagerness,
    pub(super) environment: Environment,
    pub(super) last: Option<Last>,
    /// By the number of the step.
    pub(super) walked: Vec<Walked>,
    /// How many of them were found up to date by a record.
    pub(super) settled: usize,
    /// Stands for the way in which this run prints, unless it is not to be replayed.
    pub(super) view: Option<u64>,
    /// Whether nothing had run by the first verdict.
    pub(super) is_quiet: Option<bool>,
}

impl State {
    /// If nothing at all has changed, gives what the last run printed.
    pub(crate) fn open(mut world: World, request: &Request) -> ControlFlow<Vec<u8>, Self> {
        let options = Options {
            environment: Vec::new(),
            ..world.options.clone()
        };
        let start = world.files.absolute_dir(world.files.start());
        let key = [request.key, &start, format!("{options:?}").as_bytes()]
            .into_iter()
            .fold(0, fingerprint::then);
        let shelf = Shelf::new(as_path(&start), key);
        let environment = Environment::new(world.options, &world.vars.names);
        world.lists.are_kept = true;
        let view = request.view.map(|view| fingerprint::of(view).max(1));
        let mut last = None;
        if let Some(mut reader) = shelf.open()
            && let Some(seen) = reader.seen().map(Arc::new)
        {
            let is_as_good = environment.is_as_good_as(&seen);
            let may_replay = is_as_good && view == Some(seen.run.view);
            let review =
                (is_as_good && seen.run.is_quiet == 1).then(|| Review::start(&seen, may_replay));
            if review.as_ref().is_some_and(Review::finds_all_the_same) {
                return ControlFlow::Break(seen.transcript.clone());
            }
            last = (reader.found(&seen)).and_then(|found| Last::new(seen, found, &mut world));
            match (&mut last, review) {
                (Some(last), _) if !is_as_good => last.trust = Trust::Lost,
                (Some(last), Some(review)) => {
                    let (survey, lots) = review.into_survey(&last.files);
                    world.files.await_survey(survey, lots);
                }
                _ => {}
            }
        }
        ControlFlow::Continue(Self {
            shelf,
            eagerness: request.eagerness,
            environment,
            last,
            walked: Vec::new(),
            settled: 0,
            view,
            is_quiet: None,
        })
    }

    /// Whether most steps may yet be skipped.
    pub(crate) fn is_promising(&self) -> bool {
        self.last.as_ref().is_some_and(|last| {
            !last.has_strayed && matches!(last.trust, Trust::Unchecked | Trust::Checked(_))
        })
    }
}
