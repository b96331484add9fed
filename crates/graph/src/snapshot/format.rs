//! A snapshot as it lies on disk: tables of numbers in this machine's byte order, behind a checksum.

use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use xxhash_rust::xxh3::xxh3_64;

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
    /// The step that makes it.
    pub(super) maker: u32,
    pub(super) name: Stretch,
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sidecar {
    pub(super) stamp: u64,
    /// The directories of its makefile and of its targets.
    pub(super) home: u32,
    pub(super) dir: u32,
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

/// A dependency file.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct List {
    pub(super) file: u32,
    pub(super) words: Stretch,
}

/// A variable of the environment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Variable {
    pub(super) name: u64,
    pub(super) value: u64,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Image {
    pub(super) text: Vec<u8>,
    pub(super) dirs: Vec<Dir>,
    pub(super) files: Vec<File>,
    pub(super) sidecars: Vec<Sidecar>,
    pub(super) steps: Vec<Step>,
    /// Indexes of files.
    pub(super) links: Vec<u32>,
    pub(super) lists: Vec<List>,
    /// The rules of the lists.
    pub(super) words: Vec<u32>,
    /// Sorted.
    pub(super) environment: Vec<Variable>,
    /// The fingerprints of the variables' names that evaluation has met, sorted.
    pub(super) names: Vec<u64>,
}

fn put<T: Pod>(out: &mut Vec<u8>, table: &[T]) {
    let bytes: &[u8] = bytemuck::cast_slice(table);
    out.extend((bytes.len() as u64).to_ne_bytes());
    out.extend_from_slice(bytes);
}

fn take<T: Pod>(bytes: &mut &[u8]) -> Option<Vec<T>> {
    let (length, rest) = bytes.split_first_chunk()?;
    let length = usize::try_from(u64::from_ne_bytes(*length)).ok()?;
    let (table, rest) = rest.split_at_checked(length)?;
    *bytes = rest;
    (length % size_of::<T>() == 0).then(|| bytemuck::pod_collect_to_vec(table))
}

/// Puts the checksum behind the tables. `program` stands for the one program that may read them.
pub(super) fn seal(mut tables: Vec<u8>, program: u64) -> Vec<u8> {
    tables.extend((xxh3_64(&tables) ^ program).to_ne_bytes());
    tables
}

impl Image {
    pub(super) fn encode(&self, program: u64) -> Vec<u8> {
        let mut out: Vec<u8> = Vec::new();
        put(&mut out, &self.text);
        put(&mut out, &self.dirs);
        put(&mut out, &self.files);
        put(&mut out, &self.sidecars);
        put(&mut out, &self.steps);
        put(&mut out, &self.links);
        put(&mut out, &self.lists);
        put(&mut out, &self.words);
        put(&mut out, &self.environment);
        put(&mut out, &self.names);
        seal(out, program)
    }

    /// `None` if it is damaged, or another program's.
    pub(super) fn decode(bytes: &[u8], program: u64) -> Option<Self> {
        let (mut tables, checksum) = bytes.split_last_chunk()?;
        if u64::from_ne_bytes(*checksum) != xxh3_64(tables) ^ program {
            return None;
        }
        let rest = &mut tables;
        let image = Self {
            text: take(rest)?,
            dirs: take(rest)?,
            files: take(rest)?,
            sidecars: take(rest)?,
            steps: take(rest)?,
            links: take(rest)?,
            lists: take(rest)?,
            words: take(rest)?,
            environment: take(rest)?,
            names: take(rest)?,
        };
        (rest.is_empty() && image.is_consistent()).then_some(image)
    }

    /// Whether every index but those among `words` leads somewhere.
    fn is_consistent(&self) -> bool {
        let is_file = |index: u32| (index as usize) < self.files.len();
        let is_dir = |index: u32| (index as usize) < self.dirs.len();
        let is_name = |file: &File| {
            file.name.fits(&self.text)
                && (file.maker == NONE || (file.maker as usize) < self.steps.len())
        };
        let is_whole = |step: &Step| {
            is_file(step.target)
                && (step.sidecar == NONE || (step.sidecar as usize) < self.sidecars.len())
                && step.files.fits(&self.links)
                && step.awaited.fits(&self.links)
        };
        let files_in_dirs = self.dirs.iter().try_fold(0, |end: u32, dir| {
            let is_prefix =
                dir.prefix.fits(&self.text) && matches!(dir.prefix.of(&self.text), [] | [.., b'/']);
            (is_prefix && dir.files.fits(&self.files) && dir.files.start == end)
                .then_some(dir.files.end)
        });
        files_in_dirs.is_some_and(|count| count as usize == self.files.len())
            && self.files.iter().all(is_name)
            && (self.sidecars.iter()).all(|sidecar| is_dir(sidecar.home) && is_dir(sidecar.dir))
            && self.steps.iter().all(is_whole)
            && self.links.iter().all(|&file| is_file(file))
            && (self.lists.iter()).all(|list| is_file(list.file) && list.words.fits(&self.words))
    }
}
