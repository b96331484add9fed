//! Looks at many files at once, on several cores.

use super::survey::{LOT, Survey, stat_all, threads_for};
use super::{DirId, FileId, Files, Listing, START, read_listing};
use mkpp_signatures::{Stat, now};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::sync::Arc;

enum Look<'a> {
    /// They are in one directory.
    Files(&'a [FileId]),
    Listing(DirId),
}

enum Sight {
    Files(Vec<Option<Stat>>),
    Listing(Listing),
}

impl Files {
    /// Has the next [`Self::refresh`] take in a survey that was begun before anything ran.
    pub(crate) fn await_survey(&mut self, survey: Arc<Survey>, lots: Vec<Vec<FileId>>) {
        self.awaited = Some((survey, lots));
    }

    pub(crate) fn take_in_survey(&mut self) {
        let Some((survey, lots)) = self.awaited.take() else {
            return;
        };
        let (all, moment) = (survey.finish(), now());
        for (files, stats) in lots.iter().zip(all) {
            for (&file, &stat) in files.iter().zip(stats) {
                self.offer_unless_future(file, stat, START, moment);
            }
        }
    }

    /// Spares later questions about `files` and the names in `dirs` their wait for the disk.
    pub(crate) fn refresh(&mut self, files: impl Iterator<Item = FileId>, dirs: &[DirId]) {
        self.take_in_survey();
        for &dir in dirs {
            _ = self.is_listed(dir) || self.renew_listing(dir);
        }
        let files: Vec<FileId> = files.filter(|&file| !self.has_stat(file)).collect();
        let beside = files.chunk_by(|&a, &b| self.dir_of(a) == self.dir_of(b));
        let lots = beside.flat_map(|files| files.chunks(LOT)).map(Look::Files);
        let unlisted = dirs.iter().filter(|&&dir| !self.is_listed(dir));
        let looks: Vec<Look> = (unlisted.map(|&dir| Look::Listing(dir)).chain(lots)).collect();
        let threads = threads_for(files.len());
        let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads));
        let take = |look: &Look| self.take(look);
        let sights: Vec<Sight> = match pool.and_then(|pool| pool.build().ok()) {
            Some(pool) => pool.install(|| looks.par_iter().map(take).collect()),
            None => looks.iter().map(take).collect(),
        };
        let moment = now();
        for seen in looks.iter().zip(sights) {
            match seen {
                (Look::Files(files), Sight::Files(stats)) => {
                    for (&file, stat) in files.iter().zip(stats) {
                        self.offer_unless_future(file, stat, self.clock, moment);
                    }
                }
                (&Look::Listing(dir), Sight::Listing(listing)) => {
                    self.offer_listing(dir, &listing, self.clock);
                }
                _ => {}
            }
        }
    }

    /// A date after `moment` is warned of, but only by whoever needs the file.
    fn offer_unless_future(&mut self, file: FileId, stat: Option<Stat>, clock: u32, moment: i64) {
        if stat.is_none_or(|stat| stat.stamp.mtime <= moment) {
            self.offer_stat(file, stat, clock);
        }
    }

    fn take(&self, look: &Look) -> Sight {
        match *look {
            Look::Listing(dir) => Sight::Listing(read_listing(self.prefix(dir))),
            Look::Files(files) => {
                let names = files.iter().map(|&file| self.name(file));
                Sight::Files(stat_all(
                    self.prefix(self.dir_of(files[0])),
                    names,
                    files.len(),
                ))
            }
        }
    }
}
