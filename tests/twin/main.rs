//! The twin model: one history in two trees, one with mkpp and one with GNU make.
//!
//! `MKPP_TWIN_STEPS` sets the number of steps, `MKPP_TWIN_SEED` the first seed, and
//! `MKPP_TWIN_BINARY` the program to test. `tests/README.md` describes the method.

mod binaries;
mod changes;
mod effect;
mod makefile;
mod memory;
mod project;
mod promises;
mod tools;
mod tree;
mod trial;
mod twins;

use binaries::Binaries;
use promises::{Breach, Promise};
use rustix::thread::{CapabilitySet, remove_capability_from_bounding_set};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use trial::{Tally, Trial};

/// After this many steps the next seed starts a new project, so that a breach is quick to repeat.
const STEPS_PER_PROJECT: u64 = 25;
const QUICK_STEPS: u64 = 400;
/// No further project is begun after this many have failed.
const MAX_FAILURES: usize = 200;
/// Much of a step is spent waiting for the files' clock.
const THREADS_PER_CORE: usize = 3;

struct Failure {
    breach: Breach,
    seed: u64,
    steps: u64,
    history: Vec<String>,
    printed: String,
}

#[derive(Default)]
struct Results {
    failures: Vec<Failure>,
    tally: Tally,
}

fn setting(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok()?;
    Some(
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} must be a number")),
    )
}

fn play(mkpp: &Path, seed: u64, steps: u64, binaries: &Binaries) -> Result<Tally, Failure> {
    let mut folder = tempfile::TempDir::with_prefix("twin").unwrap();
    let mut trial = Trial::new(mkpp, seed, folder.path(), binaries);
    for step in 1..=steps {
        if let Err(breach) = trial.step() {
            // Someone who runs one seed wants to look at the trees.
            if setting("MKPP_TWIN_STEPS").is_some_and(|all| all <= STEPS_PER_PROJECT) {
                folder.disable_cleanup(true);
                println!("the trees and tools are in {}", folder.path().display());
            }
            return Err(Failure {
                breach,
                seed,
                steps: step,
                history: trial.twins.history,
                printed: trial.printed,
            });
        }
    }
    Ok(trial.tally)
}

fn play_all(mkpp: &Path, first_seed: u64, steps: u64) -> Results {
    let (next, binaries) = (AtomicU64::new(0), Binaries::new());
    let results = Mutex::new(Results::default());
    let work = || {
        // Root's actions could write to a read-only file. Other users have no such right to give up.
        _ = remove_capability_from_bounding_set(CapabilitySet::DAC_OVERRIDE);
        while results.lock().unwrap().failures.len() < MAX_FAILURES {
            let project = next.fetch_add(1, Ordering::Relaxed);
            let left = steps.saturating_sub(project * STEPS_PER_PROJECT);
            if left == 0 {
                break;
            }
            let played = play(
                mkpp,
                first_seed + project,
                left.min(STEPS_PER_PROJECT),
                &binaries,
            );
            let mut results = results.lock().unwrap();
            match played {
                Ok(tally) => tally.into_iter().for_each(|(event, count)| {
                    *results.tally.entry(event).or_default() += count;
                }),
                Err(failure) => results.failures.push(failure),
            }
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..cores * THREADS_PER_CORE {
            scope.spawn(work);
        }
    });
    results.into_inner().unwrap()
}

/// The shortest history for each sort of breach, and then how many there were of each.
fn report(mut failures: Vec<Failure>) -> String {
    failures.sort_by_key(|failure| (failure.steps, failure.history.len(), failure.seed));
    let mut sorts: BTreeMap<(Promise, &str), Vec<&Failure>> = BTreeMap::new();
    for failure in &failures {
        let Breach { promise, what, .. } = failure.breach;
        sorts.entry((promise, what)).or_default().push(failure);
    }
    let (mut histories, mut summary) = (String::new(), String::new());
    for ((promise, what), found) in sorts {
        let Failure {
            seed,
            steps,
            printed,
            ..
        } = found[0];
        let title = format!("{promise:?}: {what}");
        let replay = format!("MKPP_TWIN_SEED={seed} MKPP_TWIN_STEPS={steps}");
        let (history, detail) = (found[0].history.join("\n"), &found[0].breach.detail);
        histories += &format!("\n==== {title}\n{history}\n---- {printed}---- {detail}\n");
        summary += &format!("\n{title} ({} of the projects; {replay})", found.len());
    }
    histories + &summary
}

#[test]
fn mkpp_keeps_its_promises_beside_make() {
    let mkpp: PathBuf = std::env::var_os("MKPP_TWIN_BINARY")
        .map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from);
    let steps = setting("MKPP_TWIN_STEPS").unwrap_or(QUICK_STEPS);
    let first_seed = setting("MKPP_TWIN_SEED").unwrap_or(1);
    let Results { failures, tally } =
        play_all(&std::path::absolute(mkpp).unwrap(), first_seed, steps);
    assert!(failures.is_empty(), "{}", report(failures));
    println!("{steps} steps without a breach: {tally:#?}");
    let mut changes = changes::CHANGES.iter();
    assert!(
        steps < QUICK_STEPS || changes.all(|change| tally.contains_key(&format!("{change:?}"))),
        "some change was never made"
    );
}

/// The model is worth something only if it notices a make that goes by dates alone, and if it
/// charges make with none of the promises that make's own verdict defines.
#[test]
fn make_is_found_stale_and_wasteful_but_never_destructive() {
    let Results { failures, .. } = play_all(Path::new(trial::MAKE), 1, 40 * STEPS_PER_PROJECT);
    let broken: BTreeSet<Promise> = failures.iter().map(|one| one.breach.promise).collect();
    let expected = BTreeSet::from([Promise::Fresh, Promise::Spare]);
    assert_eq!(broken, expected, "{}", report(failures));
}
