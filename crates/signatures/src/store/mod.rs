//! A `.makepp` directory: its sidecars, and the journal through which builds share them.

mod folder;
mod journal;
mod tidying;

use crate::lock::RANGE_BITS;
use crate::places::SIDECAR_DIR;
use crate::{Entry, Naming, Note, Record, Sheet, Stamp, State, TargetLock};
use folder::Folder;
use journal::{Event, Journal, Line};
use rustc_hash::FxHashMap;
use std::io;
use std::path::{Path, PathBuf};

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

    /// [`Sheet::stamp`] for `directory`, without reading it. `None` if the journal has more to say.
    pub fn stamp_on_disk(&self, directory: &[u8]) -> Option<Stamp> {
        if self.journal.is_damaged || self.journal.pending.contains_key(directory) {
            return None;
        }
        Some(Sheet::stamp_in(&self.folder.path, directory))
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
        if !(self.journal.vouches_for(directory) && self.journal.is_as_read()) {
            let _lock = self.exclusively()?;
            self.reread_after_fold(directory);
        }
        self.sheet(directory);
        Ok(())
    }

    fn reread_after_fold(&mut self, directory: &[u8]) {
        if !self.journal.vouches_for(directory) {
            self.reread_if_replaced(directory);
            self.journal.vouch_for(directory);
        }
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
        self.finish_observed(directory, target, record, note, Vec::new())
    }

    /// Like [`Self::finish_with`], with the inputs that only observing has shown.
    pub fn finish_observed(
        &mut self,
        directory: &[u8],
        target: &[u8],
        record: Record<Entry>,
        note: Option<Note>,
        observed: Vec<Entry>,
    ) -> io::Result<()> {
        let note = note.map(|note| Note {
            started: record.started,
            ..note
        });
        self.append(Line {
            record: Some(record),
            note,
            observed,
            ..Line::new(directory, target, Event::End)
        })
    }

    /// Replaces a record that is right by one that spares the next build some work. This bypasses the journal,
    /// so it is lost if the build is killed, or if another one writes the sidecar first.
    pub fn amend(&mut self, directory: &[u8], target: &[u8], record: &Record<Entry>) {
        self.sheet(directory).set(target, Some(record));
    }

    /// Like [`Self::amend`], for the note of the record that is there.
    pub fn amend_note(&mut self, directory: &[u8], target: &[u8], note: Note) {
        let sheet = self.sheet(directory);
        if let Some(started) = sheet.record(target).map(|record| record.started) {
            sheet.set_note(target, Note { started, ..note });
            sheet.changed = true;
        }
    }

    /// Like [`Self::amend`], for the observed inputs of the record that is there.
    pub fn amend_observed(&mut self, directory: &[u8], target: &[u8], observed: &[Entry]) {
        self.sheet(directory).set_observed(target, observed);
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
        self.reread_after_fold(&line.directory.0);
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
            self.reread_after_fold(&directory);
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
            tidying::has_output_left(&home, directory, sheet, &counts)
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
        let mut on_disk = tidying::sheets(&self.folder);
        if !self.journal.is_empty()
            || lock.is_any_target_held()
            || on_disk
                .any(|found| found.is_none_or(|(directory, sheet)| is_needed(&directory, &sheet)))
        {
            return Ok(());
        }
        drop(on_disk);
        self.journal.close();
        self.folder.remove()
    }

    /// Removes the sets of surroundings that no record names. Call it after [`Self::fold`].
    pub fn remove_unused_sets(&mut self) -> io::Result<()> {
        let _lock = self.exclusively()?;
        if self.journal.is_empty() {
            tidying::remove_unused_sets(&self.folder);
        }
        Ok(())
    }
}
