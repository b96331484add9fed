//! Which of the queued steps gets the next job slot.

use super::{Build, Parts, memory};
use crate::schedule::queue::Rank;
use mkpp_graph::{Graph, StepId};

/// How many steps are looked at for one that fits in beside a held one.
const LOOK_AHEAD: usize = 256;

/// `None` if there is no step, or no slot for it.
pub(super) fn to_start(build: &mut Build, graph: &Graph) -> Option<Rank> {
    let Some(held) = build.parts.budget.held() else {
        return most_urgent(build, graph);
    };
    let rank = build.parts.schedule.queue.first(|step| step == held);
    match rank {
        Some(_) if take_slot(build, graph, held) => {}
        Some(_) if !has_lent_slots(build, graph) => return None,
        // It is gone, or its slot may come only when the callers' goals are built.
        _ => {
            build.parts.budget.stop_holding();
            return most_urgent(build, graph);
        }
    }
    if build.parts.budget.is_worth_asking() {
        return rank;
    }
    let rank = small_enough(build, graph, held)?;
    take_slot(build, graph, rank.step()).then_some(rank)
}

fn small_enough(build: &mut Build, graph: &Graph, held: StepId) -> Option<Rank> {
    let Parts {
        schedule,
        budget,
        works,
        ..
    } = build.parts;
    let room = budget.room()?;
    let found = schedule.queue.ranks().take(LOOK_AHEAD).find(|rank| {
        let history = memory::history(works, graph, rank.step());
        rank.step() != held && budget.estimate(graph, history) <= room
    });
    if found.is_none() {
        budget.leave_room_unused();
    }
    found
}

fn most_urgent(build: &mut Build, graph: &Graph) -> Option<Rank> {
    let has_lent = has_lent_slots(build, graph);
    let Parts {
        schedule, guests, ..
    } = &*build.parts;
    let of_guest = has_lent.then(|| schedule.queue.first(|step| guests.wait_for(schedule, step)));
    let rank = of_guest.flatten().or(schedule.queue.ranks().next())?;
    take_slot(build, graph, rank.step()).then_some(rank)
}

fn has_lent_slots(build: &Build, graph: &Graph) -> bool {
    build.parts.executor.parked > 0 && !build.slots.is_serial(graph)
}

/// A caller lends its slot only to its goals. Another action might wait for a lock that it holds.
fn take_slot(build: &mut Build, graph: &Graph, step: StepId) -> bool {
    let Parts {
        schedule,
        executor,
        guests,
        ..
    } = &*build.parts;
    let running = if has_lent_slots(build, graph) && !guests.wait_for(schedule, step) {
        executor.running()
    } else {
        executor.at_work()
    };
    build.slots.take(graph, running)
}
