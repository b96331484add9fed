//! The `.makepp` directory itself, and its lock file.

use crate::owner::give_to_owner;
use crate::places::KEPT_DIR;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// They tell git, and tar and backup programs, to pass over the directory.
const LABELS: [(&str, &str); 2] = [
    (".gitignore", "*\n"),
    (
        "CACHEDIR.TAG",
        "Signature: 8a477f597d28d172789f06886806bc55\n# mkpp keeps its build records here.\n",
    ),
];

pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// Kept open, since each action takes locks.
    lock: Option<Rc<File>>,
}

impl Folder {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, lock: None }
    }

    pub(super) fn create(&self) -> io::Result<()> {
        match std::fs::create_dir(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            made => made.and_then(|()| {
                give_to_owner(&self.path);
                self.label()
            }),
        }
    }

    /// Writes the labels that are missing.
    pub(super) fn label(&self) -> io::Result<()> {
        for (name, text) in LABELS {
            let path = self.path.join(name);
            if !path.exists() {
                std::fs::write(&path, text)?;
                give_to_owner(&path);
            }
        }
        Ok(())
    }

    pub(super) fn open_for_writing(&self, path: &Path) -> io::Result<File> {
        let mut options = OpenOptions::new();
        options.read(true).write(true);
        options.open(path).or_else(|_| {
            self.create()?;
            let file = options.create(true).truncate(false).open(path)?;
            give_to_owner(path);
            Ok(file)
        })
    }

    /// Removes the directory, or only the sidecars if it keeps old versions of the user's files.
    pub(super) fn remove(&mut self) -> io::Result<()> {
        self.close();
        let mut kept = std::fs::read_dir(self.path.join(KEPT_DIR))
            .into_iter()
            .flatten();
        if kept.next().is_none() {
            return std::fs::remove_dir_all(&self.path);
        }
        self.sidecar_files().try_for_each(std::fs::remove_file)
    }

    pub(super) fn lock_file(&mut self) -> io::Result<Rc<File>> {
        // An action may have removed the directory.
        if let Some(file) = &self.lock
            && file.metadata().is_ok_and(|metadata| metadata.nlink() > 0)
        {
            return Ok(file.clone());
        }
        let file = self.open_for_writing(&self.path.join("lock"))?;
        Ok(self.lock.insert(Rc::new(file)).clone())
    }

    pub(super) fn close(&mut self) {
        self.lock = None;
    }

    pub(super) fn sidecar_files(&self) -> impl Iterator<Item = PathBuf> + use<> {
        std::fs::read_dir(&self.path)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"targets"))
            .map(|entry| entry.path())
    }
}
