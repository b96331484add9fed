//! Bringing in sources from repositories.

use super::Tree;
use crate::files::{FileId, as_path, split_name};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Entry, Record, Signature, Stat, State};
use rustix::io::Errno;

impl Tree<'_> {
    /// Whether the file is only a link that was brought in from a repository, of this run or an earlier one.
    #[inline]
    pub(crate) fn is_imported(&mut self, file: FileId) -> bool {
        self.files.is_link(file)
            && (self.files.is_repository_link(file) || self.is_recorded_link(file))
    }

    fn is_recorded_link(&mut self, file: FileId) -> bool {
        let dir = self.files.dir_of(file);
        let mut homes = self.homes(dir);
        // A makefile is linked in before its directory has one.
        homes.push(dir);
        homes.into_iter().any(|home| {
            let sheet = self.records.sheet(self.files, home, dir);
            let outputs = match self.records.maker(sheet, file) {
                Some((record, _)) if record.state == State::Linked => record.outputs.clone(),
                _ => return false,
            };
            let stat = self.files.stat(file);
            let signature = self.files.sign(file, stat, Basis::Link);
            let (sheet, files) = self.records.view(sheet);
            outputs.iter().any(|&index| {
                files[index as usize] == file
                    && sheet.entries()[index as usize].signature == signature
            })
        })
    }

    /// The path in a repository that supplies `file`.
    pub(crate) fn repository_source(&mut self, file: FileId) -> Option<Vec<u8>> {
        let paths = self.files.repository_paths(file);
        paths.into_iter().find(|path| {
            self.options.read.get(path) != Some(false)
                && Stat::of(path).is_some_and(|stat| stat.readable)
                && !self.is_stale_there(file, path)
        })
    }

    /// Under `--rm-stale`, what was built in a repository is no source here.
    fn is_stale_there(&mut self, file: FileId, path: &[u8]) -> bool {
        self.options.remove_stale
            && self.may_build(file)
            && self
                .files
                .repositories_of(self.files.dir_of(file))
                .iter()
                .any(|prefix| prefix == split_name(path).0)
            && self.records.foreign.was_built(path)
    }

    /// Links in a file without a rule from the first repository that has it, unless there is a local one.
    /// A link that no repository stands behind any more is removed.
    pub(crate) fn fetch_source(&mut self, file: FileId) -> Result<()> {
        let is_imported = self.is_imported(file);
        if !is_imported && (!self.files.has_repositories() || self.files.stat(file).is_some()) {
            return Ok(());
        }
        let done = match self.repository_source(file) {
            Some(source) => self.import(file, &source),
            None if is_imported && !self.options.dry_run => self.files.remove(file),
            None => Ok(()),
        };
        done.map_err(|error| self.files.cannot_link(file, &error))
    }

    fn import(&mut self, file: FileId, source: &[u8]) -> std::io::Result<()> {
        // A link within the repository is copied, so that it leads to the local version of its target.
        if !self.options.repository_links_as_files
            && let Ok(inner) = std::fs::read_link(as_path(source))
            && inner.is_relative()
        {
            return self.copy_link(file, inner.as_os_str().as_encoded_bytes());
        }
        if self.files.link_target(file).as_deref() != Some(source) {
            self.files.link(file, source)?;
            self.record_link(file);
        }
        Ok(())
    }

    fn copy_link(&mut self, file: FileId, target: &[u8]) -> std::io::Result<()> {
        let dir = self.files.dir_of(file);
        if self.files.link_target(file).as_deref() != Some(target) {
            std::fs::create_dir_all(as_path(self.files.prefix(dir)))?;
            drop(self.files.remove(file));
            std::os::unix::fs::symlink(as_path(target), as_path(&self.files.path(file)))?;
            self.files.changed(file);
            self.record_link(file);
        }
        // Links from several repositories may lead round in a circle.
        let is_circle = std::fs::metadata(as_path(&self.files.path(file)))
            .is_err_and(|error| Errno::from_io_error(&error) == Some(Errno::LOOP));
        if is_circle {
            return Err(Errno::LOOP.into());
        }
        let linked = self.files.file(dir, target);
        self.fetch_source(linked).map_err(std::io::Error::other)
    }

    /// The record tells later runs that the link is not the user's. This run does not need it, so a
    /// failure is ignored.
    fn record_link(&mut self, file: FileId) {
        let Some(stat) = self.files.stat(file).filter(|stat| stat.is_link) else {
            return;
        };
        self.files.imports += 1;
        let dir = self.files.dir_of(file);
        let home = self
            .files
            .ancestors(dir)
            .find(|&above| self.makefiles.of(above).is_some())
            .unwrap_or(dir);
        let signature: Signature = self.files.sign(file, Some(stat), Basis::Link);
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
        let sheet = self.records.sheet(self.files, home, dir);
        let name = self.files.name(file).to_vec();
        drop(self.records.finish(self.files, sheet, &name, Some(record)));
    }
}
