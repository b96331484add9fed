//! The differences that `docs/from-make.md` lists and that the grammar cannot avoid.

use crate::bench::{Outcome, Outcomes};
use crate::trial::{Name, Trial};

/// The name of the listed difference that accounts for these outcomes.
pub(crate) fn excuse(trial: &Trial, Outcomes { make, mkpp }: &Outcomes) -> Option<&'static str> {
    let makefile = trial.makefile();
    let has = |text| makefile.contains(text);
    let words = || trial.runs.iter().flatten();
    let has_flag = |flag| words().any(|word| word == flag);
    let alike = |view: fn(&Outcome) -> Vec<String>| view(make) == view(mkpp);
    let has_group = has("&:") || has("%.obj %.mid:");
    let has_intermediates = has(".SECONDARY") || has(".INTERMEDIATE");
    let has_records = trial.name == Name::Mkpp;
    let listed = [
        (
            "a tab-indented call before the first rule",
            has_records && make.says("recipe commences"),
        ),
        (
            "a source that another recipe changes",
            makefile
                .split("touch $@ a")
                .skip(1)
                .any(|rest| !rest.starts_with("ll"))
                && make.says(" a\n"),
        ),
        (
            "makefiles that are remade without end",
            make.says("status None"),
        ),
        (
            "a recipe indented with spaces",
            mkpp.says("indented with spaces"),
        ),
        (
            "records, after a restart",
            has_records && has("MAKE_RESTARTS") && does_less(mkpp, make),
        ),
        (
            "-t records a whole group",
            has_records && has_group && has_flag("-t"),
        ),
        (
            "a recipe of its own for one of a pattern's targets",
            has("%.obj %.mid:")
                && ((has_flag("-B") || has_flag("-n")) && does_less(make, mkpp)
                    || has_intermediates && !make.succeeded),
        ),
        (
            "$? of a target found through VPATH",
            has_records && has("far") && alike(without_newer),
        ),
        (
            "an intermediate file that make deletes",
            has(".INTERMEDIATE") && make.says("rm ") && alike(without_removal),
        ),
        (
            "a file that make deletes under -q",
            has_flag("-q") && make.says("Deleting file"),
        ),
        (
            "where a cycle is cut",
            (has_group || has_intermediates)
                && make.lines_with("Circular") != mkpp.lines_with("Circular"),
        ),
        (
            "lines that tell of no action",
            (has_flag("-t") || has_flag("-n")) && alike(without_repeats),
        ),
        (
            "the status of -q where there is an error too",
            has_flag("-q")
                && (make.says("Failed to remake") || has_intermediates && !make.succeeded),
        ),
    ];
    listed
        .into_iter()
        .find_map(|(name, applies)| applies.then_some(name))
}

/// Whether `part` has no line that `whole` lacks, and so ends with the same status and files.
fn does_less(part: &Outcome, whole: &Outcome) -> bool {
    let mut lines = whole.transcript.lines();
    part.transcript
        .lines()
        .filter(|line| !line.ends_with("is up to date."))
        .all(|line| lines.any(|other| other == line))
}

fn lines(outcome: &Outcome) -> impl Iterator<Item = String> {
    outcome.transcript.lines().map(String::from)
}

/// make can say `touch` twice for one target, and `rm` under `-n` for a file that it cannot make.
fn without_repeats(outcome: &Outcome) -> Vec<String> {
    let mut lines: Vec<String> = lines(outcome)
        .filter(|line| outcome.succeeded || !line.starts_with("rm "))
        .collect();
    lines.dedup_by(|line, before| line == before && line.starts_with("touch "));
    lines
}

/// The first run, up to its status, without the line that removes files.
fn without_removal(outcome: &Outcome) -> Vec<String> {
    let before_files = outcome.transcript.split("); ").next().unwrap_or_default();
    before_files
        .lines()
        .filter(|line| !line.starts_with("rm "))
        .map(String::from)
        .collect()
}

fn without_newer(outcome: &Outcome) -> Vec<String> {
    let cut = |line: String| match (line.find(" ?"), line.find(" +")) {
        (Some(from), Some(to)) => [&line[..from], &line[to..]].concat(),
        _ => line,
    };
    lines(outcome).map(cut).collect()
}
