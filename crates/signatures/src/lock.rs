//! Locks between builds: byte ranges of one file, which the system frees when a process dies.

use crate::marker::Marker;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::rc::Rc;

/// Byte 0 guards the journal and the sidecars.
const STORE_BYTE: i64 = 0;
/// Each target has a range of bytes. Its holder locks as many of them as its process number.
pub(crate) const RANGE_BITS: u32 = 23;
/// For [`TargetLock::admit_waiting`]. It touches no other lock, since the system would join the two.
const WAITING_BYTE: i64 = (1 << RANGE_BITS) - 2;

/// What to do about a lock that another build holds.
#[derive(Clone, Copy)]
enum IfHeld {
    Wait,
    GiveUp,
}

#[derive(PartialEq, Eq)]
enum Answer {
    Done,
    /// Another build has it.
    Refused,
    /// There are no locks here.
    Unsupported,
}

fn request(bytes: Range<i64>, kind: i32) -> libc::flock {
    // SAFETY: `flock` is plain data, for which all zeroes are valid.
    let mut request: libc::flock = unsafe { std::mem::zeroed() };
    request.l_type = kind as _;
    request.l_start = bytes.start as _;
    request.l_len = (bytes.end - bytes.start) as _;
    request
}

/// Sets a lock that belongs to the open file.
fn set_lock(file: &File, bytes: Range<i64>, kind: i32, if_held: IfHeld) -> io::Result<Answer> {
    let request = request(bytes, kind);
    let command = match if_held {
        IfHeld::Wait => libc::F_OFD_SETLKW,
        IfHeld::GiveUp => libc::F_OFD_SETLK,
    };
    // SAFETY: the descriptor is open and `request` outlives the call. No safe wrapper locks a range.
    while unsafe { libc::fcntl(file.as_raw_fd(), command, &request) } != 0 {
        let error = io::Error::last_os_error();
        match (error.raw_os_error(), if_held) {
            (Some(libc::EINTR), _) => {}
            (Some(libc::EAGAIN | libc::EACCES), IfHeld::GiveUp) => return Ok(Answer::Refused),
            (Some(libc::EBADF), _) => return Err(error),
            // File systems and sandboxes without locks say so in many ways.
            _ => return Ok(Answer::Unsupported),
        }
    }
    Ok(Answer::Done)
}

/// The length of another build's lock on some of `bytes`.
fn other_lock(file: &File, bytes: Range<i64>) -> Option<u32> {
    let mut request = request(bytes, libc::F_WRLCK);
    // SAFETY: the descriptor is open, and the call only fills in `request`.
    let asked = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_OFD_GETLK, &mut request) } == 0;
    (asked && i32::from(request.l_type) != libc::F_UNLCK).then_some(request.l_len as u32)
}

/// The right to build one target, once acquired. Dropping it lets go.
pub struct TargetLock {
    file: Rc<File>,
    byte: i64,
    _marker: Option<Marker>,
}

impl TargetLock {
    pub(crate) fn new(file: Rc<File>, byte: i64) -> Self {
        Self {
            file,
            byte,
            _marker: None,
        }
    }

    /// False if another build has it. Without locks, no build knows of another's targets.
    pub fn try_acquire(&self) -> io::Result<bool> {
        let bytes = self.first(std::process::id().into());
        Ok(set_lock(&self.file, bytes, libc::F_WRLCK, IfHeld::GiveUp)? != Answer::Refused)
    }

    /// The process that has it, if another has.
    pub fn holder(&self) -> Option<u32> {
        other_lock(&self.file, self.first(1))
    }

    /// Tells other builds that the target's action might wait for one of them.
    pub fn admit_waiting(&self) {
        let byte = self.waiting_byte();
        drop(set_lock(&self.file, byte, libc::F_WRLCK, IfHeld::GiveUp));
    }

    /// Whether the build that has it has called [`Self::admit_waiting`].
    pub fn holder_may_wait(&self) -> bool {
        other_lock(&self.file, self.waiting_byte()).is_some()
    }

    /// Whether another build has the lock of any target in this one's file.
    pub(crate) fn is_any_target_held(&self) -> bool {
        other_lock(&self.file, STORE_BYTE + 1..i64::MAX).is_some()
    }

    /// Waits for the lock of the store in `folder`, whose lock file is `file`.
    pub(crate) fn of_store(file: Rc<File>, folder: &Path) -> io::Result<Self> {
        let mut lock = Self::new(file, STORE_BYTE);
        if set_lock(&lock.file, lock.first(1), libc::F_WRLCK, IfHeld::Wait)? != Answer::Done {
            lock._marker = Some(Marker::place(folder)?);
        }
        Ok(lock)
    }

    /// The first `count` bytes of its range. The store's has only one.
    fn first(&self, count: i64) -> Range<i64> {
        self.byte..self.byte + if self.byte == STORE_BYTE { 1 } else { count }
    }

    fn waiting_byte(&self) -> Range<i64> {
        self.byte + WAITING_BYTE..self.byte + WAITING_BYTE + 1
    }
}

impl Drop for TargetLock {
    fn drop(&mut self) {
        let all = self.first(1 << RANGE_BITS);
        drop(set_lock(&self.file, all, libc::F_UNLCK, IfHeld::GiveUp));
    }
}
