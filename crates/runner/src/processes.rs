//! What `/proc` tells of other processes. Where it is not mounted, that is nothing.

use bstr::ByteSlice;
use rustix::process::Pid;
use std::path::{Path, PathBuf};

/// The fields of a `stat` file from the process's state on.
fn status(directory: &Path) -> Option<Vec<String>> {
    let text = std::fs::read(directory.join("stat")).ok()?;
    // The program's name comes before these, and may hold anything.
    let fields = text.rsplit_once_str(") ")?.1.to_str().ok()?;
    Some(fields.split(' ').map(String::from).collect())
}

fn threads(process: Pid) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(format!("/proc/{}/task", process.as_raw_nonzero()))
        .into_iter()
        .flatten()
        .flatten()
        .map(|thread| thread.path())
}

fn children(parent: Pid) -> Vec<Pid> {
    let mut found = Vec::new();
    for thread in threads(parent) {
        let listed = std::fs::read_to_string(thread.join("children")).unwrap_or_default();
        let numbers = listed.split_whitespace();
        found.extend(numbers.filter_map(|child| Pid::from_raw(child.parse().ok()?)));
    }
    found
}

/// This process, its parent and so on, each with the moment that it started.
pub fn ancestry() -> impl Iterator<Item = (u32, u64)> {
    let mut process = std::process::id();
    std::iter::from_fn(move || {
        let fields = status(Path::new(&format!("/proc/{process}")))?;
        let (parent, started) = (fields.get(1)?.parse().ok()?, fields.get(19)?.parse().ok()?);
        Some((std::mem::replace(&mut process, parent), started))
    })
}

/// Parents come before their children.
pub(crate) fn descendants(root: Pid) -> Vec<Pid> {
    let mut family = children(root);
    let mut next = 0;
    while let Some(&parent) = family.get(next) {
        next += 1;
        family.extend(children(parent));
    }
    family
}

/// Whether the process or one below it is computing, or waiting for a disk, at this moment.
pub(crate) fn is_at_work(root: Pid) -> bool {
    std::iter::once(root)
        .chain(descendants(root))
        .flat_map(threads)
        .filter_map(|thread| status(&thread))
        .any(|fields| matches!(fields.first().map(String::as_str), Some("R" | "D")))
}

/// The bytes that the process and those below it hold now. Of the files that they map, which are
/// mostly the same libraries, only the largest share counts.
pub(crate) fn resident(root: Pid) -> u64 {
    let pages = |process: Pid| {
        let path = format!("/proc/{}/statm", process.as_raw_nonzero());
        let text = std::fs::read_to_string(path).ok()?;
        let mut numbers = text.split(' ').skip(1).map(str::parse::<u64>);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    };
    let (mut private, mut mapped) = (0, 0);
    for (all, of_files) in std::iter::once(root)
        .chain(descendants(root))
        .filter_map(pages)
    {
        private += all.saturating_sub(of_files);
        mapped = mapped.max(of_files);
    }
    (private + mapped) * rustix::param::page_size() as u64
}

/// The most bytes that this program has held.
pub(crate) fn own_peak() -> Option<u64> {
    let status = std::fs::read("/proc/self/status").ok()?;
    Some(number_after(&status.to_str_lossy(), "VmHWM:")? << 10)
}

/// From one of the system's tables, whose lines each begin with a name and a number.
pub(crate) fn number_after(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == name).then(|| words.next()?.parse().ok())?
    })
}
