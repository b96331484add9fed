//! Intermediate files, which may stay missing while nothing needs them.

use super::facts::{Evidence, StepFacts};
use super::{compare, dates};
use crate::policy::Policy;
use crate::values::fate::{LastMade, Skipped};
use crate::values::place::List;
use mkpp_parser::Result;
use mkpp_signatures::{BuildCheck, State};

/// What stands in for the file, if it is missing and would come out as it did last time.
pub(super) fn may_stay_missing(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
) -> Result<Option<Skipped>> {
    if !step.is_dispensable || step.is_phony || step.asked.always || step.asked.survey {
        return Ok(None);
    }
    let inputs = || step.inputs.iter().map(|input| input.file);
    if evidence.exists(evidence.actual(step.target))
        || inputs().any(|file| evidence.fate(file).forcing(file).is_some())
    {
        return Ok(None);
    }
    let date = inputs()
        .map(|file| dates::of_input(step, evidence, policy, file))
        .max()
        .unwrap_or(i64::MIN);
    let mut last_made = None;
    if let Some(last_run) = step.last_run()
        && check != BuildCheck::TargetNewer
    {
        if last_run.state == State::Started
            || !compare::unlisted_files_hold(evidence, policy)?
            || compare::with_record(step, evidence, policy, check)?
                .stale
                .is_some()
        {
            return Ok(None);
        }
        last_made = evidence
            .recorded(List::Outputs)
            .first()
            .map(|&output| LastMade {
                started: last_run.started,
                signature: evidence.signature(output),
            });
    }
    Ok(Some(Skipped { date, last_made }))
}
