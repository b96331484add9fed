//! One sidecar: the records of the targets in one directory.

mod compact;
mod format;

pub use format::Naming;
use format::{
    Header, Observed, Records, Stored, VERSION, checksum_field, file_name, has_right_checksum,
};

use crate::json::Text;
use crate::note::Notes;
use crate::owner::give_to_owner;
use crate::{Basis, Entry, Kind, Note, Record, Stamp, Stat, State, architecture, now};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// A larger file is taken for a damaged one, rather than fill the memory.
const MAX_SIZE: u64 = 4 << 30;

#[derive(Default)]
pub struct Sheet {
    entries: Vec<Entry>,
    records: Records,
    observed: BTreeMap<Text, Observed>,
    inherited: BTreeSet<Text>,
    notes: Notes,
    /// Entries by [`key`]; built when the first record is added.
    index: FxHashMap<u64, u32>,
    /// Records were lost, so the date of a file that is no newer than this proves nothing.
    pub distrust_until: Option<i64>,
    /// Why records were lost, for the user.
    pub warning: Option<String>,
    /// Counts the times that the sheet was read again, which renumbers its entries.
    pub edition: u32,
    /// The sidecar's path without its ending.
    stem: PathBuf,
    /// The file that was read.
    found: Option<Found>,
    pub(crate) changed: bool,
    /// `distrust_until` takes account of the damaged journal.
    pub(crate) doubts_journal: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Found {
    naming: Naming,
    stamp: Stamp,
}

/// An older release may have written its own sidecar beside this one's, so the later one counts.
fn find(stem: &Path) -> Option<Found> {
    let look = |naming: Naming| {
        let stat = Stat::of(naming.path(stem).as_os_str().as_bytes())?;
        (stat.kind == Kind::File).then_some(Found {
            naming,
            stamp: stat.stamp,
        })
    };
    Naming::ALL
        .into_iter()
        .filter_map(look)
        .max_by_key(|found| found.stamp.mtime)
}

fn stamp_of(found: Option<Found>) -> Stamp {
    found.map(|found| found.stamp).unwrap_or_default()
}

fn key(entry: &Entry) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, (&entry.path, entry.signature))
}

impl Sheet {
    /// Reads the sidecar in `sidecars` for the targets in `directory`. A missing one is empty.
    pub fn read(sidecars: &Path, directory: &[u8]) -> Self {
        let name = file_name(directory);
        Self::read_file(sidecars.join(&name)).unwrap_or_else(|newer| {
            // The newer version's records stay as they are, for that version.
            let beside = sidecars.join(format!("{name}.v{VERSION}"));
            let mut sheet = Self::read_file(beside.clone()).unwrap_or_else(|_| Self {
                stem: beside,
                ..Self::default()
            });
            let written = Stat::of(newer.as_os_str().as_bytes()).map(|stat| stat.stamp.ctime);
            if sheet.distrust_until < written {
                sheet.distrust(format!(
                    "{} is from a newer version of mkpp",
                    newer.display()
                ));
            }
            sheet
        })
    }

    /// Fails, with the path, on a file of a later version.
    fn read_file(stem: PathBuf) -> Result<Self, PathBuf> {
        let mut sheet = Self {
            found: find(&stem),
            stem,
            ..Self::default()
        };
        let Some(Found { naming, stamp }) = sheet.found else {
            return Ok(sheet);
        };
        let path = naming.path(&sheet.stem);
        let bytes = crate::read_whole(path.as_os_str().as_bytes(), stamp.size, MAX_SIZE)
            .unwrap_or_default();
        let parse = || compact::read(&bytes).or_else(|| serde_json::from_slice(&bytes).ok());
        let parsed = has_right_checksum(&bytes).then(parse).flatten();
        let in_range = |stored: &Stored<Records>| {
            let mut indexes = stored
                .targets
                .values()
                .flat_map(|record| record.dependencies().chain(&record.outputs))
                .chain(
                    stored
                        .observed
                        .values()
                        .flat_map(|observed| &observed.files),
                );
            indexes.all(|&index| (index as usize) < stored.files.len())
        };
        match parsed.filter(|stored| (1..=VERSION).contains(&stored.version) && in_range(stored)) {
            Some(mut stored) => {
                if *stored.architecture != *architecture() {
                    for record in stored.targets.values_mut() {
                        record
                            .architecture
                            .get_or_insert_with(|| stored.architecture.clone());
                    }
                }
                stored.files.shrink_to_fit();
                if stored.version == 1 {
                    stored.inherited = stored.targets.keys().cloned().collect();
                }
                sheet.inherited = stored.inherited;
                sheet.observed = stored.observed;
                sheet.notes = stored.notes;
                sheet.entries = stored.files;
                sheet.records = stored.targets;
                sheet.distrust_until = stored.distrust_until;
            }
            None if serde_json::from_slice::<Header>(&bytes)
                .is_ok_and(|header| header.version > VERSION) =>
            {
                return Err(path);
            }
            None => sheet.distrust(format!("{} is damaged", path.display())),
        }
        Ok(sheet)
    }

    /// The directory that the sidecar at `path` is for.
    pub(crate) fn directory_of(path: &Path) -> Option<Box<[u8]>> {
        Some(
            serde_json::from_slice::<Header>(&std::fs::read(path).ok()?)
                .ok()?
                .directory?
                .0,
        )
    }

    pub(crate) fn distrust(&mut self, cause: String) {
        self.warning = Some(format!("{cause}; targets without a record will be rebuilt"));
        self.distrust_until = Some(now());
        self.changed = true;
    }

    /// Whether another build has written the sidecar since it was read.
    pub(crate) fn is_replaced(&self) -> bool {
        find(&self.stem) != self.found
    }

    /// That of its sidecar, or the default one if there is none. `None` if it has changed since.
    pub fn stamp(&self) -> Option<Stamp> {
        (!self.changed).then(|| stamp_of(self.found))
    }

    /// What [`Self::stamp`] would give after [`Self::read`].
    pub(crate) fn stamp_in(sidecars: &Path, directory: &[u8]) -> Stamp {
        stamp_of(find(&sidecars.join(file_name(directory))))
    }

    /// Whether it stands in for a sidecar of a later version.
    pub(crate) fn is_beside_newer(&self) -> bool {
        self.stem.extension().is_some()
    }

    /// `None` if there is no file.
    pub(crate) fn naming(&self) -> Option<Naming> {
        Some(self.found?.naming)
    }

    /// Empties the sidecar, which takes no space. It then counts as damaged.
    pub(crate) fn spoil(&mut self) {
        if let Some(naming) = self.naming() {
            drop(std::fs::File::create(naming.path(&self.stem)));
            self.found = find(&self.stem);
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn record(&self, name: &[u8]) -> Option<&Record> {
        self.records.get(name)
    }

    /// Where the record stands, until one is removed or the sheet is read again.
    pub fn position(&self, name: &[u8]) -> Option<usize> {
        self.records.get_index_of(name)
    }

    /// Like [`Self::record`], but quicker if the record still has its `position`.
    #[inline]
    pub fn record_near(&self, position: usize, name: &[u8]) -> Option<&Record> {
        match self.records.get_index(position) {
            Some((key, record)) if *key.0 == *name => Some(record),
            _ => self.record(name),
        }
    }

    pub fn records(&self) -> impl Iterator<Item = (&[u8], &Record)> {
        self.records.iter().map(|(name, record)| (&*name.0, record))
    }

    /// What is known besides of the run that the record tells of.
    pub fn note(&self, name: &[u8]) -> Option<&Note> {
        let started = self.record(name)?.started;
        self.notes
            .all()
            .get(name)
            .map(Box::as_ref)
            .filter(|note| note.started == started)
    }

    /// The entries of the inputs that only observing has shown.
    #[inline]
    pub fn observed(&self, name: &[u8]) -> &[u32] {
        let is_current = |observed: &&Observed| {
            self.record(name)
                .is_some_and(|record| record.started == observed.started)
        };
        self.observed
            .get(name)
            .filter(is_current)
            .map_or(&[], |observed| &observed.files)
    }

    /// Whether the record is as version 1 of the format had it.
    #[inline]
    pub fn is_inherited(&self, name: &[u8]) -> bool {
        self.inherited.contains(name)
    }

    /// For the record that is there.
    pub(crate) fn set_observed(&mut self, name: &[u8], entries: &[Entry]) {
        let started = self.record(name).map_or(0, |record| record.started);
        let files = entries.iter().map(|entry| self.index_of(entry)).collect();
        self.observed
            .insert(Text(name.into()), Observed { started, files });
    }

    pub(crate) fn set_note(&mut self, name: &[u8], note: Note) {
        self.notes.insert(name, note);
    }

    /// The record with its entries written out.
    pub fn whole(&self, record: &Record) -> Record<Entry> {
        record.map(|&index| self.entries[index as usize].clone())
    }

    /// Notes that the entry's signature holds under `stamp`. It is written if `worth_writing`.
    pub fn restamp(&mut self, index: u32, stamp: Stamp, worth_writing: bool) {
        if self.may_restamp(index) {
            self.entries[index as usize].stamp = Some(stamp);
            self.changed |= worth_writing;
        }
    }

    /// Version 1 signed compiles by the method `C`. Only its stamp tells that such a file is unedited.
    fn may_restamp(&self, index: u32) -> bool {
        self.inherited.is_empty()
            || self.entries[index as usize].signature.scheme() != Basis::C.into()
    }

    /// Whether the sheet will be written.
    pub fn is_changed(&self) -> bool {
        self.changed
    }

    pub(crate) fn start(&mut self, name: &[u8]) {
        let record = self.records.entry(Text(name.into())).or_default();
        // No scan is to be trusted now, and the zero stays if the action is killed.
        record.context = 0;
        // The outputs of a started record are files that mkpp made, and so may remove.
        if std::mem::replace(&mut record.state, State::Started) == State::Adopted {
            record.outputs.clear();
        }
        self.changed = true;
    }

    pub(crate) fn set(&mut self, name: &[u8], record: Option<&Record<Entry>>) {
        self.changed = true;
        self.inherited.remove(name);
        let Some(record) = record else {
            return drop(self.records.swap_remove(name));
        };
        let mut record = record.map(|entry| self.index_of(entry));
        record
            .architecture
            .take_if(|named| **named == *architecture());
        self.records.insert(Text(name.into()), record);
    }

    /// Adds the entry, unless one for the same version of the file is there.
    fn index_of(&mut self, entry: &Entry) -> u32 {
        if self.index.is_empty() {
            let numbered = self.entries.iter().zip(0..);
            self.index = numbered.map(|(entry, at)| (key(entry), at)).collect();
        }
        let same = |&index: &u32| {
            let known = &self.entries[index as usize];
            known.signature == entry.signature && known.path == entry.path
        };
        let index = self
            .index
            .get(&key(entry))
            .copied()
            .filter(same)
            .unwrap_or_else(|| {
                self.index.insert(key(entry), self.entries.len() as u32);
                self.entries.push(entry.clone());
                self.entries.len() as u32 - 1
            });
        if entry.stamp.is_some() && self.may_restamp(index) {
            self.entries[index as usize].stamp = entry.stamp;
        }
        index
    }

    /// Replaces the sidecar in one step, leaving out the entries that no record uses. Without a
    /// `naming` it keeps its name.
    pub(crate) fn write(
        &mut self,
        directory: &[u8],
        naming: Option<Naming>,
    ) -> std::io::Result<()> {
        let mut files = Vec::new();
        let mut renumbered = vec![None; self.entries.len()];
        let sorted: BTreeMap<&Text, &Record> = self.records.iter().collect();
        let mut renumber = |&index: &u32| {
            *renumbered[index as usize].get_or_insert_with(|| {
                files.push(self.entries[index as usize].clone());
                files.len() - 1
            })
        };
        let targets: BTreeMap<_, _> = sorted
            .into_iter()
            .map(|(name, record)| (name, record.map(&mut renumber)))
            .collect();
        let observed = (self.observed.iter())
            .filter(|(name, _)| !self.observed(&name.0).is_empty())
            .map(|(name, &Observed { started, ref files })| {
                let files = files.iter().map(|index| renumber(index) as u32).collect();
                (name.clone(), Observed { started, files })
            })
            .collect();
        let noted = targets
            .keys()
            .filter_map(|&name| Some((name.clone(), Box::new(self.note(&name.0)?.clone()))));
        let notes = noted.collect::<BTreeMap<Text, Box<Note>>>().into();
        let (directory, architecture) = (Text(directory.into()), architecture().into());
        let stored = Stored {
            version: VERSION,
            architecture,
            directory,
            distrust_until: self.distrust_until,
            files,
            targets,
            observed,
            inherited: self.inherited.clone(),
            notes,
        };
        let mut text = serde_json::to_vec(&stored)?;
        text.pop();
        text.extend(checksum_field(&text).bytes());
        // The caller holds the store's lock, so one temporary name is enough.
        let temporary = self.stem.with_file_name("new.tmp");
        let naming = naming.or(self.naming()).unwrap_or_default();
        let written = std::fs::write(&temporary, text.as_bytes()).and_then(|()| {
            give_to_owner(&temporary);
            std::fs::rename(&temporary, naming.path(&self.stem))
        });
        written.inspect_err(|_| drop(std::fs::remove_file(&temporary)))?;
        for other in Naming::ALL.into_iter().filter(|&other| other != naming) {
            drop(std::fs::remove_file(other.path(&self.stem)));
        }
        self.found = find(&self.stem);
        self.changed = false;
        Ok(())
    }
}
