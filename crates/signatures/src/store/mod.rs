//! A `.makepp` directory: its sidecars, and the journal through which builds share them.

mod folder;
mod journal;

use crate::lock::RANGE_BITS;
use crate::{Entry, Naming, Note, Record, RecordName, Sheet, State, TargetLock};
use folder::Folder;
pub use folder::KEPT_DIR;
use journal::{Event, Journal, Line};
use rustc_hash::FxHashMap;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub const SIDECAR_DIR: &str = ".makepp";

/// The records of the rules that run in one directory.
pub struct Store {
    folder: Folder,
    /// Keyed by the targets' directory, relative to the makefile's: empty, or ending in a slash.
    slots: FxHashMap<Box<[u8]>, usize>,
    sheets: Vec<Sheet>,
    journal: Journal,
    /// `None` leaves each sidecar the name that it has.
    naming: Option<Naming>,
}

/// What a [`Store`] holds.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inventory {
    /// The directories that have records, sorted.
    pub directories: Vec<Box<[u8]>>,
    /// The sidecars that are too damaged to name their directory.
    pub unreadable: Vec<PathBuf>,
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

impl Store {
    /// Reads the journal, which exists only while a build runs or after one was killed.
    pub fn open(makefile_dir: &Path) -> Self {
        let folder = Folder::new(makefile_dir.join(SIDECAR_DIR));
        Self {
            journal: Journal::open(&folder.path),
            folder,
            slots: FxHashMap::default(),
            sheets: Vec::new(),
            naming: None,
        }
    }

    /// Chooses the names under which sidecars are written. Either kind is read.
    #[must_use]
    pub fn named(self, naming: Naming) -> Self {
        Self {
            naming: Some(naming),
            ..self
        }
    }

    pub fn sidecars(&self) -> &Path {
        &self.folder.path
    }

    /// Takes a sheet that was read ahead of need. False if it was here already.
    pub fn accept(&mut self, directory: &[u8], mut sheet: Sheet) -> bool {
        let is_new = !self.slots.contains_key(directory);
        if is_new {
            sheet.changed |=
                self.naming == Some(Naming::Inconspicuous) && sheet.naming() == Some(Naming::Json);
            self.slots.insert(directory.into(), self.sheets.len());
            self.sheets.push(sheet);
        }
        is_new
    }

    /// The number of the sheet for `directory`, which is read if need be.
    pub fn slot(&mut self, directory: &[u8]) -> usize {
        self.slots.get(directory).copied().unwrap_or_else(|| {
            self.accept(directory, Sheet::read(&self.folder.path, directory));
            self.sheets.len() - 1
        })
    }

    pub fn sheet(&mut self, directory: &[u8]) -> &mut Sheet {
        let slot = self.slot(directory);
        let sheet = &mut self.sheets[slot];
        if self.journal.is_damaged && !std::mem::replace(&mut sheet.doubts_journal, true) {
            sheet.distrust(format!(
                "the journal in {} is damaged",
                self.folder.path.display()
            ));
        }
        for line in self.journal.pending.remove(directory).into_iter().flatten() {
            line.apply_to(sheet);
        }
        sheet
    }

    /// The sheet in a [`Self::slot`], as [`Self::sheet`] last gave it.
    #[inline]
    pub fn loaded(&self, slot: usize) -> &Sheet {
        &self.sheets[slot]
    }

    pub fn loaded_mut(&mut self, slot: usize) -> &mut Sheet {
        &mut self.sheets[slot]
    }

    /// The sidecars that [`Self::directories`] cannot place, since they are damaged.
    pub fn unreadable(&self) -> Vec<PathBuf> {
        self.inventory().unreadable
    }

    /// Every directory that has records here.
    pub fn directories(&self) -> Vec<Box<[u8]>> {
        self.inventory().directories
    }

    /// [`Self::directories`] and [`Self::unreadable`], from one reading of the sidecars.
    pub fn inventory(&self) -> Inventory {
        let mut found = Inventory::default();
        for path in self.folder.sidecar_files() {
            match Sheet::directory_of(&path) {
                Some(directory) => found.directories.push(directory),
                None => found.unreadable.push(path),
            }
        }
        found.directories.extend(
            self.journal
                .pending
                .keys()
                .chain(self.slots.keys())
                .cloned(),
        );
        found.directories.sort();
        found.directories.dedup();
        found
    }

    /// Makes `.makepp`, which hides itself from git and from backups.
    pub fn create(&self) -> io::Result<()> {
        self.folder.create()
    }

    /// The lock that `key`, a hash of a target's path, stands for. It is not yet acquired.
    pub fn target_lock(&mut self, key: u64) -> io::Result<TargetLock> {
        let byte = (1 + (key & (u64::MAX >> (RANGE_BITS + 2))) as i64) << RANGE_BITS;
        Ok(TargetLock::new(self.folder.lock_file()?, byte))
    }

    /// Takes the store's lock, and reads what other builds have added to the journal.
    fn exclusively(&mut self) -> io::Result<TargetLock> {
        let lock = TargetLock::of_store(self.folder.lock_file()?, &self.folder.path)?;
        self.journal.catch_up();
        Ok(lock)
    }

    /// Closes the files that are kept open. Locks that are held stay so.
    pub fn close(&mut self) {
        self.folder.close();
        self.journal.close();
    }

    fn reread_if_replaced(&mut self, directory: &[u8]) {
        if let Some(sheet) = self
            .slots
            .get(directory)
            .map(|&slot| &mut self.sheets[slot])
            .filter(|sheet| sheet.is_replaced())
        {
            let edition = sheet.edition + 1;
            *sheet = Sheet::read(&self.folder.path, directory);
            sheet.edition = edition;
        }
    }

    /// Takes in what other builds have recorded for `directory` since it was read.
    pub fn catch_up(&mut self, directory: &[u8]) -> io::Result<()> {
        let _lock = self.exclusively()?;
        self.reread_if_replaced(directory);
        self.sheet(directory);
        Ok(())
    }

    /// Notes that an action is about to change the target.
    pub fn start(&mut self, directory: &[u8], target: &[u8]) -> io::Result<()> {
        self.append(Line::new(directory, target, Event::Start))
    }

    /// Replaces the target's record; `None` removes it.
    pub fn finish(
        &mut self,
        directory: &[u8],
        target: &[u8],
        record: Option<Record<Entry>>,
    ) -> io::Result<()> {
        let event = if record.is_some() {
            Event::End
        } else {
            Event::Forget
        };
        self.append(Line {
            record,
            ..Line::new(directory, target, event)
        })
    }

    /// Like [`Self::finish`], with a note that lasts until the target's action runs again.
    pub fn finish_with(
        &mut self,
        directory: &[u8],
        target: &[u8],
        record: Record<Entry>,
        note: Option<Note>,
    ) -> io::Result<()> {
        let note = note.map(|note| Note {
            started: record.started,
            ..note
        });
        self.append(Line {
            record: Some(record),
            note,
            ..Line::new(directory, target, Event::End)
        })
    }

    /// Replaces a record that is right by one that spares the next build some work. This bypasses the journal,
    /// so it is lost if the build is killed, or if another one writes the sidecar first.
    pub fn amend(&mut self, directory: &[u8], target: &[u8], record: &Record<Entry>) {
        self.sheet(directory).set(target, Some(record));
    }

    fn append(&mut self, line: Line) -> io::Result<()> {
        let written = self.write_line(&line);
        let sheet = self.sheet(&line.directory.0);
        if written.is_err() && line.event == Event::Start && sheet.record(&line.target.0).is_some()
        {
            // The old record must not vouch for what the action leaves.
            sheet.spoil();
        }
        line.apply_to(sheet);
        written
    }

    fn write_line(&mut self, line: &Line) -> io::Result<()> {
        let _lock = self.exclusively()?;
        self.reread_if_replaced(&line.directory.0);
        self.journal.write(&self.folder, line)
    }

    /// Folds the journal into the sidecars. With nothing new, nothing is written.
    pub fn fold(&mut self) -> io::Result<()> {
        if self.journal.is_empty() && !self.sheets.iter().any(|sheet| sheet.changed) {
            return Ok(());
        }
        let _lock = self.exclusively()?;
        let changed = self
            .slots
            .iter()
            .filter(|&(_, &slot)| self.sheets[slot].changed)
            .map(|(directory, _)| directory);
        let directories = if self.journal.is_damaged {
            self.directories()
        } else {
            changed
                .chain(self.journal.pending.keys())
                .cloned()
                .collect()
        };
        for directory in directories {
            self.reread_if_replaced(&directory);
            let naming = self.naming;
            let sheet = self.sheet(&directory);
            if sheet.changed {
                sheet.write(&directory, naming)?;
            }
        }
        self.close();
        self.journal.remove()?;
        self.folder.label()
    }

    /// Whether some sidecar bears a name of this kind.
    pub fn has_sidecar_named(&self, naming: Naming) -> bool {
        self.sheets
            .iter()
            .any(|sheet| sheet.naming() == Some(naming))
    }

    /// Removes `.makepp` unless one of its outputs is left and `counts`, another build is at work, or a
    /// sidecar cannot be read. Call it after [`Self::fold`].
    pub fn remove_unless(&mut self, counts: impl Fn(State) -> bool) -> io::Result<()> {
        let home = self.folder.path.with_file_name("");
        let is_needed = |directory: &[u8], sheet: &Sheet| {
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
                    .any(|path| is_there(&home, path))
            })
        };
        let mut in_hand = self
            .slots
            .iter()
            .map(|(directory, &slot)| (directory, &self.sheets[slot]));
        // Most often the records in hand settle it, and nothing is read.
        if in_hand.any(|(directory, sheet)| is_needed(directory, sheet))
            || !self.folder.path.is_dir()
        {
            return Ok(());
        }
        let lock = self.exclusively()?;
        if !self.journal.is_empty() || lock.is_any_target_held() {
            return Ok(());
        }
        for path in self.folder.sidecar_files() {
            let Some(directory) = Sheet::directory_of(&path) else {
                return Ok(());
            };
            let sheet = Sheet::read(&self.folder.path, &directory);
            if sheet.is_beside_newer() || is_needed(&directory, &sheet) {
                return Ok(());
            }
        }
        self.journal.close();
        self.folder.remove()
    }
}
