//! Compares the disk with a snapshot from the first moment of a run, on all cores.

use super::format::{File, Seen, UNKNOWN};
use crate::files::{
    FileId, LOT, Survey, as_path, outline_of, read_listing, stamp_of, stamp_of_dir, stat_all,
};
use crate::fingerprint;
use mkpp_signatures::{Stat, Store};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Some files of one directory.
#[derive(Clone)]
struct Lot {
    dir: usize,
    files: Range<usize>,
}

impl Lot {
    fn all(seen: &Seen) -> Vec<Self> {
        let of_dir = |(dir, files): (usize, Range<usize>)| {
            // The first also stands for the listing, so even an empty directory has one.
            let starts = (files.start..files.end.max(files.start + 1)).step_by(LOT);
            starts.map(move |start| Self {
                dir,
                files: start..files.end.min(start + LOT),
            })
        };
        let files = seen.dirs.iter().map(|dir| dir.files.range());
        files.enumerate().flat_map(of_dir).collect()
    }

    fn looked_at<'a>(&self, seen: &'a Seen) -> impl Iterator<Item = (usize, &'a File)> + use<'a> {
        let files = self.files.clone().zip(&seen.files[self.files.clone()]);
        files.filter(|(_, file)| file.outline != 0)
    }

    fn look(&self, seen: &Seen) -> Vec<Option<Stat>> {
        let names = (self.looked_at(seen)).map(|(_, file)| file.name.of(&seen.text));
        let count = self.looked_at(seen).count();
        stat_all(seen.dirs[self.dir].prefix.of(&seen.text), names, count)
    }

    fn is_as_seen(&self, seen: &Seen, stats: &[Option<Stat>]) -> bool {
        let dir = &seen.dirs[self.dir];
        let prefix = dir.prefix.of(&seen.text);
        let is_same = |((_, file), &stat): ((usize, &File), &Option<Stat>)| {
            (file.is(File::ONLY_OUTLINE) || stamp_of(stat) == file.stamp)
                && outline_of(stat, || [prefix, file.name.of(&seen.text)].concat()) == file.outline
        };
        self.looked_at(seen).zip(stats).all(is_same)
            && (self.files.start != dir.files.range().start
                || dir.listing == UNKNOWN
                || stamp_of_dir(prefix) == Some(dir.stamp)
                || read_listing(prefix).fingerprint == dir.listing)
    }
}

pub(super) struct Review {
    seen: Arc<Seen>,
    lots: Vec<Lot>,
    survey: Arc<Survey>,
    /// Nothing has turned out to differ so far.
    is_same: Arc<AtomicBool>,
}

impl Review {
    /// Unless the run `may_replay`, the files are only looked at.
    pub(super) fn start(seen: &Arc<Seen>, may_replay: bool) -> Self {
        let (lots, is_same) = (Lot::all(seen), Arc::new(AtomicBool::new(may_replay)));
        let shared = (seen.clone(), lots.clone(), is_same.clone());
        let look = move |index: usize| {
            let (seen, lots, is_same) = &shared;
            let stats = lots[index].look(seen);
            if is_same.load(Ordering::Relaxed) && !lots[index].is_as_seen(seen, &stats) {
                is_same.store(false, Ordering::Relaxed);
            }
            stats
        };
        Self {
            seen: seen.clone(),
            survey: Survey::start(lots.len(), seen.files.len(), Box::new(look)),
            lots,
            is_same,
        }
    }

    /// Whether every file, listing and sidecar is as it was. Ends at the first that is not.
    pub(super) fn finds_all_the_same(&self) -> bool {
        let is_same = || self.is_same.load(Ordering::Relaxed);
        if !(is_same() && self.has_same_sidecars()) {
            self.is_same.store(false, Ordering::Relaxed);
        }
        while is_same() && self.survey.take_next() {}
        is_same() && self.survey.finish().count() == self.lots.len() && is_same()
    }

    fn has_same_sidecars(&self) -> bool {
        let Seen { dirs, text, .. } = &*self.seen;
        let mut stores: FxHashMap<u32, Store> = FxHashMap::default();
        self.seen.sidecars.iter().all(|sidecar| {
            let home = dirs[sidecar.home as usize].prefix.of(text);
            let store = (stores.entry(sidecar.home)).or_insert_with(|| Store::open(as_path(home)));
            let stamp = store.stamp_on_disk(sidecar.name.of(text));
            stamp.map(fingerprint::of_stamp) == Some(sidecar.stamp)
        })
    }

    /// The survey, and the files of each of its lots. `files` has the number of each in the snapshot.
    pub(super) fn into_survey(self, files: &[FileId]) -> (Arc<Survey>, Vec<Vec<FileId>>) {
        let of_lot =
            |lot: &Lot| Vec::from_iter(lot.looked_at(&self.seen).map(|(index, _)| files[index]));
        let lots = self.lots.iter().map(of_lot).collect();
        (self.survey, lots)
    }
}
