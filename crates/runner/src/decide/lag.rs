//! Sparing leaves targets older than they are under make. What make would do next must not be
//! mistaken for an own reason, so the difference is passed on from each target to its dependents.

use super::facts::{Evidence, StepFacts};
use super::verdict::Upkeep;
use super::{dates, restraint, sparing};
use crate::policy::Policy;
use crate::values::fate::Spared;
use mkpp_parser::Result;
use mkpp_scan::ActionKind;

/// How a target that is kept stands to its twin under make.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Lag {
    /// The record does not yet say that inputs up to this date have been dealt with.
    pub(crate) newly_seen: Option<i64>,
    /// For its dependents.
    pub(crate) spared: Option<Spared>,
}

pub(crate) fn lag(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    upkeep: Upkeep,
) -> Result<Lag> {
    let Some(date) = dates::of_target(step, evidence) else {
        return Ok(Lag::default());
    };
    let seen = sparing::seen_until(evidence, date);
    let passed_over = match upkeep {
        Upkeep::Accept(until) => until,
        _ => seen,
    };
    let inputs = step.inputs.iter();
    let until = inputs
        .filter_map(|input| Some(evidence.spared(input.file)?.until))
        .fold(passed_over, i64::max);
    let newly_seen = (until > seen).then_some(until);
    let until = until.min(newest_under_make(step, evidence, policy, date));
    let is_due = until > seen || follows_spared(step, evidence, seen);
    let is_passed_on = (is_due || until > date) && rewrites_target(evidence)?;
    Ok(Lag {
        newly_seen,
        spared: is_passed_on.then_some(Spared { until, is_due }),
    })
}

/// The date of the newest input under make, or `date`. One that is newer only for an own reason has not moved there.
fn newest_under_make(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    date: i64,
) -> i64 {
    let dates = step.inputs.iter().map(|input| {
        let spared = evidence
            .spared(input.file)
            .map_or(date, |spared| spared.until);
        restraint::under_make(step, evidence, policy, input, date).max(spared)
    });
    dates.fold(date, i64::max)
}

/// Whether make would run the step for an input that it would have rewritten, and mkpp has spared.
pub(super) fn follows_spared(step: &StepFacts, evidence: &impl Evidence, seen_until: i64) -> bool {
    let mut spared = step
        .inputs
        .iter()
        .filter_map(|input| evidence.spared(input.file));
    spared.any(|spared| spared.is_due || spared.until > seen_until)
}

/// Whether each run of the action gives the target the date of that moment.
fn rewrites_target(evidence: &mut impl Evidence) -> Result<bool> {
    let Some(sight) = evidence.note().map(|note| &note.sight) else {
        return Ok(false);
    };
    if sight.shows_dates || sight.doubt.is_some() {
        return Ok(false);
    }
    Ok((sight.observed && !sight.may_keep_output)
        || restraint::kind(evidence)? == ActionKind::Toolchain)
}
