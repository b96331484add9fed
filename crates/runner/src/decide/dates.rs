//! Judging by dates, as make does.

use super::facts::{Evidence, StepFacts};
use crate::policy::Policy;
use crate::values::fate::Assumed;
use crate::values::plan::Stale;
use mkpp_graph::{FileId, Flags};
use mkpp_signatures::{Kind, Reason};

pub(super) const SECOND: i64 = 1_000_000_000;

pub(super) fn judge(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
) -> Option<Stale> {
    if policy.needs_every_output {
        for &output in &step.outputs {
            if !evidence.flags(output).has(Flags::TEMPORARY)
                && !evidence.exists(evidence.actual(output))
            {
                return Some(Stale::wholly(Reason::Missing(output)));
            }
        }
    }
    let date = of_target(step, evidence)?;
    let newer = step
        .inputs
        .iter()
        .find(|input| of_input(step, evidence, policy, input.file) > date)?;
    Some(Stale::partly(Reason::Newer(newer.file)))
}

/// When an input was last changed. One that is missing, or is assumed new, is newer than anything.
pub(super) fn of_input(
    step: &StepFacts,
    evidence: &mut impl Evidence,
    policy: &Policy,
    file: FileId,
) -> i64 {
    let fate = evidence.fate(file);
    match fate.assumed {
        Some(Assumed::New) => return i64::MAX,
        Some(Assumed::Old) => return i64::MIN,
        None => {}
    }
    if let Some(skipped) = evidence.skipped(file) {
        return skipped.date;
    }
    let name = evidence.name(file);
    if !(policy.has_archive_members && name.ends_with(b")") && name.contains(&b'(')) {
        return of_file(step, evidence, evidence.actual(file)).unwrap_or(i64::MAX);
    }
    let date = of_file(step, evidence, evidence.actual(file)).map_or(i64::MAX, start_of_second);
    // Adding a member changes its archive, whose rule is due all the same. make sees to that only
    // where the archive keeps no dates.
    if fate.due && (date == 0 || !step.asked.without_records) {
        i64::MAX
    } else {
        date
    }
}

/// The date of a step's oldest output; `None` if its target is missing.
pub(super) fn of_target(step: &StepFacts, evidence: &mut impl Evidence) -> Option<i64> {
    let mut date = of_file(step, evidence, evidence.actual(step.target));
    // make goes by the target as it was before its inputs, or any of its double-colon rules, ran.
    if step.is_double_colon() || step.last_run().is_none() {
        date = evidence.first_date(step.target, date);
    }
    let mut oldest = date?;
    for &output in step.outputs.iter().filter(|&&output| output != step.target) {
        oldest = oldest.min(of_file(step, evidence, output).unwrap_or(oldest));
    }
    if evidence.flags(step.target).has(Flags::LOW_RESOLUTION) {
        oldest = start_of_second(oldest) + (SECOND - 1);
    }
    Some(oldest)
}

fn of_file(step: &StepFacts, evidence: &mut impl Evidence, file: FileId) -> Option<i64> {
    let stat = evidence.stat(file)?;
    if stat.is_link && step.asked.check_symlink_times {
        return Some(
            stat.stamp
                .mtime
                .max(evidence.link_date(file).unwrap_or(i64::MIN)),
        );
    }
    (stat.kind != Kind::Dangling).then_some(stat.stamp.mtime)
}

fn start_of_second(date: i64) -> i64 {
    date - date.rem_euclid(SECOND)
}
