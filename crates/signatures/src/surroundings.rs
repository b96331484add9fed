//! Sets of files and directories that matter only as a whole, such as a compiler's headers and libraries.
//!
//! A set is kept once, in a file that is named for the digest of its paths and their states. So records
//! share it, and it is unchanged exactly if that digest comes out again.

use crate::json::Text;
use crate::owner::give_to_owner;
use crate::places::{SETS_DIR, SIDECAR_DIR};
use crate::{Digest, Kind, Stat};
use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The names in each directory. The empty one stands for the directory's listing.
type Set = BTreeMap<Text, BTreeSet<Text>>;

/// Remembers what it has found on disk, until it is told to forget.
#[derive(Default)]
pub struct Surroundings {
    states: FxHashMap<Vec<u8>, State>,
    verdicts: FxHashMap<PathBuf, bool>,
    saved: FxHashSet<PathBuf>,
}

#[derive(Clone, Copy, Default)]
struct State {
    digest: [u64; 3],
    /// Only for a regular file.
    written_at: i64,
}

/// A set that has just been saved.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Saved {
    pub name: Digest,
    /// When the latest of its files was written.
    pub written_at: i64,
    /// It was not on disk before.
    pub is_new: bool,
}

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

fn set_of<'a>(paths: impl IntoIterator<Item = &'a [u8]>) -> Set {
    let mut set: Set = Set::new();
    for path in paths {
        let (dir, name) = path.split_at(path.rfind_byte(b'/').map_or(0, |slash| slash + 1));
        set.entry(Text(dir.into()))
            .or_default()
            .insert(Text(name.into()));
    }
    set
}

fn state_of(path: &[u8]) -> State {
    let digest = |digest: [u64; 3]| State {
        digest,
        written_at: 0,
    };
    if path.ends_with(b"/") {
        let entries = as_path(path).read_dir().into_iter().flatten().flatten();
        let names: BTreeSet<Vec<u8>> = entries
            .map(|entry| entry.file_name().into_encoded_bytes())
            .filter(|name| name != SIDECAR_DIR.as_bytes() && name != b"__pycache__")
            .collect();
        return digest([2, Digest::of_all(names).bits(), 0]);
    }
    match Stat::of(path) {
        None => State::default(),
        Some(Stat {
            kind: Kind::File,
            stamp,
            ..
        }) => State {
            digest: [stamp.size, stamp.mtime as u64, stamp.inode],
            written_at: stamp.mtime.min(stamp.ctime),
        },
        Some(_) => digest([1, 0, 0]),
    }
}

impl Surroundings {
    /// For when an action may have changed the disk.
    pub fn forget(&mut self) {
        self.states.clear();
        self.verdicts.clear();
    }

    fn digest(&mut self, home: &[u8], set: &Set) -> (Digest, i64) {
        let (mut all, mut written_at): (Vec<u8>, i64) = (Vec::new(), 0);
        for (Text(dir), names) in set {
            let base: &[u8] = if dir.starts_with(b"/") { b"" } else { home };
            for Text(name) in names {
                let path: Vec<u8> = [base, dir, name].concat();
                all.extend([&path[base.len()..], b"\0"].concat());
                let state: State = *self
                    .states
                    .entry(path)
                    .or_insert_with_key(|path| state_of(path));
                all.extend(state.digest.iter().flat_map(|part| part.to_le_bytes()));
                written_at = written_at.max(state.written_at);
            }
        }
        (Digest::of(&all), written_at)
    }

    /// The name that a set of these absolute paths would have now.
    pub fn name_of<'a>(paths: impl IntoIterator<Item = &'a [u8]>) -> Digest {
        Self::default().digest(b"", &set_of(paths)).0
    }

    /// Keeps the set in the `.makepp` of `home`, which is absolute and ends in a slash. A path is absolute
    /// or starts from there, and ends in a slash for a listing.
    pub fn save<'a>(
        &mut self,
        home: &[u8],
        paths: impl IntoIterator<Item = &'a [u8]>,
    ) -> io::Result<Saved> {
        let set: Set = set_of(paths);
        let (name, written_at) = self.digest(home, &set);
        let path: PathBuf = place(home, name);
        let is_new: bool = self.saved.insert(path.clone()) && !path.exists();
        if is_new {
            let dir: &Path = path.parent().unwrap_or(&path);
            if std::fs::create_dir(dir).is_ok() {
                give_to_owner(dir);
            }
            // One that is cut short does not parse, and so does not hold.
            std::fs::write(&path, serde_json::to_vec(&set)?)?;
            give_to_owner(&path);
        }
        Ok(Saved {
            name,
            written_at,
            is_new,
        })
    }

    /// Whether all that the set names is as it was. One that is lost is not.
    pub fn holds(&mut self, home: &[u8], name: Digest) -> bool {
        let path: PathBuf = place(home, name);
        if let Some(&verdict) = self.verdicts.get(&path) {
            return verdict;
        }
        let text: Option<Vec<u8>> = path.is_file().then(|| std::fs::read(&path).ok()).flatten();
        let set: Option<Set> = text.and_then(|text| serde_json::from_slice(&text).ok());
        if set.is_none() {
            // Its next user writes it anew.
            drop(std::fs::remove_file(&path));
        }
        let verdict: bool = set.is_some_and(|set| self.digest(home, &set).0 == name);
        self.verdicts.insert(path, verdict);
        verdict
    }
}

fn place(home: &[u8], name: Digest) -> PathBuf {
    as_path(home)
        .join(SIDECAR_DIR)
        .join(SETS_DIR)
        .join(name.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_holds_until_a_file_a_miss_or_a_listing_changes() {
        for changed in ["read", "missed", "listed/new"] {
            let dir = tempfile::tempdir().unwrap();
            let home = [dir.path().as_os_str().as_bytes(), b"/"].concat();
            for name in [SIDECAR_DIR, "listed"] {
                std::fs::create_dir(dir.path().join(name)).unwrap();
            }
            std::fs::write(dir.path().join("read"), "old").unwrap();
            let mut surroundings = Surroundings::default();
            let name = surroundings
                .save(&home, [&b"read"[..], b"missed", b"listed/"])
                .unwrap()
                .name;
            std::fs::write(dir.path().join("other"), "").unwrap();
            surroundings.forget();
            assert!(surroundings.holds(&home, name));
            std::fs::write(dir.path().join(changed), "longer").unwrap();
            surroundings.forget();
            assert!(!surroundings.holds(&home, name), "{changed}");
        }
    }
}
