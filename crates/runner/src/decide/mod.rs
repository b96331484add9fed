//! Decides whether a step is stale, and says why. Nothing here touches the disk or keeps state.

mod changed;
mod compare;
mod dates;
mod excuse;
mod facts;
mod in_perl;
mod intermediate;
mod lag;
mod membership;
mod observed;
mod outputs;
mod restraint;
mod scanned;
mod sparing;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use changed::changed_inputs;
pub(crate) use facts::{
    Action, Actions, Asked, Evidence, Given, History, Input, Occasion, RuleKind, StepFacts,
};
pub(crate) use lag::lag;
pub(crate) use verdict::{Question, Restraint, Resume, Upkeep, Verdict, Withheld};

use crate::policy::Policy;
use crate::values::fate::Effects;
use crate::values::place::List;
use crate::values::plan::Stale;
use mkpp_graph::{FileId, Flags};
use mkpp_parser::Result;
use mkpp_signatures::{BuildCheck, Reason, State};
use verdict::{Edit, SoFar, Stage};

/// Judges a step that has actions, and whose listed inputs are finished.
pub(crate) fn decide(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Result<Verdict> {
    if let Some(resume) = &step.resume {
        return scanned::resume(step, evidence, policy, resume.clone());
    }
    let check = check_to_apply(step, evidence, policy);
    if let Some(skipped) = intermediate::may_stay_missing(step, evidence, policy, check)? {
        return Ok(Verdict::Skip(skipped));
    }
    let so_far = match (
        stale_whatever_files_hold(step, evidence, policy),
        step.history,
    ) {
        (Some(stale), _) => SoFar::new(check, Some(stale)),
        (None, History::Kept { .. }) if step.has_perl_check => {
            return Ok(SoFar::new(check, None).ask(Question::Scan, Stage::Scanned));
        }
        (None, History::Kept { lost_until, .. }) if check != BuildCheck::TargetNewer => {
            by_record(step, evidence, policy, check, lost_until)?
        }
        (None, _) => SoFar::new(check, dates::judge(step, evidence, policy)),
    };
    scanned::judge(step, evidence, policy, check, so_far)
}

/// What a target without actions passes on of what happened to its inputs.
pub(crate) fn pass_on(step: &StepFacts, evidence: &mut impl Evidence, policy: &Policy) -> Effects {
    let is_file = dates::of_target(step, evidence).is_some() && !step.is_phony;
    if is_file && !policy.files_without_recipe_pass_on {
        return Effects::default();
    }
    let inputs = || {
        step.inputs
            .iter()
            .map(|input| evidence.fate(input.file).effects)
    };
    Effects {
        forced: !is_file || (policy.passes_on_forcing && inputs().any(|input| input.forced)),
        would_change: inputs().any(|input| input.would_change),
    }
}

fn check_to_apply(step: &StepFacts, evidence: &mut impl Evidence, policy: &Policy) -> BuildCheck {
    if step.asked.without_records || evidence.actual(step.target) != step.target {
        return BuildCheck::TargetNewer;
    }
    // A second `mkdir` would fail.
    let is_made_directory = policy.holds_back
        && step.inputs.is_empty()
        && restraint::is_directory(evidence, step.target);
    if step.check == BuildCheck::ExactMatch && (is_made_directory || step.asked.ignore_commands) {
        return BuildCheck::IgnoreAction;
    }
    step.check
}

fn stale_whatever_files_hold(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Option<Stale> {
    if step.is_phony {
        return Some(Stale::wholly(Reason::Phony));
    }
    if step.asked.always
        || step.asked.verify
        || step.asked.survey
        || step.kind == RuleKind::BareDoubleColon
        || (step.calls_make && policy.always_runs_sub_makes)
    {
        return Some(Stale::wholly(Reason::Always));
    }
    let is_there = dates::of_target(step, evidence).is_some()
        || (policy.dangling_links_exist
            && evidence.stat(step.target).is_some_and(|stat| stat.is_link));
    if !is_there && !evidence.flags(step.target).has(Flags::TEMPORARY) {
        return Some(Stale::wholly(Reason::Missing(step.target)));
    }
    if is_unfinished(step) && !is_supplied_by_hand(step, evidence, policy) {
        return Some(Stale::wholly(Reason::Unfinished));
    }
    // That rule may have written over what this one adds.
    if step.follows_own_rerun {
        return Some(Stale::wholly(Reason::Changed(step.target)));
    }
    step.inputs
        .iter()
        .find_map(|input| evidence.fate(input.file).forcing(input.file))
        .map(Stale::partly)
}

fn is_unfinished(step: &StepFacts) -> bool {
    step.last_run()
        .is_some_and(|last| last.state == State::Started)
}

/// Whether someone has put a file of their own where the action failed to make one.
fn is_supplied_by_hand(step: &StepFacts, evidence: &mut impl Evidence, policy: &Policy) -> bool {
    let left = evidence
        .note()
        .and_then(|note| note.hindsight.left_by_failure);
    policy.trusts_dates && left.is_some_and(|left| left != evidence.sign(step.target))
}

fn by_record(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
    lost_until: Option<i64>,
) -> Result<SoFar> {
    let trusts_dates = policy.trusts_dates || evidence.flags(step.target).has(Flags::MAKEFILE);
    let recorded = evidence.recorded(List::Outputs);
    if recorded.is_empty() || is_unfinished(step) {
        let may_be_unfinished = policy.trusts_dates
            && step
                .outputs
                .iter()
                .any(|&output| !outputs::is_newer_than_loss(evidence, output, lost_until));
        if !trusts_dates || may_be_unfinished {
            return Ok(SoFar::new(check, Some(Stale::wholly(Reason::NoRecord))));
        }
        return Ok(SoFar {
            is_outdated: true,
            ..SoFar::new(check, dates::judge(step, evidence, policy))
        });
    }
    match outputs::disturbed(step, evidence, policy, check, &recorded) {
        None => compare::with_record(step, evidence, policy, check),
        Some(Reason::OutputChanged(file))
            if trusts_dates && outputs::is_newer_than_loss(evidence, file, lost_until) =>
        {
            by_edit(step, evidence, policy, check, file)
        }
        Some(reason) => Ok(SoFar::new(check, Some(Stale::wholly(reason)))),
    }
}

/// Someone else's version stays while it is newer than its inputs, by either of their dates.
fn by_edit(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
    file: FileId,
) -> Result<SoFar> {
    // A rule without inputs gives the user a file to start from, which is theirs once they change it.
    if step.inputs.is_empty() && !policy.holds_back {
        return Ok(SoFar::new(BuildCheck::TargetNewer, None));
    }
    let compared = compare::with_record(step, evidence, policy, check)?;
    let edited_at = dates::of_target(step, evidence);
    let stale = compared
        .stale
        .filter(|stale| {
            !matches!(stale.reason, Reason::Removed(_))
                && !outputs::predates_edit(evidence, &stale.reason, edited_at)
        })
        .or_else(|| dates::judge(step, evidence, policy))
        .map(|stale| Stale::wholly(stale.reason));
    Ok(SoFar {
        stale,
        edit: Some(Edit {
            file,
            at: edited_at,
        }),
        ..compared
    })
}
