//! Files whose date is yet to come, which shows that clocks disagree.

use super::FileId;
use std::collections::VecDeque;

pub(crate) struct Future {
    /// A moment that is known to have passed.
    horizon: i64,
    /// Each with the nanoseconds by which it is ahead.
    found: VecDeque<(FileId, i64)>,
    pub(crate) has_met_any: bool,
}

impl Future {
    pub(super) fn new() -> Self {
        Self {
            horizon: mkpp_signatures::now(),
            found: VecDeque::new(),
            has_met_any: false,
        }
    }

    #[inline]
    pub(super) fn check(&mut self, file: FileId, date: i64) {
        if date > self.horizon {
            self.horizon = mkpp_signatures::now();
            if date > self.horizon {
                self.has_met_any = true;
                self.found.push_back((file, date - self.horizon));
            }
        }
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Option<(FileId, i64)> {
        self.found.pop_front()
    }

    /// Has no further file noted.
    pub(crate) fn stop(&mut self) {
        self.horizon = i64::MAX;
        self.found.clear();
    }
}
