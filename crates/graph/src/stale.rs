//! Generated files that have outlived their rule, and files that come from repositories.

use crate::{DirId, FileId, Graph, Session, as_path};
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Entry, Record, Signature, Stat, State};

/// How far a chain of leftovers is followed back to a deleted source.
const MAX_CHAIN: usize = 16;

impl Graph {
    /// The directories of the makefiles that may have records for targets in `dir`.
    fn homes(&self, dir: DirId) -> smallvec::SmallVec<[DirId; 8]> {
        let mut homes = smallvec::SmallVec::new();
        self.files
            .ancestors(dir)
            .filter(|&above| self.makefile_of(above).is_some())
            .for_each(|above| homes.push(above));
        if !homes.contains(&self.dir()) {
            homes.push(self.dir());
        }
        homes
    }

    /// Whether the last action for `file` was stopped, so that the file may be what it left half written.
    fn was_interrupted(&mut self, file: FileId) -> bool {
        let dir = self.files.dir_of(file);
        self.homes(dir).into_iter().any(|home| {
            let sheet = self.records.sheet(&mut self.files, home, dir);
            let record = self.records.view(sheet).0.record(self.files.name(file));
            record.is_some_and(|record| record.state == State::Started && record.context == 0)
        })
    }

    /// The target and the listed inputs of the rule that made `file`, if nobody has changed it since.
    pub(crate) fn generated_from(&mut self, file: FileId) -> Option<(FileId, Vec<FileId>)> {
        let dir = self.files.dir_of(file);
        self.homes(dir).into_iter().find_map(|home| {
            let sheet = self.records.sheet(&mut self.files, home, dir);
            let (record, index) = self
                .records
                .maker(sheet, file)
                .filter(|(record, _)| matches!(record.state, State::Built | State::Started))?;
            let (target, listed) = (record.outputs[0], record.listed.clone());
            let (sheet, files) = self.records.view(sheet);
            let Entry {
                signature, stamp, ..
            } = sheet.entries()[index as usize];
            let stat = self.files.stat(file)?;
            let unchanged = stamp == Some(stat.stamp)
                || self.files.sign(file, Some(stat), signature.basis) == signature;
            unchanged.then(|| {
                (
                    files[target as usize],
                    listed.iter().map(|&index| files[index as usize]).collect(),
                )
            })
        })
    }

    /// The path in a repository that supplies `file`.
    pub(crate) fn repository_source(&mut self, file: FileId) -> Option<Vec<u8>> {
        let readable = |path: &Vec<u8>| {
            self.options.read.get(path) != Some(false)
                && Stat::of(path).is_some_and(|stat| stat.readable)
        };
        self.files.repository_paths(file).into_iter().find(readable)
    }

    /// Whether the file is on disk, or can be had from a repository.
    pub fn is_present(&mut self, file: FileId) -> bool {
        if !self.files.has_repositories() {
            return self.files.exists(file);
        }
        match self.files.stat(file) {
            Some(stat) if !self.files.is_repository_link(file) => {
                stat.readable && self.files.exists(file)
            }
            _ => self.repository_source(file).is_some(),
        }
    }

    /// Links in a file without a rule from the first repository that has it, unless there is a local one.
    pub(crate) fn fetch_source(&mut self, file: FileId) -> Result<()> {
        if !self.files.has_repositories()
            || (self.files.stat(file).is_some() && !self.files.is_repository_link(file))
        {
            return Ok(());
        }
        let current = self.files.link_target(file);
        let done = match self.repository_source(file) {
            // A link within the repository is copied, so that it leads to the local version of its target.
            Some(source) => match std::fs::read_link(as_path(&source))
                .ok()
                .filter(|_| !self.options.repository_links_as_files)
            {
                Some(inner) if inner.is_relative() => {
                    self.copy_link(file, inner.as_os_str().as_encoded_bytes())
                }
                _ if current.as_ref() == Some(&source) => Ok(()),
                _ => self
                    .files
                    .link(file, &source)
                    .map(|()| self.record_link(file)),
            },
            None if current.is_some() => self.remove(file),
            None => Ok(()),
        };
        done.map_err(|error| self.files.cannot_link(file, &error))
    }

    fn copy_link(&mut self, file: FileId, target: &[u8]) -> std::io::Result<()> {
        let dir = self.files.dir_of(file);
        std::fs::create_dir_all(as_path(self.files.prefix(dir)))?;
        drop(self.remove(file));
        std::os::unix::fs::symlink(as_path(target), as_path(&self.files.path(file)))?;
        self.files.changed(file);
        self.record_link(file);
        let linked = self.files.file(dir, target);
        self.fetch_source(linked).map_err(std::io::Error::other)
    }

    /// The record lets `--clean` remove the link. A build does not need it, so a failure is ignored.
    fn record_link(&mut self, file: FileId) {
        let Some(stat) = self.files.stat(file).filter(|stat| stat.is_link) else {
            return;
        };
        let dir = self.files.dir_of(file);
        let home = self
            .files
            .ancestors(dir)
            .find(|&above| self.makefile_of(above).is_some())
            .unwrap_or(dir);
        let signature: Signature = self
            .files
            .sign(file, Some(stat), mkpp_signatures::Basis::Link);
        let link = Entry {
            path: self.files.recorded_name(home, file),
            signature,
            stamp: None,
        };
        let record = Record {
            state: State::Linked,
            outputs: vec![link],
            ..Record::default()
        };
        let (sheet, name) = (
            self.records.sheet(&mut self.files, home, dir),
            self.files.name(file).to_vec(),
        );
        drop(
            self.records
                .finish(&mut self.files, sheet, &name, Some(record)),
        );
    }

    pub fn remove(&mut self, file: FileId) -> std::io::Result<()> {
        let removed = std::fs::remove_file(as_path(&self.files.path(file)));
        self.files.changed(file);
        removed
    }
}

impl Session<'_> {
    /// Whether a file without a rule is left over from a source that has been deleted or renamed.
    /// A clean build would not have it, so wildcards in dependency lists pass it by.
    pub(crate) fn is_orphan(&mut self, file: FileId, depth: usize) -> Result<bool> {
        let made = self
            .graph
            .generated_from(file)
            .filter(|_| depth < MAX_CHAIN);
        if made.is_none() {
            return Ok(self.graph.was_interrupted(file));
        }
        for input in made.map(|(_, inputs)| inputs).unwrap_or_default() {
            if !self.has_rule(input)?
                && (!self.graph.is_present(input) || self.is_orphan(input, depth + 1)?)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether mkpp made a file that has no rule now, and that is not a by-product of one.
    pub(crate) fn is_stale(&mut self, file: FileId) -> Result<bool> {
        match self.graph.generated_from(file) {
            Some((target, _)) => Ok(target == file || !self.has_rule(target)?),
            None => Ok(false),
        }
    }

    /// Whether a file without a rule counts as a source. `--rm-stale` removes one that mkpp made.
    pub(crate) fn is_source(&mut self, file: FileId) -> Result<bool> {
        let graph = &mut *self.graph;
        // While a makefile is being read, the rule may be yet to come.
        let removing = graph.options.remove_stale && graph.loading.depth == 0;
        if removing && graph.files.exists(file) && graph.may_build(file) && self.is_stale(file)? {
            if self.graph.options.dry_run {
                return Ok(false);
            }
            let name = self.graph.files.display(file);
            self.graph.remove(file).map_err(|error| {
                Error::plain(format!(
                    "cannot remove the stale file {name}: {}",
                    cause(&error)
                ))
            })?;
        }
        Ok(self.graph.is_present(file))
    }
}
