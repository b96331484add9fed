//! Repositories: read-only trees that lie behind a directory, whose files are linked in when needed.

use super::{DirId, FileId, Files, as_path};
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Kind, Stat};
use mkpp_vars::pattern::Pattern;
use std::os::unix::ffi::OsStringExt;

pub(super) struct Mount {
    at: DirId,
    source: Vec<u8>,
    /// A `vpath` supplies only these names, and nothing below.
    only: Option<Pattern>,
}

#[derive(Clone)]
pub(super) struct Layer {
    pub(super) prefix: Vec<u8>,
    only: Option<Pattern>,
}

impl Files {
    /// Puts `source` behind `at`, after the repositories that are there already.
    pub(crate) fn mount(&mut self, at: DirId, source: DirId, only: Option<Pattern>) {
        if at != source {
            self.mounts.push(Mount {
                at,
                source: self.prefix(source).to_vec(),
                only,
            });
            for dir in &mut self.dirs {
                dir.layers = None;
                dir.listed_at = 0;
            }
        }
    }

    pub fn has_repositories(&self) -> bool {
        !self.mounts.is_empty()
    }

    /// How many sources have been linked in since the last call.
    pub fn take_imports(&mut self) -> usize {
        std::mem::take(&mut self.imports)
    }

    pub(crate) fn mounted(&self) -> impl Iterator<Item = Vec<u8>> {
        self.mounts.iter().map(|mount| mount.source.clone())
    }

    /// Whether a repository lies behind this name or below it, which makes it a directory.
    pub(crate) fn leads_to_repository(&self, file: FileId) -> bool {
        let prefix = [&self.path(file)[..], b"/"].concat();
        self.mounts
            .iter()
            .any(|mount| self.prefix(mount.at).starts_with(&prefix))
    }

    pub(super) fn layers(&mut self, dir: DirId) -> Vec<Layer> {
        if self.mounts.is_empty() {
            return Vec::new();
        }
        if self.dirs[dir.0 as usize].layers.is_none() {
            let own = self.prefix(dir);
            let layer = |mount: &Mount| {
                let below = own.strip_prefix(self.prefix(mount.at))?;
                // A repository inside the tree does not lie behind itself.
                let inside_source = own.starts_with(&mount.source)
                    && mount.source.len() > self.prefix(mount.at).len();
                let applies = !inside_source && (mount.only.is_none() || below.is_empty());
                applies.then(|| Layer {
                    prefix: [&mount.source, below].concat(),
                    only: mount.only.clone(),
                })
            };
            self.dirs[dir.0 as usize].layers = Some(self.mounts.iter().filter_map(layer).collect());
        }
        self.dirs[dir.0 as usize].layers.clone().unwrap_or_default()
    }

    /// The directories of whole repositories behind `dir`, strongest first.
    pub fn repositories_of(&mut self, dir: DirId) -> Vec<Vec<u8>> {
        self.layers(dir)
            .into_iter()
            .filter(|layer| layer.only.is_none())
            .map(|layer| layer.prefix)
            .collect()
    }

    /// The places in repositories that could supply the file, strongest first.
    pub(crate) fn repository_paths(&mut self, file: FileId) -> Vec<Vec<u8>> {
        let layers = self.layers(self.dir_of(file));
        let name = self.name(file);
        let supplies = |layer: &&Layer| {
            name != b".makepp"
                && layer
                    .only
                    .as_ref()
                    .is_none_or(|only| only.stem(name).is_some())
        };
        layers
            .iter()
            .filter(supplies)
            .map(|layer| [&layer.prefix, name].concat())
            .collect()
    }

    /// Whether the file is a link that leads to its own place in a repository.
    pub fn is_repository_link(&mut self, file: FileId) -> bool {
        self.has_repositories()
            && self.stat(file).is_some_and(|stat| stat.is_link)
            && self
                .link_target(file)
                .is_some_and(|target| self.repository_paths(file).contains(&target))
    }

    pub fn link_target(&self, file: FileId) -> Option<Vec<u8>> {
        Some(
            std::fs::read_link(as_path(&self.path(file)))
                .ok()?
                .into_os_string()
                .into_vec(),
        )
    }

    /// Like [`Self::link`] to `source` in a repository, with a failure worded for the user.
    pub fn link_from_repository(&mut self, file: FileId, source: &[u8]) -> Result<()> {
        self.link(file, source)
            .map_err(|error| self.cannot_link(file, &error))
    }

    pub(crate) fn cannot_link(&self, file: FileId, error: &std::io::Error) -> Error {
        Error::plain(format!(
            "cannot link {} from its repository: {}",
            self.display(file),
            cause(error)
        ))
    }

    /// Makes `file` a link to `target`, or a directory if that is one.
    pub fn link(&mut self, file: FileId, target: &[u8]) -> std::io::Result<()> {
        let path = self.path(file);
        let path = as_path(&path);
        if self
            .stat(file)
            .is_some_and(|stat| stat.kind != Kind::Directory)
        {
            std::fs::remove_file(path)?;
        }
        let made =
            if Stat::of(target).is_some_and(|stat| stat.kind == Kind::Directory && !stat.is_link) {
                std::fs::create_dir_all(path)
            } else {
                std::fs::create_dir_all(as_path(self.prefix(self.dir_of(file))))
                    .and_then(|()| std::os::unix::fs::symlink(as_path(target), path))
            };
        self.changed(file);
        made
    }
}
