//! Bringing in sources from repositories.

use super::Tree;
use crate::files::{FileId, as_path};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Entry, Record, Signature, Stat, State};

impl Tree<'_> {
    /// The path in a repository that supplies `file`.
    pub(crate) fn repository_source(&mut self, file: FileId) -> Option<Vec<u8>> {
        let readable = |path: &Vec<u8>| {
            self.options.read.get(path) != Some(false)
                && Stat::of(path).is_some_and(|stat| stat.readable)
        };
        self.files.repository_paths(file).into_iter().find(readable)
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
            Some(source) => {
                if !self.options.repository_links_as_files
                    && let Ok(inner) = std::fs::read_link(as_path(&source))
                    && inner.is_relative()
                {
                    self.copy_link(file, inner.as_os_str().as_encoded_bytes())
                } else if current.as_ref() == Some(&source) {
                    Ok(())
                } else {
                    self.files
                        .link(file, &source)
                        .map(|()| self.record_link(file))
                }
            }
            None if current.is_some() => self.files.remove(file),
            None => Ok(()),
        };
        done.map_err(|error| self.files.cannot_link(file, &error))
    }

    fn copy_link(&mut self, file: FileId, target: &[u8]) -> std::io::Result<()> {
        let dir = self.files.dir_of(file);
        std::fs::create_dir_all(as_path(self.files.prefix(dir)))?;
        drop(self.files.remove(file));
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
