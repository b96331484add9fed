//! Doing more than make: whether a reason is mkpp's own, and what such a reason must leave alone.

use super::facts::{Evidence, RuleKind, StepFacts};
use super::verdict::{Restraint, SoFar, Verdict, Withheld};
use super::{compare, dates, outputs};
use crate::policy::Policy;
use crate::values::command;
use crate::values::place::List;
use crate::values::plan::{Rebuild, Stale, Warrant};
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_scan::ActionKind;
use mkpp_signatures::{BuildCheck, Kind, Reason, State};
use rustc_hash::FxHashSet;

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
    let warrant = warrant(step, evidence, policy, &so_far, &stale.reason);
    if warrant != Warrant::Make
        && policy.holds_back
        && let Some(restraint) = protection(step, evidence, policy, &so_far, &stale.reason)?
    {
        let reason = stale.reason;
        return Ok(Verdict::Withhold(Withheld { reason, restraint }));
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
    so_far: &SoFar,
    reason: &Reason<FileId>,
) -> Warrant {
    let is_unconditional =
        matches!(reason, Reason::Phony | Reason::Always) || step.kind == RuleKind::BareDoubleColon;
    let Some(date) = dates::of_target(step, evidence).filter(|_| !is_unconditional) else {
        return Warrant::Make;
    };
    if policy.needs_every_output && matches!(reason, Reason::Missing(_)) {
        return Warrant::Make;
    }
    // An input that was only touched stays newer here, while make has long since dealt with it.
    let goes_by_record = so_far.check.compares_files()
        && so_far.edit.is_none()
        && step
            .last_run()
            .is_some_and(|last| last.state != State::Started);
    let news: Option<FxHashSet<FileId>> = goes_by_record.then(|| {
        let differences = compare::differences(step, evidence, policy);
        differences
            .changed
            .into_iter()
            .chain(differences.added)
            .collect()
    });
    for input in &step.inputs {
        let fate = evidence.fate(input.file);
        let counts = match fate.forcing(input.file) {
            Some(Reason::WouldChange(_)) => !fate.is_due_to_own_reason,
            Some(_) => true,
            None if news
                .as_ref()
                .is_some_and(|news| !news.contains(&input.file)) =>
            {
                false
            }
            // make would not have rebuilt what mkpp has rebuilt for a reason of its own.
            None => {
                dates::of_input(step, evidence, policy, input.file) > date
                    && evidence
                        .date_under_make(input.actual)
                        .is_none_or(|earlier| earlier > date)
            }
        };
        if counts {
            return Warrant::Make;
        }
    }
    Warrant::Own {
        date_under_make: evidence.date_under_make(step.target).unwrap_or(date),
    }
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
    let Some(edited) = edited else {
        return Ok(None);
    };
    // A program that was stripped must not fall behind its objects, and make, typed now, would link it.
    let follows_objects =
        dates::judge(step, evidence, policy).is_some() && kind(evidence)? == ActionKind::Toolchain;
    Ok((!follows_objects).then_some(Restraint::Edited(edited)))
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
