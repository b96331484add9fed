//! Changed commands that are no reason to rebuild: those that would never settle, and those that
//! only lack the settings of the build which a goal such as `install` is to use.

use super::facts::{Evidence, Given, StepFacts};
use super::verdict::Restraint;
use crate::policy::Policy;
use crate::values::setting::{Setting, digests, is_ambient};
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_signatures::{Circumstances, Digests};

/// Stands in for a setting's value, to see whether the command shows it.
const PROBE: &[u8] = b"probe";

pub(super) struct Change<'a> {
    pub(super) old: &'a [u8],
    pub(super) new: &'a [u8],
}

pub(super) fn find(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    change: &Change,
) -> Result<Option<Restraint>> {
    let uses_build = policy.holds_back && step.asked.uses_build;
    let started = step.last_run().map_or(0, |last| last.started);
    if uses_build && step.is_inherited && evidence.makefiles_written_at() < started {
        return may_lack(evidence, change);
    }
    let Some(then) = evidence.note().map(|note| note.hindsight.clone()) else {
        return Ok(None);
    };
    if then.timeless.is_some()
        && then.timeless == evidence.timeless()
        && (uses_build || then.time_moved_under == Some(evidence.run_settings()))
    {
        return Ok(Some(Restraint::Time));
    }
    if !then.rivals.is_empty()
        && then.rivals.contains(&evidence.as_rival())
        && evidence.makefiles_written_at() < started
    {
        return Ok(Some(Restraint::Rival));
    }
    if !uses_build {
        return Ok(None);
    }
    Ok(only_lacks(evidence, &then.circumstances, change)?.map(Restraint::BuildInUse))
}

/// For a record that does not tell of its settings. Any may be absent, so make's verdict stands unless
/// one that is given now reaches the command.
fn may_lack(evidence: &mut impl Evidence, change: &Change) -> Result<Option<Restraint>> {
    for setting in evidence
        .given()
        .settings
        .iter()
        .filter(|setting| !is_ambient(&setting.name))
    {
        if !change.old.contains_str(&setting.value) && reaches(evidence, setting, change)? {
            return Ok(None);
        }
    }
    Ok(Some(Restraint::BuildInUse("setting".into())))
}

/// The names in `some` that `others` lack, or have with another value.
fn differing<'a>(some: &'a Digests, others: &'a Digests) -> impl Iterator<Item = &'a String> {
    some.iter()
        .filter(|&(name, digest)| others.get(name) != Some(digest))
        .map(|(name, _)| name)
}

/// A setting that is absent now, if that is all that has happened to the command.
fn only_lacks(
    evidence: &mut impl Evidence,
    then: &Circumstances,
    change: &Change,
) -> Result<Option<String>> {
    let now = evidence.given();
    let settings = digests(&now.settings);
    let absent = differing(&then.settings, &settings)
        .chain(differing(&then.settings_above, &now.settings_above));
    let Some(absent) = absent.min_by_key(|name| is_ambient(name)) else {
        return Ok(None);
    };
    let new = given_now(then, &now, &settings);
    for setting in &new {
        if reaches(evidence, setting, change)? {
            return Ok(None);
        }
    }
    if then.skeleton == Some(evidence.skeleton(&then.settings)?) {
        return Ok(Some(absent.clone()));
    }
    // Settings that chose a branch or went into `:=` cannot be traced, so all else must be as it was.
    let has_changed =
        |then: &Digests, now: &Digests| differing(then, now).any(|name| now.contains_key(name));
    let has_other_cause = has_changed(&then.makefiles, &now.makefiles)
        || has_changed(&then.calls, &now.calls)
        || (is_ambient(absent) && new.iter().any(|setting| setting.is_read_early));
    Ok((!has_other_cause).then(|| absent.clone()))
}

/// The settings that are new or have another value.
fn given_now<'a>(then: &Circumstances, now: &'a Given, settings: &Digests) -> Vec<&'a Setting> {
    let lacks_above =
        differing(&then.settings_above, &now.settings_above).any(|name| !is_ambient(name));
    // A parent that hands down its own `$(CFLAGS)` hands down the default once its override is gone.
    let is_fallback = |name: &String| {
        lacks_above
            && then.settings.contains_key(name)
            && now.settings_above.get(name) != settings.get(name)
    };
    let new: Vec<&String> = differing(settings, &then.settings)
        .filter(|name| !is_ambient(name) && !is_fallback(name))
        .collect();
    now.settings
        .iter()
        .filter(|setting| new.contains(&&setting.name))
        .collect()
}

fn reaches(evidence: &mut impl Evidence, setting: &Setting, change: &Change) -> Result<bool> {
    for value in [PROBE, b""] {
        if evidence.command_with(&setting.name, value)? != change.new {
            return Ok(true);
        }
    }
    // Through another variable it shows only by its value, and one character proves nothing.
    let count = |command: &[u8]| command.find_iter(setting.value.trim_ascii()).count();
    Ok(setting.is_read_early
        && setting.value.trim_ascii().len() > 1
        && count(change.new) > count(change.old))
}
