//! A run with a snapshot does what one without it does. `tests/README.md` describes the method.

mod changes;
mod project;
mod twins;

use fastrand::Rng;
use project::{Dialect, Project};
use std::collections::BTreeMap;
use twins::{Twins, Use};

/// After this many steps the next seed starts a new project, so that a difference is quick to repeat.
const STEPS_PER_PROJECT: u64 = 15;
const QUICK_STEPS: u64 = 90;

fn setting(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok()?;
    Some(
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} must be a number")),
    )
}

fn assert_no_difference(dialect: Dialect) {
    let steps = setting("MKPP_SNAPSHOT_STEPS").unwrap_or(QUICK_STEPS);
    let first_seed = setting("MKPP_SNAPSHOT_SEED").unwrap_or(1);
    let mut uses: BTreeMap<Use, usize> = BTreeMap::new();
    for seed in (first_seed..).take(steps.div_ceil(STEPS_PER_PROJECT) as usize) {
        let mut rng = Rng::with_seed(seed);
        let project = Project::random(dialect, &mut rng);
        let mut twins = Twins::new(dialect, seed, &project.script);
        for _ in 0..STEPS_PER_PROJECT {
            // Several builds in a row lead from no snapshot to one that is replayed.
            for _ in 0..rng.choice([1, 2, 3, 3, 4]).unwrap() {
                let used = twins.build(&mut rng);
                *uses.entry(used).or_default() += 1;
                if used == Use::Failed {
                    twins.change(changes::REPAIR);
                }
            }
            for _ in 0..rng.choice([1, 1, 2]).unwrap() {
                twins.change(&changes::script(&project.changes, &mut rng));
            }
        }
    }
    println!("{dialect:?}: {steps} steps without a difference: {uses:?}");
    for wanted in [Use::Replayed, Use::SkippedAndBuilt] {
        assert!(
            steps < QUICK_STEPS || uses.contains_key(&wanted),
            "{uses:?}"
        );
    }
}

#[test]
fn a_snapshot_changes_nothing_in_the_gnu_dialect() {
    assert_no_difference(Dialect::Gnu);
}

#[test]
fn a_snapshot_changes_nothing_in_the_makepp_dialect() {
    assert_no_difference(Dialect::Makepp);
}
