//! Where entries lie in a cache directory, and how they get there.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, OnFile};

const KEY_DIGITS: usize = 64;
const FOLDER_DIGITS: usize = 2;
const LONGEST_NAME: usize = 128;
/// A clean that runs meanwhile may remove an empty folder that was just made.
const ATTEMPTS: usize = 4;

/// A format of entries. Each keeps to a folder of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    One = 1,
    Two,
}

impl Version {
    const ALL: [Self; 2] = [Self::One, Self::Two];

    fn folder(self) -> String {
        format!("v{}", self as u8)
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    version_folder: PathBuf,
    /// Those of the cache's directory, so that one user's umask does not shut the others out.
    folder_permissions: Permissions,
}

/// An entry as a listing sees it: by its name, without reading it.
pub(crate) struct Member {
    pub(crate) path: PathBuf,
    pub(crate) key: String,
    pub(crate) version: Version,
    /// The file name of its first output, if it has one.
    pub(crate) name: OsString,
    pub(crate) metadata: Metadata,
}

impl Layout {
    pub(crate) fn of_each_version(root: &Path) -> Result<Vec<Layout>, Error> {
        Version::ALL
            .iter()
            .map(|&version| Self::open(root, version))
            .collect()
    }

    pub(crate) fn open(root: &Path, version: Version) -> Result<Layout, Error> {
        let inspect = || -> io::Result<Layout> {
            let metadata: Metadata = fs::metadata(root)?;
            if !metadata.is_dir() {
                return Err(ErrorKind::NotADirectory.into());
            }
            Ok(Layout {
                version_folder: std::path::absolute(root)?.join(version.folder()),
                folder_permissions: Permissions::from_mode(metadata.permissions().mode() & 0o7777),
            })
        };
        inspect().on("open the build cache", root)
    }

    pub(super) fn entry(&self, key: &str, outputs: &[impl AsRef<Path>]) -> PathBuf {
        let first: Option<&OsStr> = outputs.first().and_then(|path| path.as_ref().file_name());
        let name: &[u8] = first.unwrap_or_default().as_bytes();
        let (folder, rest): (&str, &str) = key.split_at(FOLDER_DIGITS);
        let file: Vec<u8> = [rest.as_bytes(), b"_", &name[..name.len().min(LONGEST_NAME)]].concat();
        self.version_folder
            .join(folder)
            .join(OsStr::from_bytes(&file))
    }

    pub(super) fn new_incoming(&self) -> Result<NamedTempFile, Error> {
        let folder: PathBuf = self.incoming();
        self.in_folder(&folder, || NamedTempFile::new_in(&folder))
            .on("write in", &folder)
    }

    /// Renames a finished entry into place.
    pub(super) fn publish(&self, incoming: TempPath, entry: &Path) -> Result<(), Error> {
        let folder: &Path = entry.parent().unwrap_or(&self.version_folder);
        match self.in_folder(folder, || fs::rename(&incoming, entry)) {
            // Its old name is free for others now, so it must not be removed.
            Ok(()) => incoming.keep().map(drop).map_err(|failure| failure.error),
            // In a sticky folder, another user's entry for the same key stays. It is as good.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && entry.exists() => Ok(()),
            Err(error) => Err(error),
        }
        .on("write", entry)
    }

    /// Every entry. Files that this format would not have named so are left out.
    pub(crate) fn members(&self) -> Result<Vec<Member>, Error> {
        let mut members: Vec<Member> = Vec::new();
        for folder in self.entry_folders()? {
            members.extend(list(&folder)?.into_iter().filter_map(Member::at));
        }
        Ok(members)
    }

    pub(crate) fn entry_folders(&self) -> Result<Vec<PathBuf>, Error> {
        let is_entry_folder = |path: &PathBuf| {
            let name: &[u8] = path.file_name().unwrap_or_default().as_bytes();
            name.len() == FOLDER_DIGITS
                && name.iter().all(u8::is_ascii_hexdigit)
                && is_real_folder(path)
        };
        Ok(list(&self.version_folder)?
            .into_iter()
            .filter(is_entry_folder)
            .collect())
    }

    /// Entries that are being written, or whose writer was killed.
    pub(crate) fn unfinished(&self) -> Result<Vec<PathBuf>, Error> {
        let folder: PathBuf = self.incoming();
        if is_real_folder(&folder) {
            list(&folder)
        } else {
            Ok(Vec::new())
        }
    }

    fn incoming(&self) -> PathBuf {
        self.version_folder.join("incoming")
    }

    /// Runs `work`, making `folder` whenever it turns out to be missing.
    fn in_folder<T>(&self, folder: &Path, work: impl Fn() -> io::Result<T>) -> io::Result<T> {
        for _ in 1..ATTEMPTS {
            match work() {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    self.make_folder(&self.version_folder)?;
                    self.make_folder(folder)?;
                }
                outcome => return outcome,
            }
        }
        work()
    }

    fn make_folder(&self, folder: &Path) -> io::Result<()> {
        match fs::create_dir(folder) {
            Ok(()) => {
                // Some file systems have no permissions to set; the folder serves all the same.
                let _ = fs::set_permissions(folder, self.folder_permissions.clone());
                Ok(())
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            Err(error) => Err(error),
        }
    }
}

impl Member {
    /// The entry at `path`, if it is one.
    pub(crate) fn at(path: PathBuf) -> Option<Member> {
        let folder: &[u8] = path.parent()?.file_name()?.as_bytes();
        let version_folder: &OsStr = path.parent()?.parent()?.file_name()?;
        let version: Version = Version::ALL
            .into_iter()
            .find(|version| *version_folder == *version.folder())?;
        let (digits, rest): (&[u8], &[u8]) = path
            .file_name()?
            .as_bytes()
            .split_at_checked(KEY_DIGITS - FOLDER_DIGITS)?;
        let name: OsString = OsStr::from_bytes(rest.strip_prefix(b"_")?).to_owned();
        let key: String = String::from_utf8([folder, digits].concat()).ok()?;
        let metadata: Metadata = fs::symlink_metadata(&path).ok()?;
        let is_key: bool =
            key.len() == KEY_DIGITS && key.bytes().all(|digit| digit.is_ascii_hexdigit());
        (is_key && metadata.is_file()).then_some(Member {
            path,
            key,
            version,
            name,
            metadata,
        })
    }

    /// Its path from the cache's directory.
    pub(crate) fn path_in_cache(&self) -> PathBuf {
        let depth: usize = self.path.components().count();
        self.path
            .components()
            .skip(depth.saturating_sub(3))
            .collect()
    }
}

/// Cleaning must not follow a link out of the cache.
fn is_real_folder(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_dir())
}

fn list(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let path_of = |found: io::Result<DirEntry>| found.map(|found| found.path());
    match fs::read_dir(folder).and_then(|found| found.map(path_of).collect()) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        listing => listing.on("list", folder),
    }
}
