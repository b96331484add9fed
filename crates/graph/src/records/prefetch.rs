//! Reads sidecars, stats the files in them and signs those that have changed, all on other cores.

use crate::files::{Listing, as_path, cores, read_listing, split_name};
use mkpp_signatures::{Basis, Entry, Kind, SIDECAR_DIR, Sheet, Signature, Stamp, Stat, now};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use rustix::fs::{Mode, OFlags};
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

/// With fewer sidecars than this, starting threads costs more than it saves.
pub(crate) const WORTHWHILE: usize = 3;

/// The shared files that some request of a batch has looked at.
type Asked = Mutex<FxHashSet<u64>>;

/// A larger file may take long, and may not be needed.
const MAX_SIGNED_AHEAD: u64 = 1 << 20;

/// By its index, what the method of an entry makes of a file that no longer has the entry's stamp.
pub(crate) type SignedAhead = FxHashMap<u32, (Stamp, Signature)>;

pub(crate) struct Fetched {
    pub(crate) sheet: Sheet,
    /// One for each of the sheet's entries; `None` where it was not worth asking.
    pub(crate) stats: Vec<Option<Option<Stat>>>,
    pub(crate) listing: Option<Listing>,
    pub(crate) signed: SignedAhead,
}

/// What is read ahead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Not the files that the records name, which have been looked at.
    Sidecar,
    Records,
    /// Also the listing of the makefile's directory.
    RecordsAndListing,
}

pub(crate) struct Request {
    /// The makefile's directory: absolute, ending in a slash.
    home: Vec<u8>,
    directory: Vec<u8>,
    scope: Scope,
    claimed: AtomicBool,
    result: OnceLock<Mutex<Option<Fetched>>>,
}

impl Request {
    pub(crate) fn new(home: Vec<u8>, directory: Vec<u8>, scope: Scope) -> Self {
        Self {
            home,
            directory,
            scope,
            claimed: AtomicBool::new(false),
            result: OnceLock::new(),
        }
    }

    fn lists(&self) -> bool {
        self.scope == Scope::RecordsAndListing
    }

    /// Does the work, unless another thread has begun it.
    fn serve(&self, asked: &Asked) {
        if !self.claimed.swap(true, Ordering::Relaxed) {
            self.result
                .get_or_init(|| Mutex::new(Some(self.fetch(asked))));
        }
    }

    fn fetch(&self, asked: &Asked) -> Fetched {
        let sheet = Sheet::read(&as_path(&self.home).join(SIDECAR_DIR), &self.directory);
        if self.scope == Scope::Sidecar {
            return Fetched {
                sheet,
                stats: Vec::new(),
                listing: None,
                signed: SignedAhead::default(),
            };
        }
        let mut wanted: Vec<bool> = sheet
            .entries()
            .iter()
            .map(|entry| self.is_unshared(entry))
            .collect();
        if let Ok(mut asked) = asked.lock() {
            // Many sheets name the same headers and tools.
            let others = sheet
                .entries()
                .iter()
                .zip(&mut wanted)
                .filter(|(entry, wanted)| !**wanted && entry.path.contains(&b'/'));
            others.for_each(|(entry, wanted)| *wanted = asked.insert(self.identity(&entry.path)));
        }
        let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let open = |path: &[u8]| rustix::fs::open(path, flags, Mode::empty()).ok();
        let home = open(&self.home);
        let targets = if self.directory.starts_with(b"/") {
            None
        } else {
            open(&[&self.home[..], &self.directory].concat())
        };
        let stat = |(entry, wanted): (&Entry, bool)| {
            if !wanted {
                return None;
            }
            match (self.within(&entry.path), &targets) {
                (Some(name @ [_, ..]), Some(targets)) => Some(Stat::within(targets, name)),
                _ => Some(Stat::within(home.as_ref()?, &entry.path)),
            }
        };
        let stats: Vec<_> = sheet.entries().iter().zip(wanted).map(stat).collect();
        let found = sheet.entries().iter().zip(&stats).zip(0..);
        let sign = |((entry, &stat), index): ((&Entry, &Option<Option<Stat>>), u32)| {
            Some((index, self.sign_if_changed(entry, stat??)?))
        };
        Fetched {
            signed: found.filter_map(sign).collect(),
            sheet,
            stats,
            listing: self.lists().then(|| read_listing(&self.home)),
        }
    }

    fn sign_if_changed(&self, entry: &Entry, stat: Stat) -> Option<(Stamp, Signature)> {
        let is_worth_it = entry.stamp != Some(stat.stamp)
            && !matches!(
                entry.signature.basis,
                Basis::Absent | Basis::Unknown | Basis::Link | Basis::Present
            )
            && stat.kind == Kind::File
            && stat.stamp.size < MAX_SIGNED_AHEAD
            && stat.stamp.is_settled_at(now());
        is_worth_it.then(|| {
            let home: &[u8] = if entry.path.starts_with(b"/") {
                b""
            } else {
                &self.home
            };
            let path = [home, &entry.path].concat();
            (
                stat.stamp,
                Signature::of_file(&path, Some(stat), entry.signature.scheme()),
            )
        })
    }

    /// The file's name, if it lies in the targets' directory.
    fn within<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        let (dir, name) = split_name(path);
        (dir.len() == self.directory.len() && dir.iter().eq(&self.directory)).then_some(name)
    }

    /// Whether no other sheet is likely to name the file. That one is absent will show in the listing.
    fn is_unshared(&self, entry: &Entry) -> bool {
        self.within(&entry.path).is_some()
            && !(self.lists() && entry.signature.basis == Basis::Absent)
    }

    /// A hash of where a path leads. A clash only leaves a file for later.
    fn identity(&self, mut path: &[u8]) -> u64 {
        let mut home = if path.starts_with(b"/") {
            &b"/"[..]
        } else {
            &self.home
        };
        while home.len() > 1
            && let Some(rest) = path.strip_prefix(b"../")
        {
            home = split_name(&home[..home.len() - 1]).0;
            path = rest;
        }
        FxBuildHasher.hash_one((home, path))
    }
}

/// Requests that are served in order, by workers and by whoever would otherwise wait.
pub(crate) struct Batch {
    requests: Vec<Request>,
    next: AtomicUsize,
    asked: Asked,
}

impl Batch {
    fn serve_next(&self) -> bool {
        self.requests
            .get(self.next.fetch_add(1, Ordering::Relaxed))
            .map(|request| request.serve(&self.asked))
            .is_some()
    }

    pub(crate) fn take(&self, index: usize) -> Option<Fetched> {
        let request = &self.requests[index];
        request.serve(&self.asked);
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
        let batch = Arc::new(Batch {
            requests,
            next: AtomicUsize::new(0),
            asked: Asked::default(),
        });
        let pool = self.pool.get_or_init(|| {
            let threads = cores() - 1;
            (threads > 0)
                .then(|| {
                    rayon::ThreadPoolBuilder::new()
                        .num_threads(threads)
                        .build()
                        .ok()
                })
                .flatten()
        });
        if let Some(pool) = pool {
            let shared = batch.clone();
            pool.spawn_broadcast(move |_| while shared.serve_next() {});
        }
        batch
    }
}
