//! Reads sidecars, and stats the files in them, on other cores while the makefiles are being read.

use crate::files::{Listing, read_listing};
use mkpp_signatures::{SIDECAR_DIR, Sheet, Stat};
use rustix::fs::{Mode, OFlags};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

/// With fewer sidecars than this, starting threads costs more than it saves.
pub(crate) const WORTHWHILE: usize = 3;
const MAX_THREADS: usize = 8;

pub(crate) struct Fetched {
    pub(crate) sheet: Sheet,
    /// One for each of the sheet's entries.
    pub(crate) stats: Vec<Option<Stat>>,
    pub(crate) listing: Option<Listing>,
}

pub(crate) struct Request {
    /// The makefile's directory: absolute, ending in a slash.
    home: Vec<u8>,
    directory: Vec<u8>,
    list: bool,
    claimed: AtomicBool,
    result: OnceLock<Mutex<Option<Fetched>>>,
}

impl Request {
    pub(crate) fn new(home: Vec<u8>, directory: Vec<u8>, list: bool) -> Self {
        Self { home, directory, list, claimed: AtomicBool::new(false), result: OnceLock::new() }
    }

    /// Does the work, unless another thread has begun it.
    fn serve(&self) {
        if !self.claimed.swap(true, Ordering::Relaxed) {
            self.result.get_or_init(|| Mutex::new(Some(self.fetch())));
        }
    }

    fn fetch(&self) -> Fetched {
        let sheet = Sheet::read(&crate::as_path(&self.home).join(SIDECAR_DIR), &self.directory);
        let home = rustix::fs::open(
            &self.home[..],
            OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        );
        let stats =
            home.map(|home| sheet.entries().iter().map(|entry| Stat::within(&home, &entry.path)).collect());
        Fetched {
            sheet,
            stats: stats.unwrap_or_default(),
            listing: self.list.then(|| read_listing(&self.home)),
        }
    }
}

/// Requests that are served in order, by workers and by whoever would otherwise wait.
pub(crate) struct Batch {
    requests: Vec<Request>,
    next: AtomicUsize,
}

impl Batch {
    fn serve_next(&self) -> bool {
        self.requests.get(self.next.fetch_add(1, Ordering::Relaxed)).map(Request::serve).is_some()
    }

    pub(crate) fn take(&self, index: usize) -> Option<Fetched> {
        let request = &self.requests[index];
        request.serve();
        while request.result.get().is_none() && self.serve_next() {}
        request.result.wait().lock().ok()?.take()
    }
}

#[derive(Default)]
pub(crate) struct Prefetcher {
    pool: OnceLock<Option<rayon::ThreadPool>>,
}

impl Prefetcher {
    pub(crate) fn start(&self, requests: Vec<Request>) -> Arc<Batch> {
        let batch = Arc::new(Batch { requests, next: AtomicUsize::new(0) });
        let pool = self.pool.get_or_init(|| {
            let cores = rustix::thread::sched_getaffinity(None).map_or(1, |cores| cores.count() as usize);
            let threads = (cores - 1).min(MAX_THREADS);
            (threads > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten()
        });
        if let Some(pool) = pool {
            let shared = batch.clone();
            pool.spawn_broadcast(move |_| while shared.serve_next() {});
        }
        batch
    }
}
