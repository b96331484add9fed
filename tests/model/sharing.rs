//! Two checkouts of one project share a cache, and each has a life of its own.

use crate::project::Dialect;
use crate::trial::{Tally, Trial};
use crate::{STEPS_PER_PROJECT, builder, setting};
use fastrand::Rng;

/// Gives how many targets came from the cache.
fn run(dialect: Dialect, first_seed: u64, steps: u64) -> Result<usize, String> {
    let dir = tempfile::tempdir().unwrap();
    let builder = builder(dir.path());
    // It outlasts the projects, whose files have the same names and few values.
    let cache = dir.path().join("cache");
    std::fs::create_dir(&cache).unwrap();
    let option = format!("--build-cache={}", cache.display());
    let flags = [&option[..]];
    let mut hits = 0;
    for seed in (first_seed..).take(steps.div_ceil(STEPS_PER_PROJECT) as usize) {
        let mut rng = Rng::with_seed(seed);
        let mut trials = ["one", "other/deeper"]
            .map(|name| Trial::new(&builder, &flags, dialect, seed, &dir.path().join(name)));
        trials[1].go_own_way();
        for step in 0..STEPS_PER_PROJECT.min(steps) {
            let [one, other] = &mut trials;
            let (trial, other) = if rng.bool() {
                (one, other)
            } else {
                (other, one)
            };
            let outcome = match rng.u8(..5) {
                _ if step < 2 => trial.check(),
                0 => trial.clone_afresh(other),
                _ => trial.step(&mut Tally::new()),
            };
            if let Err(breach) = outcome {
                let last_events =
                    trial.history[trial.history.len().saturating_sub(16)..].join("\n");
                let report = format!(
                    "{last_events}\n{breach:?} in the {dialect:?} dialect with MKPP_MODEL_SEED={first_seed}, in project {seed}"
                );
                return Err(report);
            }
        }
        let events = trials.iter().flat_map(|trial| &trial.history);
        hits += events
            .map(|event| event.matches("from the cache").count())
            .sum::<usize>();
    }
    Ok(hits)
}

fn assert_no_breach(dialect: Dialect) {
    let steps = setting("MKPP_MODEL_STEPS").unwrap_or(STEPS_PER_PROJECT);
    let hits = run(dialect, setting("MKPP_MODEL_SEED").unwrap_or(1), steps)
        .unwrap_or_else(|report| panic!("{report}"));
    println!("{dialect:?}: {steps} steps in two checkouts without a breach, with {hits} hits");
    assert!(hits as u64 >= steps, "only {hits} hits");
}

#[test]
fn checkouts_that_share_a_cache_equal_clean_ones_in_the_makepp_dialect() {
    assert_no_breach(Dialect::Makepp);
}

#[test]
fn checkouts_that_share_a_cache_equal_clean_ones_in_the_gnu_dialect() {
    assert_no_breach(Dialect::Gnu);
}
