//! The file in which the makes of one build tell each other of their loads.
//!
//! Each has a row, which counts for as long as it holds the lock of that row. The system drops the
//! locks of a process that dies, so a make that is killed takes no memory with it.

use super::load::{Load, Waiter};
use rustc_hash::FxHashSet;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tempfile::{NamedTempFile, TempPath};

const FIELDS: usize = 7;
const ROW_SIZE: usize = FIELDS * size_of::<u64>();
/// The lock for reading and writing. Those of the rows follow it.
const TURN: usize = 0;
/// A make that is stopped during its turn must not hang the others.
const ATTEMPTS: usize = 2000;
const RETRY: Duration = Duration::from_micros(100);

/// The action that has started a sub-make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Caller {
    /// That of its make.
    pub(super) row: u64,
    /// Never 0.
    pub(super) action: u64,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// It stays after the make has ended, until the caller has seen it.
    caller: Option<Caller>,
    load: Load,
}

impl Row {
    fn encode(self) -> Vec<u8> {
        let Self { caller, load } = self;
        let fields: [u64; FIELDS] = [
            caller.map_or(0, |caller| caller.row),
            caller.map_or(0, |caller| caller.action),
            load.actions,
            load.bytes,
            load.overtaking,
            load.waiter.map_or(0, |waiter| waiter.since),
            load.waiter.map_or(0, |waiter| waiter.bytes),
        ];
        fields.map(u64::to_ne_bytes).concat()
    }

    fn decode(encoded: &[u8; ROW_SIZE]) -> Self {
        let [row, action, actions, bytes, overtaking, since, wanted] =
            std::array::from_fn(|field| u64::from_ne_bytes(encoded.as_chunks().0[field]));
        Self {
            caller: (action != 0).then_some(Caller { row, action }),
            load: Load {
                actions,
                bytes,
                overtaking,
                waiter: (since != 0).then_some(Waiter {
                    since,
                    bytes: wanted,
                }),
            },
        }
    }
}

/// Gives the kind of lock that the call has left in its argument.
fn lock(file: &File, command: libc::c_int, kind: libc::c_int, byte: usize) -> io::Result<i32> {
    // SAFETY: all zeroes are a valid `flock`, and the call touches no other memory.
    let (status, range) = unsafe {
        let mut range: libc::flock = std::mem::zeroed();
        (range.l_type, range.l_start, range.l_len) = (kind as _, byte as _, 1);
        (libc::fcntl(file.as_raw_fd(), command, &mut range), range)
    };
    if status < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(range.l_type.into())
}

/// While it lasts, no other make reads or writes.
pub(super) struct Turn<'a>(&'a Ledger);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        _ = lock(&self.0.file, libc::F_OFD_SETLK, libc::F_UNLCK, TURN);
    }
}

impl Turn<'_> {
    fn rows(&self) -> Vec<Row> {
        let file = &self.0.file;
        let mut bytes = vec![0; file.metadata().map_or(0, |file| file.len() as usize)];
        if file.read_exact_at(&mut bytes, 0).is_err() {
            return Vec::new();
        }
        bytes.as_chunks().0.iter().map(Row::decode).collect()
    }

    fn write(&self, index: usize, row: Row) -> io::Result<()> {
        let offset = (index * ROW_SIZE) as u64;
        self.0.file.write_all_at(&row.encode(), offset)
    }

    pub(super) fn publish(&self, load: Load) {
        let Ledger { row, caller, .. } = *self.0;
        // The row is there already, so the disk needs no room for it.
        _ = self.write(row, Row { caller, load });
    }

    /// The load of the whole build, given this make's. An action that waits for a sub-make is not
    /// among its `actions`, or the two would wait for each other.
    pub(super) fn total(&self, own: Load) -> Load {
        let ledger = self.0;
        let mut rows: Vec<(usize, Row)> = self.rows().into_iter().enumerate().collect();
        rows.retain(|&(index, _)| ledger.is_taken_by_another(index));
        let caller = ledger.caller;
        rows.push((ledger.row, Row { caller, load: own }));
        let callers: FxHashSet<Caller> = rows.iter().filter_map(|(_, row)| row.caller).collect();
        let loads = rows.into_iter().map(|(index, Row { load, .. })| {
            let waiting = callers.iter().filter(|caller| caller.row == index as u64);
            Load {
                actions: load.actions.saturating_sub(waiting.count() as u64),
                ..load
            }
        });
        loads.fold(Load::default(), Load::and)
    }

    /// Whether a sub-make of `caller` has joined.
    pub(super) fn has_heard_from(&self, caller: Caller) -> bool {
        self.rows().iter().any(|row| row.caller == Some(caller))
    }

    /// Frees the rows that the sub-makes of `caller` have left.
    pub(super) fn forget(&self, caller: Caller) {
        for (index, row) in self.rows().into_iter().enumerate() {
            if row.caller == Some(caller) && !self.0.is_taken_by_another(index) {
                _ = self.write(index, Row::default());
            }
        }
    }
}

pub(super) struct Ledger {
    file: File,
    pub(super) path: PathBuf,
    pub(super) row: usize,
    caller: Option<Caller>,
    /// The make that has made the file removes it.
    _made: Option<TempPath>,
}

impl Ledger {
    pub(super) fn create() -> io::Result<Self> {
        let (file, path) = NamedTempFile::with_prefix("mkpp")?.into_parts();
        let ledger = Self {
            file,
            path: path.to_path_buf(),
            row: 0,
            caller: None,
            _made: Some(path),
        };
        ledger.take_row()
    }

    pub(super) fn join(path: &Path, caller: Caller) -> io::Result<Self> {
        let ledger = Self {
            file: File::options().read(true).write(true).open(path)?,
            path: path.to_owned(),
            row: 0,
            caller: Some(caller),
            _made: None,
        };
        ledger.take_row()
    }

    fn take_row(mut self) -> io::Result<Self> {
        let (turn, caller) = (self.turn(), self.caller);
        let rows = turn.rows();
        let is_free = |(index, row): (usize, &Row)| {
            (row.caller.is_none() || row.caller == caller) && !self.is_taken_by_another(index)
        };
        let index = rows.iter().enumerate().position(is_free);
        let index = index.unwrap_or(rows.len());
        lock(&self.file, libc::F_OFD_SETLK, libc::F_WRLCK, index + 1)?;
        let load = Load::default();
        turn.write(index, Row { caller, load })?;
        drop(turn);
        self.row = index;
        Ok(self)
    }

    fn is_taken_by_another(&self, row: usize) -> bool {
        lock(&self.file, libc::F_OFD_GETLK, libc::F_WRLCK, row + 1)
            .is_ok_and(|kind| kind != libc::F_UNLCK)
    }

    pub(super) fn turn(&self) -> Turn<'_> {
        for _ in 0..ATTEMPTS {
            match lock(&self.file, libc::F_OFD_SETLK, libc::F_WRLCK, TURN) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(RETRY)
                }
                _ => break,
            }
        }
        Turn(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CALLER: Caller = Caller { row: 0, action: 7 };

    fn load(actions: u64, bytes: u64) -> Load {
        Load {
            actions,
            bytes,
            ..Load::default()
        }
    }

    #[test]
    fn a_sub_make_counts_in_place_of_its_caller_for_as_long_as_it_lives() {
        let top = Ledger::create().unwrap();
        top.turn().publish(load(2, 10));
        let below = Ledger::join(&top.path, CALLER).unwrap();
        assert_eq!(below.turn().total(load(0, 0)), load(1, 10));
        below.turn().publish(load(3, 500));
        assert_eq!(top.turn().total(load(2, 10)), load(4, 510));
        drop(below);
        assert_eq!(top.turn().total(load(2, 10)), load(2, 10));
    }

    #[test]
    fn a_row_is_kept_until_the_caller_has_seen_it() {
        let top = Ledger::create().unwrap();
        let join = |action| Ledger::join(&top.path, Caller { row: 0, action }).unwrap();
        assert_eq!([7, 7, 8].map(|action| join(action).row), [1, 1, 2]);
        assert!(top.turn().has_heard_from(CALLER));
        top.turn().forget(CALLER);
        assert!(!top.turn().has_heard_from(CALLER));
        assert_eq!(join(9).row, 1);
    }
}
