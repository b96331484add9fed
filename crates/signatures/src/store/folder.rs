//! The `.makepp` directory itself, and its lock file.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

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
            made => made.and_then(|()| std::fs::write(self.path.join(".gitignore"), "*\n")),
        }
    }

    pub(super) fn open_for_writing(&self, path: &Path) -> io::Result<File> {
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

    pub(super) fn sidecar_files(&self) -> impl Iterator<Item = PathBuf> {
        std::fs::read_dir(&self.path)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"targets"))
            .map(|entry| entry.path())
    }
}
