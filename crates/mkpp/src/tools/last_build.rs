//! `--last-build`: the reasons of the last build, from its log.

use super::ledger::directories_below;
use super::print;
use crate::cli::Invocation;
use crate::views::{Entry, LOG_NAME, file_error};
use bstr::ByteSlice;
use mkpp_graph::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The log of the nearest makefile at or above `dir`.
pub(super) fn nearest_log(dir: &Path) -> Result<PathBuf> {
    let mut places = dir
        .ancestors()
        .map(|above| above.join(SIDECAR_DIR).join(LOG_NAME));
    places.find(|path| path.is_file()).ok_or_else(|| {
        Error::plain(format!(
            "there is no {SIDECAR_DIR}/{LOG_NAME} in {} or above",
            dir.display()
        ))
        .with_help("a build writes one when it makes a file")
    })
}

/// The logs of the tree's latest build: a run keeps its log where it starts, and so does each sub-make.
fn latest_logs(here: &Path) -> Result<Vec<PathBuf>> {
    let has = |dir: &Path, names: &[&str]| names.iter().any(|name| dir.join(name).is_file());
    let top = here
        .ancestors()
        .find(|dir| has(dir, &ROOT_NAMES))
        .or(Some(here).filter(|dir| has(dir, &MAKEPP_NAMES) || has(dir, &GNU_NAMES)));
    let below = top
        .map(directories_below)
        .unwrap_or_default()
        .into_iter()
        .map(|dir| dir.join(SIDECAR_DIR).join(LOG_NAME));
    let nearest = nearest_log(here);
    let described = |path: PathBuf| {
        let (file, mut heading) = (File::open(&path).ok()?, Vec::new());
        BufReader::new(&file).read_until(b'\n', &mut heading).ok()?;
        Some((file.metadata().ok()?.modified().ok()?, path, heading))
    };
    let all: BTreeSet<_> = below.chain(nearest.clone()).filter_map(described).collect();
    let Some((.., latest)) = all.last() else {
        return nearest.map(|path| vec![path]);
    };
    Ok(all
        .iter()
        .filter(|(.., heading)| heading == latest)
        .map(|(_, path, _)| path.clone())
        .collect())
}

/// Passes over the heading, and any line that a kill has cut short.
pub(super) fn entries(log: &[u8]) -> impl Iterator<Item = Entry> {
    ByteSlice::lines(log).filter_map(|line| serde_json::from_slice(line).ok())
}

/// Takes `dir` off the front of each path in `text`, and puts `way` in its place.
fn shortened(text: &str, dir: &Path, way: &str) -> String {
    let prefix = format!("{}/", dir.display());
    let mut parts = text.split(&prefix);
    let mut short = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let begins_path = short
            .chars()
            .next_back()
            .is_none_or(|last| " \t\n`".contains(last));
        short += if begins_path { way } else { &prefix };
        short += part;
    }
    short
}

/// Makes the paths in `text` relative, if they lie in `here` or up to `levels` directories above it.
pub(super) fn relative(text: &str, here: &Path, levels: usize) -> String {
    let dirs = here.ancestors().take(levels.saturating_add(1)).enumerate();
    dirs.fold(text.to_owned(), |text, (up, dir)| {
        shortened(&text, dir, &"../".repeat(up))
    })
}

pub(super) fn run(invocation: &Invocation) -> Result<u8> {
    let here = as_path(&invocation.directory);
    let is_usual = invocation.tools.extras.log.is_none();
    let paths = invocation
        .tools
        .extras
        .log
        .clone()
        .map_or_else(|| latest_logs(here), |named| Ok(vec![named]))?;
    let read = |path: &PathBuf| std::fs::read(path).map_err(|error| file_error(path, &error));
    let log = paths.iter().map(read).collect::<Result<Vec<_>>>()?.concat();
    let levels = here
        .ancestors()
        .position(|above| paths.iter().all(|path| path.starts_with(above)))
        .filter(|_| is_usual)
        .unwrap_or(0);
    let (mut text, short) = (String::new(), |text: &str| relative(text, here, levels));
    for entry in entries(&log) {
        match entry {
            Entry::Stale {
                target,
                rule,
                because,
                command_diff,
                ..
            } => {
                let rule = rule.map(|rule| format!(" ({rule})")).unwrap_or_default();
                _ = writeln!(
                    text,
                    "{}{rule} was due because {}",
                    short(&target),
                    short(&because)
                );
                text.extend(command_diff.map(|diff| format!("    {diff}\n")));
            }
            Entry::Failed {
                target: Some(target),
                message,
                ignored: false,
                ..
            } => {
                _ = writeln!(text, "{} failed: {message}", short(&target));
            }
            Entry::Failed {
                target: None,
                message,
                ..
            }
            | Entry::Error { message, .. } => {
                _ = writeln!(text, "failed: {message}");
            }
            _ => {}
        }
    }
    print(if text.is_empty() {
        "the last build had nothing to do\n"
    } else {
        &text
    })
}
