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
use crate::shelf::{Printed, Restored, Shelf, Slot};
use crate::staged::Staged;
use entry::{Fault, Heading, Reader};
use layout::{Layout, Member, Version};

/// The names of the parts that hold what was printed.
const STREAMS: [&[u8]; 2] = [b"stdout", b"stderr"];

/// A cache directory, which any number of builds may use at once.
#[derive(Debug)]
pub struct Local {
    version_1: Layout,
    version_2: Layout,
}

/// One entry, and where its files are outside the cache.
struct Entry<'a, File> {
    layout: &'a Layout,
    version: Version,
    key: &'a str,
    dir: &'a Path,
    files: &'a [File],
}

impl Local {
    /// Opens the cache in the directory `path`. An empty directory is a valid cache.
    pub fn open(path: &Path) -> Result<Local, Error> {
        Ok(Local {
            version_1: Layout::open(path, Version::One)?,
            version_2: Layout::open(path, Version::Two)?,
        })
    }

    /// Copies the action's outputs out of version 1 of the cache: all of them, or none.
    /// A damaged entry is removed.
    pub fn fetch(&self, action: &Action) -> Result<Fetch, Error> {
        let (key, outputs): (String, Vec<OsString>) = (key(action), action.sorted_outputs());
        Ok(match self.of_action(action, &key, &outputs).restore()? {
            Restored::Hit(_) => Fetch::Hit,
            Restored::Miss => Fetch::Miss,
            Restored::Damaged(reason) => Fetch::Damaged(reason),
        })
    }

    /// Copies the action's outputs into version 1 of the cache, unless one of them is not a regular
    /// file.
    pub fn store(&self, action: &Action) -> Result<(), Error> {
        if !action.has_cacheable_outputs()? {
            return Ok(());
        }
        let (key, outputs): (String, Vec<OsString>) = (key(action), action.sorted_outputs());
        self.of_action(action, &key, &outputs)
            .keep(&Printed::default())
    }

    fn of_action<'a>(
        &'a self,
        action: &'a Action,
        key: &'a str,
        outputs: &'a [OsString],
    ) -> Entry<'a, OsString> {
        Entry {
            layout: &self.version_1,
            version: Version::One,
            key,
            dir: &action.dir,
            files: outputs,
        }
    }

    fn in_slot<'a>(&'a self, slot: &'a Slot) -> Entry<'a, PathBuf> {
        Entry {
            layout: &self.version_2,
            version: Version::Two,
            key: slot.key.as_str(),
            dir: &slot.dir,
            files: &slot.files,
        }
    }
}

impl Shelf for Local {
    /// A damaged entry is removed.
    fn restore(&self, slot: &Slot) -> Result<Restored, Error> {
        self.in_slot(slot).restore()
    }

    fn keep(&self, slot: &Slot, printed: &Printed) -> Result<(), Error> {
        self.in_slot(slot).keep(printed)
    }
}

impl<Name: AsRef<Path>> Entry<'_, Name> {
    fn streams(&self) -> &'static [&'static [u8]] {
        match self.version {
            Version::One => &[],
            Version::Two => &STREAMS,
        }
    }

    fn restore(&self) -> Result<Restored, Error> {
        let path: PathBuf = self.layout.entry(self.key, self.files);
        let file: File = match File::open(&path) {
            Ok(file) => file,
            // The entry of another user's private output is as good as absent.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::PermissionDenied
                ) =>
            {
                return Ok(Restored::Miss);
            }
            Err(error) => return Err(error).on("read", &path),
        };
        match self.unpack(&file) {
            Ok((staged, printed)) => {
                staged.commit()?;
                // Cleaning goes by this time, which many mounts do not keep up. Only the entry's
                // owner may set it, so a refusal is no error.
                let _ = file.set_times(FileTimes::new().set_accessed(SystemTime::now()));
                Ok(Restored::Hit(printed))
            }
            Err(Fault::Damaged(reason)) => {
                // The cache may be read-only, or another build may have been quicker.
                let _ = fs::remove_file(&path);
                Ok(Restored::Damaged(format!("`{}` {reason}", path.display())))
            }
            Err(Fault::Io(cause)) => Err(cause).on("copy from", &path),
            Err(Fault::Output(error)) => Err(error),
        }
    }

    /// Copies and checks every file, without yet replacing any.
    fn unpack(&self, file: &File) -> Result<(Staged, Printed), Fault> {
        let (mut reader, count): (Reader<'_>, usize) = Reader::open(file, self.version, self.key)?;
        if count != self.files.len() + self.streams().len() {
            return Err(Fault::Damaged("holds the wrong number of outputs"));
        }
        let mut staged: Staged = Staged::default();
        for name in self.files.iter().map(Name::as_ref) {
            let heading: Heading = reader.heading_of(name.as_os_str().as_bytes())?;
            let mut copy: File = staged
                .add(&self.dir.join(name), 0o600)
                .map_err(Fault::Output)?;
            reader.content(&heading, &mut copy)?;
            copy.set_permissions(Permissions::from_mode(heading.mode))?;
        }
        let mut printed: Printed = Printed::default();
        for (name, text) in self
            .streams()
            .iter()
            .zip([&mut printed.stdout, &mut printed.stderr])
        {
            let heading: Heading = reader.heading_of(name)?;
            reader.content(&heading, text)?;
        }
        reader.finish()?;
        Ok((staged, printed))
    }

    fn keep(&self, printed: &Printed) -> Result<(), Error> {
        let path: PathBuf = self.layout.entry(self.key, self.files);
        let incoming: NamedTempFile = self.layout.new_incoming()?;
        let count: usize = self.files.len() + self.streams().len();
        let mut writer: BufWriter<&File> =
            entry::start(incoming.as_file(), self.version, self.key, count).on("write", &path)?;
        // Whoever may not read an output may not read its entry.
        let mut readers: u32 = 0o444;
        for name in self.files.iter().map(Name::as_ref) {
            let source: PathBuf = self.dir.join(name);
            readers &= entry::append(&mut writer, name.as_os_str().as_bytes(), &source)
                .on("cache", &source)?;
        }
        for (name, text) in self
            .streams()
            .iter()
            .zip([&printed.stdout, &printed.stderr])
        {
            entry::append_text(&mut writer, name, text).on("write", &path)?;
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

/// Whether `file` holds the whole of the `member`.
pub(crate) fn is_intact(file: &File, member: &Member) -> io::Result<bool> {
    let read_through = || -> Result<(), Fault> {
        let (mut reader, count): (Reader<'_>, usize) =
            Reader::open(file, member.version, &member.key)?;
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
