//! Locks between builds: byte ranges of one file, which the system frees when a process dies.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

/// Byte 0 guards the journal and the sidecars.
pub(crate) const STORE_BYTE: i64 = 0;
/// Each target has a range of bytes. Its holder locks as many of them as its process number.
pub(crate) const RANGE_BITS: u32 = 23;

fn range(start: i64, kind: i32) -> libc::flock {
    // SAFETY: `flock` is plain data, for which all zeroes are valid.
    let mut range: libc::flock = unsafe { std::mem::zeroed() };
    let length = if start == STORE_BYTE {
        1
    } else {
        std::process::id()
    };
    range.l_type = kind as _;
    range.l_start = start as _;
    range.l_len = length as _;
    range
}

/// What to do about a lock that another build holds.
#[derive(Clone, Copy)]
enum IfHeld {
    Wait,
    GiveUp,
}

/// Sets a lock that belongs to the open file. False if it gave up.
fn set_lock(file: &File, byte: i64, kind: i32, if_held: IfHeld) -> io::Result<bool> {
    let range = range(byte, kind);
    let command = match if_held {
        IfHeld::Wait => libc::F_OFD_SETLKW,
        IfHeld::GiveUp => libc::F_OFD_SETLK,
    };
    // SAFETY: the descriptor is open and `range` outlives the call. No safe wrapper locks a range.
    while unsafe { libc::fcntl(file.as_raw_fd(), command, &range) } != 0 {
        let error = io::Error::last_os_error();
        match error.raw_os_error() {
            Some(libc::EINTR) => {}
            Some(libc::EAGAIN | libc::EACCES) => return Ok(false),
            // A file system without locks still serves one build at a time.
            Some(libc::ENOLCK | libc::EINVAL | libc::EOPNOTSUPP) => break,
            _ => return Err(error),
        }
    }
    Ok(true)
}

/// The right to build one target, once acquired. Dropping it lets go.
pub struct TargetLock {
    pub(crate) file: std::rc::Rc<File>,
    pub(crate) byte: i64,
}

impl TargetLock {
    /// False if another build has it.
    pub fn try_acquire(&self) -> io::Result<bool> {
        set_lock(&self.file, self.byte, libc::F_WRLCK, IfHeld::GiveUp)
    }

    /// The process that has it, if another has.
    pub fn holder(&self) -> Option<u32> {
        let mut range = range(self.byte, libc::F_WRLCK);
        // SAFETY: the descriptor is open, and the call only fills in `range`.
        let asked =
            unsafe { libc::fcntl(self.file.as_raw_fd(), libc::F_OFD_GETLK, &mut range) } == 0;
        (asked && i32::from(range.l_type) != libc::F_UNLCK).then_some(range.l_len as u32)
    }

    pub(crate) fn acquire(&self) -> io::Result<()> {
        set_lock(&self.file, self.byte, libc::F_WRLCK, IfHeld::Wait).map(drop)
    }
}

impl Drop for TargetLock {
    fn drop(&mut self) {
        drop(set_lock(
            &self.file,
            self.byte,
            libc::F_UNLCK,
            IfHeld::GiveUp,
        ));
    }
}
