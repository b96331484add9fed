//! Which inputs `$?` names.

use super::facts::{Evidence, StepFacts};
use super::{compare, dates, sparing};
use crate::policy::Policy;
use crate::values::place::List;
use crate::values::plan::{Extent, Rebuild};
use mkpp_graph::FileId;
use mkpp_signatures::{BuildCheck, Reason};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Changed {
    pub(crate) inputs: Vec<FileId>,
    /// If the action turns out to do nothing, its record must still be brought up to date.
    pub(crate) is_record_outdated: bool,
}

/// `None` for all of them.
pub(crate) fn changed_inputs(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    rebuild: &Rebuild,
) -> Option<Changed> {
    let date = dates::of_target(step, evidence)?;
    if rebuild.stale.extent == Extent::AllInputs {
        return None;
    }
    let has_record = step.last_run().is_some() && rebuild.check != BuildCheck::TargetNewer;
    // Nobody knows which inputs a changed header belongs to. A recipe that is always due sees to
    // that itself.
    if has_record
        && !matches!(rebuild.stale.reason, Reason::Forced(_))
        && !compare::unlisted_files_hold(evidence, policy).unwrap_or(false)
    {
        return None;
    }
    let is_as_recorded = has_record
        && (step.is_double_colon()
            || evidence
                .recorded(List::Outputs)
                .first()
                .is_some_and(|&first| evidence.holds(first)));
    let listed = || step.inputs.iter().map(|input| input.file);
    let mut changed = if is_as_recorded {
        let differences = compare::differences(step, evidence, policy);
        let newer = sparing::newer(step, evidence, policy, &differences).ok()?;
        let inputs = [differences.changed, differences.added, newer.counting].concat();
        Changed {
            is_record_outdated: !inputs.is_empty() || !differences.harmless.is_empty(),
            inputs,
        }
    } else {
        Changed {
            inputs: listed()
                .filter(|&file| dates::of_input(step, evidence, policy, file) > date)
                .collect(),
            is_record_outdated: step.last_run().is_none(),
        }
    };
    changed
        .inputs
        .extend(listed().filter(|&file| evidence.fate(file).forcing(file).is_some()));
    Some(changed)
}
