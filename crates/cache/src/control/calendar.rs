//! The times of an entry, and local dates.

use std::fs::Metadata;
use std::mem::MaybeUninit;
use std::os::unix::fs::MetadataExt;
use std::time::{SystemTime, UNIX_EPOCH};

pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 24.0 * HOUR;
const WEEK: f64 = 7.0 * DAY;

/// One of the three times of a file.
#[derive(Clone, Copy)]
pub(super) enum Clock {
    Access,
    Change,
    Modification,
}

impl Clock {
    pub(super) const ALL: [Clock; 3] = [Clock::Access, Clock::Change, Clock::Modification];

    /// What column titles start with.
    pub(super) fn letter(self) -> char {
        match self {
            Clock::Access => 'A',
            Clock::Change => 'C',
            Clock::Modification => 'M',
        }
    }

    /// Seconds since 1970.
    pub(super) fn read(self, file: &Metadata) -> f64 {
        let (seconds, nanoseconds): (i64, i64) = match self {
            Clock::Access => (file.atime(), file.atime_nsec()),
            Clock::Change => (file.ctime(), file.ctime_nsec()),
            Clock::Modification => (file.mtime(), file.mtime_nsec()),
        };
        seconds as f64 + nanoseconds as f64 / 1e9
    }
}

pub(super) fn now() -> f64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs_f64()
}

/// The day of the week, the date and the time of day, in the local time zone.
pub(super) fn describe(time: f64) -> [String; 3] {
    const WEEKDAYS: [&str; 7] = ["Su", "Mo", "Tu", "We", "Th", "Fr", "Sa"];
    let Some(local) = local(time) else {
        return ["?"; 3].map(String::from);
    };
    [
        WEEKDAYS[local.tm_wday.rem_euclid(7) as usize].to_owned(),
        format!(
            "{}-{:02}-{:02}",
            i64::from(local.tm_year) + 1900,
            local.tm_mon + 1,
            local.tm_mday
        ),
        format!(
            "{:02}:{:02}:{:02}",
            local.tm_hour, local.tm_min, local.tm_sec
        ),
    ]
}

/// How long ago the last Monday began, in the local time zone.
pub(super) fn seconds_into_week(time: f64) -> f64 {
    local(time).map_or(0.0, |local| {
        f64::from((local.tm_wday + 6) % 7) * DAY
            + f64::from(local.tm_hour * 3600 + local.tm_min * 60 + local.tm_sec)
    })
}

/// `age` without the weekends before this week. A weekend that is still going on counts.
pub(super) fn without_weekends(age: f64, seconds_into_week: f64) -> f64 {
    let before_monday: f64 = (age - seconds_into_week).max(0.0);
    let weekend: f64 = 2.0 * DAY;
    age - (before_monday / WEEK).floor() * weekend - (before_monday % WEEK).min(weekend)
}

fn local(time: f64) -> Option<libc::tm> {
    let mut local: MaybeUninit<libc::tm> = MaybeUninit::zeroed();
    // SAFETY: std knows no time zones, so the C library is asked. `localtime_r` is its re-entrant
    // form, both pointers are valid for the call, and `local` is read only once it is filled in.
    unsafe {
        libc::localtime_r(&(time as _), local.as_mut_ptr())
            .as_ref()
            .copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_weekends_do_not_age_an_entry() {
        let days = |age: f64, into_week: f64| without_weekends(age * DAY, into_week * DAY) / DAY;
        assert_eq!(days(1.0, 1.5), 1.0, "Monday noon, seen from Tuesday");
        assert_eq!(days(3.0, 0.5), 1.0, "Friday noon, seen from Monday");
        assert_eq!(days(1.5, 0.5), 0.5, "Saturday night, seen from Monday");
        assert_eq!(days(2.0, 6.5), 2.0, "Friday noon, seen from Sunday");
        assert_eq!(days(14.0, 2.5), 10.0, "a fortnight");
    }
}
