//! Judges the inputs that no rule lists: those of the recorded scan, or of a new one.

use super::compare::input_holds;
use super::facts::{Evidence, StepFacts};
use super::outputs::predates_edit;
use super::restraint::{self, conclude};
use super::verdict::{Question, Resume, SoFar, Stage, Verdict};
use super::{dates, in_perl, observed};
use crate::policy::Policy;
use crate::values::fate::Availability;
use crate::values::inputs::Signed;
use crate::values::place::{List, Recorded};
use crate::values::plan::Stale;
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_signatures::{Basis, BuildCheck, Kind, Reason, State};
use rustc_hash::FxHashMap;

pub(super) fn judge(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
    so_far: SoFar,
) -> Result<Verdict> {
    // What an action will read must be built before it runs.
    if policy.builds_scanned_files && (so_far.stale.is_some() || check == BuildCheck::TargetNewer) {
        return Ok(so_far.ask(Question::Scan, Stage::Scanned));
    }
    let has_scan = step
        .last_run()
        .is_some_and(|last| last.state != State::Started);
    if so_far.stale.is_some()
        || !check.compares_files()
        || !has_scan
        || restraint::heeds_only_command(step, evidence, policy)
    {
        return conclude(step, evidence, policy, so_far);
    }
    if policy.builds_scanned_files && so_far.needs_rescan {
        return Ok(so_far.ask(Question::Scan, Stage::Scanned));
    }
    replay(step, evidence, policy, so_far, 0)
}

pub(super) fn resume(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    resume: Resume,
) -> Result<Verdict> {
    let Resume { mut so_far, stage } = resume;
    if let Stage::Replay(from) = stage {
        return replay(step, evidence, policy, so_far, from);
    }
    if so_far.stale.is_none() && step.has_perl_check {
        so_far.stale = in_perl::by_check(step, evidence, policy)?.map(Stale::wholly);
        return conclude(step, evidence, policy, so_far);
    }
    if so_far.stale.is_none() {
        so_far.stale = by_new_scan(step, evidence, policy, &so_far)?.map(Stale::wholly);
        so_far.is_outdated |= stage == Stage::Scanned;
    }
    if so_far.stale.is_none() && so_far.check.compares_files() && step.has_perl_signature {
        so_far.stale = in_perl::by_signature(step, evidence)?.map(Stale::wholly);
    }
    if so_far.stale.is_none() && so_far.check.compares_files() {
        so_far.stale = observed::change(evidence, policy, so_far.edited_at())?.map(Stale::wholly);
    }
    conclude(step, evidence, policy, so_far)
}

/// Checks the recorded scan in its order, so that nothing is built that a new scan would not reach.
fn replay(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    mut so_far: SoFar,
    from: usize,
) -> Result<Verdict> {
    for (position, &old) in evidence
        .recorded(List::Scanned)
        .iter()
        .enumerate()
        .skip(from)
    {
        if evidence.is_vouched_for(old) {
            continue;
        }
        if policy.builds_scanned_files {
            if mkpp_scan::is_module_file(evidence.name(old.file)) {
                return Ok(so_far.ask(Question::Scan, Stage::Rescanned));
            }
            match evidence.availability(old.file)? {
                Availability::Ready => {}
                Availability::Ignored => continue,
                Availability::Failed => return Ok(Verdict::Fail),
                Availability::Pending(maker) => {
                    return Ok(so_far.ask(Question::Build(maker), Stage::Replay(position)));
                }
            }
        }
        let Some(reason) = change_of(step, evidence, policy, old) else {
            continue;
        };
        if policy.builds_scanned_files {
            return Ok(so_far.ask(Question::Scan, Stage::Scanned));
        }
        if predates_edit(evidence, &reason, so_far.edited_at())
            || hides_nothing(evidence, old)
            || restraint::is_lost(evidence, policy, old)
        {
            continue;
        }
        if restraint::heeds(evidence, policy, old.file)? && !may_be_same_program(evidence, old) {
            so_far.stale = Some(Stale::wholly(reason));
            return conclude(step, evidence, policy, so_far);
        }
        so_far.needs_rescan = so_far.excused.is_none();
    }
    if so_far.needs_rescan
        || (step.has_perl_signature && in_perl::by_signature(step, evidence)?.is_some())
    {
        return Ok(so_far.ask(Question::Scan, Stage::Scanned));
    }
    so_far.stale = observed::change(evidence, policy, so_far.edited_at())?.map(Stale::wholly);
    // The next record needs the scanned files too.
    if policy.builds_scanned_files && so_far.stale.is_some() {
        return Ok(so_far.ask(Question::Scan, Stage::Scanned));
    }
    conclude(step, evidence, policy, so_far)
}

/// Whether the search for a program may merely end in another place, as when a link comes or goes.
fn may_be_same_program(evidence: &mut impl Evidence, old: Recorded) -> bool {
    match evidence.stat(old.file) {
        Some(stat) => stat.executable && evidence.signature(old).basis == Basis::Absent,
        None => !evidence.is_in_tree(old.file),
    }
}

fn change_of(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    old: Recorded,
) -> Option<Reason<FileId>> {
    match evidence.fate(old.file).forcing(old.file) {
        // make knows of no such dependency, so a rule that is always due does not reach through it.
        Some(Reason::Forced(_)) if !policy.builds_scanned_files => {}
        Some(reason) => return Some(reason),
        None => {}
    }
    if evidence.shared_holds(old) || input_holds(step, evidence, policy, old.file, old) {
        None
    } else if evidence.signature(old).basis == Basis::Absent {
        Some(Reason::Added(old.file))
    } else {
        Some(Reason::Changed(old.file))
    }
}

/// Whether what has appeared where a header was missed would not be read in a clean build. One that
/// another make has made is there only because that make has run since.
fn hides_nothing(evidence: &mut impl Evidence, old: Recorded) -> bool {
    evidence.signature(old).basis == Basis::Absent
        && (evidence
            .stat(old.file)
            .is_some_and(|stat| stat.kind == Kind::Directory)
            || evidence.is_made_elsewhere(old.file))
}

fn by_new_scan(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    so_far: &SoFar,
) -> Result<Option<Reason<FileId>>> {
    if !policy.builds_scanned_files {
        return Ok(by_signatures(step, evidence, policy)?
            .filter(|reason| !predates_edit(evidence, reason, so_far.edited_at())));
    }
    let found = evidence.scanned();
    if let Some(reason) = found
        .iter()
        .find_map(|&file| evidence.fate(file).forcing(file))
    {
        return Ok(Some(reason));
    }
    if so_far.check == BuildCheck::TargetNewer {
        let date = dates::of_target(step, evidence).unwrap_or(i64::MAX);
        let newer = found
            .into_iter()
            .find(|&file| dates::of_input(step, evidence, policy, file) > date);
        return Ok(newer.map(Reason::Newer));
    }
    Ok(by_signatures(step, evidence, policy)?
        .filter(|reason| !predates_edit(evidence, reason, so_far.edited_at())))
}

/// Compares the inputs that a new record would have with those of the old one.
fn by_signatures(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Result<Option<Reason<FileId>>> {
    let current = evidence.signed_inputs()?;
    let mut unmet: FxHashMap<FileId, Recorded> = [List::Listed, List::Included, List::Scanned]
        .into_iter()
        .flat_map(|list| evidence.recorded(list))
        .filter(|&old| evidence.signature(old).basis != Basis::Absent)
        .map(|old| (old.file, old))
        .collect();
    if !policy.builds_scanned_files {
        return by_found_files(step, evidence, policy, &current.scanned, &unmet);
    }
    for signed in current
        .all()
        .filter(|signed| signed.signature.basis != Basis::Absent)
    {
        let Some(old) = unmet.remove(&signed.file) else {
            if is_part_of_ignored_action(step, evidence, signed.file) {
                continue;
            }
            return Ok(Some(Reason::Added(signed.file)));
        };
        if !is_as_recorded(step, evidence, policy, signed, old) {
            return Ok(Some(Reason::Changed(signed.file)));
        }
    }
    Ok(unmet
        .into_values()
        .filter(|old| !is_part_of_ignored_action(step, evidence, old.file))
        .min_by_key(|old| old.index)
        .map(|old| Reason::Removed(old.file)))
}

/// Which program an action runs belongs to the action.
fn is_part_of_ignored_action(step: &StepFacts, evidence: &mut impl Evidence, file: FileId) -> bool {
    step.check == BuildCheck::IgnoreAction
        && evidence
            .stat(file)
            .is_some_and(|stat| stat.executable && stat.kind == Kind::File)
}

fn is_as_recorded(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    signed: &Signed,
    old: Recorded,
) -> bool {
    // A looser method cannot vouch for what a stricter one would have seen, unless it has seen all
    // that the compile could and nobody asks for more.
    let (before, now) = (evidence.signature(old), signed.signature.scheme());
    let fits = before.scheme().is_fitted() || (before.basis == Basis::C && step.is_inherited);
    let is_comparable = before.scheme() == now
        || matches!(before.basis, Basis::Content | Basis::Dated)
        || (fits && !step.overrides_signature);
    is_comparable && input_holds(step, evidence, policy, signed.file, old)
}

/// For a policy under which scanning only adds to the record: the listed inputs have been judged.
fn by_found_files(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    found: &[Signed],
    recorded: &FxHashMap<FileId, Recorded>,
) -> Result<Option<Reason<FileId>>> {
    for signed in found {
        let is_absent = signed.signature.basis == Basis::Absent;
        let reason = match recorded.get(&signed.file) {
            None if is_absent => continue,
            // A link on the way counts through the files behind it.
            None if signed.signature.basis == Basis::Link => continue,
            None if recorded
                .values()
                .any(|&old| is_same_program(evidence, signed, old)) =>
            {
                continue;
            }
            None => Reason::Added(signed.file),
            Some(&old)
                if is_absent
                    && found
                        .iter()
                        .any(|other| is_same_program(evidence, other, old)) =>
            {
                continue;
            }
            Some(&old) if !is_absent && is_as_recorded(step, evidence, policy, signed, old) => {
                continue;
            }
            Some(&old) if restraint::is_lost(evidence, policy, old) => continue,
            Some(_) => Reason::Changed(signed.file),
        };
        if restraint::heeds(evidence, policy, signed.file)? {
            return Ok(Some(reason));
        }
    }
    Ok(None)
}

/// A program counts by the file that runs, not by where `PATH` finds it.
fn is_same_program(evidence: &mut impl Evidence, found: &Signed, old: Recorded) -> bool {
    found.signature == evidence.signature(old)
        && evidence.name(found.file) == evidence.name(old.file)
        && evidence
            .stat(found.file)
            .is_some_and(|stat| stat.executable)
}
