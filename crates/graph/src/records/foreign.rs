//! The records of repositories, which are only ever read.

use crate::files::{as_path, split_name};
use mkpp_signatures::{SIDECAR_DIR, Signature, Stat, State, Store};
use rustc_hash::FxHashMap;

/// For each directory that was asked about, the names that mkpp built there and their signatures.
#[derive(Default)]
pub(crate) struct Foreign(FxHashMap<Vec<u8>, FxHashMap<Vec<u8>, Signature>>);

impl Foreign {
    /// Whether mkpp built the file at this absolute path, and nobody has changed it since.
    pub(crate) fn was_built(&mut self, path: &[u8]) -> bool {
        let (prefix, name) = split_name(path);
        let built = self.0.entry(prefix.to_vec());
        built
            .or_insert_with(|| built_in(prefix))
            .get(name)
            .is_some_and(|&then| Signature::of_file(path, Stat::of(path), then.basis) == then)
    }
}

/// The makefile that owns a rule may lie in any directory above its target.
fn built_in(prefix: &[u8]) -> FxHashMap<Vec<u8>, Signature> {
    let mut built = FxHashMap::default();
    for slash in memchr::memchr_iter(b'/', prefix) {
        let (home, below) = prefix.split_at(slash + 1);
        if !as_path(home).join(SIDECAR_DIR).is_dir() {
            continue;
        }
        let mut store = Store::open(as_path(home));
        let sheet = store.sheet(below);
        let records = sheet.records().map(|(_, record)| record);
        for record in records.filter(|record| record.state == State::Built) {
            for &index in &record.outputs {
                let entry = &sheet.entries()[index as usize];
                let (dir, name) = split_name(&entry.path);
                if dir == below {
                    built.insert(name.to_vec(), entry.signature);
                }
            }
        }
    }
    built
}
