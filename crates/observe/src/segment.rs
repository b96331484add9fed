//! Memory that is shared with the processes of an action.
//!
//! It is a System V segment, since a process joins one with a single call, and the system counts
//! those that have joined. Sealing a memory file would tell that too, but waits for every core.

use std::ffi::{c_int, c_void};
use std::io;
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::mm::{Advice, madvise};

pub(crate) struct Segment {
    pub(crate) id: c_int,
    start: NonNull<AtomicU32>,
    words: usize,
}

impl Segment {
    /// Only this user can join it. Pages that nobody touches take no memory.
    pub(crate) fn new(size: usize) -> io::Result<Self> {
        let flags: c_int = libc::IPC_CREAT | libc::SHM_NORESERVE | 0o600;
        // SAFETY: the system chooses the address, and no call is given memory to read or write.
        unsafe {
            let id: c_int = libc::shmget(libc::IPC_PRIVATE, size, flags);
            if id < 0 {
                return Err(io::Error::last_os_error());
            }
            let at: *mut c_void = libc::shmat(id, null_mut(), 0);
            let error: io::Error = io::Error::last_os_error();
            // It now goes with its last user, however that ends. Until then it can still be joined.
            libc::shmctl(id, libc::IPC_RMID, null_mut());
            let start = NonNull::new(at.cast())
                .filter(|_| at as isize != -1)
                .ok_or(error)?;
            // A child of this process would count as one that has joined.
            _ = madvise(at, size, Advice::LinuxDontFork);
            Ok(Self {
                id,
                start,
                words: size / 4,
            })
        }
    }

    /// Other processes may change any of them at any time.
    pub(crate) fn words(&self) -> &[AtomicU32] {
        // SAFETY: the mapping is aligned, has this length and lasts as long as `self`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.words) }
    }

    /// `at` and `length` are in bytes, and whole words.
    pub(crate) fn read(&self, at: usize, length: usize) -> Vec<u8> {
        let mut bytes: Vec<u8> = Vec::with_capacity(length);
        for word in &self.words()[at / 4..][..length / 4] {
            bytes.extend_from_slice(&word.load(Ordering::Relaxed).to_ne_bytes());
        }
        bytes
    }

    /// `at` is in bytes. Only whole words are written.
    pub(crate) fn write(&self, at: usize, bytes: &[u8]) {
        for (word, bytes) in self.words()[at / 4..].iter().zip(bytes.as_chunks::<4>().0) {
            word.store(u32::from_ne_bytes(*bytes), Ordering::Relaxed);
        }
    }

    /// Whether some other process has joined it and is still running.
    pub(crate) fn is_in_use(&self) -> bool {
        // SAFETY: all zeroes are a valid `shmid_ds`, which the call only fills in.
        unsafe {
            let mut status: libc::shmid_ds = std::mem::zeroed();
            libc::shmctl(self.id, libc::IPC_STAT, &mut status) != 0 || status.shm_nattch != 1
        }
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: nothing borrows from the mapping any longer.
        unsafe { libc::shmdt(self.start.as_ptr().cast()) };
    }
}
