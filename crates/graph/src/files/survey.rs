//! Looking at files in lots, which several threads share out.

use mkpp_signatures::Stat;
use rustix::fs::{Mode, OFlags};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) const LOT: usize = 256;
const MAX_THREADS: usize = 8;
/// A thread takes longer to start than it would take for fewer files.
const FILES_PER_THREAD: usize = 400;
/// Fewer files than this are not worth opening their directory.
const WORTH_OPENING: usize = 4;

/// Those that this process may use, as far as they are of use.
pub(crate) fn cores() -> usize {
    let allowed = rustix::thread::sched_getaffinity(None).map_or(1, |cores| cores.count() as usize);
    allowed.min(MAX_THREADS)
}

pub(super) fn threads_for(files: usize) -> usize {
    match files / FILES_PER_THREAD {
        0 | 1 => 1,
        wanted => wanted.min(cores()),
    }
}

/// Looks at `count` files in one directory.
pub(crate) fn stat_all<'a>(
    prefix: &[u8],
    names: impl Iterator<Item = &'a [u8]>,
    count: usize,
) -> Vec<Option<Stat>> {
    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let open = || rustix::fs::open(prefix, flags, Mode::empty()).ok();
    let dir = (count >= WORTH_OPENING).then(open).flatten();
    let mut stats = Vec::with_capacity(count);
    stats.extend(names.map(|name| match &dir {
        Some(dir) if !name.is_empty() => Stat::within(dir, name),
        _ => Stat::of(&[prefix, name].concat()),
    }));
    stats
}

type Look = Box<dyn Fn(usize) -> Vec<Option<Stat>> + Send + Sync>;

/// Work that other cores begin at once, and that whoever needs it joins.
pub(crate) struct Survey {
    lots: Vec<OnceLock<Vec<Option<Stat>>>>,
    next: AtomicUsize,
    look: Look,
}

impl Survey {
    /// `look` is given the number of each lot. Together they have about this many `files`.
    pub(crate) fn start(lots: usize, files: usize, look: Look) -> Arc<Self> {
        let survey = Arc::new(Self {
            lots: (0..lots).map(|_| OnceLock::new()).collect(),
            next: AtomicUsize::new(0),
            look,
        });
        for _ in 1..threads_for(files) {
            let shared = survey.clone();
            // What no thread does is done by the one that needs it.
            let thread = std::thread::Builder::new().stack_size(256 << 10);
            drop(thread.spawn(move || while shared.take_next() {}));
        }
        survey
    }

    /// Does a lot that nobody has begun. False if there is none.
    pub(crate) fn take_next(&self) -> bool {
        let index = self.next.fetch_add(1, Ordering::Relaxed);
        let lot = self.lots.get(index);
        lot.map(|lot| lot.get_or_init(|| (self.look)(index)))
            .is_some()
    }

    /// Waits for them all.
    pub(crate) fn finish(&self) -> impl Iterator<Item = &[Option<Stat>]> {
        while self.take_next() {}
        self.lots.iter().map(|lot| &lot.wait()[..])
    }
}
