//! The log of one action. `preload/log.h` has the same layout.
//!
//! Any process of the action may scribble on it, so nothing in it is trusted.

use crate::report::{Doubt, Report};
use crate::segment::Segment;
use std::io;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

const LOG_SIZE: usize = 8 << 20;
/// With the table of hashes behind it.
const SEGMENT_SIZE: usize = LOG_SIZE + (1 << 20);
/// Up to this length, a log leaves that table untouched.
const SHORT_LOG: usize = 256 << 10;
const HEADER_SIZE: usize = 384;
/// The rest of the header holds what stays true from one action to the next.
const PASSING_SIZE: usize = 128;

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

pub(crate) struct Log {
    segment: Segment,
}

impl Log {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self {
            segment: Segment::new(SEGMENT_SIZE)?,
        })
    }

    /// Empties it. Gives the value of the variable that leads a process to it.
    pub(crate) fn begin(&self, library: &str, library_inode: u64) -> String {
        let nonce: String = format!("{:016x}", fastrand::u64(..));
        let mut start: Vec<u8> = vec![0; PASSING_SIZE];
        for (at, value) in [
            (0, nonce.as_bytes()),
            (LIBRARY_INODE, &library_inode.to_ne_bytes()),
            (LIBRARY, library.as_bytes()),
        ] {
            start[at..at + value.len()].copy_from_slice(value);
        }
        self.segment.write(HEADER_SIZE, &vec![0; self.length()]);
        self.segment.write(0, &start);
        format!("{nonce}{}", self.segment.id)
    }

    fn word(&self, at: usize) -> u32 {
        self.segment.words()[at / 4].load(Ordering::SeqCst)
    }

    /// Of the entries, in bytes.
    fn length(&self) -> usize {
        (self.word(USED) as usize).min(LOG_SIZE - HEADER_SIZE)
    }

    /// Whether it may serve another action, once that of this one was seen without a doubt.
    pub(crate) fn is_short(&self) -> bool {
        self.length() <= SHORT_LOG
    }

    /// Tells the processes that are left to stop reporting. `started` of them were started from here,
    /// and so have counted down without anyone counting up. False if one is yet to report.
    pub(crate) fn close(&self, started: u32) -> bool {
        self.segment.words()[IS_OVER / 4].store(1, Ordering::SeqCst);
        let began: Instant = Instant::now();
        loop {
            let starting: i32 = self.word(STARTING).wrapping_add(started) as i32;
            if starting <= 0 || began.elapsed() > PATIENCE {
                return starting == 0;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Call it after [`Self::close`].
    pub(crate) fn read(&self) -> Report {
        let has_survivor: bool = self.segment.is_in_use();
        let flags: u32 = self.word(FLAGS);
        let mut report: Report = Report::default();
        if flags & OVERFLOWED == 0 {
            report = Report::of_entries(&self.segment.read(HEADER_SIZE, self.length()));
        }
        report.used_network = flags & USED_NETWORK != 0;
        report.set_dates = flags & SET_DATES != 0;
        for (applies, doubt) in [
            (flags & OVERFLOWED != 0, Doubt::Overflow),
            (self.word(UNSEEN) != 0, Doubt::OpaqueProgram),
            (flags & LOST_SIGHT != 0, Doubt::LostSight),
            (has_survivor, Doubt::Survivor),
        ] {
            if applies {
                report.doubt(doubt);
            }
        }
        report
    }
}
