//! Compares a step's command, surroundings and listed inputs with its record.

use super::excuse::{self, Change};
use super::facts::{Action, Actions, Evidence, Input, StepFacts};
use super::verdict::{SoFar, Upkeep, Withheld};
use super::{membership, observed, restraint, sparing};
use crate::policy::Policy;
use crate::values::command;
use crate::values::fate::Assumed;
use crate::values::place::{List, Recorded};
use crate::values::plan::Stale;
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_signatures::{Basis, BuildCheck, Kind, Reason, Watched};
use rustc_hash::{FxHashMap, FxHashSet};

/// File times lag the clock by up to one tick.
const CLOCK_SLACK: i64 = 20_000_000;
const MILLISECOND: i64 = 1_000_000;

/// How a step's listed inputs differ from its record's.
#[derive(Default)]
pub(super) struct Differences {
    pub(super) changed: Vec<FileId>,
    pub(super) added: Vec<FileId>,
    pub(super) removed: Vec<Recorded>,
    /// New to the list, but no news to the action.
    pub(super) harmless: Vec<Input>,
}

pub(super) fn with_record(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    check: BuildCheck,
) -> Result<SoFar> {
    let mut differences = if check.compares_files() {
        differences(step, evidence, policy)
    } else {
        Differences::default()
    };
    let only_command = restraint::heeds_only_command(step, evidence, policy);
    let Some(Actions { recorded, current }) = evidence.actions()? else {
        return Ok(SoFar::new(check, Some(Stale::wholly(Reason::NoRecord))));
    };
    let is_same_command = command::is_same(recorded.command, current.command);
    // Under `sudo` another PATH may find another compiler.
    let keeps_setup = policy.holds_back && step.asked.uses_build;
    let mut so_far = SoFar {
        needs_rescan: (recorded.context != current.context && !keeps_setup)
            || step.asked.force_rescan
            || (!is_same_command && !check.compares_command()),
        ..SoFar::new(check, None)
    };

    let mut of_action = None;
    let mut names_new_inputs = false;
    if let Some(other) = recorded.architecture
        && check.compares_architecture()
        && !only_command
    {
        of_action = Some(Reason::ArchitectureChanged(other.to_owned()));
    } else if let Some(key) = changed_watch(recorded, current) {
        of_action = Some(reason_for_watch(step, evidence, &key));
    } else if !is_same_command && check.compares_command() {
        let (old, new) = (recorded.command.to_vec(), current.command.to_vec());
        if policy.command_may_list_more && only_lists_more(step, evidence, &differences, &old)? {
            names_new_inputs = true;
        } else {
            let restraint = excuse::find(
                step,
                evidence,
                policy,
                &Change {
                    old: &old,
                    new: &new,
                },
            )?;
            let reason = Reason::CommandChanged {
                old: old.into(),
                new: evidence.for_record(&new).into_vec().into(),
            };
            match restraint {
                Some(restraint) => so_far.excused = Some(Withheld { reason, restraint }),
                None => of_action = Some(reason),
            }
        }
    }
    // Its successor holds this run's settings, signatures that fit its flags, and no secret.
    let is_to_be_upgraded = step.is_inherited
        && (policy.holds_back || has_c_signature(evidence) || holds_secret(evidence)?);
    if policy.holds_back && of_action.is_none() {
        if !names_new_inputs {
            membership::pass_over_joined(step, evidence, policy, &mut differences)?;
        }
        so_far.needs_rescan |= membership::pass_over_left(evidence, policy, &mut differences)?;
        so_far.is_behind = membership::pass_over_outside(step, evidence, policy, &mut differences)?;
    }
    // A scan of another command would tell nothing about the output that is there.
    so_far.needs_rescan &= so_far.excused.is_none();
    so_far.is_outdated = !differences.harmless.is_empty()
        || ((so_far.needs_rescan || is_to_be_upgraded) && check.compares_files());
    let mut newer = None;
    if check.compares_files() && of_action.is_none() {
        let found = sparing::newer(step, evidence, policy, &differences)?;
        newer = found.counting.first().copied().map(Reason::Newer);
        so_far.upkeep = match found.passed_over {
            Some(date) => Upkeep::Accept(date),
            None if found.lags => Upkeep::Lagging,
            None => Upkeep::None,
        };
    }

    let removed = differences
        .removed
        .first()
        .map(|old| Reason::Removed(old.file));
    let changed = differences.changed.first().copied().map(Reason::Changed);
    let added = differences.added.first().copied().map(Reason::Added);
    so_far.stale = match of_action.or(removed) {
        Some(reason) => Some(Stale::wholly(reason)),
        None => changed.or(added).or(newer).map(Stale::partly),
    };
    Ok(so_far)
}

fn has_c_signature(evidence: &impl Evidence) -> bool {
    let lists = [List::Listed, List::Scanned].map(|list| evidence.recorded(list));
    let mut all = lists.into_iter().flatten();
    all.any(|old| evidence.signature(old).basis == Basis::C)
}

fn holds_secret(evidence: &mut impl Evidence) -> Result<bool> {
    let recorded = evidence
        .actions()?
        .map(|actions| actions.recorded.command.to_vec());
    Ok(recorded.is_some_and(|recorded| *evidence.for_record(&recorded) != *recorded))
}

/// The key of the first watched value that differs.
pub(super) fn changed_watch(recorded: Action, current: Action) -> Option<String> {
    if recorded.watched == current.watched {
        return None;
    }
    let mut all = current.watched.iter().chain(recorded.watched);
    let (key, _) =
        all.find(|value| !current.watched.contains(value) || !recorded.watched.contains(value))?;
    Some(key.clone())
}

pub(super) fn reason_for_watch(
    step: &StepFacts,
    evidence: &impl Evidence,
    key: &str,
) -> Reason<FileId> {
    if let Watched::PerlSigned(path) = Watched::from_key(key) {
        let recorded = [List::Listed, List::Scanned].map(|list| evidence.recorded(list));
        let mut files = (step.inputs.iter().map(|input| input.actual))
            .chain(recorded.into_iter().flatten().map(|old| old.file))
            .chain(evidence.scanned());
        if let Some(file) = files.find(|&file| *evidence.recorded_path(file) == *path) {
            return Reason::Changed(file);
        }
    }
    Reason::EnvironmentChanged(key.into())
}

/// Whether the command differs only by new inputs: listed ones, or those of the action's own
/// dependency file.
fn only_lists_more(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    differences: &Differences,
    old: &[u8],
) -> Result<bool> {
    let ended = step.last_run().map_or(0, |last| {
        last.started + (i64::from(last.millis) + 1) * MILLISECOND
    });
    let by_action =
        |input: &&Input| declared_at(evidence, input).is_some_and(|written| written <= ended);
    let new: FxHashSet<FileId> = differences
        .harmless
        .iter()
        .filter(by_action)
        .map(|input| input.file)
        .chain(differences.added.iter().copied())
        .collect();
    Ok(!new.is_empty() && command::is_same(&evidence.command_without(&new)?, old))
}

/// When the included makefile that names the input was written.
fn declared_at(evidence: &impl Evidence, input: &Input) -> Option<i64> {
    evidence.written_at(input.added_by?)
}

/// Compares the listed inputs with the record's. Their order and repeats do not matter.
pub(super) fn differences(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Differences {
    let mut found = Differences::default();
    let listed = evidence.recorded(List::Listed);
    let included = evidence.recorded(List::Included);
    let is_same_list = included.is_empty()
        && step
            .inputs
            .iter()
            .map(|input| input.actual)
            .eq(listed.iter().map(|old| old.file));
    if is_same_list {
        for (input, &old) in step.inputs.iter().zip(&listed) {
            if !input_holds(step, evidence, policy, input.file, old) {
                found.changed.push(input.file);
            }
        }
        return found;
    }

    // `None` marks a file that has been met.
    let mut unmet: FxHashMap<FileId, Option<Recorded>> = listed
        .iter()
        .chain(&included)
        .map(|&old| (old.file, Some(old)))
        .collect();
    let mut unrecorded = Vec::new();
    for input in &step.inputs {
        match unmet.insert(input.actual, None) {
            Some(Some(old)) if !input_holds(step, evidence, policy, input.file, old) => {
                found.changed.push(input.file)
            }
            Some(_) => {}
            None => unrecorded.push(*input),
        }
    }
    found.removed = listed.iter().filter_map(|old| unmet[&old.file]).collect();
    // A dependency file may be deleted, so what it once named is still watched.
    for old in included.iter().filter_map(|old| unmet[&old.file]) {
        if !input_holds(step, evidence, policy, old.file, old) {
            found.changed.push(old.file);
        }
    }
    if !unrecorded.is_empty() {
        sort_unrecorded(step, evidence, &unrecorded, &mut found);
    }
    found
}

/// Tells the inputs that are new from those that the last action read and only then declared.
fn sort_unrecorded(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    inputs: &[Input],
    found: &mut Differences,
) {
    let started = started(step);
    let scanned: FxHashMap<FileId, Recorded> = [List::Scanned, List::Observed]
        .into_iter()
        .flat_map(|list| evidence.recorded(list))
        .map(|old| (old.file, old))
        .collect();
    for input in inputs {
        if evidence.fate(input.file).forcing(input.file).is_some() {
            continue;
        }
        let is_declared_since =
            declared_at(evidence, input).is_some_and(|written| written + CLOCK_SLACK >= started);
        let is_unchanged = match scanned.get(&input.actual) {
            Some(&old) => evidence.holds(old),
            None => evidence
                .stat(input.actual)
                .is_some_and(|stat| stat.stamp.ctime < started),
        };
        if is_declared_since && is_unchanged {
            found.harmless.push(*input);
        } else {
            found.added.push(input.file);
        }
    }
}

pub(super) fn started(step: &StepFacts) -> i64 {
    step.last_run().map_or(0, |last| last.started)
}

/// Whether `file` is as good as it was when the step last ran.
pub(super) fn input_holds(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    file: FileId,
    old: Recorded,
) -> bool {
    if let Some(skipped) = evidence.skipped(file) {
        return match skipped.last_made {
            Some(made) => {
                made.started <= started(step) || made.signature == evidence.signature(old)
            }
            None => skipped.date <= started(step),
        };
    }
    if evidence.holds(old) || evidence.fate(file).assumed == Some(Assumed::Old) {
        return true;
    }
    let (Some(input), Some(output)) = (
        evidence.stat(evidence.actual(file)),
        evidence.stat(step.target),
    ) else {
        return false;
    };
    let counts_as_in_make = match evidence.signature(old).basis {
        Basis::Plain => input.kind == Kind::Directory,
        Basis::Dated => policy.holds_back,
        _ => false,
    };
    // A link to the input follows it by itself.
    (output.is_link && output.stamp == input.stamp)
        || (counts_as_in_make && input.stamp.mtime <= output.stamp.mtime)
}

pub(super) fn unlisted_files_hold(evidence: &mut impl Evidence, policy: &Policy) -> Result<bool> {
    for old in evidence.recorded(List::Scanned) {
        if !evidence.holds(old) && restraint::heeds(evidence, policy, old.file)? {
            return Ok(false);
        }
    }
    Ok(observed::change(evidence, policy, None)?.is_none())
}
