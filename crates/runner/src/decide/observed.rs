//! Judges the inputs that only observing has shown. None of them is ever built for the step's sake.

use super::facts::Evidence;
use super::outputs::predates_edit;
use super::restraint;
use crate::policy::Policy;
use crate::values::fate::Assumed;
use crate::values::place::{List, Recorded};
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Kind, Reason};

/// The first change among them that is a reason.
pub(super) fn change(
    evidence: &mut impl Evidence,
    policy: &Policy,
    edited_at: Option<i64>,
) -> Result<Option<Reason<FileId>>> {
    for old in evidence.recorded(List::Observed) {
        if let Some(reason) = change_of(evidence, old)
            && !predates_edit(evidence, &reason, edited_at)
            && !restraint::is_lost(evidence, policy, old)
            && restraint::heeds(evidence, policy, old.file)?
        {
            return Ok(Some(reason));
        }
    }
    Ok(None)
}

fn change_of(evidence: &mut impl Evidence, old: Recorded) -> Option<Reason<FileId>> {
    let fate = evidence.fate(old.file);
    let was_missed = evidence.signature(old).basis == Basis::Absent;
    match fate.forcing(old.file) {
        Some(reason @ (Reason::Changed(_) | Reason::WouldChange(_))) if !was_missed => {
            return Some(reason);
        }
        _ if fate.assumed == Some(Assumed::Old) || evidence.holds(old) => return None,
        _ => {}
    }
    let stat = evidence.stat(old.file);
    // Outputs and their directories come and go with the goals that are built.
    if was_missed {
        let is_built = stat.is_some_and(|stat| stat.kind == Kind::Directory)
            || evidence.is_generated(old.file);
        (!is_built).then_some(Reason::Added(old.file))
    } else {
        (stat.is_some() || !evidence.is_generated(old.file)).then_some(Reason::Changed(old.file))
    }
}
