//! Doing more than make: whether a reason is mkpp's own, and what such a reason must leave alone.

use super::facts::{Evidence, Input, RuleKind, StepFacts};
use super::verdict::{Restraint, SoFar, Upkeep, Verdict, Withheld};
use super::{dates, lag, outputs, sparing};
use crate::policy::Policy;
use crate::values::command;
use crate::values::place::{List, Recorded};
use crate::values::plan::{Rebuild, Stale, Warrant};
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_scan::ActionKind;
use mkpp_signatures::{Basis, BuildCheck, Kind, Reason};

/// Turns what has been found into a verdict.
pub(super) fn conclude(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    mut so_far: SoFar,
) -> Result<Verdict> {
    let Some(mut stale) = so_far.stale.take() else {
        return Ok(so_far.keep());
    };
    if so_far.excused.is_some() {
        stale = Stale::wholly(stale.reason);
    }
    let warrant = warrant(step, evidence, policy, &stale.reason);
    // A target that is missing has nothing to protect.
    if warrant != Warrant::Make && policy.holds_back && evidence.stat(step.target).is_some() {
        if is_only_run_again_for_command(evidence, &stale.reason) {
            return Ok(Verdict::Keep(Upkeep::None));
        }
        if let Some(restraint) = protection(step, evidence, policy, &so_far, &stale.reason)? {
            let reason = stale.reason;
            let upkeep = match restraint {
                Restraint::Edited(_) => Upkeep::Edited,
                _ => Upkeep::None,
            };
            return Ok(Verdict::Withhold(Withheld { reason, restraint }, upkeep));
        }
    }
    let check = so_far.check;
    Ok(Verdict::Run(Rebuild {
        stale,
        warrant,
        check,
    }))
}

fn warrant(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    reason: &Reason<FileId>,
) -> Warrant {
    let is_unconditional =
        matches!(reason, Reason::Phony | Reason::Always) || step.kind == RuleKind::BareDoubleColon;
    if is_unconditional || (policy.needs_every_output && matches!(reason, Reason::Missing(_))) {
        return Warrant::Make;
    }
    let Some(date) = dates::of_target(step, evidence) else {
        if !step.is_intermediate {
            return Warrant::Make;
        }
        // make takes a missing intermediate file to be as new as its inputs.
        let dates = step
            .inputs
            .iter()
            .map(|input| under_make(step, evidence, policy, input, i64::MIN));
        return Warrant::Own {
            date_under_make: dates.max().unwrap_or(i64::MIN),
        };
    };
    // An input that was passed over stays newer here, while make has long since dealt with it.
    let seen_until = sparing::seen_until(evidence, date);
    if lag::follows_spared(step, evidence, seen_until)
        || step
            .inputs
            .iter()
            .any(|input| under_make(step, evidence, policy, input, seen_until) > seen_until)
    {
        return Warrant::Make;
    }
    let date_under_make = evidence.date_under_make(step.target).unwrap_or(date);
    Warrant::Own { date_under_make }
}

/// The date that an input would have under make, which would not have rebuilt it for an own reason.
/// One that is no later than `enough` is given as it is.
pub(super) fn under_make(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    input: &Input,
    enough: i64,
) -> i64 {
    let fate = evidence.fate(input.file);
    match fate.forcing(input.file) {
        Some(Reason::WouldChange(_)) => fate.date_under_make.unwrap_or(i64::MAX),
        Some(_) => i64::MAX,
        None => match dates::of_input(step, evidence, policy, input.file) {
            date if date <= enough || date == i64::MAX => date,
            date => evidence.date_under_make(input.actual).unwrap_or(date),
        },
    }
}

/// What an action has done over the network cannot be set aside.
fn is_only_run_again_for_command(evidence: &impl Evidence, reason: &Reason<FileId>) -> bool {
    let is_about_files = reason.dependency().is_some()
        || matches!(reason, Reason::Removed(_) | Reason::ArchitectureChanged(_));
    is_about_files && evidence.note().is_some_and(|note| note.sight.used_network)
}

fn protection(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    so_far: &SoFar,
    reason: &Reason<FileId>,
) -> Result<Option<Restraint>> {
    // Its user has asked for make's verdict on the dates as they are.
    if so_far.check == BuildCheck::TargetNewer {
        return Ok(None);
    }
    if is_directory(evidence, step.target) {
        return Ok(Some(Restraint::Directory));
    }
    if let Some(file) = lost_input(step, evidence, policy) {
        return Ok(Some(Restraint::Lacks(file)));
    }
    let edited = match reason {
        // The record has not been looked at.
        Reason::WouldChange(_) => {
            let recorded = evidence.recorded(List::Outputs);
            match outputs::disturbed(step, evidence, policy, so_far.check, &recorded) {
                Some(Reason::OutputChanged(file)) => Some(file),
                _ => None,
            }
        }
        _ => so_far.edit.map(|edit| edit.file),
    };
    let Some(edited) = edited.or_else(|| evidence.edited_peer()) else {
        return Ok(None);
    };
    // A program that was stripped must not fall behind its objects, and make, typed now, would link it.
    let follows_objects =
        dates::judge(step, evidence, policy).is_some() && kind(evidence)? == ActionKind::Toolchain;
    Ok((!follows_objects).then_some(Restraint::Edited(edited)))
}

/// Whether the action has read another's by-product that is gone. Nothing makes that again, so the
/// action would fail where make leaves it alone.
pub(super) fn is_lost(evidence: &mut impl Evidence, policy: &Policy, old: Recorded) -> bool {
    policy.holds_back
        && evidence.signature(old).basis != Basis::Absent
        && evidence.stat(old.file).is_none()
        && !writes_itself(evidence, old.file)
        && evidence.was_by_product(old.file)
}

fn writes_itself(evidence: &impl Evidence, file: FileId) -> bool {
    let path = evidence.recorded_path(file);
    let mut written = evidence
        .note()
        .into_iter()
        .flat_map(|note| &note.sight.by_products);
    written.any(|one| one.path == path)
}

fn lost_input(step: &StepFacts, evidence: &mut impl Evidence, policy: &Policy) -> Option<FileId> {
    // An action that `-n` has passed over may be the one that brings it back.
    if (step.inputs.iter()).any(|input| evidence.fate(input.file).effects.would_change) {
        return None;
    }
    let unlisted = [List::Scanned, List::Observed].map(|list| evidence.recorded(list));
    let mut all = unlisted.into_iter().flatten();
    Some(all.find(|&old| is_lost(evidence, policy, old))?.file)
}

pub(super) fn is_directory(evidence: &mut impl Evidence, file: FileId) -> bool {
    evidence
        .stat(file)
        .is_some_and(|stat| stat.kind == Kind::Directory && !stat.is_link)
}

pub(super) fn kind(evidence: &mut impl Evidence) -> Result<ActionKind> {
    let actions = evidence.actions()?;
    Ok(actions.map_or(ActionKind::Unknown, |actions| {
        command::kind(actions.current.command)
    }))
}

/// Whether a change in `file` can be a reason by itself.
pub(super) fn heeds(evidence: &mut impl Evidence, policy: &Policy, file: FileId) -> Result<bool> {
    Ok(!policy.holds_back || evidence.is_in_tree(file) || kind(evidence)? != ActionKind::Unknown)
}

/// Such a rule makes its file once, and only a changed command is a reason to do it again.
pub(super) fn heeds_only_command(
    step: &StepFacts,
    evidence: &impl Evidence,
    policy: &Policy,
) -> bool {
    policy.holds_back && step.inputs.is_empty() && evidence.recorded(List::Listed).is_empty()
}
