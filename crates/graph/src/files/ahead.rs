//! Reads the many files of one `include` on another core, while the earlier ones are parsed.

use super::{FileId, Files};
use mkpp_signatures::{Kind, Stat, read_whole};
use std::sync::mpsc::sync_channel;

/// Files are handed over in lots of this many, and fewer are not worth a thread.
const LOT: usize = 32;
const LOTS_AHEAD: usize = 8;
/// A larger file is left to the reader, so that little waits in memory.
const MAX_SIZE: u64 = 256 << 10;

/// A file as it was no earlier than `clock`.
pub(crate) struct Fetched {
    pub(crate) stat: Stat,
    pub(crate) content: Vec<u8>,
    pub(crate) clock: u32,
}

fn fetch(path: &[u8], clock: u32) -> Option<Fetched> {
    let stat =
        Stat::of(path).filter(|stat| stat.kind == Kind::File && stat.stamp.size < MAX_SIZE)?;
    let content = read_whole(path, stat.stamp.size, MAX_SIZE)
        .ok()
        .filter(|content| content.len() as u64 == stat.stamp.size)?;
    Some(Fetched {
        stat,
        content,
        clock,
    })
}

impl Files {
    /// One item for each of `files`, and then `None` for ever. A file that gives any trouble is left out.
    pub(crate) fn read_ahead(
        &self,
        files: &[FileId],
    ) -> impl Iterator<Item = Option<Fetched>> + use<> {
        let (sender, lots) = sync_channel::<Vec<Option<Fetched>>>(LOTS_AHEAD);
        if files.len() >= LOT {
            let paths: Vec<Vec<u8>> = files.iter().map(|&file| self.path(file)).collect();
            let clock = self.clock();
            let read = move || {
                paths.chunks(LOT).try_for_each(|lot| {
                    sender
                        .send(lot.iter().map(|path| fetch(path, clock)).collect())
                        .ok()
                })
            };
            // Not in the pool, where it could wait for a thread that an enclosing include holds.
            drop(
                std::thread::Builder::new()
                    .stack_size(128 << 10)
                    .spawn(read),
            );
        }
        lots.into_iter()
            .flatten()
            .chain(std::iter::repeat_with(|| None))
    }
}
