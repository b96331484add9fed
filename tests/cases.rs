//! Runs every `tests/cases/**/*.case` against the built program. `tests/README.md` has the format.

mod harness;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};
use similar::TextDiff;

use harness::{Case, is_installed, play};

/// How much of the program's last output a failure shows.
const LOG_TAIL_BYTES: usize = 1500;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases");
    let paths = case_files(&root);
    assert!(!paths.is_empty(), "no cases under {}", root.display());
    let trials = paths.iter().map(|path| trial(&root, path)).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn case_files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in folder.read_dir().expect("the cases can be listed") {
        let path = entry.expect("the cases can be listed").path();
        if path.is_dir() {
            found.extend(case_files(&path));
        } else if path
            .extension()
            .is_some_and(|extension| extension == "case")
        {
            found.push(path);
        }
    }
    found.sort();
    found
}

fn trial(root: &Path, path: &Path) -> Trial {
    let name = path
        .strip_prefix(root)
        .unwrap_or(path)
        .with_extension("")
        .display()
        .to_string();
    let case = match Case::load(path) {
        Ok(case) => case,
        Err(problem) => return Trial::test(name, move || Err(problem.into())),
    };
    let missing: Vec<&str> = case
        .needs
        .iter()
        .map(String::as_str)
        .filter(|need| !is_installed(need))
        .collect();
    // CI installs everything, so there a missing program is a fault, not a reason to skip.
    let obstacle = if missing.is_empty() || std::env::var_os("MKPP_REQUIRE_NEEDS").is_some() {
        let refused = case.only_if.as_ref().filter(|probe| !succeeds(probe));
        refused.map(|probe| format!("only if {probe}"))
    } else {
        Some(format!("needs {}", missing.join(", ")))
    };
    match obstacle {
        None => Trial::test(name, move || check(&case)),
        Some(obstacle) => Trial::test(format!("{name} ({obstacle})"), move || check(&case))
            .with_ignored_flag(true),
    }
}

fn succeeds(command: &str) -> bool {
    let ran = Command::new("sh").args(["-c", command]).output();
    ran.is_ok_and(|ran| ran.status.success())
}

fn check(case: &Case) -> Result<(), Failed> {
    let outcome = play(case, Path::new(env!("CARGO_BIN_EXE_mkpp")))?;
    if outcome.printed == case.expect {
        return Ok(());
    }
    let (expected, got) = (
        String::from_utf8_lossy(&case.expect),
        String::from_utf8_lossy(&outcome.printed),
    );
    let diff = TextDiff::from_lines(&*expected, &*got)
        .unified_diff()
        .header("expected", "got")
        .to_string();
    let tail = &outcome.last_log[outcome.last_log.len().saturating_sub(LOG_TAIL_BYTES)..];
    Err(format!(
        "{}\n{diff}last output:\n{}",
        case.claim,
        String::from_utf8_lossy(tail)
    )
    .into())
}
