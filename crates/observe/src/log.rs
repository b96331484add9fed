//! The log of one action. `preload/log.h` has the same layout.
//!
//! Processes map it, and this side only reads and writes the file, so it never trusts their memory.

use crate::report::{Doubt, Report};
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

const LOG_SIZE: usize = 8 << 20;
/// With the table of hashes behind it. Pages that nobody touches take no memory.
pub(crate) const FILE_SIZE: u64 = LOG_SIZE as u64 + (1 << 20);
const HEADER_SIZE: usize = 128;

/// Where the fields of the header start.
const USED: usize = 16;
const IS_OVER: usize = 20;
const STARTING: usize = 24;
const UNSEEN: usize = 28;
const FLAGS: usize = 32;
const LIBRARY_INODE: usize = 40;
const LIBRARY: usize = 48;

const OVERFLOWED: u32 = 1;
const LOST_SIGHT: u32 = 2;
const USED_NETWORK: u32 = 4;
const SET_DATES: u32 = 8;

/// How long a program that is just starting in the background is waited for. Its loader would
/// complain if this process were gone before it has opened the library.
const PATIENCE: Duration = Duration::from_millis(250);

/// A file in memory, and the name under which other processes of this user can open it.
pub(crate) struct Shared {
    pub(crate) file: File,
    pub(crate) path: String,
}

impl Shared {
    pub(crate) fn new(name: &str) -> io::Result<Self> {
        let file: File =
            memfd_create(name, MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?.into();
        let path: String = format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd());
        Ok(Self { file, path })
    }
}

struct Header([u8; HEADER_SIZE]);

impl Header {
    fn word(&self, at: usize) -> u32 {
        u32::from_ne_bytes(std::array::from_fn(|byte| self.0[at + byte]))
    }
}

pub(crate) struct Log {
    file: File,
    /// The value of the variable that leads a process to it.
    pub(crate) address: String,
}

impl Log {
    pub(crate) fn new(library: &str, library_inode: u64) -> io::Result<Self> {
        let Shared { file, path } = Shared::new("mkpp-log")?;
        let nonce: String = format!("{:016x}", fastrand::u64(..));
        let mut header: [u8; HEADER_SIZE] = [0; HEADER_SIZE];
        for (at, value) in [
            (0, nonce.as_bytes()),
            (LIBRARY_INODE, &library_inode.to_ne_bytes()),
            (LIBRARY, library.as_bytes()),
        ] {
            header[at..at + value.len()].copy_from_slice(value);
        }
        file.set_len(FILE_SIZE)?;
        file.write_all_at(&header, 0)?;
        fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW)?;
        Ok(Self {
            file,
            address: nonce + &path,
        })
    }

    fn header(&self) -> io::Result<Header> {
        let mut header: Header = Header([0; HEADER_SIZE]);
        self.file.read_exact_at(&mut header.0, 0)?;
        Ok(header)
    }

    /// Tells the processes that are left to stop reporting. `started` of them were started from here,
    /// and so have counted down without anyone counting up. False if one is yet to report.
    pub(crate) fn close(&self, started: u32) -> io::Result<bool> {
        self.file
            .write_all_at(&1u32.to_ne_bytes(), IS_OVER as u64)?;
        let began: Instant = Instant::now();
        loop {
            let starting: i32 = self.header()?.word(STARTING).wrapping_add(started) as i32;
            if starting <= 0 || began.elapsed() > PATIENCE {
                return Ok(starting == 0);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Call it after [`Self::close`].
    pub(crate) fn read(&self) -> io::Result<Report> {
        // The system refuses this while any process still has the log mapped.
        let has_survivor: bool = fcntl_add_seals(&self.file, SealFlags::WRITE).is_err();
        let header: Header = self.header()?;
        let flags: u32 = header.word(FLAGS);
        let mut report: Report = Report::default();
        if flags & OVERFLOWED == 0 {
            let mut entries: Vec<u8> =
                vec![0; (header.word(USED) as usize).min(LOG_SIZE - HEADER_SIZE)];
            self.file.read_exact_at(&mut entries, HEADER_SIZE as u64)?;
            report = Report::of_entries(&entries);
        }
        report.used_network = flags & USED_NETWORK != 0;
        report.set_dates = flags & SET_DATES != 0;
        for (applies, doubt) in [
            (flags & OVERFLOWED != 0, Doubt::Overflow),
            (header.word(UNSEEN) != 0, Doubt::OpaqueProgram),
            (flags & LOST_SIGHT != 0, Doubt::LostSight),
            (has_survivor, Doubt::Survivor),
        ] {
            if applies {
                report.doubt(doubt);
            }
        }
        Ok(report)
    }
}
