//! One of the two trees on disk, and the clock that dates its files.

use crate::binaries;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Text(String),
    Link(String),
    Directory,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) content: Content,
    /// Like the date, it is that of the file behind a link.
    text: String,
    date: SystemTime,
}

/// The files that the model knows of, at one moment.
#[derive(Default)]
pub(crate) struct Snapshot(pub(crate) BTreeMap<String, Entry>);

impl Snapshot {
    pub(crate) fn content(&self, path: &str) -> Option<&Content> {
        self.0.get(path).map(|entry| &entry.content)
    }

    pub(crate) fn text(&self, path: &str) -> &str {
        self.0.get(path).map_or("", |entry| &entry.text)
    }

    /// The path of the file behind a link.
    pub(crate) fn resolve(&self, path: &str) -> PathBuf {
        match self.content(path) {
            Some(Content::Link(destination)) => Path::new(path).with_file_name(destination),
            _ => path.into(),
        }
    }

    pub(crate) fn date(&self, path: &str) -> Option<SystemTime> {
        self.0.get(path).map(|entry| entry.date)
    }
}

pub(crate) struct Tree {
    pub(crate) root: PathBuf,
}

impl Tree {
    pub(crate) fn write(&self, path: &str, text: impl AsRef<[u8]>) {
        let path = self.root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub(crate) fn append(&self, path: &str, text: &str) {
        let file = File::options().append(true).open(self.root.join(path));
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub(crate) fn set_date(&self, path: &str, date: SystemTime) {
        let file = File::open(self.root.join(path)).unwrap();
        file.set_modified(date).unwrap();
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.root.join(path).symlink_metadata().is_ok()
    }

    pub(crate) fn remove(&self, path: &str) {
        let path = self.root.join(path);
        match path.symlink_metadata() {
            Ok(found) if found.is_dir() => fs::remove_dir_all(path).unwrap(),
            Ok(_) => fs::remove_file(path).unwrap(),
            Err(_) => {}
        }
    }

    pub(crate) fn snapshot(&self, paths: &[String]) -> Snapshot {
        let entries = paths
            .iter()
            .filter_map(|path| Some((path.clone(), entry(&self.root.join(path))?)));
        Snapshot(entries.collect())
    }

    /// Whether some file under the `.makepp/kept` of `home` holds `text`.
    pub(crate) fn has_saved(&self, home: &str, text: &str) -> bool {
        holds(&self.root.join(home).join(".makepp/kept"), text)
    }
}

fn entry(path: &Path) -> Option<Entry> {
    let found = path.symlink_metadata().ok()?;
    let text = String::from_utf8(fs::read(path).unwrap_or_default())
        .unwrap_or_else(|binary| binaries::text(binary.as_bytes()));
    let (content, found) = if found.is_symlink() {
        let destination = path.read_link().ok()?.display().to_string();
        (Content::Link(destination), path.metadata().ok()?)
    } else if found.is_dir() {
        (Content::Directory, found)
    } else {
        (Content::Text(text.clone()), found)
    };
    Some(Entry {
        content,
        text,
        date: found.modified().ok()?,
    })
}

fn holds(path: &Path, text: &str) -> bool {
    match path.read_dir() {
        Ok(entries) => entries.flatten().any(|entry| holds(&entry.path(), text)),
        Err(_) => fs::read(path).is_ok_and(|found| found == text.as_bytes()),
    }
}

/// Files are dated by a clock that moves in steps, so only a file can show that it has moved.
pub(crate) struct Clock(File);

impl Clock {
    pub(crate) fn new(folder: &Path) -> Self {
        Self(File::create(folder.join("clock")).unwrap())
    }

    fn read(&self) -> SystemTime {
        (&self.0).write_all(b".").unwrap();
        self.0.metadata().unwrap().modified().unwrap()
    }

    /// Waits for a date that is later than that of every file written so far.
    pub(crate) fn later(&self) -> SystemTime {
        let before = self.read();
        loop {
            let now = self.read();
            if now > before {
                return now;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
