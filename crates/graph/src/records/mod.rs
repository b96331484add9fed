//! The sidecars in use, with their paths turned into file numbers.

mod foreign;
mod prefetch;

pub(crate) use prefetch::{Scope, WORTHWHILE};

use crate::files::{DirId, FileId, Files, as_path, split_name};
use mkpp_builtins::cause;
use mkpp_signatures::{
    Entry, Naming, Note, Record, Sheet, Signature, Stamp, State, Store, TargetLock,
};
use prefetch::{Batch, Prefetcher, Request, SignedAhead};
use rustc_hash::FxHashMap;
use std::io;
use std::sync::Arc;

const MAX_OPEN_STORES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SheetId(u32);

struct Open {
    home: DirId,
    dir: DirId,
    store: usize,
    slot: usize,
    directory: Box<[u8]>,
    /// The file of each entry.
    files: Vec<FileId>,
    /// For each entry, the clock of the files at which it was last found to be in order.
    checked: Vec<u32>,
    edition: u32,
    signed: SignedAhead,
    /// For each output, the index of its entry; built on demand.
    outputs: Option<FxHashMap<FileId, u32>>,
}

/// A sheet that another thread is reading, and the clock when it was asked for.
struct Ahead {
    batch: Arc<Batch>,
    index: usize,
    clock: u32,
}

#[derive(Default)]
pub struct Records {
    stores: Vec<Store>,
    store_of: FxHashMap<DirId, usize>,
    open: Vec<Open>,
    /// By the makefile's directory and the targets'.
    sheet_of: FxHashMap<(DirId, DirId), SheetId>,
    ahead: FxHashMap<(DirId, DirId), Ahead>,
    prefetcher: Prefetcher,
    writing: Vec<usize>,
    naming: Naming,
    pub(crate) foreign: foreign::Foreign,
    /// How often a file has turned out to be one that an action left.
    pub(crate) leftovers_met: u64,
    /// A sidecar has been written.
    pub(crate) has_written: bool,
    /// What the user should hear about lost records.
    pub warnings: Vec<String>,
}

impl Records {
    pub(crate) fn named(naming: Naming) -> Self {
        Self {
            naming,
            ..Self::default()
        }
    }

    fn store(&mut self, files: &Files, home: DirId) -> usize {
        *self.store_of.entry(home).or_insert_with(|| {
            self.stores
                .push(Store::open(as_path(&files.absolute_dir(home))).named(self.naming));
            self.stores.len() - 1
        })
    }

    /// Starts reading the sheets for these pairs of a makefile's directory and a target directory.
    pub(crate) fn prefetch(
        &mut self,
        files: &Files,
        mut wanted: Vec<(DirId, DirId)>,
        scope: Scope,
    ) {
        let mut seen = rustc_hash::FxHashSet::default();
        wanted.retain(|key| {
            !self.sheet_of.contains_key(key) && !self.ahead.contains_key(key) && seen.insert(*key)
        });
        if wanted.len() < WORTHWHILE {
            return;
        }
        let request = |&(home, dir): &(DirId, DirId)| {
            let scope = match scope {
                Scope::RecordsAndListing if home != dir => Scope::Records,
                scope => scope,
            };
            Request::new(
                files.absolute_dir(home),
                files.recorded_dir(home, dir),
                scope,
            )
        };
        let batch = self.prefetcher.start(wanted.iter().map(request).collect());
        for (index, key) in wanted.into_iter().enumerate() {
            self.ahead.insert(
                key,
                Ahead {
                    batch: batch.clone(),
                    index,
                    clock: files.clock(),
                },
            );
        }
    }

    /// Takes in what was read ahead for a directory, whose listing is about to be needed.
    pub(crate) fn collect(&mut self, files: &mut Files, dir: DirId) {
        if self.ahead.contains_key(&(dir, dir)) {
            self.sheet(files, dir, dir);
        }
    }

    /// The sheet for the targets in `dir` of the makefile in `home`.
    #[inline]
    pub fn sheet(&mut self, files: &mut Files, home: DirId, dir: DirId) -> SheetId {
        self.sheet_of
            .get(&(home, dir))
            .copied()
            .unwrap_or_else(|| self.open_sheet(files, home, dir))
    }

    fn open_sheet(&mut self, files: &mut Files, home: DirId, dir: DirId) -> SheetId {
        let store = self.store(files, home);
        let directory = files.recorded_dir(home, dir).into_boxed_slice();
        let fetched = self
            .ahead
            .remove(&(home, dir))
            .and_then(|ahead| Some((ahead.batch.take(ahead.index)?, ahead.clock)));
        let stats = fetched.and_then(|(fetched, clock)| {
            if let Some(listing) = &fetched.listing {
                files.offer_listing(dir, listing, clock);
            }
            self.stores[store]
                .accept(&directory, fetched.sheet)
                .then_some((fetched.stats, fetched.signed, clock))
        });
        let id = SheetId(self.open.len() as u32);
        let slot = self.stores[store].slot(&directory);
        self.open.push(Open {
            home,
            dir,
            store,
            slot,
            directory,
            files: Vec::new(),
            checked: Vec::new(),
            edition: 0,
            signed: SignedAhead::default(),
            outputs: None,
        });
        self.sheet_of.insert((home, dir), id);
        self.renumber(files, id);
        if let Some((stats, signed, clock)) = stats {
            self.open[id.0 as usize].signed = signed;
            for (&file, stat) in self.open[id.0 as usize].files.iter().zip(stats) {
                stat.into_iter()
                    .for_each(|stat| files.offer_stat(file, stat, clock));
            }
        }
        id
    }

    /// Every sheet of the makefile in `home`.
    pub fn all_sheets(&mut self, files: &mut Files, home: DirId) -> Vec<SheetId> {
        let store = self.store(files, home);
        let directories = self.stores[store].directories();
        let sheet = |directory: Box<[u8]>| {
            let dir = files.dir(home, &directory);
            self.sheet(files, home, dir)
        };
        directories.into_iter().map(sheet).collect()
    }

    /// Brings the file numbers into line with the sheet's entries.
    fn renumber(&mut self, files: &mut Files, id: SheetId) {
        let open = &mut self.open[id.0 as usize];
        let sheet = self.stores[open.store].sheet(&open.directory);
        self.warnings.extend(sheet.warning.take());
        if std::mem::replace(&mut open.edition, sheet.edition) != sheet.edition {
            open.files.clear();
            open.checked.clear();
            open.signed.clear();
        }
        open.outputs = None;
        let new = &sheet.entries()[open.files.len()..];
        open.files
            .extend(new.iter().map(|entry| files.file(open.home, &entry.path)));
        open.checked.resize(open.files.len(), 0);
    }

    /// The sheet, and the file of each of its entries.
    #[inline]
    pub fn view(&self, id: SheetId) -> (&Sheet, &[FileId]) {
        let open = &self.open[id.0 as usize];
        (self.stores[open.store].loaded(open.slot), &open.files)
    }

    /// The directories of the sheet's makefile and of its targets, and what it calls the latter.
    pub(crate) fn place(&self, id: SheetId) -> (DirId, DirId, &[u8]) {
        let open = &self.open[id.0 as usize];
        (open.home, open.dir, &open.directory)
    }

    /// That of the sidecar, unless the journal has more to say.
    pub(crate) fn stamp_on_disk(
        &mut self,
        files: &Files,
        home: DirId,
        directory: &[u8],
    ) -> Option<Stamp> {
        let store = self.store(files, home);
        self.stores[store].stamp_on_disk(directory)
    }

    /// Lets the many records that share an entry check it once: its owner keeps a clock here.
    #[inline]
    pub fn checked(&mut self, id: SheetId) -> &mut [u32] {
        &mut self.open[id.0 as usize].checked
    }

    /// What another thread has made of an entry's file by the entry's method, and the stamp that the
    /// file had, which was sure to show any later change.
    pub fn take_signed(&mut self, id: SheetId, index: u32) -> Option<(Stamp, Signature)> {
        let signed = &mut self.open[id.0 as usize].signed;
        let taken = signed.remove(&index)?;
        if signed.is_empty() {
            signed.shrink_to_fit();
        }
        Some(taken)
    }

    /// For [`Sheet::restamp`].
    pub fn view_mut(&mut self, id: SheetId) -> (&mut Sheet, &[FileId]) {
        let open = &self.open[id.0 as usize];
        (self.stores[open.store].loaded_mut(open.slot), &open.files)
    }

    pub fn sheets(&self) -> impl Iterator<Item = SheetId> + use<> {
        (0..self.open.len() as u32).map(SheetId)
    }

    /// The record that has `file` among its outputs, and the index of that output's entry.
    pub(crate) fn maker(&mut self, id: SheetId, file: FileId) -> Option<(&Record, u32)> {
        let open = &mut self.open[id.0 as usize];
        let sheet = self.stores[open.store].loaded(open.slot);
        if open.files.is_empty() {
            return None;
        }
        let outputs = sheet
            .records()
            .flat_map(|(_, record)| &record.outputs)
            .map(|&index| (open.files[index as usize], index));
        let index = *open
            .outputs
            .get_or_insert_with(|| {
                let mut all = FxHashMap::with_capacity_and_hasher(
                    sheet.records().size_hint().0,
                    Default::default(),
                );
                all.extend(outputs);
                all
            })
            .get(&file)?;
        let name = split_name(&sheet.entries()[index as usize].path).1;
        let mut candidates = sheet
            .record(name)
            .into_iter()
            .chain(sheet.records().map(|(_, record)| record));
        Some((
            candidates.find(|record| record.outputs.contains(&index))?,
            index,
        ))
    }

    /// A store that is about to be written. Only the latest few keep their files open.
    fn in_use(&mut self, store: usize) -> &mut Store {
        if !self.writing.contains(&store) {
            self.writing.push(store);
            if self.writing.len() > MAX_OPEN_STORES {
                self.stores[self.writing.remove(0)].close();
            }
        }
        &mut self.stores[store]
    }

    /// Like [`Self::edit`], for a change that goes to the disk.
    pub fn change(
        &mut self,
        files: &mut Files,
        id: SheetId,
        change: impl FnOnce(&mut Store, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let Open {
            store, directory, ..
        } = &self.open[id.0 as usize];
        let (store, directory) = (*store, directory.clone());
        let store = self.in_use(store);
        let done = change(store, &directory).map_err(|error| explain(store, error));
        self.renumber(files, id);
        done
    }

    pub fn catch_up(&mut self, files: &mut Files, id: SheetId) -> io::Result<()> {
        self.change(files, id, Store::catch_up)
    }

    pub fn start(&mut self, files: &mut Files, id: SheetId, target: &[u8]) -> io::Result<()> {
        self.change(files, id, |store, directory| store.start(directory, target))
    }

    pub fn finish(
        &mut self,
        files: &mut Files,
        id: SheetId,
        target: &[u8],
        record: Option<Record<Entry>>,
    ) -> io::Result<()> {
        self.change(files, id, |store, directory| {
            store.finish(directory, target, record)
        })
    }

    pub fn finish_with(
        &mut self,
        files: &mut Files,
        id: SheetId,
        target: &[u8],
        record: Record<Entry>,
        note: Option<Note>,
    ) -> io::Result<()> {
        self.change(files, id, |store, directory| {
            store.finish_with(directory, target, record, note)
        })
    }

    pub fn amend(&mut self, files: &mut Files, id: SheetId, target: &[u8], record: &Record<Entry>) {
        self.edit(files, id, |store, directory| {
            store.amend(directory, target, record)
        });
    }

    /// Lends out the sheet's store, with the sheet's directory.
    pub fn edit(&mut self, files: &mut Files, id: SheetId, edit: impl FnOnce(&mut Store, &[u8])) {
        let Open {
            store, directory, ..
        } = &self.open[id.0 as usize];
        edit(&mut self.stores[*store], directory);
        self.renumber(files, id);
    }

    pub fn target_lock(&mut self, id: SheetId, key: u64) -> io::Result<TargetLock> {
        let store = self.in_use(self.open[id.0 as usize].store);
        store
            .target_lock(key)
            .map_err(|error| explain(store, error))
    }

    /// Removes the `.makepp` in `home`, unless one of its outputs is left and `counts`.
    pub fn remove_unless(
        &mut self,
        files: &Files,
        home: DirId,
        counts: impl Fn(State) -> bool,
    ) -> io::Result<()> {
        let store = self.store(files, home);
        self.stores[store].remove_unless(counts)
    }

    /// Removes the sets of surroundings in `home` that no record names.
    pub fn remove_unused_sets(&mut self, files: &Files, home: DirId) -> io::Result<()> {
        let store = self.store(files, home);
        self.stores[store].remove_unused_sets()
    }

    /// Folds every journal into its sidecars, and gives the first error.
    pub fn fold(&mut self, files: &mut Files) -> io::Result<()> {
        let mut outcome = Ok(());
        self.has_written |= self.sheets().any(|id| self.view(id).0.is_changed());
        for store in &mut self.stores {
            // An action may have removed the whole directory, records and all.
            let folded = store.fold().or_else(|error| {
                if error.kind() == io::ErrorKind::NotFound {
                    Ok(())
                } else {
                    Err(error)
                }
            });
            outcome = outcome.and(folded.map_err(|error| explain(store, error)));
        }
        for id in self.sheets() {
            self.renumber(files, id);
        }
        outcome
    }
}

fn explain(store: &Store, error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!(
            "cannot keep records in {}: {}",
            store.sidecars().display(),
            cause(&error)
        ),
    )
}
