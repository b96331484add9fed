//! The model test: whatever happens to a project, an incremental build gives what a clean build gives.
//!
//! `MKPP_MODEL_STEPS` sets the steps per dialect, `MKPP_MODEL_SEED` the first seed, and
//! `MKPP_MODEL_BINARY` the program to test. `docs/guarantee.md` describes the method.

mod builder;
mod changes;
mod makefiles;
mod project;
mod sharing;
mod tree;
mod trial;

use builder::Builder;
use project::Dialect;
use trial::{Breach, Tally, Trial};

/// After this many steps the next seed starts a new project, so that a breach is quick to repeat.
const STEPS_PER_PROJECT: u64 = 50;
const QUICK_STEPS: u64 = 100;
const KINDS_OF_FAULT: usize = 3;

struct Failure {
    breach: Breach,
    report: String,
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| {
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    })
}

fn builder(dir: &std::path::Path) -> Builder {
    let binary = std::env::var_os("MKPP_MODEL_BINARY").unwrap_or(env!("CARGO_BIN_EXE_mkpp").into());
    Builder::new(std::path::absolute(binary).unwrap(), dir.join("tools"))
}

fn run(dialect: Dialect, flags: &[&str], first_seed: u64, steps: u64) -> Result<Tally, Failure> {
    let dir = tempfile::tempdir().unwrap();
    let builder = builder(dir.path());
    let mut tally = Tally::new();
    for project in 0..steps.div_ceil(STEPS_PER_PROJECT) {
        let seed = first_seed + project;
        let mut trial = Trial::new(&builder, flags, dialect, seed, dir.path());
        let own_steps = STEPS_PER_PROJECT.min(steps - project * STEPS_PER_PROJECT);
        let outcome = trial
            .check()
            .and_then(|()| (0..own_steps).try_for_each(|_| trial.step(&mut tally)));
        if let Err(breach) = outcome {
            let last_events = trial.history[trial.history.len().saturating_sub(16)..].join("\n");
            // A breach that was provoked on purpose needs no examination.
            let trees = if flags.is_empty() {
                dir.keep()
            } else {
                dir.path().into()
            };
            let report = format!(
                "{last_events}\n{breach:?} in the {dialect:?} dialect with MKPP_MODEL_SEED={seed}; see {}",
                trees.display()
            );
            return Err(Failure { breach, report });
        }
    }
    Ok(tally)
}

fn assert_no_breach(dialect: Dialect) {
    let steps = setting("MKPP_MODEL_STEPS").unwrap_or(QUICK_STEPS);
    let tally = run(dialect, &[], setting("MKPP_MODEL_SEED").unwrap_or(1), steps)
        .unwrap_or_else(|failure| panic!("{}", failure.report));
    println!("{dialect:?}: {steps} steps without a breach: {tally:?}");
    // Whether a kill by the clock comes before the build's end is up to the machine.
    let certain_kinds = tally
        .keys()
        .filter(|kind| *kind != "KilledAtAnyTime")
        .count();
    assert!(
        steps < QUICK_STEPS || certain_kinds == changes::CHANGES.len() + KINDS_OF_FAULT - 1,
        "{tally:?}"
    );
}

/// The model is worth something only if it notices a check that is too weak.
fn assert_stale_with(flag: &str) {
    for dialect in [Dialect::Makepp, Dialect::Gnu] {
        let failure =
            run(dialect, &[flag], 1, 1000).expect_err("the weakened check went unnoticed");
        println!("{flag}: {}", failure.report.lines().last().unwrap());
        assert!(
            matches!(failure.breach, Breach::Differs(_)),
            "{}",
            failure.report
        );
    }
}

#[test]
fn incremental_equals_clean_in_the_makepp_dialect() {
    assert_no_breach(Dialect::Makepp);
}

#[test]
fn incremental_equals_clean_in_the_gnu_dialect() {
    assert_no_breach(Dialect::Gnu);
}

#[test]
fn ignoring_commands_is_noticed() {
    assert_stale_with("--build-check=ignore_action");
}

#[test]
fn signing_by_size_and_date_is_noticed() {
    assert_stale_with("--signature=plain");
}

#[test]
fn judging_by_dates_is_noticed() {
    assert_stale_with("--build-check=target_newer");
}
