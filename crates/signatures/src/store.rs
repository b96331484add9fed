//! A `.makepp` directory: its sidecars, and the journal through which builds share them.

use crate::json::Text;
use crate::lock::{RANGE_BITS, STORE_BYTE};
use crate::sheet::VERSION;
use crate::{Entry, Note, Record, Sheet, TargetLock};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub const SIDECAR_DIR: &str = ".makepp";
/// More than the first line of a journal takes.
const HEADER_ROOM: usize = 64;

/// Flat, since serde reads a tagged enum several times slower, and each sub-make reads the others' lines.
#[derive(Serialize, Deserialize)]
struct Line {
    directory: Text,
    target: Text,
    event: Event,
    /// Only for [`Event::End`], which must have one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    record: Option<Record<Entry>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    note: Option<Note>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Event {
    Start,
    End,
    Forget,
}

impl Line {
    fn new(directory: &[u8], target: &[u8], event: Event) -> Self {
        Self {
            directory: Text(directory.into()),
            target: Text(target.into()),
            event,
            record: None,
            note: None,
        }
    }

    fn is_whole(&self) -> bool {
        self.record.is_some() == (self.event == Event::End)
    }
}

/// The records of the rules that run in one directory.
pub struct Store {
    sidecars: PathBuf,
    /// Keyed by the targets' directory, relative to the makefile's: empty, or ending in a slash.
    slots: FxHashMap<Box<[u8]>, usize>,
    sheets: Vec<Sheet>,
    /// Journal lines of other builds that are not yet in `sheets`.
    pending: FxHashMap<Box<[u8]>, Vec<Line>>,
    /// The first line of the journal that was read, which tells it from its successors.
    journal_header: Vec<u8>,
    journal_offset: u64,
    journal_damaged: bool,
    /// Kept open between writes, since a large build writes twice for each action.
    lock: Option<Rc<File>>,
    journal: Option<Rc<File>>,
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
        let mut store = Self {
            sidecars: makefile_dir.join(SIDECAR_DIR),
            slots: FxHashMap::default(),
            sheets: Vec::new(),
            pending: FxHashMap::default(),
            journal_header: Vec::new(),
            journal_offset: 0,
            journal_damaged: false,
            lock: None,
            journal: None,
        };
        store.read_journal(File::open(store.journal_path()).ok().as_ref());
        store
    }

    pub fn sidecars(&self) -> &Path {
        &self.sidecars
    }

    fn journal_path(&self) -> PathBuf {
        self.sidecars.join(format!("journal.v{VERSION}.jsonl"))
    }

    /// Takes a sheet that was read ahead of need. False if it was here already.
    pub fn accept(&mut self, directory: &[u8], sheet: Sheet) -> bool {
        let is_new = !self.slots.contains_key(directory);
        if is_new {
            self.slots.insert(directory.into(), self.sheets.len());
            self.sheets.push(sheet);
        }
        is_new
    }

    /// The number of the sheet for `directory`, which is read if need be.
    pub fn slot(&mut self, directory: &[u8]) -> usize {
        self.slots.get(directory).copied().unwrap_or_else(|| {
            self.accept(directory, Sheet::read(&self.sidecars, directory));
            self.sheets.len() - 1
        })
    }

    pub fn sheet(&mut self, directory: &[u8]) -> &mut Sheet {
        let slot = self.slot(directory);
        let sheet = &mut self.sheets[slot];
        if self.journal_damaged && !std::mem::replace(&mut sheet.doubts_journal, true) {
            sheet.distrust(format!(
                "the journal in {} is damaged",
                self.sidecars.display()
            ));
        }
        for line in self.pending.remove(directory).into_iter().flatten() {
            apply(sheet, &line);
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

    fn sidecar_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = std::fs::read_dir(&self.sidecars)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let is_sidecar = |path: &PathBuf| {
            path.file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"targets"))
        };
        files.filter(is_sidecar)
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
        for path in self.sidecar_files() {
            match Sheet::directory_of(&path) {
                Some(directory) => found.directories.push(directory),
                None => found.unreadable.push(path),
            }
        }
        found
            .directories
            .extend(self.pending.keys().chain(self.slots.keys()).cloned());
        found.directories.sort();
        found.directories.dedup();
        found
    }

    /// Makes `.makepp`, which hides itself from git.
    pub fn create(&self) -> io::Result<()> {
        match std::fs::create_dir(&self.sidecars) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            made => made.and_then(|()| std::fs::write(self.sidecars.join(".gitignore"), "*\n")),
        }
    }

    fn open_for_writing(&self, path: &Path) -> io::Result<File> {
        let open = || {
            OpenOptions::new()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)
        };
        open().or_else(|_| self.create().and_then(|()| open()))
    }

    /// The lock that `key`, a hash of a target's path, stands for. It is not yet acquired.
    pub fn target_lock(&mut self, key: u64) -> io::Result<TargetLock> {
        Ok(TargetLock {
            file: self.lock_file()?,
            byte: (1 + (key & (u64::MAX >> (RANGE_BITS + 2))) as i64) << RANGE_BITS,
        })
    }

    fn lock_file(&mut self) -> io::Result<Rc<File>> {
        // An action may have removed the directory.
        match self
            .lock
            .take()
            .filter(|file| file.metadata().is_ok_and(|own| own.nlink() > 0))
        {
            Some(file) => Ok(self.lock.insert(file).clone()),
            None => Ok(self
                .lock
                .insert(Rc::new(self.open_for_writing(&self.sidecars.join("lock"))?))
                .clone()),
        }
    }

    /// Takes the store's lock, and reads what other builds have added to the journal.
    fn exclusively(&mut self) -> io::Result<TargetLock> {
        let lock = TargetLock {
            file: self.lock_file()?,
            byte: STORE_BYTE,
        };
        lock.acquire()?;
        let known = self
            .journal
            .as_ref()
            .and_then(|file| file.metadata().ok())
            .filter(|own| own.nlink() > 0);
        if known.is_none() {
            self.journal = OpenOptions::new()
                .read(true)
                .write(true)
                .open(self.journal_path())
                .ok()
                .map(Rc::new);
        }
        if known.is_none_or(|own| own.len() != self.journal_offset) {
            self.read_journal(self.journal.clone().as_deref());
        }
        Ok(lock)
    }

    /// Closes the files that are kept open. Locks that are held stay so.
    pub fn close(&mut self) {
        (self.lock, self.journal) = (None, None);
    }

    fn read_journal(&mut self, journal: Option<&File>) {
        let mut header = vec![0; HEADER_ROOM];
        let length = journal
            .and_then(|file| file.read_at(&mut header, 0).ok())
            .unwrap_or(0);
        header.truncate(memchr::memchr(b'\n', &header[..length]).map_or(0, |end| end + 1));
        if header != self.journal_header {
            // The journal that was read has been folded into the sidecars.
            self.pending.clear();
            self.journal_offset = if header.starts_with(b"{\"journal\":") {
                header.len() as u64
            } else {
                0
            };
            self.journal_header = header;
        }
        // A journal that was just made may get its header at any moment, and that is no line to be read.
        let is_begun = !self.journal_header.is_empty() || length == HEADER_ROOM;
        let Some(mut file) = journal.filter(|_| is_begun) else {
            return;
        };
        if file.seek(SeekFrom::Start(self.journal_offset)).is_err() {
            return;
        }
        let mut reader = BufReader::new(file.by_ref());
        let mut text = Vec::new();
        // A last line without its newline was cut short, and counts as not written.
        while reader.read_until(b'\n', &mut text).is_ok() && text.ends_with(b"\n") {
            self.journal_offset += text.len() as u64;
            match serde_json::from_slice::<Line>(&text) {
                Ok(line) if line.is_whole() => self
                    .pending
                    .entry(line.directory.0.clone())
                    .or_default()
                    .push(line),
                _ => self.journal_damaged = true,
            }
            text.clear();
        }
    }

    fn reread_if_replaced(&mut self, directory: &[u8]) {
        if let Some(sheet) = self
            .slots
            .get(directory)
            .map(|&slot| &mut self.sheets[slot])
            .filter(|sheet| sheet.stamp_on_disk() != sheet.read_stamp)
        {
            let edition = sheet.edition + 1;
            *sheet = Sheet::read(&self.sidecars, directory);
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
            // The old record must not vouch for what the action leaves, and emptying a file takes no space.
            drop(
                OpenOptions::new()
                    .write(true)
                    .truncate(true)
                    .open(&sheet.path),
            );
            sheet.read_stamp = sheet.stamp_on_disk();
        }
        apply(sheet, &line);
        written
    }

    fn write_line(&mut self, line: &Line) -> io::Result<()> {
        let _lock = self.exclusively()?;
        let journal = match self.journal.clone() {
            Some(open) => open,
            None => self
                .journal
                .insert(Rc::new(self.open_for_writing(&self.journal_path())?))
                .clone(),
        };
        self.reread_if_replaced(&line.directory.0);
        let mut text = Vec::with_capacity(2048);
        if self.journal_offset == 0 {
            text = format!(
                "{{\"journal\":{VERSION},\"id\":\"{:016x}\"}}\n",
                fastrand::u64(..)
            )
            .into_bytes();
            self.journal_header.clone_from(&text);
        }
        serde_json::to_writer(&mut text, line)?;
        text.push(b'\n');
        // This overwrites a line that was cut short; what is left of it still has no newline.
        journal.write_all_at(&text, self.journal_offset)?;
        self.journal_offset += text.len() as u64;
        Ok(())
    }

    /// Folds the journal into the sidecars. With nothing new, nothing is written.
    pub fn fold(&mut self) -> io::Result<()> {
        if self.journal_offset == 0 && !self.sheets.iter().any(|sheet| sheet.changed) {
            return Ok(());
        }
        let _lock = self.exclusively()?;
        let changed = self
            .slots
            .iter()
            .filter(|&(_, &slot)| self.sheets[slot].changed)
            .map(|(directory, _)| directory);
        let directories = if self.journal_damaged {
            self.directories()
        } else {
            changed.chain(self.pending.keys()).cloned().collect()
        };
        for directory in directories {
            self.reread_if_replaced(&directory);
            let sheet = self.sheet(&directory);
            if sheet.changed {
                sheet.write(&directory)?;
            }
        }
        self.journal_header.clear();
        self.close();
        (self.journal_offset, self.journal_damaged) = (0, false);
        std::fs::remove_file(self.journal_path()).or_else(|error| {
            if error.kind() == io::ErrorKind::NotFound {
                Ok(())
            } else {
                Err(error)
            }
        })
    }
}

fn apply(sheet: &mut Sheet, line: &Line) {
    match line.event {
        Event::Start => sheet.start(&line.target.0),
        Event::End | Event::Forget => sheet.set(&line.target.0, line.record.as_ref()),
    }
    line.note
        .iter()
        .for_each(|note| sheet.set_note(&line.target.0, note.clone()));
}
