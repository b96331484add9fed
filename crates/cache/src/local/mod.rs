//! The build cache in a directory.

pub(crate) mod entry;
pub(crate) mod layout;

use std::ffi::OsString;
use std::fs::{self, File, FileTimes, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::NamedTempFile;

use crate::action::{Action, Fetch};
use crate::error::{Error, OnFile};
use crate::key::key;
use crate::staged::Staged;
use entry::{Fault, Heading, Reader};
use layout::Layout;

/// A cache directory, which any number of builds may use at once.
#[derive(Debug)]
pub struct Local {
    layout: Layout,
}

impl Local {
    /// Opens the cache in the directory `path`. An empty directory is a valid cache.
    pub fn open(path: &Path) -> Result<Local, Error> {
        Ok(Local {
            layout: Layout::open(path)?,
        })
    }

    /// Copies the action's outputs out of the cache: all of them, or none.
    /// A damaged entry is removed.
    pub fn fetch(&self, action: &Action) -> Result<Fetch, Error> {
        let key: String = key(action);
        let outputs: Vec<OsString> = action.sorted_outputs();
        let path: PathBuf = self.layout.entry(&key, &outputs);
        let file: File = match File::open(&path) {
            Ok(file) => file,
            // The entry of another user's private output is as good as absent.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::PermissionDenied
                ) =>
            {
                return Ok(Fetch::Miss);
            }
            Err(error) => return Err(error).on("read", &path),
        };
        match unpack(&file, &key, &action.dir, &outputs) {
            Ok(staged) => {
                staged.commit()?;
                // Cleaning goes by this time, which many mounts do not keep up. Only the entry's
                // owner may set it, so a refusal is no error.
                let _ = file.set_times(FileTimes::new().set_accessed(SystemTime::now()));
                Ok(Fetch::Hit)
            }
            Err(Fault::Damaged(reason)) => {
                // The cache may be read-only, or another build may have been quicker.
                let _ = fs::remove_file(&path);
                Ok(Fetch::Damaged(format!("`{}` {reason}", path.display())))
            }
            Err(Fault::Io(cause)) => Err(cause).on("copy from", &path),
            Err(Fault::Output(error)) => Err(error),
        }
    }

    /// Copies the action's outputs into the cache, unless one of them is not a regular file.
    pub fn store(&self, action: &Action) -> Result<(), Error> {
        if !action.has_cacheable_outputs()? {
            return Ok(());
        }
        let key: String = key(action);
        let outputs: Vec<OsString> = action.sorted_outputs();
        let path: PathBuf = self.layout.entry(&key, &outputs);
        let incoming: NamedTempFile = self.layout.new_incoming()?;
        let mut writer: BufWriter<&File> =
            entry::start(incoming.as_file(), &key, outputs.len()).on("write", &path)?;
        // Whoever may not read an output may not read its entry.
        let mut readers: u32 = 0o444;
        for output in &outputs {
            let source: PathBuf = action.dir.join(output);
            readers &=
                entry::append(&mut writer, output.as_bytes(), &source).on("cache", &source)?;
        }
        writer.flush().on("write", &path)?;
        drop(writer);
        let permissions: Permissions = Permissions::from_mode(readers | 0o400);
        incoming
            .as_file()
            .set_permissions(permissions)
            .on("write", &path)?;
        self.layout.publish(incoming.into_temp_path(), &path)
    }
}

/// Copies and checks every output, without yet replacing any.
fn unpack(file: &File, key: &str, dir: &Path, outputs: &[OsString]) -> Result<Staged, Fault> {
    let (mut reader, count): (Reader<'_>, usize) = Reader::open(file, key)?;
    if count != outputs.len() {
        return Err(Fault::Damaged("holds the wrong number of outputs"));
    }
    let mut staged: Staged = Staged::default();
    for output in outputs {
        let heading: Heading = reader.heading()?;
        if heading.path != output.as_bytes() {
            return Err(Fault::Damaged("holds another output"));
        }
        let mut copy: File = staged
            .add(&dir.join(output), 0o600)
            .map_err(Fault::Output)?;
        reader.content(&heading, &mut copy)?;
        copy.set_permissions(Permissions::from_mode(heading.mode))?;
    }
    reader.finish()?;
    Ok(staged)
}

/// Whether the entry in `file` is whole, and is the one for `key`.
pub(crate) fn is_intact(file: &File, key: &str) -> io::Result<bool> {
    let read_through = || -> Result<(), Fault> {
        let (mut reader, count): (Reader<'_>, usize) = Reader::open(file, key)?;
        for _ in 0..count {
            let heading: Heading = reader.heading()?;
            reader.content(&heading, &mut io::sink())?;
        }
        reader.finish()
    };
    match read_through() {
        Err(Fault::Io(cause)) => Err(cause),
        outcome => Ok(outcome.is_ok()),
    }
}
