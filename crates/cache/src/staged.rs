//! Outputs that wait beside their final place until all of them are known to be good.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, OnFile};

/// Dropping this removes its temporary files and leaves the outputs as they were.
#[derive(Default)]
pub(crate) struct Staged {
    files: Vec<(TempPath, PathBuf)>,
}

impl Staged {
    /// Opens the file that will become `destination`. `mode` is subject to the umask.
    pub(crate) fn add(&mut self, destination: &Path, mode: u32) -> Result<File, Error> {
        // Found only at the rename, this would leave some outputs replaced and others not.
        if fs::symlink_metadata(destination).is_ok_and(|found| found.is_dir()) {
            return Err(io::Error::from(ErrorKind::IsADirectory)).on("replace", destination);
        }
        let parent: &Path = destination.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(parent).on("create", parent)?;
        let (file, temporary): (File, TempPath) = tempfile::Builder::new()
            .prefix(".mkpp-")
            .permissions(Permissions::from_mode(mode))
            .tempfile_in(parent)
            .on("write", destination)?
            .into_parts();
        self.files.push((temporary, destination.to_owned()));
        Ok(file)
    }

    /// Renames every file into place.
    pub(crate) fn commit(self) -> Result<(), Error> {
        for (temporary, destination) in self.files {
            temporary
                .persist(&destination)
                .map_err(|failure| failure.error)
                .on("replace", &destination)?;
        }
        Ok(())
    }
}
