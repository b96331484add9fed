//! The jobserver's pipe or fifo, opened so that reading it never blocks.

use rustix::fs::{FileType, Mode, OFlags};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

pub(super) struct Channel {
    reader: OwnedFd,
    /// Only where the reader cannot write.
    writer: Option<OwnedFd>,
}

/// A descriptor of this process's own for one that it may have inherited.
fn duplicate(number: &str) -> io::Result<OwnedFd> {
    let number: RawFd = number.parse().map_err(|_| io::ErrorKind::InvalidInput)?;
    // SAFETY: the call touches no memory, and fails if the number is not open. The safe wrappers
    // need to know that it is.
    match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        copy => Ok(unsafe { OwnedFd::from_raw_fd(copy) }),
    }
}

fn is_fifo(stat: &rustix::fs::Stat) -> bool {
    FileType::from_raw_mode(stat.st_mode) == FileType::Fifo
}

impl Channel {
    pub(super) fn named(path: &str) -> io::Result<Self> {
        if !is_fifo(&rustix::fs::stat(path)?) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Ok(Self {
            reader: rustix::fs::open(path, flags, Mode::empty())?,
            writer: None,
        })
    }

    /// From the numbers of its two ends.
    pub(super) fn inherited(reader: &str, writer: &str) -> io::Result<Self> {
        let path = format!("/proc/self/fd/{reader}");
        // Both are looked at before either is kept, since a copy may take the other's number.
        let written = rustix::fs::fstat(duplicate(writer)?)?;
        let read = rustix::fs::fstat(duplicate(reader)?)?;
        // A parent that closed them leaves the numbers to unrelated files.
        if !is_fifo(&read) || read.st_ino != written.st_ino {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        // Opened anew, it can be non-blocking without changing how other processes read.
        if let Ok(channel) = Self::named(&path) {
            return Ok(channel);
        }
        // Otherwise it becomes so for all of them, as it does under make 4.3.
        let reader = duplicate(reader)?;
        let flags = rustix::fs::fcntl_getfl(&reader)?;
        rustix::fs::fcntl_setfl(&reader, flags | OFlags::NONBLOCK)?;
        Ok(Self {
            reader,
            writer: Some(duplicate(writer)?),
        })
    }

    pub(super) fn take(&self) -> Option<u8> {
        let mut token = [0];
        (rustix::io::read(&self.reader, &mut token) == Ok(1)).then_some(token[0])
    }

    pub(super) fn give(&self, tokens: &[u8]) -> io::Result<()> {
        let writer = self.writer.as_ref().unwrap_or(&self.reader);
        rustix::io::retry_on_intr(|| rustix::io::write(writer, tokens))?;
        Ok(())
    }
}

impl AsFd for Channel {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
