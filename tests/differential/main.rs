//! Small random makefiles, each run by mkpp and by GNU make.
//!
//! `MKPP_DIFFERENTIAL_COUNT` sets the number of makefiles, `MKPP_DIFFERENTIAL_SEED` the first seed,
//! and `MKPP_DIFFERENTIAL_BINARY` the program to test. `tests/README.md` describes the method.

mod bench;
mod dice;
mod generate;
mod listed;
mod rules;
mod shrink;
mod text;
mod trial;

use bench::Bench;
use std::collections::BTreeMap;
use std::path::PathBuf;

const QUICK_COUNT: u64 = 500;
/// No further makefile is tried after this many have differed.
const MAX_FAILURES: usize = 30;

fn setting(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok()?;
    let number = value.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[test]
fn random_makefiles_run_as_under_make() {
    let mkpp = std::env::var_os("MKPP_DIFFERENTIAL_BINARY")
        .map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from);
    let first = setting("MKPP_DIFFERENTIAL_SEED").unwrap_or(1);
    let count = setting("MKPP_DIFFERENTIAL_COUNT").unwrap_or(QUICK_COUNT);
    let bench = Bench::new(&mkpp);

    let (mut tried, mut succeeded, mut failures) = (0, 0, 0);
    let mut excused = BTreeMap::new();
    for seed in first..first + count {
        let trial = generate::trial(seed);
        let outcomes = bench.run(&trial);
        tried += 1;
        succeeded += u64::from(outcomes.make.succeeded);
        if !outcomes.differ() {
            continue;
        }
        if let Some(excuse) = listed::excuse(&trial, &outcomes) {
            *excused.entry(excuse).or_insert(0) += 1;
        } else {
            let (small, outcomes) = shrink::shrink(&bench, trial, outcomes);
            println!("==== seed {seed}\n{small}{outcomes}");
            failures += 1;
            if failures == MAX_FAILURES {
                break;
            }
        }
    }
    println!("{tried} makefiles, {succeeded} without an error under make");
    println!("listed differences: {excused:?}; others: {failures}");
    assert_eq!(failures, 0, "mkpp and make differ");
    // Makefiles that all stop at an early error would compare next to nothing.
    assert!(tried < 100 || succeeded > tried / 3, "too few succeed");
}
