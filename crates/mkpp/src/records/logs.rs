//! Finds and reads the logs that builds have left.

use crate::paths::{directories_below, root_above};
use crate::views::entry::Entry;
use crate::views::log::LOG_NAME;
use bstr::ByteSlice;
use mkpp_graph::{GNU_NAMES, MAKEPP_NAMES};
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The log of the nearest makefile at or above `dir`.
pub(crate) fn nearest_log(dir: &Path) -> Result<PathBuf> {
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

/// The logs of the tree's latest build: a run keeps its log where it starts, and so does each
/// sub-make.
pub(crate) fn latest_logs(here: &Path) -> Result<Vec<PathBuf>> {
    let has = |dir: &Path, names: &[&str]| names.iter().any(|name| dir.join(name).is_file());
    let top = root_above(here)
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
pub(crate) fn entries(log: &[u8]) -> impl Iterator<Item = Entry> {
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

/// Makes the paths in `text` relative, if they lie in `here` or up to `levels` directories above
/// it.
pub(crate) fn relative(text: &str, here: &Path, levels: usize) -> String {
    let dirs = here.ancestors().take(levels.saturating_add(1)).enumerate();
    dirs.fold(text.to_owned(), |text, (up, dir)| {
        shortened(&text, dir, &"../".repeat(up))
    })
}
