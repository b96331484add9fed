//! Tasks that left the stack can wait for each other in a ring, which no walk sees.

use super::task::{Phase, Tasks};
use mkpp_graph::StepId;
use rustc_hash::FxHashMap;

/// The dependency to drop.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Cut {
    pub(super) waiter: StepId,
    pub(super) awaited: StepId,
    /// The ring, if the makefile itself lists all of it.
    pub(super) listed_cycle: Option<Vec<StepId>>,
}

pub(super) fn find_cut(tasks: &Tasks) -> Option<Cut> {
    let mut awaited = FxHashMap::default();
    for (step, task) in tasks.iter().filter(|(_, task)| !task.state.is_finished()) {
        awaited.extend(task.waiters.iter().map(|&waiter| (waiter, step)));
    }
    let mut last = *awaited.keys().max()?;
    let mut path = vec![last];
    let mut seen = FxHashMap::from_iter([(last, 0)]);
    // The path ends in a ring, or at a task that is waiting for an expansion to return.
    let ring = loop {
        let Some(&next) = awaited.get(&last) else {
            break &path[path.len() - 2..];
        };
        if let Some(&start) = seen.get(&next) {
            break &path[start..];
        }
        seen.insert(next, path.len());
        path.push(next);
        last = next;
    };
    // A dependency that only scanning found is the likeliest to be untrue.
    let scanning = ring.iter().copied().find(|step| {
        tasks
            .get(*step)
            .is_some_and(|task| task.phase == Phase::Discover)
            && awaited.contains_key(step)
    });
    let waiter = scanning.unwrap_or(ring[0]);
    Some(Cut {
        waiter,
        awaited: *awaited.get(&waiter)?,
        listed_cycle: scanning
            .is_none()
            .then(|| [&ring[1..], &ring[..1]].concat()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn waiting(pairs: &[(u32, u32)]) -> Tasks {
        let mut tasks = Tasks::new(Default::default());
        for &(waiter, awaited) in pairs {
            tasks.at(StepId(awaited)).waiters.push(StepId(waiter));
        }
        tasks
    }

    #[test]
    fn without_a_waiter_there_is_nothing_to_cut() {
        assert_eq!(find_cut(&waiting(&[])), None);
    }

    #[test]
    fn a_listed_ring_is_cut_and_named_without_what_leads_to_it() {
        let cut = find_cut(&waiting(&[(3, 0), (0, 1), (1, 0)])).unwrap();
        assert_eq!((cut.waiter.0, cut.awaited.0), (0, 1));
        assert_eq!(cut.listed_cycle, Some(vec![StepId(1), StepId(0)]));
    }

    #[test]
    fn a_scanned_dependency_is_dropped_first_and_in_silence() {
        let mut tasks = waiting(&[(0, 1), (1, 2), (2, 0)]);
        tasks.at(StepId(1)).phase = Phase::Discover;
        assert_eq!(
            find_cut(&tasks),
            Some(Cut {
                waiter: StepId(1),
                awaited: StepId(2),
                listed_cycle: None
            })
        );
    }
}
