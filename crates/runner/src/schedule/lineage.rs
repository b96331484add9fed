//! Knows the builds above this one, even where an action has cleared the environment and detached.
//!
//! The limit on file locks is handed down through all of that, and Linux has not enforced it since
//! 2.4. So a build writes its process number there, beside those of the two builds above it.

use crate::processes::ancestry;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Of each process number.
const BITS: u32 = 20;
const GENERATIONS: u32 = 3;
/// Tells a limit that holds process numbers from any other.
const MARK: u64 = 1 << (BITS * GENERATIONS);

fn short(process: u64) -> u64 {
    process % (1 << BITS)
}

/// The process numbers in a limit, the nearest in the lowest bits.
fn numbers(limit: Option<u64>) -> u64 {
    limit
        .filter(|limit| limit / MARK == 1)
        .map_or(0, |limit| limit % MARK)
}

/// Lets every process that is started from now on know of this one.
pub(super) fn hand_down() {
    let limit = getrlimit(Resource::Locks);
    let (above, own) = (numbers(limit.current), short(std::process::id().into()));
    if short(above) != own {
        let current = Some(MARK | ((above << BITS) % MARK) | own);
        _ = setrlimit(Resource::Locks, Rlimit { current, ..limit });
    }
}

/// Whether this process descends from the build `other`.
pub(super) fn descends_from(other: u32) -> bool {
    let handed = numbers(getrlimit(Resource::Locks).current);
    let is_handed = (0..GENERATIONS)
        .map(|generation| short(handed >> (generation * BITS)))
        .any(|number| number != 0 && number == short(other.into()));
    // A build in another container may have this one's number.
    other != std::process::id() && (is_handed || ancestry().any(|(above, _)| above == other))
}
