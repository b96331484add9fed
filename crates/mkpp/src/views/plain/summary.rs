//! makepp's last line, which scripts read.

use crate::views::output::count;
use mkpp_runner::Counts;

pub(super) fn summary(counts: Counts) -> String {
    if counts == Counts::default() {
        return "no update necessary".into();
    }
    let mut parts = vec![count(counts.files_updated, "file") + " updated"];
    let others = [
        (counts.from_repository, "repository import", ""),
        (counts.from_cache, "build cache import", ""),
        (counts.phony_built, "phony target", " built"),
        (counts.failed, "target", " failed"),
    ];
    for (number, noun, verb) in others {
        if number > 0 {
            parts.push(count(number, noun) + verb);
        }
    }
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() {
        last
    } else {
        format!("{} and {last}", parts.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_is_worded_as_makepp_s() {
        assert_eq!(summary(Counts::default()), "no update necessary");
        assert_eq!(
            summary(Counts {
                files_updated: 3,
                phony_built: 1,
                ..Counts::default()
            }),
            "3 files updated and 1 phony target built"
        );
        assert_eq!(
            summary(Counts {
                phony_built: 1,
                failed: 1,
                ..Counts::default()
            }),
            "0 files updated, 1 phony target built and 1 target failed"
        );
    }
}
