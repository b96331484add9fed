//! The differences that `docs/from-make.md` lists and that the grammar cannot avoid.

use crate::bench::{Outcome, Outcomes};
use crate::trial::{Name, Trial};

/// The name of the listed difference that may account for these outcomes.
pub(crate) fn excuse(trial: &Trial, Outcomes { make, mkpp }: &Outcomes) -> Option<&'static str> {
    let makefile = trial.makefile();
    let words = || trial.runs.iter().flatten();
    let has_flag = |flag| words().any(|word| word == flag);
    let has_group = makefile.contains("&:") || makefile.contains("%.obj %.mid:");
    let passes_settings = makefile.contains("$(MAKE) ") && words().any(|word| word.contains('='));
    if mkpp.says("indented with spaces") {
        Some("a recipe indented with spaces")
    } else if has_group && make.says("Circular") {
        Some("a cycle through grouped targets")
    } else if passes_settings && has_flag("-e") {
        Some("overrides in a sub-make under -e")
    } else if make.says("undefined variable") && sorted(make) == sorted(mkpp) {
        Some("when exported values are expanded")
    } else if trial.name == Name::Mkpp
        && makefile.contains("MAKE_RESTARTS")
        && does_less(mkpp, make)
    {
        Some("records, after a restart")
    } else if has_flag("-q") && make.says("Deleting file") {
        Some("a file deleted under -q")
    } else if (has_flag("-t") || has_flag("-n")) && without_repeats(make) == without_repeats(mkpp) {
        Some("lines that tell of no action")
    } else {
        None
    }
}

/// Whether `part` has no line that `whole` lacks, and ends with the same status and files.
fn does_less(part: &Outcome, whole: &Outcome) -> bool {
    let mut lines = whole.transcript.lines();
    part.transcript
        .lines()
        .all(|line| lines.any(|other| other == line))
}

/// make can say `touch` twice for one target, and `rm` under `-n` for a file that it cannot make.
fn without_repeats(outcome: &Outcome) -> Vec<&str> {
    let lines = outcome.transcript.lines();
    let mut lines: Vec<&str> = lines
        .filter(|line| outcome.succeeded || !line.starts_with("rm "))
        .collect();
    lines.dedup_by(|line, before| line == before && line.starts_with("touch "));
    lines
}

fn sorted(outcome: &Outcome) -> Vec<&str> {
    let mut lines: Vec<&str> = outcome.transcript.lines().collect();
    lines.sort_unstable();
    lines
}
