//! Doing less than make: which newer prerequisites may be passed over for holding the same content.

use super::compare::Differences;
use super::dates;
use super::facts::{Evidence, Input, StepFacts};
use crate::policy::Policy;
use crate::values::command::Operands;
use crate::values::place::List;
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_signatures::{Digest, Kind, Sight};

#[derive(Default)]
pub(super) struct Newer {
    /// They count by their date.
    pub(super) counting: Vec<FileId>,
    /// The date of the newest of the others.
    pub(super) passed_over: Option<i64>,
    /// Some were passed over in an earlier run.
    pub(super) lags: bool,
}

/// The date up to which a target of this `date` has seen its inputs. Under make it would be no older.
pub(super) fn seen_until(evidence: &impl Evidence, date: i64) -> i64 {
    // Giving a target an old date is a way to have it rebuilt. One of low resolution is rounded up.
    let sight = evidence
        .note()
        .map(|note| &note.sight)
        .filter(|sight| (0..dates::SECOND).contains(&date.saturating_sub(sight.target_date)));
    sight.map_or(date, |sight| sight.seen_until.max(date))
}

/// Sorts the newer prerequisites that are not among the `differences`.
pub(super) fn newer(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    differences: &Differences,
) -> Result<Newer> {
    let mut found = Newer::default();
    // A missing intermediate file stands for its last run.
    let Some(date) = dates::of_target(step, evidence).or(step.last_run().map(|last| last.started))
    else {
        return Ok(found);
    };
    let mut newer: Vec<(Input, i64)> = Vec::new();
    for &input in &step.inputs {
        // This is all that a build with nothing to do asks.
        if evidence
            .stat(input.actual)
            .is_some_and(|stat| stat.stamp.mtime <= date && !stat.is_link)
        {
            continue;
        }
        let at = dates::of_input(step, evidence, policy, input.file);
        // One that has no date is judged by whether it is there.
        if at > date && at != i64::MAX {
            newer.push((input, at));
        }
    }
    if newer.is_empty() {
        return Ok(found);
    }
    let seen_until = seen_until(evidence, date);
    let is_unchanged = differences.changed.is_empty() && differences.added.is_empty();
    found.lags = newer.iter().any(|(_, at)| *at <= seen_until);
    newer.retain(|(_, at)| *at > seen_until);
    if newer.is_empty() {
        return Ok(found);
    }
    let sight: Sight = evidence
        .note()
        .map(|note| note.sight.clone())
        .unwrap_or_default();
    let may_pass = sight.doubt.is_none() && !sight.shows_dates && all_else_holds(evidence, &sight);
    let mut named: Option<Operands> = None;
    for (input, at) in newer {
        if !is_unchanged
            && (differences.changed.contains(&input.file)
                || differences.added.contains(&input.file))
        {
            continue;
        }
        let mut counts =
            step.has_default_check && counts_by_date(evidence, &sight, may_pass, &input);
        if counts && policy.named_sources_count_by_content && !evidence.is_generated(input.file) {
            if named.is_none() {
                named = evidence
                    .actions()?
                    .map(|actions| Operands::of(actions.current.command));
            }
            let path = evidence.recorded_path(input.actual);
            counts = !named.as_ref().is_some_and(|named| named.has(&path));
        }
        if counts {
            found.counting.push(input.file);
        } else {
            found.passed_over = found.passed_over.max(Some(at));
        }
    }
    Ok(found)
}

fn counts_by_date(
    evidence: &mut impl Evidence,
    sight: &Sight,
    may_pass: bool,
    input: &Input,
) -> bool {
    // The step of a skipped intermediate file has judged its inputs, and a directory has its own rule.
    let Some(stat) = evidence
        .stat(input.actual)
        .filter(|stat| stat.kind == Kind::File)
    else {
        return false;
    };
    let is_unread = || {
        !sight.unread.is_empty()
            && sight
                .unread
                .contains(&Digest::of(&evidence.recorded_path(input.actual)))
    };
    !may_pass || stat.stamp.size == 0 || is_unread()
}

/// Whether nothing else that the action read, ran, listed or missed has changed.
fn all_else_holds(evidence: &mut impl Evidence, sight: &Sight) -> bool {
    let unlisted = [List::Scanned, List::Observed].map(|list| evidence.recorded(list));
    unlisted
        .into_iter()
        .flatten()
        .all(|old| evidence.holds(old))
        && sight
            .surroundings
            .is_none_or(|set| evidence.surroundings_hold(set))
        // Another `PATH` may lead to other programs, while those that ran are as they were.
        && (sight.search_path.is_none() || sight.search_path == evidence.search_path())
}
