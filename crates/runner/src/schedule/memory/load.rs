//! What running actions take of the budget, and whether one more fits in.

/// Of one make, or of several together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Load {
    pub(super) actions: u64,
    pub(super) bytes: u64,
    /// The share of the actions that started while an earlier one was held back.
    pub(super) overtaking: u64,
    /// The action that has been held back for longest.
    pub(super) waiter: Option<Waiter>,
}

/// The earlier is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Waiter {
    pub(super) since: u64,
    pub(super) bytes: u64,
}

impl Load {
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            actions: self.actions.saturating_add(other.actions),
            bytes: self.bytes.saturating_add(other.bytes),
            overtaking: self.overtaking.saturating_add(other.overtaking),
            waiter: self.waiter.into_iter().chain(other.waiter).min(),
        }
    }

    /// The most that one more action may take. `None` if none may start.
    ///
    /// Those that overtake the waiter must fit in beside it. So it starts, at the latest, when the
    /// actions that were running before it have ended.
    pub(super) fn room(self, budget: u64) -> Option<u64> {
        let free = budget.checked_sub(self.bytes)?;
        let Some(waiter) = self.waiter else {
            return Some(free);
        };
        let beside = budget.checked_sub(waiter.bytes)?;
        Some(free.min(beside.checked_sub(self.overtaking)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(bytes: u64, overtaking: u64, waiting: Option<u64>) -> Option<u64> {
        let load = Load {
            actions: 1,
            bytes,
            overtaking,
            waiter: waiting.map(|bytes| Waiter { since: 1, bytes }),
        };
        load.room(100)
    }

    #[test]
    fn nothing_joins_an_action_that_exceeds_the_budget() {
        assert_eq!(room(100, 0, None), Some(0));
        assert_eq!(room(101, 0, None), None);
    }

    #[test]
    fn a_waiter_is_overtaken_only_by_what_fits_in_beside_it() {
        assert_eq!(room(40, 0, Some(70)), Some(30));
        assert_eq!(room(60, 20, Some(70)), Some(10));
        assert_eq!(room(95, 0, Some(70)), Some(5));
        assert_eq!(room(10, 0, Some(101)), None);
    }
}
