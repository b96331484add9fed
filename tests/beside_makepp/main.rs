//! Small random makeppfiles, each run by mkpp and by makepp.
//!
//! `MKPP_BESIDE_COUNT` sets the number of projects, `MKPP_BESIDE_SEED` the first seed, and
//! `MKPP_BESIDE_BINARY` the program to test. `tests/README.md` describes the method.

mod batch;
#[path = "../differential/dice.rs"]
mod dice;
mod probe;
mod rules;
mod text;

use libtest_mimic::{Arguments, Failed, Trial};
use probe::Probe;
use std::path::{Path, PathBuf};

const MAKEPP: &str = "/usr/bin/makepp";
const QUICK_COUNT: u64 = 300;
const BATCH: usize = 50;
/// No further batch is tried after this many projects have differed.
const MAX_FAILURES: usize = 10;

fn main() {
    let is_left_out =
        !Path::new(MAKEPP).exists() && std::env::var_os("MKPP_REQUIRE_NEEDS").is_none();
    let trial = Trial::test("random_makeppfiles_run_as_under_makepp", compare);
    libtest_mimic::run(
        &Arguments::from_args(),
        vec![trial.with_ignored_flag(is_left_out)],
    )
    .exit()
}

fn setting(name: &str) -> Option<u64> {
    let number = std::env::var(name).ok()?.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// What makepp and mkpp logged, for each probe that makepp can build.
fn logs(mkpp: &Path, probes: &[Probe]) -> Vec<(Probe, String, Option<String>)> {
    let theirs = batch::build(Path::new(MAKEPP), probes);
    let (probes, theirs): (Vec<Probe>, Vec<String>) = (probes.iter().zip(theirs))
        .filter_map(|(probe, log)| Some((probe.clone(), log?)))
        .unzip();
    let ours = batch::build(mkpp, &probes);
    (probes.into_iter().zip(theirs).zip(ours))
        .map(|((probe, theirs), ours)| (probe, theirs, ours))
        .collect()
}

/// Takes parts out for as long as the programs differ, and describes what is left.
fn shrink(mkpp: &Path, probe: &Probe) -> Option<String> {
    let (_, theirs, ours) = logs(mkpp, std::slice::from_ref(probe)).pop()?;
    if ours.as_ref() == Some(&theirs) {
        return None;
    }
    let smaller = probe.smaller().iter().find_map(|small| shrink(mkpp, small));
    let ours = ours.unwrap_or("failed".into());
    smaller.or(Some(format!(
        "{probe}-- makepp --\n{theirs}\n-- mkpp --\n{ours}"
    )))
}

fn compare() -> Result<(), Failed> {
    let mkpp = std::env::var_os("MKPP_BESIDE_BINARY")
        .map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from);
    let first = setting("MKPP_BESIDE_SEED").unwrap_or(1);
    let seeds = first..first + setting("MKPP_BESIDE_COUNT").unwrap_or(QUICK_COUNT);

    let (mut tried, mut built, mut failures) = (0, 0, 0);
    for start in seeds.clone().step_by(BATCH) {
        let probes: Vec<Probe> = (start..seeds.end).take(BATCH).map(Probe::new).collect();
        tried += probes.len();
        for (probe, theirs, ours) in logs(&mkpp, &probes) {
            built += 1;
            if ours != Some(theirs) {
                let shrunk = shrink(&mkpp, &probe).unwrap_or("only in its batch".into());
                println!("==== seed {}\n{shrunk}", probe.seed);
                failures += 1;
            }
        }
        if failures >= MAX_FAILURES {
            break;
        }
    }
    println!("{tried} projects, {built} that makepp builds, {failures} that differ");
    if failures > 0 {
        return Err("mkpp and makepp differ".into());
    }
    // Projects that makepp refuses compare nothing.
    if built <= tried / 2 {
        return Err("makepp builds too few of the projects".into());
    }
    Ok(())
}
