//! make's directory search: `vpath`, `VPATH` and `-lname`.

use crate::{FileId, Flags, Session};
use mkpp_parser::Result;
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, words};
use std::rc::Rc;

const LIBRARY_DIRS: [&str; 3] = ["/lib", "/usr/lib", "/usr/local/lib"];

#[derive(Default)]
pub(crate) struct SearchPath {
    by_pattern: Vec<(Pattern, Vec<Vec<u8>>)>,
    /// `VPATH`, read at the first search.
    general: Option<Rc<[Vec<u8>]>>,
}

/// The directories of a list, each ending in one slash. The current one is searched anyway.
fn directories(text: &[u8]) -> Vec<Vec<u8>> {
    let dirs = words(text)
        .flat_map(|word| word.split(|&byte| byte == b':'))
        .filter(|dir| !matches!(*dir, b"" | b"." | b"./"));
    dirs.map(|dir| [dir.strip_suffix(b"/").unwrap_or(dir), b"/"].concat())
        .collect()
}

impl SearchPath {
    pub(crate) fn describe(&self, out: &mut Vec<u8>) {
        for (pattern, dirs) in &self.by_pattern {
            let dirs = bstr::join(":", dirs.iter().map(|dir| &dir[..dir.len() - 1]));
            out.extend([b"vpath ", &pattern.with(b"%")[..], b" ", &dirs, b"\n"].concat());
        }
    }

    /// The `vpath` directive. Without directories it clears the pattern's, without a pattern all.
    pub(crate) fn set(&mut self, pattern: Option<&[u8]>, dirs: &[u8]) {
        match pattern.map(Pattern::new) {
            None => self.by_pattern.clear(),
            Some(pattern) if dirs.trim_ascii().is_empty() => {
                self.by_pattern.retain(|(own, _)| *own != pattern)
            }
            Some(pattern) => self.by_pattern.push((pattern, directories(dirs))),
        }
    }
}

impl Session<'_> {
    /// Whatever pattern they are for.
    pub(super) fn every_search_dir(&mut self) -> Result<Vec<Vec<u8>>> {
        let mut all = self.search_dirs(b"")?;
        all.extend(
            self.graph
                .gnu_rules
                .search
                .by_pattern
                .iter()
                .flat_map(|(_, dirs)| dirs)
                .cloned(),
        );
        Ok(all)
    }

    fn search_dirs(&mut self, name: &[u8]) -> Result<Vec<Vec<u8>>> {
        if self.graph.gnu_rules.search.general.is_none() {
            let value = self.within(self.graph.gnu_makefile(), |session| {
                session.expander().setting(Known::VPATH)
            })?;
            self.graph.gnu_rules.search.general = Some(directories(&value).into());
        }
        let search = &self.graph.gnu_rules.search;
        let matching = search
            .by_pattern
            .iter()
            .filter(|(pattern, _)| pattern.stem(name).is_some())
            .flat_map(|(_, dirs)| dirs);
        Ok(matching
            .chain(search.general.iter().flat_map(|dirs| dirs.iter()))
            .filter(|_| !name.starts_with(b"/"))
            .cloned()
            .collect())
    }

    /// The file of this name in a search directory that exists, or that a rule names.
    pub(super) fn search_directories(
        &mut self,
        name: &[u8],
        is_target: bool,
    ) -> Result<Option<FileId>> {
        for dir in self.search_dirs(name)? {
            let graph = &mut *self.graph;
            let path = [&dir, name].concat();
            let (dir, name) = graph.files.split(graph.files.start(), &path);
            let Some(file) = graph.files.probe(dir, name) else {
                continue;
            };
            // A target is only replaced by another target.
            if graph.flags(file).has(if is_target {
                Flags::TARGET
            } else {
                Flags::MENTIONED
            }) || graph.files.exists(file)
            {
                return Ok(Some(file));
            }
        }
        Ok(None)
    }

    /// Notes where a file is, if it is not where it was named.
    pub(crate) fn locate(&mut self, file: FileId) -> Result<Option<FileId>> {
        let flags = self.graph.flags(file);
        let search = &self.graph.gnu_rules.search;
        let nowhere = search.by_pattern.is_empty()
            && search.general.as_ref().is_some_and(|dirs| dirs.is_empty());
        let is_library = self.graph.files.name(file).starts_with(b"-l");
        if (nowhere && !is_library) || flags.has(Flags::PHONY) || self.graph.files.exists(file) {
            return Ok(None);
        }
        let name = self.graph.files.path(file);
        let mut found = self.search_directories(&name, flags.has(Flags::TARGET))?;
        if let Some(library) = name.strip_prefix(b"-l").filter(|_| found.is_none()) {
            found = self.search_library(library)?;
        }
        self.graph.located.extend(found.map(|found| (file, found)));
        Ok(found)
    }

    /// An earlier directory beats an earlier pattern.
    fn search_library(&mut self, library: &[u8]) -> Result<Option<FileId>> {
        let patterns = self.within(self.graph.gnu_makefile(), |session| {
            session.expander().setting(Known::LIBPATTERNS)
        })?;
        let mut best: Option<(usize, FileId)> = None;
        for name in words(&patterns).map(|pattern| Pattern::new(pattern).with(library)) {
            let mut dirs = vec![Vec::new()];
            dirs.extend(self.search_dirs(&name)?);
            dirs.extend(LIBRARY_DIRS.map(|dir| format!("{dir}/").into_bytes()));
            dirs.push(format!("/usr/lib/{}-gnu/", mkpp_signatures::architecture()).into_bytes());
            let graph = &mut *self.graph;
            for (rank, dir) in dirs
                .iter()
                .enumerate()
                .take(best.map_or(usize::MAX, |(rank, _)| rank))
            {
                let file = graph
                    .files
                    .file(graph.files.start(), &[&dir[..], &name].concat());
                if graph.files.exists(file) || graph.flags(file).has(Flags::TARGET) {
                    best = Some((rank, file));
                    break;
                }
            }
        }
        Ok(best.map(|(_, file)| file))
    }

    /// A target found in a search directory is rebuilt under its own name, unless `GPATH` keeps it there.
    pub fn rebuild_in_place(&mut self, step: crate::StepId) -> Result<()> {
        let target = self.graph.step(step).target;
        let found = self.graph.files.path(self.graph.actual(target));
        let kept = directories(&self.within(self.graph.gnu_makefile(), |session| {
            session.expander().setting(Known::GPATH)
        })?);
        if !kept.iter().any(|dir| found.starts_with(dir)) {
            self.graph.located.remove(&target);
        }
        Ok(())
    }
}
