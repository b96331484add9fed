//! Steps whose signature method or build check is written in Perl.

use super::compare::{self, input_holds};
use super::facts::{Actions, Evidence, StepFacts};
use super::{observed, outputs};
use crate::policy::Policy;
use crate::values::command;
use crate::values::place::{List, Recorded};
use mkpp_graph::{CheckFacts, CheckedInput, FileId};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, BuildCheck, Reason, Watched};
use rustc_hash::FxHashMap;

/// What the signature method finds once the scanned files have been built.
pub(super) fn by_signature(
    step: &StepFacts,
    evidence: &mut impl Evidence,
) -> Result<Option<Reason<FileId>>> {
    let key = evidence
        .actions()?
        .and_then(|actions| compare::changed_watch(actions.recorded, actions.current));
    Ok(key.map(|key| compare::reason_for_watch(step, evidence, &key)))
}

/// The build check's verdict, once the commands have been scanned. It gives no reason, so the first
/// difference that it was shown stands for one.
pub(super) fn by_check(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Result<Option<Reason<FileId>>> {
    let scanned = evidence.scanned();
    if let Some(reason) = scanned
        .iter()
        .find_map(|&file| evidence.fate(file).forcing(file))
    {
        return Ok(Some(reason));
    }
    let mut facts = CheckFacts::default();
    facts.inputs = inputs(step, evidence, policy, &scanned)?;
    let recorded = evidence.recorded(List::Outputs);
    let mut reason = if recorded.is_empty() {
        Some(Reason::NoRecord)
    } else {
        outputs::disturbed(step, evidence, policy, BuildCheck::ExactMatch, &recorded)
    };
    facts.output_changed = reason.is_some();
    reason = reason.or(describe_action(step, evidence, &mut facts)?);
    if !evidence.ask_perl_check(&facts)? {
        return Ok(None);
    }
    let of_input = facts.inputs.iter().find_map(|&(file, state)| match state {
        CheckedInput::Same => None,
        CheckedInput::Added => Some(Reason::Added(file)),
        CheckedInput::Removed => Some(Reason::Removed(file)),
        _ => Some(Reason::Changed(file)),
    });
    Ok(reason.or(of_input).or(Some(Reason::Always)))
}

fn inputs(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    scanned: &[FileId],
) -> Result<Vec<(FileId, CheckedInput)>> {
    let mut unmet: FxHashMap<FileId, Recorded> = [List::Listed, List::Included, List::Scanned]
        .into_iter()
        .flat_map(|list| evidence.recorded(list))
        .filter(|&old| !matches!(evidence.signature(old).basis, Basis::Absent | Basis::Link))
        .map(|old| (old.file, old))
        .collect();
    let mut files: Vec<FileId> = step.inputs.iter().map(|input| input.actual).collect();
    files.extend(scanned);
    files.sort_unstable();
    files.dedup();
    let mut inputs = Vec::new();
    for file in files {
        let state = match unmet.remove(&file) {
            Some(old) if input_holds(step, evidence, policy, file, old) => CheckedInput::Same,
            Some(_) => CheckedInput::Changed,
            None => CheckedInput::Added,
        };
        inputs.push((file, state));
    }
    inputs.extend(unmet.into_keys().map(|file| (file, CheckedInput::Removed)));
    let observed = observed::change(evidence, policy, None)?.and_then(|reason| reason.dependency());
    inputs.extend(observed.map(|file| (file, CheckedInput::Changed)));
    Ok(inputs)
}

/// Fills in the command and its surroundings, and gives their first difference.
fn describe_action(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    facts: &mut CheckFacts,
) -> Result<Option<Reason<FileId>>> {
    let Some(Actions { recorded, current }) = evidence.actions()? else {
        return Ok(None);
    };
    let is_same_command = command::is_same(recorded.command, current.command);
    let (old, new) = (recorded.command.to_vec(), current.command.to_vec());
    facts.other_architecture = recorded.architecture.map(str::to_owned);
    let differing = (current.watched.iter().chain(recorded.watched))
        .filter(|value| !current.watched.contains(value) || !recorded.watched.contains(value));
    let keys: Vec<String> = differing.map(|(key, _)| key.clone()).collect();
    let mut reason = facts
        .other_architecture
        .clone()
        .map(Reason::ArchitectureChanged);
    for key in keys {
        if let Watched::PerlSigned(path) = Watched::from_key(&key) {
            for (file, state) in &mut facts.inputs {
                if *state == CheckedInput::Same && *evidence.recorded_path(*file) == *path {
                    *state = CheckedInput::Changed;
                }
            }
        } else {
            facts.environment_changed = true;
            reason.get_or_insert_with(|| compare::reason_for_watch(step, evidence, &key));
        }
    }
    facts.command = if is_same_command {
        old.clone()
    } else {
        evidence.for_record(&new).into_vec()
    };
    if !is_same_command {
        reason.get_or_insert_with(|| Reason::CommandChanged {
            old: old.clone().into(),
            new: facts.command.clone().into(),
        });
    }
    facts.recorded_command = Some(old);
    Ok(reason)
}
