//! What files hold, read at most once for all the threads that ask the caches.

use mkpp_graph::as_path;
use mkpp_signatures::{Digest, Stamp, now};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sha2::{Digest as _, Sha256};
use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

#[derive(Default)]
pub(super) struct Contents {
    digests: Memo<Option<[u8; 32]>>,
    words: Memo<Arc<Words>>,
    processor: OnceLock<Digest>,
}

struct Memo<T>(Mutex<FxHashMap<Stamp, Arc<OnceLock<T>>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    fn get(&self, stamp: Stamp, read: impl FnOnce() -> T) -> T {
        if !stamp.is_settled_at(now()) {
            return read();
        }
        let all = self.0.lock();
        let cell = all
            .unwrap_or_else(PoisonError::into_inner)
            .entry(stamp)
            .or_default()
            .clone();
        cell.get_or_init(read).clone()
    }
}

/// The words of a text that could name a variable.
pub(super) struct Words(FxHashSet<u64>);

impl Words {
    pub(super) fn of(text: &[u8]) -> Self {
        let words = text.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_');
        Self(words.map(|word| FxBuildHasher.hash_one(word)).collect())
    }

    pub(super) fn has(&self, word: &[u8]) -> bool {
        self.0.contains(&FxBuildHasher.hash_one(word))
    }
}

impl Contents {
    /// `None` if the file cannot be read.
    pub(super) fn digest(&self, path: &[u8], stamp: Stamp) -> Option<[u8; 32]> {
        self.digests.get(stamp, || {
            let mut file = io::BufReader::with_capacity(1 << 16, File::open(as_path(path)).ok()?);
            let mut hasher = Sha256::new();
            io::copy(&mut file, &mut hasher).ok()?;
            Some(hasher.finalize().into())
        })
    }

    /// `pick` gives the part of the file's content that is to count.
    pub(super) fn words(
        &self,
        path: &[u8],
        stamp: Stamp,
        pick: impl FnOnce(&[u8]) -> &[u8],
    ) -> Arc<Words> {
        self.words.get(stamp, || {
            Arc::new(Words::of(pick(
                &std::fs::read(as_path(path)).unwrap_or_default(),
            )))
        })
    }

    /// Stands for this machine's kind of processor. Where that cannot be told, it stands for this run.
    pub(super) fn processor(&self) -> Digest {
        /// These differ between cores, boots or moments.
        const PASSING: [&str; 10] = [
            "processor",
            "cpu mhz",
            "bogomips",
            "physical id",
            "core id",
            "apicid",
            "initial apicid",
            "microcode",
            "bugs",
            "clock",
        ];
        *self.processor.get_or_init(|| {
            let text =
                std::fs::read_to_string("/proc/cpuinfo").unwrap_or_else(|_| now().to_string());
            let text = text.to_lowercase();
            let lines = text
                .lines()
                .filter(|line| !PASSING.iter().any(|name| line.starts_with(name)));
            Digest::of_all(lines.collect::<std::collections::BTreeSet<&str>>())
        })
    }
}
