//! Finds what a `.makepp` directory no longer needs.

use super::folder::Folder;
use crate::places::SETS_DIR;
use crate::{Digest, RecordName, Sheet, State};
use rustc_hash::FxHashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Each sidecar as it is on disk, with its directory; `None` for one that this version cannot read.
pub(super) fn sheets(folder: &Folder) -> impl Iterator<Item = Option<(Box<[u8]>, Sheet)>> {
    folder.sidecar_files().map(|path| {
        let directory = Sheet::directory_of(&path)?;
        let sheet = Sheet::read(&folder.path, &directory);
        (!sheet.is_beside_newer()).then_some((directory, sheet))
    })
}

/// An archive stands for its members.
fn is_there(home: &Path, path: &[u8]) -> bool {
    let archive = memchr::memrchr(b'(', path).filter(|_| path.ends_with(b")"));
    let mut names = [path].into_iter().chain(archive.map(|end| &path[..end]));
    names.any(|name| {
        home.join(OsStr::from_bytes(name))
            .symlink_metadata()
            .is_ok()
    })
}

pub(super) fn has_output_left(
    home: &Path,
    directory: &[u8],
    sheet: &Sheet,
    counts: impl Fn(State) -> bool,
) -> bool {
    let mut records = sheet.records().filter(|(_, record)| counts(record.state));
    records.any(|(name, record)| {
        // An unfinished record may not list its target.
        let target = [directory, RecordName::from_key(name).file].concat();
        let outputs = record
            .outputs
            .iter()
            .map(|&index| &*sheet.entries()[index as usize].path);
        outputs
            .chain([&target[..]])
            .any(|path| is_there(home, path))
    })
}

pub(super) fn remove_unused_sets(folder: &Folder) {
    let mut used: FxHashSet<Digest> = FxHashSet::default();
    for found in sheets(folder) {
        let Some((_, sheet)) = found else { return };
        used.extend(
            sheet
                .records()
                .filter_map(|(name, _)| sheet.note(name)?.sight.surroundings),
        );
    }
    for set in folder
        .path
        .join(SETS_DIR)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
    {
        if set
            .file_name()
            .to_str()
            .and_then(|name| name.parse().ok())
            .is_some_and(|name| !used.contains(&name))
        {
            drop(std::fs::remove_file(set.path()));
        }
    }
}
