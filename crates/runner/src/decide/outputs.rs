//! Compares a step's outputs with its record.

use super::facts::{Evidence, StepFacts};
use crate::policy::Policy;
use crate::values::place::Recorded;
use mkpp_graph::{FileId, Flags};
use mkpp_signatures::{BuildCheck, Reason};

/// The first output that is not as the last action left it.
pub(super) fn disturbed(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
    recorded: &[Recorded],
) -> Option<Reason<FileId>> {
    // The later double-colon rules change what the earlier ones recorded.
    if step.is_double_colon() {
        return None;
    }
    let mut missing = None;
    for &output in recorded {
        if evidence.holds(output) || evidence.flags(output.file).has(Flags::TEMPORARY) {
            continue;
        }
        if evidence.stat(output.file).is_none() {
            missing = missing.or(Some(Reason::Missing(output.file)));
        } else if check != BuildCheck::OnlyAction {
            // Where an edit may stand, a peer that is gone is no reason to replace it.
            let first = if policy.holds_back { None } else { missing };
            return first.or(Some(Reason::OutputChanged(output.file)));
        }
    }
    if missing.is_some() || !policy.needs_every_output {
        return missing;
    }
    let new = *step.outputs.iter().find(|&&output| {
        !recorded.iter().any(|old| old.file == output)
            && !evidence.flags(output).has(Flags::TEMPORARY)
    })?;
    Some(if evidence.exists(new) {
        Reason::NoRecord
    } else {
        Reason::Missing(new)
    })
}

/// If not, the file may be the work of an action whose start was among the lost records.
pub(super) fn is_newer_than_loss(
    evidence: &mut impl Evidence,
    file: FileId,
    lost_until: Option<i64>,
) -> bool {
    evidence.stat(file).map(|stat| stat.stamp.ctime) > lost_until
}

/// Whether the change that `reason` names came before someone else wrote the output.
pub(super) fn predates_edit(
    evidence: &mut impl Evidence,
    reason: &Reason<FileId>,
    edited_at: Option<i64>,
) -> bool {
    let (Some(file), Some(edited_at)) = (reason.dependency(), edited_at) else {
        return false;
    };
    evidence
        .stat(file)
        .is_some_and(|stat| stat.stamp.ctime <= edited_at)
}
