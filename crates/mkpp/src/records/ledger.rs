//! The records on disk, by the files that they made. Paths here are absolute and tidy.

use super::made::Made;
use crate::paths::{directories_below, root_above};
use crate::views::output::remark;
use mkpp_signatures::{Entry, Naming, Record, SIDECAR_DIR, Store};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Ledger {
    stores: BTreeMap<PathBuf, Store>,
    searched: BTreeSet<PathBuf>,
    pub(crate) all: Vec<Rc<Made>>,
    by_output: BTreeMap<PathBuf, Rc<Made>>,
}

impl Ledger {
    /// Takes in the records of the rules that run in `home`.
    pub(crate) fn read(&mut self, home: &Path) {
        if self.stores.contains_key(home) || !home.join(SIDECAR_DIR).is_dir() {
            return;
        }
        let mut store = Store::open(home);
        let inventory = store.inventory();
        for path in inventory.unreadable {
            remark(&format!(
                "mkpp: warning: {} cannot be read, so its records are left out\n",
                path.display()
            ));
        }
        for directory in inventory.directories {
            let sheet = store.sheet(&directory);
            if let Some(warning) = sheet.warning.take() {
                remark(&format!("mkpp: warning: {warning}\n"));
            }
            for (name, record) in sheet.records() {
                let (home, directory) = (home.to_owned(), directory.clone());
                let made = Rc::new(Made {
                    home,
                    directory,
                    name: name.into(),
                    record: sheet.whole(record),
                    note: sheet.note(name).cloned(),
                    observed: sheet
                        .observed(name)
                        .iter()
                        .map(|&index| sheet.entries()[index as usize].clone())
                        .collect(),
                });
                for path in made.outputs().flat_map(|output| made.paths(output)) {
                    // Of a make and its sub-make, the one that began later ran the real command.
                    let known = self.by_output.entry(path).or_insert_with(|| made.clone());
                    if known.record.started < made.record.started {
                        *known = made.clone();
                    }
                }
                self.all.push(made);
            }
        }
        self.stores.insert(home.to_owned(), store);
    }

    pub(crate) fn read_below(&mut self, top: &Path) {
        if !top.ancestors().any(|above| self.searched.contains(above)) {
            self.searched.insert(top.to_owned());
            directories_below(top)
                .iter()
                .for_each(|home| self.read(home));
        }
    }

    /// Takes in the makefiles above `path`, and all those of its RootMakeppfile: any of them may
    /// write there.
    pub(crate) fn read_around(&mut self, path: &Path) {
        path.ancestors().for_each(|home| self.read(home));
        if let Some(root) = root_above(path) {
            self.read_below(root);
        }
    }

    /// The record that has `path` among its outputs, among those taken in so far.
    pub(crate) fn maker(&self, path: &Path) -> Option<Rc<Made>> {
        self.by_output.get(path).cloned()
    }

    /// Like [`Self::maker`], looking near the file first and then near the user, who is in `here`.
    pub(crate) fn find(&mut self, path: &Path, here: &Path) -> Option<Rc<Made>> {
        path.ancestors()
            .chain(here.ancestors())
            .for_each(|home| self.read(home));
        self.maker(path).or_else(|| {
            self.read_around(path);
            self.read_below(here);
            self.maker(path)
        })
    }

    pub(crate) fn forget(&mut self, made: &Made) -> std::io::Result<()> {
        self.stores.get_mut(&made.home).map_or(Ok(()), |store| {
            store.finish(&made.directory, &made.name, None)
        })
    }

    /// Records that the same commands were run again.
    pub(crate) fn replace(&mut self, made: &Made, record: Record<Entry>) -> std::io::Result<()> {
        let mut note = made.note.clone();
        note.iter_mut().for_each(|note| note.cached = false);
        self.stores.get_mut(&made.home).map_or(Ok(()), |store| {
            store.finish_observed(
                &made.directory,
                &made.name,
                record,
                note,
                made.observed.clone(),
            )
        })
    }

    /// Writes the sidecars that have changed.
    pub(crate) fn save(&mut self) -> std::io::Result<()> {
        self.stores.values_mut().try_for_each(Store::fold)
    }

    /// Removes each GNU makefile's `.makepp` in `places` that has no output left.
    pub(crate) fn remove_idle(&mut self, places: &[PathBuf]) {
        for (home, store) in &mut self.stores {
            if store.has_sidecar_named(Naming::Inconspicuous)
                && places.iter().any(|place| home.starts_with(place))
            {
                // Records that stay do no harm.
                drop(store.remove_unless(|_| true));
            }
        }
    }
}
