//! `--clean`: removes what mkpp built and nobody has changed since.

use super::ledger::{Ledger, Made, resolved, shown};
use super::{count, print, remark};
use crate::cli::Invocation;
use crate::views::{cause, file_error};
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use mkpp_runner::Mode;
use mkpp_signatures::{Basis, State};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// What the records allow to be removed.
#[derive(Default)]
pub(super) struct Sweep {
    pub(super) files: BTreeSet<PathBuf>,
    /// Removed only if that leaves nothing in them.
    directories: BTreeSet<PathBuf>,
    changed: BTreeSet<PathBuf>,
}

fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

impl Sweep {
    pub(super) fn plan(ledger: &Ledger, wanted: impl Fn(&Path, &Made) -> bool) -> Self {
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
    pub(super) fn doomed(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(self.directories.iter().rev())
    }

    /// Removes the files, then the records that have no output left. Gives what is gone, and reports the rest.
    pub(super) fn carry_out(&self, ledger: &mut Ledger, program: &str) -> Result<Vec<&PathBuf>> {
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

/// A directory as it really is; a file with its directory so.
pub(super) fn real_place(path: &Path) -> Result<PathBuf> {
    let real = if path.is_dir() {
        path.canonicalize()
    } else {
        path.symlink_metadata().map(|_| resolved(path))
    };
    real.map_err(|error| file_error(path, &error))
}

pub(super) fn run(invocation: &Invocation) -> Result<u8> {
    let preview = match invocation.run.mode {
        Mode::Build => false,
        Mode::DryRun => true,
        _ => return Err(Error::plain("--clean cannot be combined with -q or -t")),
    };
    let (here, name) = (
        as_path(&invocation.goal_directory),
        &invocation.program.name,
    );
    let named = invocation
        .goals
        .iter()
        .map(|goal| real_place(as_path(&goal.path())));
    let mut places: Vec<PathBuf> = named.collect::<Result<_>>()?;
    if places.is_empty() {
        places.push(here.to_owned());
    }
    let mut ledger = Ledger::default();
    ledger.read_around(here);
    for place in &places {
        ledger.read_around(place);
        ledger.read_below(place);
    }
    let sweep = Sweep::plan(&ledger, |path, _| {
        places.iter().any(|place| path.starts_with(place))
    });
    let removed = if preview {
        sweep.doomed().collect()
    } else {
        sweep.carry_out(&mut ledger, name)?
    };
    let verb = if preview { "would remove" } else { "removed" };
    let mut text = String::new();
    for path in &removed {
        _ = writeln!(text, "{verb} {}", shown(here, path));
    }
    for path in &sweep.changed {
        _ = writeln!(
            text,
            "kept {}, which was changed after it was built",
            shown(here, path)
        );
    }
    _ = writeln!(text, "{name}: {verb} {}", count(removed.len(), "file"));
    if preview || !invocation.show.silent {
        print(text)?;
    }
    Ok(u8::from(removed.len() < sweep.doomed().count()))
}
