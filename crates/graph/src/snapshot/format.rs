//! A snapshot as it lies on disk: two parts, each some tables of numbers in this machine's byte order
//! and a checksum. A run that finds nothing changed reads only the first.

use bytemuck::{Pod, Zeroable};
use std::io::{self, Read, Take, Write};
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// A stretch of one of the tables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stretch {
    start: u32,
    end: u32,
}

impl Stretch {
    /// Appends `items` to `table`.
    pub(super) fn add<T>(table: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let start = table.len();
        table.extend(items);
        Self::since(start, table)
    }

    pub(super) fn since<T>(start: usize, table: &[T]) -> Self {
        Self {
            start: start as u32,
            end: table.len() as u32,
        }
    }

    #[inline]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub(super) fn of<T>(self, table: &[T]) -> &[T] {
        &table[self.range()]
    }

    fn fits<T>(self, table: &[T]) -> bool {
        table.get(self.range()).is_some()
    }
}

/// In place of an index.
pub(super) const NONE: u32 = u32::MAX;
/// In place of a fingerprint.
pub(super) const UNKNOWN: u64 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Dir {
    pub(super) listing: u64,
    /// While it has this stamp, it has that listing.
    pub(super) stamp: u64,
    pub(super) prefix: Stretch,
    /// Those of each directory follow those of the one before it.
    pub(super) files: Stretch,
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct File {
    pub(super) stamp: u64,
    /// 0 if it was not looked at.
    pub(super) outline: u32,
    pub(super) marks: u32,
    pub(super) name: Stretch,
}

impl File {
    /// The listing of its directory has it.
    pub(super) const LISTED: u32 = 1;
    /// There it is neither a directory nor a link.
    pub(super) const PLAIN: u32 = 1 << 1;
    /// Nothing went by its stamp.
    pub(super) const ONLY_OUTLINE: u32 = 1 << 2;

    #[inline]
    pub(super) fn is(&self, mark: u32) -> bool {
        self.marks & mark != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sidecar {
    pub(super) stamp: u64,
    /// The directories of its makefile and of its targets.
    pub(super) home: u32,
    pub(super) dir: u32,
    /// What the records call the latter.
    pub(super) name: Stretch,
}

/// A variable of the environment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Variable {
    pub(super) name: u64,
    pub(super) value: u64,
}

/// What is known of the run as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    /// Stands for the way in which it printed. [`UNKNOWN`] if it cannot be replayed.
    pub(super) view: u64,
    /// 1 if nothing ran before its first verdict, so that the files may be looked at from the start.
    pub(super) is_quiet: u64,
}

/// The first part: what a run has taken in.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Seen {
    pub(super) run: Run,
    pub(super) text: Vec<u8>,
    pub(super) dirs: Vec<Dir>,
    pub(super) files: Vec<File>,
    pub(super) sidecars: Vec<Sidecar>,
    /// Sorted.
    pub(super) environment: Vec<Variable>,
    /// The fingerprints of the variables' names that evaluation has met, sorted.
    pub(super) names: Vec<u64>,
    /// What it printed, if it can be replayed.
    pub(super) transcript: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Step {
    /// How far evaluation had come. [`UNKNOWN`] for a step that every run has to judge.
    pub(super) evaluation: u64,
    /// Stand for the target-specific values that it was given, and those that it gives.
    pub(super) inherits: u64,
    pub(super) hands_down: u64,
    pub(super) bearing: [i64; 3],
    pub(super) target: u32,
    pub(super) sidecar: u32,
    /// In `links`: the files whose stamps its verdict went by.
    pub(super) files: Stretch,
    /// In `links`: the targets of the steps that it waited for, in that order.
    pub(super) awaited: Stretch,
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Output {
    pub(super) file: u32,
    pub(super) step: u32,
}

/// A dependency file.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct List {
    pub(super) file: u32,
    pub(super) words: Stretch,
}

/// The second part: what the run has made of it.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Found {
    pub(super) steps: Vec<Step>,
    pub(super) outputs: Vec<Output>,
    /// Indexes of files.
    pub(super) links: Vec<u32>,
    pub(super) lists: Vec<List>,
    /// The rules of the lists. The indexes among them are checked when they are used.
    pub(super) words: Vec<u32>,
}

struct Writer<W> {
    out: W,
    hasher: Xxh3,
}

impl<W: Write> Writer<W> {
    fn table<T: Pod>(&mut self, table: &[T]) -> io::Result<()> {
        let length = (table.len() as u64).to_ne_bytes();
        [&length, bytemuck::cast_slice(table)]
            .into_iter()
            .try_for_each(|bytes: &[u8]| {
                self.hasher.update(bytes);
                self.out.write_all(bytes)
            })
    }

    fn checksum(&mut self) -> io::Result<()> {
        self.out.write_all(&self.hasher.digest().to_ne_bytes())
    }
}

/// `program` stands for the one program that may read it.
pub(super) fn write(out: impl Write, seen: &Seen, found: &Found, program: u64) -> io::Result<()> {
    let hasher = Xxh3::with_seed(program);
    let mut writer = Writer { out, hasher };
    writer.table(&[seen.run])?;
    writer.table(&seen.text)?;
    writer.table(&seen.dirs)?;
    writer.table(&seen.files)?;
    writer.table(&seen.sidecars)?;
    writer.table(&seen.environment)?;
    writer.table(&seen.names)?;
    writer.table(&seen.transcript)?;
    writer.checksum()?;
    writer.table(&found.steps)?;
    writer.table(&found.outputs)?;
    writer.table(&found.links)?;
    writer.table(&found.lists)?;
    writer.table(&found.words)?;
    writer.checksum()
}

/// Gives nothing that is damaged, or another program's.
pub(super) struct Reader<R> {
    source: Take<R>,
    hasher: Xxh3,
}

impl<R: Read> Reader<R> {
    /// `source` has `size` bytes.
    pub(super) fn new(source: R, size: u64, program: u64) -> Self {
        Self {
            source: source.take(size),
            hasher: Xxh3::with_seed(program),
        }
    }

    fn number(&mut self) -> Option<u64> {
        let mut bytes = [0; 8];
        self.source.read_exact(&mut bytes).ok()?;
        Some(u64::from_ne_bytes(bytes))
    }

    fn table<T: Pod>(&mut self) -> Option<Vec<T>> {
        let length = self.number()?;
        if length.checked_mul(size_of::<T>() as u64)? > self.source.limit() {
            return None;
        }
        let mut table: Vec<T> = bytemuck::zeroed_vec(usize::try_from(length).ok()?);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut table);
        self.source.read_exact(bytes).ok()?;
        self.hasher.update(&length.to_ne_bytes());
        self.hasher.update(bytes);
        Some(table)
    }

    fn is_intact(&mut self) -> bool {
        self.number() == Some(self.hasher.digest())
    }

    pub(super) fn seen(&mut self) -> Option<Seen> {
        let seen = Seen {
            run: *self.table()?.first()?,
            text: self.table()?,
            dirs: self.table()?,
            files: self.table()?,
            sidecars: self.table()?,
            environment: self.table()?,
            names: self.table()?,
            transcript: self.table()?,
        };
        (self.is_intact() && seen.is_consistent()).then_some(seen)
    }

    pub(super) fn found(mut self, seen: &Seen) -> Option<Found> {
        let found = Found {
            steps: self.table()?,
            outputs: self.table()?,
            links: self.table()?,
            lists: self.table()?,
            words: self.table()?,
        };
        (self.is_intact() && found.is_consistent(seen)).then_some(found)
    }
}

fn leads_into<T>(index: u32, table: &[T]) -> bool {
    (index as usize) < table.len()
}

impl Seen {
    fn is_consistent(&self) -> bool {
        let files_in_dirs = self.dirs.iter().try_fold(0, |end: u32, dir| {
            let is_prefix =
                dir.prefix.fits(&self.text) && matches!(dir.prefix.of(&self.text), [] | [.., b'/']);
            (is_prefix && dir.files.fits(&self.files) && dir.files.start == end)
                .then_some(dir.files.end)
        });
        let is_placed = |sidecar: &Sidecar| {
            leads_into(sidecar.home, &self.dirs)
                && leads_into(sidecar.dir, &self.dirs)
                && sidecar.name.fits(&self.text)
        };
        files_in_dirs.is_some_and(|count| count as usize == self.files.len())
            && self.files.iter().all(|file| file.name.fits(&self.text))
            && self.sidecars.iter().all(is_placed)
    }
}

impl Found {
    fn is_consistent(&self, seen: &Seen) -> bool {
        let is_file = |index: u32| leads_into(index, &seen.files);
        let is_whole = |step: &Step| {
            is_file(step.target)
                && (step.sidecar == NONE || leads_into(step.sidecar, &seen.sidecars))
                && step.files.fits(&self.links)
                && step.awaited.fits(&self.links)
        };
        let is_made =
            |output: &Output| is_file(output.file) && leads_into(output.step, &self.steps);
        self.steps.iter().all(is_whole)
            && self.outputs.iter().all(is_made)
            && self.links.iter().all(|&file| is_file(file))
            && (self.lists.iter()).all(|list| is_file(list.file) && list.words.fits(&self.words))
    }
}
