//! Differences in the list of prerequisites that are no reason, where mkpp holds back.
//!
//! A known command reads what its scan finds, and an observed one what it was seen to. Any other is taken
//! to read only what it spells out, since for the rest there is no evidence against make's verdict.

use super::compare::{Differences, started};
use super::facts::{Evidence, StepFacts};
use super::{dates, restraint, sparing};
use crate::policy::Policy;
use crate::values::command::{self, Operands};
use crate::values::place::List;
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_scan::ActionKind;
use mkpp_signatures::{Basis, Digest};

fn is_newer(step: &StepFacts, evidence: &mut impl Evidence, policy: &Policy, file: FileId) -> bool {
    dates::of_target(step, evidence).is_none_or(|date| {
        dates::of_input(step, evidence, policy, file) > sparing::seen_until(evidence, date)
    })
}

/// What the recorded command spelled out; `None` if a scan knows better.
fn operands(evidence: &mut impl Evidence) -> Result<Option<Operands>> {
    let recorded = evidence.actions()?.map(|actions| actions.recorded.command);
    Ok(recorded
        .filter(|recorded| command::kind(recorded) != ActionKind::Toolchain)
        .map(Operands::of))
}

/// Counts as harmless the new prerequisites that the action has not read, or has read as they are.
pub(super) fn pass_over_joined(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    differences: &mut Differences,
) -> Result<()> {
    if differences.added.is_empty() {
        return Ok(());
    }
    let operands = operands(evidence)?;
    let scanned = [List::Scanned, List::Observed]
        .map(|list| evidence.recorded(list))
        .concat();
    let joined = std::mem::take(&mut differences.added);
    for input in step
        .inputs
        .iter()
        .filter(|input| joined.contains(&input.file))
    {
        let counts = match scanned.iter().find(|old| old.file == input.actual) {
            Some(&old) => !evidence.holds(old),
            None if is_newer(step, evidence, policy, input.file) => true,
            None => {
                let path = evidence.recorded_path(input.actual);
                evidence
                    .stat(input.actual)
                    .is_none_or(|stat| stat.stamp.ctime >= started(step))
                    && operands
                        .as_ref()
                        .is_some_and(|operands| operands.reach(&path))
                    && restraint::heeds(evidence, policy, input.actual)?
            }
        };
        if counts {
            differences.added.push(input.file);
        } else {
            differences.harmless.push(*input);
        }
    }
    Ok(())
}

/// Drops the former prerequisites that the action has not read, or that are as it read them. True
/// if there was one, which a new scan must then confirm.
pub(super) fn pass_over_left(
    evidence: &mut impl Evidence,
    policy: &Policy,
    differences: &mut Differences,
) -> Result<bool> {
    if differences.removed.is_empty() {
        return Ok(false);
    }
    let recorded = evidence
        .actions()?
        .map(|actions| actions.recorded.command.to_vec())
        .unwrap_or_default();
    let (operands, is_scanned) = (
        Operands::of(&recorded),
        command::kind(&recorded) == ActionKind::Toolchain,
    );
    for old in std::mem::take(&mut differences.removed) {
        let path = evidence.recorded_path(old.file);
        let sight = evidence
            .note()
            .map(|note| &note.sight)
            .filter(|sight| sight.observed && sight.doubt.is_none());
        let was_read = match sight {
            // Directories are not among the unread.
            Some(sight)
                if !matches!(evidence.signature(old).basis, Basis::Plain | Basis::Present) =>
            {
                !sight.unread.contains(&Digest::of(&path))
            }
            _ => operands.has(&path) || (!is_scanned && operands.reach(&path)),
        };
        if was_read && !evidence.holds(old) && restraint::heeds(evidence, policy, old.file)? {
            differences.removed.push(old);
        }
    }
    Ok(differences.removed.is_empty())
}

/// Drops the changed prerequisites outside the tree that count only by date. True if there was one.
pub(super) fn pass_over_outside(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    differences: &mut Differences,
) -> Result<bool> {
    let changed = std::mem::take(&mut differences.changed);
    for &file in &changed {
        if restraint::heeds(evidence, policy, evidence.actual(file))?
            || is_newer(step, evidence, policy, file)
        {
            differences.changed.push(file);
        }
    }
    Ok(differences.changed.len() < changed.len())
}
