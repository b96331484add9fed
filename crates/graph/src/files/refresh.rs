//! Looks at many files at once, on several cores.

use super::{DirId, FileId, Files, Listing, read_listing};
use mkpp_signatures::Stat;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use rustix::fs::{Mode, OFlags};

const MAX_THREADS: usize = 8;
/// A thread takes longer to start than it would take for fewer files.
const FILES_PER_THREAD: usize = 400;
const LOT: usize = 256;
/// Fewer files than this are not worth opening their directory.
const WORTH_OPENING: usize = 4;

/// Those that this process may use, as far as they are of use.
pub(crate) fn cores() -> usize {
    let allowed = rustix::thread::sched_getaffinity(None).map_or(1, |cores| cores.count() as usize);
    allowed.min(MAX_THREADS)
}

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
    /// Spares later questions about `files` and the names in `dirs` their wait for the disk.
    pub(crate) fn refresh(&mut self, files: impl Iterator<Item = FileId>, dirs: &[DirId]) {
        let files: Vec<FileId> = files.filter(|&file| !self.has_stat(file)).collect();
        let beside = files.chunk_by(|&a, &b| self.dir_of(a) == self.dir_of(b));
        let lots = beside.flat_map(|files| files.chunks(LOT)).map(Look::Files);
        let unlisted = dirs.iter().filter(|&&dir| !self.is_listed(dir));
        let looks: Vec<Look> = (unlisted.map(|&dir| Look::Listing(dir)).chain(lots)).collect();
        let threads = match files.len() / FILES_PER_THREAD {
            0 | 1 => 1,
            wanted => wanted.min(cores()),
        };
        let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads));
        let take = |look: &Look| self.take(look);
        let sights: Vec<Sight> = match pool.and_then(|pool| pool.build().ok()) {
            Some(pool) => pool.install(|| looks.par_iter().map(take).collect()),
            None => looks.iter().map(take).collect(),
        };
        for seen in looks.iter().zip(sights) {
            match seen {
                (Look::Files(files), Sight::Files(stats)) => {
                    for (&file, stat) in files.iter().zip(stats) {
                        self.offer_stat(file, stat, self.clock);
                    }
                }
                (&Look::Listing(dir), Sight::Listing(listing)) => {
                    self.offer_listing(dir, &listing, self.clock);
                }
                _ => {}
            }
        }
    }

    fn take(&self, look: &Look) -> Sight {
        let files: &[FileId] = match *look {
            Look::Listing(dir) => return Sight::Listing(read_listing(self.prefix(dir))),
            Look::Files(files) => files,
        };
        let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let open = || rustix::fs::open(self.prefix(self.dir_of(files[0])), flags, Mode::empty());
        let dir = (files.len() >= WORTH_OPENING)
            .then(|| open().ok())
            .flatten();
        let stat = |&file: &FileId| match (&dir, self.name(file)) {
            (Some(dir), name @ [_, ..]) => Stat::within(dir, name),
            _ => Stat::of(&self.path(file)),
        };
        Sight::Files(files.iter().map(stat).collect())
    }
}
