//! Random edits of comments and spacing: each compile that mkpp skips is compared with a real one.
//!
//! `MKPP_SPACING_EDITS` sets the number of edits for each compiler, `MKPP_SPACING_SEED` the first
//! seed, and `MKPP_SPACING_BINARY` the program to test. `tests/README.md` describes the method.

mod edits;
mod project;
mod setups;

use libtest_mimic::{Arguments, Failed, Trial};
use project::{Outcome, Project};
use setups::{COMPILERS, Compiler, SETUPS};
use std::path::PathBuf;
use std::process::{Command, ExitCode};

/// After this many the next seed starts a new project, with the next setup.
const EDITS_PER_PROJECT: u64 = 8;
/// At least one in so many must compile nothing, under each sort of flags that allows it.
const FAIR_SHARE: u64 = 10;

#[derive(Clone, Copy, Default)]
struct Tally {
    edits: u64,
    skipped: u64,
}

fn main() -> ExitCode {
    let trials = COMPILERS.iter().map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trial(compiler: &'static Compiler) -> Trial {
    let runs = |program: &str| {
        let ran = Command::new(program).arg("--version").output();
        ran.is_ok_and(|ran| ran.status.success())
    };
    // CI installs everything, so there a missing program is a fault, not a reason to skip.
    let is_required = std::env::var_os("MKPP_REQUIRE_NEEDS").is_some();
    let is_there = runs(compiler.c) && runs(compiler.cpp);
    Trial::test(compiler.c, move || check(compiler)).with_ignored_flag(!is_required && !is_there)
}

fn setting(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok()?;
    let number = value.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn check(compiler: &Compiler) -> Result<(), Failed> {
    let mkpp = std::env::var_os("MKPP_SPACING_BINARY")
        .map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from);
    let setups: Vec<_> = SETUPS.iter().filter(|one| one.suits(compiler)).collect();
    let round = setups.len() as u64;
    let projects = setting("MKPP_SPACING_EDITS").map_or(round, |n| n.div_ceil(EDITS_PER_PROJECT));
    let first = setting("MKPP_SPACING_SEED").unwrap_or(1);
    let mut tallies = std::collections::BTreeMap::<_, Tally>::new();
    let mut faults = Vec::new();
    for seed in first..first + projects {
        let setup = setups[(seed % round) as usize];
        let mut project = Project::new(&mkpp, compiler, setup)?;
        let mut rng = fastrand::Rng::with_seed(seed);
        let tally = tallies.entry(setup.sort).or_default();
        for _ in 0..EDITS_PER_PROJECT {
            tally.edits += 1;
            match project.edit(&mut rng) {
                Outcome::Compiled => {}
                Outcome::Skipped => tally.skipped += 1,
                Outcome::Wrong(how) => {
                    faults.push(format!("MKPP_SPACING_SEED={seed}: {how}"));
                    break;
                }
            }
        }
    }
    for (sort, Tally { edits, skipped }) in tallies {
        let summary = format!("{}, {sort:?}: {skipped} of {edits} skipped", compiler.c);
        println!("{summary}");
        if projects >= round && sort.allows_skipping() && skipped * FAIR_SHARE < edits {
            faults.push(format!("{summary}, which is too few"));
        }
    }
    if faults.is_empty() {
        return Ok(());
    }
    Err(format!("{} faults\n{}", faults.len(), faults.join("\n")).into())
}
