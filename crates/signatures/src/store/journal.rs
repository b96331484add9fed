//! The journal, through which builds share the starts and ends of actions as they happen.

use super::folder::Folder;
use crate::json::Text;
use crate::{Entry, Note, Record, Sheet};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Its lines may hold the notes of any sidecar version, so all releases share one journal.
const VERSION: u32 = 1;
/// More than the first line of a journal takes.
const HEADER_ROOM: usize = 64;

/// Flat, since serde reads a tagged enum several times slower, and each sub-make reads the others' lines.
#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) directory: Text,
    pub(super) target: Text,
    pub(super) event: Event,
    /// Only for [`Event::End`], which must have one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) record: Option<Record<Entry>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) note: Option<Note>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) observed: Vec<Entry>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Event {
    Start,
    End,
    Forget,
}

impl Line {
    pub(super) fn new(directory: &[u8], target: &[u8], event: Event) -> Self {
        Self {
            directory: Text(directory.into()),
            target: Text(target.into()),
            event,
            record: None,
            note: None,
            observed: Vec::new(),
        }
    }

    pub(super) fn apply_to(&self, sheet: &mut Sheet) {
        match self.event {
            Event::Start => sheet.start(&self.target.0),
            Event::End | Event::Forget => sheet.set(&self.target.0, self.record.as_ref()),
        }
        if !self.observed.is_empty() {
            sheet.set_observed(&self.target.0, &self.observed);
        }
        if let Some(note) = &self.note {
            sheet.set_note(&self.target.0, note.clone());
        }
    }

    fn is_whole(&self) -> bool {
        self.record.is_some() == (self.event == Event::End)
    }
}

/// It exists only while a build runs, or after one was killed.
#[derive(Default)]
pub(super) struct Journal {
    path: PathBuf,
    /// The first line of the file that was read, which tells it from its successors.
    header: Vec<u8>,
    offset: u64,
    /// Kept open between writes, since a large build writes twice for each action.
    file: Option<Rc<File>>,
    /// The lines of other builds that are not yet in a sheet, by directory.
    pub(super) pending: FxHashMap<Box<[u8]>, Vec<Line>>,
    /// The directories whose sidecars have been checked while this file was open. A build that
    /// replaces a sidecar removes the journal, so they need no second look.
    checked: FxHashSet<Box<[u8]>>,
    pub(super) is_damaged: bool,
}

impl Journal {
    pub(super) fn open(sidecars: &Path) -> Self {
        let mut journal = Self {
            path: sidecars.join(format!("journal.v{VERSION}.jsonl")),
            ..Self::default()
        };
        journal.read(File::open(&journal.path).ok().as_ref());
        journal
    }

    pub(super) fn is_empty(&self) -> bool {
        self.offset == 0
    }

    /// `None` if it is not open, or has been removed.
    fn length(&self) -> Option<u64> {
        let metadata = self.file.as_deref()?.metadata().ok()?;
        (metadata.nlink() > 0).then_some(metadata.len())
    }

    /// Whether no other build has added to it or folded it since it was last read.
    pub(super) fn is_as_read(&self) -> bool {
        self.length() == Some(self.offset)
    }

    /// Reads what other builds have added. The caller holds the store's lock.
    pub(super) fn catch_up(&mut self) {
        let length = self.length();
        if length.is_none() {
            self.checked.clear();
            let opened = OpenOptions::new().read(true).write(true).open(&self.path);
            self.file = opened.ok().map(Rc::new);
        }
        if length != Some(self.offset) {
            self.read(self.file.clone().as_deref());
        }
    }

    fn read(&mut self, file: Option<&File>) {
        let mut header = vec![0; HEADER_ROOM];
        let length = file
            .and_then(|file| file.read_at(&mut header, 0).ok())
            .unwrap_or(0);
        header.truncate(memchr::memchr(b'\n', &header[..length]).map_or(0, |end| end + 1));
        if header != self.header {
            // The journal that was read has been folded into the sidecars.
            self.pending.clear();
            self.offset = if header.starts_with(b"{\"journal\":") {
                header.len() as u64
            } else {
                0
            };
            self.header = header;
        }
        // A journal that was just made may get its header at any moment, and that is no line to be read.
        let is_begun = !self.header.is_empty() || length == HEADER_ROOM;
        if is_begun
            && let Some(mut file) = file
            && file.seek(SeekFrom::Start(self.offset)).is_ok()
        {
            self.read_lines(BufReader::new(file));
        }
    }

    fn read_lines(&mut self, mut reader: impl BufRead) {
        let mut text = Vec::new();
        // A last line without its newline was cut short, and counts as not written.
        while reader.read_until(b'\n', &mut text).is_ok() && text.ends_with(b"\n") {
            self.offset += text.len() as u64;
            match serde_json::from_slice::<Line>(&text) {
                Ok(line) if line.is_whole() => self
                    .pending
                    .entry(line.directory.0.clone())
                    .or_default()
                    .push(line),
                _ => self.is_damaged = true,
            }
            text.clear();
        }
    }

    /// The caller holds the store's lock, and has caught up.
    pub(super) fn write(&mut self, folder: &Folder, line: &Line) -> io::Result<()> {
        let file = match &self.file {
            Some(open) => open,
            None => self
                .file
                .insert(Rc::new(folder.open_for_writing(&self.path)?)),
        };
        let mut text = Vec::with_capacity(2048);
        if self.offset == 0 {
            let id = fastrand::u64(..);
            text = format!("{{\"journal\":{VERSION},\"id\":\"{id:016x}\"}}\n").into_bytes();
            self.header.clone_from(&text);
        }
        serde_json::to_writer(&mut text, line)?;
        text.push(b'\n');
        // This overwrites a line that was cut short; what is left of it still has no newline.
        file.write_all_at(&text, self.offset)?;
        self.offset += text.len() as u64;
        Ok(())
    }

    pub(super) fn vouches_for(&self, directory: &[u8]) -> bool {
        self.checked.contains(directory)
    }

    /// Notes that the directory's sheet is that of its sidecar. The caller holds the store's lock.
    pub(super) fn vouch_for(&mut self, directory: &[u8]) {
        if self.file.is_some() && !self.is_empty() {
            self.checked.insert(directory.into());
        }
    }

    pub(super) fn close(&mut self) {
        self.checked.clear();
        self.file = None;
    }

    /// For when all its lines are in the sidecars.
    pub(super) fn remove(&mut self) -> io::Result<()> {
        *self = Self {
            path: std::mem::take(&mut self.path),
            ..Self::default()
        };
        match std::fs::remove_file(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }
}
