//! Finds and removes what mkpp built and nobody has changed since.

use super::ledger::Ledger;
use super::made::Made;
use crate::paths::file_error;
use crate::views::output::remark;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, State};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// What the records allow to be removed.
#[derive(Default)]
pub(crate) struct Sweep {
    pub(crate) files: BTreeSet<PathBuf>,
    /// Removed only if that leaves nothing in them.
    directories: BTreeSet<PathBuf>,
    pub(crate) changed: BTreeSet<PathBuf>,
}

fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

impl Sweep {
    pub(crate) fn plan(ledger: &Ledger, wanted: impl Fn(&Path, &Made) -> bool) -> Self {
        let mut sweep = Self::default();
        for made in ledger
            .all
            .iter()
            .filter(|made| matches!(made.record.state, State::Built | State::Linked))
        {
            for output in made.outputs() {
                let path = made.path(output);
                if !made.paths(output).iter().any(|path| wanted(path, made)) || !is_there(&path) {
                    continue;
                }
                // Such a signature says only that something is there, so it vouches for no file.
                if output.signature.basis == Basis::Present {
                    sweep
                        .directories
                        .extend((path.is_dir() && !path.is_symlink()).then_some(path));
                } else if made.holds(output) {
                    sweep.files.insert(path);
                } else {
                    sweep.changed.insert(path);
                }
            }
        }
        sweep.changed.retain(|path| !sweep.files.contains(path));
        // Children sort after their parents.
        for dir in std::mem::take(&mut sweep.directories).into_iter().rev() {
            let goes =
                |path: PathBuf| sweep.files.contains(&path) || sweep.directories.contains(&path);
            if std::fs::read_dir(&dir)
                .is_ok_and(|entries| entries.flatten().all(|entry| goes(entry.path())))
            {
                sweep.directories.insert(dir);
            }
        }
        sweep
    }

    /// Files first, then directories from the inside out.
    pub(crate) fn doomed(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(self.directories.iter().rev())
    }

    /// Removes the files, then the records that have no output left. Gives what is gone, and
    /// reports the rest.
    pub(crate) fn carry_out(&self, ledger: &mut Ledger, program: &str) -> Result<Vec<&PathBuf>> {
        let remove = |path: &&PathBuf| {
            let removed = if self.files.contains(*path) {
                std::fs::remove_file(path)
            } else {
                std::fs::remove_dir(path)
            };
            let complain = |error: &std::io::Error| {
                remark(&format!(
                    "{program}: cannot remove {}: {}\n",
                    path.display(),
                    cause(error)
                ))
            };
            removed.inspect_err(complain).is_ok()
        };
        let removed: Vec<&PathBuf> = self.doomed().filter(remove).collect();
        let gone: BTreeSet<&PathBuf> = removed.iter().copied().collect();
        for made in ledger.all.clone() {
            let outputs: Vec<PathBuf> = made.outputs().map(|output| made.path(output)).collect();
            if outputs.iter().any(|path| gone.contains(path))
                && !outputs.iter().any(|path| is_there(path))
            {
                ledger
                    .forget(&made)
                    .map_err(|error| file_error(&made.home, &error))?;
            }
        }
        ledger.save().map_err(|error| {
            Error::plain(format!("cannot update the records: {}", cause(&error)))
        })?;
        Ok(removed)
    }
}
