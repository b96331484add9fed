//! The part of the disk that a remote action needs, with symbolic links as they are here.
//!
//! The caller may name an input by its real path while the commands reach it through a link, or
//! the other way round. So paths are followed as the kernel would, and the links are sent too.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use crate::action::Action;
use crate::error::Error;

/// Linux's limit for one path.
const MOST_LINKS: u32 = 40;

/// Its paths are absolute, and have no link among their folders.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) dir: PathBuf,
    pub(super) folders: BTreeSet<PathBuf>,
    pub(super) files: BTreeSet<PathBuf>,
    /// Each with its target, which is relative.
    pub(super) links: BTreeMap<PathBuf, PathBuf>,
    /// In the action's order.
    pub(super) outputs: Vec<PathBuf>,
}

impl Survey {
    pub(super) fn of(action: &Action) -> Result<Survey, Error> {
        let mut survey: Survey = Survey::starting_at(real(&action.dir));
        let mut unsent: Vec<&Path> = Vec::new();
        for input in &action.inputs {
            if input.path.is_absolute() {
                unsent.push(&input.path);
            } else {
                survey.add_input(&input.path)?;
            }
        }
        for output in &action.outputs {
            survey.add_output(output)?;
        }
        for path in action.commands.iter().flat_map(|line| possible_paths(line)) {
            survey.add_detour(path);
        }
        survey.add_other_links(&unsent)?;
        Ok(survey)
    }

    fn starting_at(dir: PathBuf) -> Survey {
        Survey {
            folders: BTreeSet::from([dir.clone()]),
            dir,
            ..Survey::default()
        }
    }

    fn add_input(&mut self, path: &Path) -> Result<(), Error> {
        let place: PathBuf = self.follow(self.dir.clone(), path, &mut 0)?;
        // The files in a folder that matter are inputs themselves.
        if place.is_dir() {
            self.folders.insert(place);
        } else {
            self.files.insert(place);
        }
        Ok(())
    }

    fn add_output(&mut self, path: &Path) -> Result<(), Error> {
        // Some commands write through such a link, and others replace it.
        if self.dir.join(path).is_symlink() {
            return Err(unsendable(path, "is a symbolic link"));
        }
        let place: PathBuf = self.follow(self.dir.clone(), path, &mut 0)?;
        self.outputs.push(place);
        Ok(())
    }

    /// Adds the folders and links of a path that exists, unless it is the straight way to its end.
    fn add_detour(&mut self, path: &Path) {
        if path.is_absolute() || !self.dir.join(path).exists() {
            return;
        }
        let mut trial: Survey = Survey::starting_at(self.dir.clone());
        if let Ok(end) = trial.follow(self.dir.clone(), path, &mut 0)
            && !way(&self.dir, &end)
                .components()
                .eq(path.components().filter(|step| *step != Component::CurDir))
        {
            self.folders.extend(trial.folders);
            self.folders.extend(end.is_dir().then_some(end));
            self.links.extend(trial.links);
        }
    }

    /// Adds each link in a folder that leads to something sent, since an `#include` may name it.
    /// A link to an input that the worker is to have by itself would lead nowhere.
    fn add_other_links(&mut self, unsent: &[&Path]) -> Result<(), Error> {
        let links: Vec<PathBuf> = (self.folders.iter())
            .filter_map(|folder| fs::read_dir(folder).ok())
            .flat_map(Iterator::flatten)
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()))
            .map(|entry| entry.path())
            .collect();
        if links.is_empty() {
            return Ok(());
        }
        let unsent: Vec<PathBuf> = unsent.iter().copied().map(real).collect();
        let mut wanted: Vec<PathBuf> = Vec::new();
        for link in links {
            let Ok(end) = link.canonicalize() else {
                continue;
            };
            if unsent.iter().any(|input| input.starts_with(&end)) {
                return Err(unsendable(
                    &way(&self.dir, &link),
                    "links to an input outside the tree",
                ));
            }
            if self.files.contains(&end)
                || self.folders.iter().any(|folder| folder.starts_with(&end))
            {
                wanted.push(way(&self.dir, &link));
            }
        }
        wanted.iter().try_for_each(|link| self.add_input(link))
    }

    /// Where `path` leads from `place`. Every folder on the way is kept, since `a/../b` needs `a`.
    fn follow(
        &mut self,
        mut place: PathBuf,
        path: &Path,
        links: &mut u32,
    ) -> Result<PathBuf, Error> {
        for component in path.components() {
            if !self.folders.contains(&place) {
                self.folders.insert(place.clone());
            }
            match component {
                Component::CurDir => {}
                Component::ParentDir if place.pop() => {}
                Component::Normal(name) => place = self.enter(place, name, links)?,
                _ => return Err(unsendable(path, "is outside the tree")),
            }
        }
        Ok(place)
    }

    fn enter(&mut self, folder: PathBuf, name: &OsStr, links: &mut u32) -> Result<PathBuf, Error> {
        let place: PathBuf = folder.join(name);
        if self.folders.contains(&place) {
            return Ok(place);
        }
        let Ok(mut target) = fs::read_link(&place) else {
            return Ok(place);
        };
        *links += 1;
        if *links > MOST_LINKS {
            return Err(unsendable(&place, "leads through too many links"));
        }
        // The tree is elsewhere on a worker, and many servers take no absolute link.
        if target.is_absolute() {
            target = way(&folder, &real(&target));
        }
        if target.as_os_str().is_empty() {
            target = ".".into();
        }
        let end: PathBuf = self.follow(folder, &target, links)?;
        self.links.insert(place, target);
        Ok(end)
    }
}

/// The straight way from one absolute path to another.
pub(super) fn way(from: &Path, to: &Path) -> PathBuf {
    let shared: usize = (from.components().zip(to.components()))
        .take_while(|(left, right)| left == right)
        .count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The words of a command, with `-Idir` as `dir`.
fn possible_paths(command: &[u8]) -> impl Iterator<Item = &Path> {
    command
        .split(|byte| b" \t\n'\";:,=@<>()|&".contains(byte))
        .map(|word| match word {
            [b'-', _, rest @ ..] => rest,
            _ => word,
        })
        .filter(|word| !word.is_empty())
        .map(|word| Path::new(OsStr::from_bytes(word)))
}

fn unsendable(path: &Path, predicate: &str) -> Error {
    Error::Unsendable(format!("`{}` {predicate}", path.display()))
}
