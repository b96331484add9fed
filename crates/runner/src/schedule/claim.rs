//! Taking turns with other builds of the same tree.

use super::Schedule;
use super::lineage;
use super::stall::{self, Stall};
use super::task::Phase;
use crate::event::Event;
use crate::report::Reporter;
use crate::values::HELD_VARIABLE;
use crate::values::place::{Place, Seen};
use bstr::ByteSlice;
use mkpp_graph::{Graph, Launcher, StepId};
use mkpp_parser::Error;
use mkpp_signatures::{Signature, TargetLock};
use rustix::process::Pid;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::sync::Arc;

pub(crate) enum Claim {
    /// Without a lock if there are no records to guard.
    Held(Option<TargetLock>),
    /// Another build has the target, or has changed what the verdict rested on. The task is set to
    /// be decided again, and held up for as long as the other needs.
    Lost,
}

/// A task whose target another build is making.
pub(super) struct Wait {
    pub(super) step: StepId,
    place: Place,
    stall: Option<Stall>,
}

enum Lock {
    /// Or done without.
    Taken(Option<TargetLock>),
    /// Another build has it.
    Refused(TargetLock),
}

pub(crate) fn claim(
    schedule: &mut Schedule,
    graph: &mut Graph,
    report: &mut Reporter,
    step: StepId,
    seen: &Seen,
) -> Claim {
    let Some(place) = &seen.place else {
        return Claim::Held(None);
    };
    if !report.options.mode.writes() {
        return Claim::Held(None);
    }
    let task = schedule.tasks.at(step);
    task.phase = Phase::Decide;
    let lock = match try_lock(graph, report, step, place) {
        Lock::Taken(lock) => lock,
        Lock::Refused(_) if task.goes_unclaimed => None,
        Lock::Refused(_) => {
            task.pending += 1;
            schedule.locked_out.push(Wait {
                step,
                place: place.clone(),
                stall: None,
            });
            report.emit(graph, Event::Waiting { step });
            return Claim::Lost;
        }
    };
    catch_up(graph, report, place);
    let last_run = place.last_run(graph);
    let target = graph.step(step).target;
    let is_replaced =
        last_run.is_some() && seen.target != graph.files.restat(target).map(|stat| stat.stamp);
    // Once is enough: a target that keeps changing must not hold the build for ever.
    if (last_run != seen.last_run || is_replaced) && !task.overtaken {
        task.overtaken = true;
        graph.files.forget_disk();
        return Claim::Lost;
    }
    Claim::Held(lock)
}

/// Wakes the tasks whose targets the other build has let go of.
pub(crate) fn retry(schedule: &mut Schedule, graph: &mut Graph, report: &mut Reporter) {
    for mut wait in std::mem::take(&mut schedule.locked_out) {
        let step = wait.step;
        if let Lock::Refused(lock) = try_lock(graph, report, step, &wait.place) {
            if !wait.is_hopeless(graph, &lock) {
                schedule.locked_out.push(wait);
                continue;
            }
            schedule.tasks.at(step).goes_unclaimed = true;
            let warning = format!(
                "the other build of {} has been idle for {} s and may be waiting for this one, which goes on",
                graph.files.display(graph.step(step).target),
                stall::PATIENCE.as_secs()
            );
            report.warn(graph, Error::plain(warning));
        }
        catch_up(graph, report, &wait.place);
        graph.files.forget_disk();
        schedule.tasks.at(step).overtaken = false;
        schedule.release(step);
    }
}

impl Wait {
    /// Whether the build that has `lock` seems to be waiting for this one.
    fn is_hopeless(&mut self, graph: &mut Graph, lock: &TargetLock) -> bool {
        let holder = lock.holder().and_then(|id| Pid::from_raw(id as i32));
        let Some(holder) = holder.filter(|_| lock.holder_may_wait()) else {
            return false;
        };
        // Builds that have targets of their own can wait for each other, whoever started them.
        if held_above(graph).is_empty() && stall::is_started_beside(holder) {
            return false;
        }
        let target = graph.step(self.step).target;
        let stamp = graph.files.restat(target).map(|stat| stat.stamp);
        self.stall
            .get_or_insert_with(|| Stall::new(holder, stamp))
            .has_lasted(holder, stamp)
    }
}

/// Tells the makes that an action starts not to wait for its target.
pub(crate) fn announce(
    schedule: &mut Schedule,
    graph: &Graph,
    step: StepId,
    lock: &TargetLock,
    launcher: &mut Launcher,
) {
    if !std::mem::replace(&mut schedule.has_handed_down, true) {
        lineage::hand_down();
    }
    lock.admit_waiting();
    let keys = [held_above(graph), b" ", key(graph, step).as_bytes()].concat();
    let value = OsString::from_vec(keys.trim_ascii().to_vec());
    Arc::make_mut(&mut launcher.environment)
        .0
        .push((HELD_VARIABLE.into(), value));
}

fn try_lock(graph: &mut Graph, report: &mut Reporter, step: StepId, place: &Place) -> Lock {
    let key = key(graph, step);
    if held_above(graph).contains_str(&key) {
        return Lock::Taken(None);
    }
    let lock = graph
        .records
        .target_lock(place.sheet, u64::from_str_radix(&key, 16).unwrap_or(0));
    match lock.and_then(|lock| Ok((lock.try_acquire()?, lock))) {
        Ok((true, lock)) => Lock::Taken(Some(lock)),
        Ok((false, lock)) if lock.holder().is_some_and(lineage::descends_from) => Lock::Taken(None),
        Ok((false, lock)) => Lock::Refused(lock),
        Err(error) => {
            report.record_trouble(graph, Err(error));
            Lock::Taken(None)
        }
    }
}

fn catch_up(graph: &mut Graph, report: &mut Reporter, place: &Place) {
    let caught_up = graph.records.catch_up(&mut graph.files, place.sheet);
    report.record_trouble(graph, caught_up);
}

/// A name for the step's target that every build and every version of mkpp agrees on.
fn key(graph: &Graph, step: StepId) -> String {
    let signature = Signature::of_bytes(&graph.files.absolute(graph.step(step).outputs[0]));
    signature.to_string()["sha256:".len()..][..16].to_owned()
}

fn held_above(graph: &Graph) -> &[u8] {
    let held = graph
        .options
        .environment
        .iter()
        .find(|(name, _)| name == HELD_VARIABLE);
    held.map_or(b"", |(_, keys)| keys.as_encoded_bytes())
}
