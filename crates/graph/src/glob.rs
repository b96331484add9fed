//! Wildcards. make's match what is on disk; makepp's also match what can be built.

use crate::files::split_name;
use crate::words::{makepp_words, needs_glob};
use crate::{DirId, FileId, Flags, Graph, Session, as_path};
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_signatures::{Kind, SIDECAR_DIR, Stat};
use mkpp_vars::pattern::{Wildcard, has_wildcard, unescape};
use mkpp_vars::protect;
use std::borrow::Cow;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

/// One level of a wildcard path.
#[derive(Clone)]
pub(crate) enum Level {
    /// `**`.
    AnyDirs,
    Literal(Vec<u8>),
    /// With its text.
    Name(Wildcard, Rc<[u8]>),
}

impl Level {
    fn new(text: &[u8]) -> Self {
        match text {
            b"**" => Self::AnyDirs,
            _ if has_wildcard(text) => Self::Name(Wildcard::new(text), text.into()),
            _ => Self::Literal(unescape(text)),
        }
    }

    pub(crate) fn matches(&self, name: &[u8]) -> bool {
        match self {
            Self::AnyDirs => !name.starts_with(b"."),
            Self::Literal(own) => own == name,
            Self::Name(wildcard, text) => {
                wildcard.matches(name)
                    && (!name.starts_with(b".")
                        || (text.starts_with(b".")
                            && name != SIDECAR_DIR.as_bytes()
                            && name != b"."))
            }
        }
    }

    pub(crate) fn may_end_with(&self, ending: &[u8]) -> bool {
        match self {
            Self::AnyDirs => true,
            Self::Literal(own) => own.ends_with(ending),
            Self::Name(wildcard, _) => wildcard.may_end_with(ending),
        }
    }
}

/// A wildcard path, relative to the directory where its first wildcard stands.
pub(crate) struct PathWildcard(Vec<Level>);

impl PathWildcard {
    pub(crate) fn new(graph: &mut Graph, text: &[u8]) -> (DirId, Self) {
        let text = graph.with_home(text);
        let first = text.find_byteset("*?[").unwrap_or(text.len());
        let literal = split_name(&text[..first]).0;
        let base = graph.files.dir(graph.dir(), &unescape(literal));
        (base, Self::relative(&text[literal.len()..]))
    }

    pub(crate) fn relative(text: &[u8]) -> Self {
        let mut levels: Vec<Level> = text
            .split_str("/")
            .filter(|level| !level.is_empty())
            .map(Level::new)
            .collect();
        levels.dedup_by(|a, b| matches!((a, b), (Level::AnyDirs, Level::AnyDirs)));
        if matches!(levels.last(), Some(Level::AnyDirs) | None) {
            levels.push(Level::new(b"*"));
        }
        Self(levels)
    }

    pub(crate) fn matches(&self, path: &[u8]) -> bool {
        fn rest(levels: &[Level], path: &[u8]) -> bool {
            match (levels, path.split_once_str("/")) {
                ([last], None) => last.matches(path),
                ([Level::AnyDirs, tail @ ..], below) => {
                    rest(tail, path) || below.is_some_and(|(_, below)| rest(levels, below))
                }
                ([first, tail @ ..], Some((name, below))) => {
                    first.matches(name) && rest(tail, below)
                }
                _ => false,
            }
        }
        rest(&self.0, path)
    }
}

impl Graph {
    /// Replaces a leading `~`.
    fn with_home<'a>(&self, word: &'a [u8]) -> Cow<'a, [u8]> {
        let home = || {
            self.options
                .environment
                .iter()
                .find(|(name, _)| name == "HOME")
        };
        match word
            .strip_prefix(b"~")
            .filter(|rest| matches!(rest, [] | [b'/', ..]))
            .and_then(|rest| Some((home()?, rest)))
        {
            Some(((_, home), rest)) => [home.as_bytes(), rest].concat().into(),
            None => word.into(),
        }
    }

    fn list_for(&mut self, dir: DirId, level: &Level) {
        self.files.list(dir);
        if let Level::Name(_, text) = level {
            self.wildcards
                .entry((dir, text.clone()))
                .or_insert_with(|| level.clone());
        }
    }

    /// Each directory that a wildcard has looked into, with a test for the names of files that it would take.
    pub fn wildcards(&self) -> impl Iterator<Item = (DirId, impl Fn(&[u8]) -> bool)> {
        let is_read = |name: &[u8]| !crate::sources::is_dependency_file(name);
        self.wildcards.iter().map(move |((dir, _), level)| {
            (*dir, move |name: &[u8]| {
                level.matches(name) && is_read(name)
            })
        })
    }

    /// Whether a command has had the chance to list files for the makefile.
    pub fn has_run_shell(&self) -> bool {
        self.ran_shell
    }

    /// Whether [`Self::gnu_glob`] would find `path`, which is no wildcard.
    pub(crate) fn has_entry_named(&mut self, path: &[u8]) -> bool {
        let (dir, name) = self.files.split(self.files.start(), path);
        self.files
            .probe_any(dir, name)
            .is_some_and(|file| self.files.has_entry(file) || self.files.exists(file))
    }

    /// The existing files that match, as make spells and sorts them.
    pub(crate) fn gnu_glob(&mut self, word: &[u8]) -> Vec<Vec<u8>> {
        let word = self.with_home(word);
        let start = self.files.start();
        if let Some((archive, member)) =
            crate::files::split_member(&word).filter(|(_, member)| has_wildcard(member))
        {
            let (file, wildcard) = (self.files.file(start, archive), Wildcard::new(member));
            let mut names = self.files.members(file).unwrap_or_default();
            names.sort_unstable();
            return names
                .iter()
                .filter(|name| wildcard.matches(name))
                .map(|name| [archive, b"(", name, b")"].concat())
                .collect();
        }
        let first = split_name(&word[..word.find_byteset("*?[").unwrap_or(word.len())]).0;
        let mut found = vec![unescape(first)];
        let mut levels = word[first.len()..].split_str("/").peekable();
        while let Some(text) = levels.next() {
            let level = if text == b"**" {
                Level::new(b"*")
            } else {
                Level::new(text)
            };
            let slash: &[u8] = if levels.peek().is_some() { b"/" } else { b"" };
            let mut next = Vec::new();
            for prefix in &found {
                let dir = self.files.dir(start, prefix);
                let candidates = match &level {
                    Level::Literal(name) => Vec::from_iter(self.files.probe_any(dir, name)),
                    _ => {
                        self.list_for(dir, &level);
                        self.files
                            .children(dir)
                            .iter()
                            .copied()
                            .filter(|&file| {
                                !matches!(self.files.name(file), b"" | b"." | b"..")
                                    && level.matches(self.files.name(file))
                            })
                            .collect()
                    }
                };
                if let Level::Name(wildcard, _) = &level
                    && text.starts_with(b".")
                {
                    let dots = [&b"."[..], b".."].into_iter().filter(|name| {
                        wildcard.matches(name) && as_path(prefix).join(".").is_dir()
                    });
                    next.extend(dots.map(|name| [prefix, name, slash].concat()));
                }
                for file in candidates {
                    if self.files.exists(file) || self.files.has_entry(file) {
                        next.push(
                            [
                                &prefix[..],
                                if text.is_empty() {
                                    b""
                                } else {
                                    self.files.name(file)
                                },
                                slash,
                            ]
                            .concat(),
                        );
                    }
                }
            }
            found = next;
        }
        found.sort_unstable();
        found
    }

    /// In a rule, a wildcard that matches nothing stays as it is.
    pub(crate) fn glob_or_literal(&mut self, word: &[u8]) -> Vec<Vec<u8>> {
        let found = if has_wildcard(word) && !word.contains(&b'%') {
            self.gnu_glob(word)
        } else {
            Vec::new()
        };
        if found.is_empty() {
            vec![self.with_home(word).into_owned()]
        } else {
            found
        }
    }

    /// Whether it is a directory here or in a repository.
    pub fn is_directory(&mut self, file: FileId) -> bool {
        let in_repository =
            |path: Vec<u8>| Stat::of(&path).is_some_and(|stat| stat.kind == Kind::Directory);
        self.files.is_dir(file)
            || (self.files.has_repositories()
                && (self.files.leads_to_repository(file)
                    || self.repository_source(file).is_some_and(in_repository)))
    }

    /// The directories in `dir` that match, including those that only hold targets so far.
    fn subdirs(&mut self, dir: DirId, level: &Level) -> Vec<DirId> {
        self.records.collect(&mut self.files, dir);
        self.files.list(dir);
        // It takes no file, but a new directory here matters.
        self.wildcards
            .entry((dir, Rc::default()))
            .or_insert(Level::Literal(Vec::new()));
        let mut found = Vec::new();
        for index in 0..self.files.children(dir).len() {
            let file = self.files.children(dir)[index];
            if level.matches(self.files.name(file))
                && (self.is_directory(file) || self.files.was_entered(file))
            {
                let is_link = self.files.stat(file).is_some_and(|stat| stat.is_link);
                if !(is_link && matches!(level, Level::AnyDirs)) {
                    let name = self.files.name(file).to_vec();
                    found.push(self.files.dir(dir, &name));
                }
            }
        }
        found.sort_by(|&a, &b| self.files.prefix(a).cmp(self.files.prefix(b)));
        found
    }
}

impl Session<'_> {
    /// Runs `body` without loading the makefiles of the directories that it looks into.
    pub(crate) fn without_loading<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.graph.loading.suspended, true);
        let result = body(self);
        self.graph.loading.suspended = outer;
        result
    }

    pub(crate) fn directories_below(&mut self, top: DirId) -> Result<Vec<DirId>> {
        let (mut found, mut stack) = (Vec::new(), vec![top]);
        while let Some(dir) = stack.pop() {
            self.visit(dir)?;
            found.push(dir);
            stack.extend(self.graph.subdirs(dir, &Level::AnyDirs).into_iter().rev());
        }
        Ok(found)
    }

    /// Every name that matches and that a file has or a rule might make. Nothing is checked yet.
    pub(crate) fn candidates(
        &mut self,
        base: DirId,
        wildcard: &PathWildcard,
        tried: &mut crate::infer::Tried,
    ) -> Result<Vec<FileId>> {
        let Some((last, levels)) = wildcard.0.split_last() else {
            return Ok(Vec::new());
        };
        let mut dirs = vec![base];
        for level in levels {
            let mut next = Vec::new();
            for dir in dirs {
                match level {
                    Level::AnyDirs => next.extend(self.directories_below(dir)?),
                    Level::Literal(name) => next.push(self.graph.files.dir(dir, name)),
                    Level::Name(..) => next.extend(self.graph.subdirs(dir, level)),
                }
            }
            dirs = next;
        }
        let mut found = Vec::new();
        for dir in dirs {
            self.visit(dir)?;
            self.graph.list_for(dir, last);
            self.name_buildable(dir, last, tried)?;
            let files = &self.graph.files;
            found.extend(
                files
                    .children(dir)
                    .iter()
                    .copied()
                    .filter(|&file| last.matches(files.name(file))),
            );
        }
        Ok(found)
    }

    /// The matches that `keep` accepts, sorted by name.
    pub(crate) fn glob(
        &mut self,
        word: &[u8],
        mut keep: impl FnMut(&mut Self, FileId) -> Result<bool>,
    ) -> Result<Vec<FileId>> {
        self.settle_foreach_rules()?;
        let (base, wildcard) = PathWildcard::new(self.graph, word);
        let candidates = match has_wildcard(word) {
            true => self.candidates(base, &wildcard, &mut Default::default())?,
            false => vec![self.named_file(word)],
        };
        let mut found = Vec::with_capacity(candidates.len());
        for file in candidates {
            if (!word.ends_with(b"/") || self.graph.is_directory(file)) && keep(self, file)? {
                found.push(file);
            }
        }
        let files = &self.graph.files;
        if found.iter().all(|&file| files.dir_of(file) == base) {
            found.sort_unstable_by_key(|&file| files.name(file));
        } else {
            found.sort_by_cached_key(|&file| files.path(file));
        }
        found.dedup();
        Ok(found)
    }

    /// What `$(wildcard)` gives.
    pub(crate) fn wildcard(&mut self, word: &[u8]) -> Result<Vec<FileId>> {
        self.glob(word, |session, file| {
            Ok(!session.graph.flags(file).has(Flags::PHONY)
                && (session.has_wildcard_rule(file)? || session.is_source(file)?))
        })
    }

    /// What a wildcard in a dependency list gives: no leftovers of deleted sources.
    pub(crate) fn dependency_wildcard(&mut self, word: &[u8]) -> Result<Vec<FileId>> {
        self.glob(word, |session, file| {
            if session.graph.flags(file).has(Flags::PHONY) {
                return Ok(false);
            }
            match session.chain_start(file)? {
                Some(start) => Ok(start
                    .is_none_or(|start| session.is_orphan(start, 0).is_ok_and(|orphan| !orphan))),
                None => Ok(session.is_source(file)? && !session.is_orphan(file, 0)?),
            }
        })
    }

    /// The file of a word that is no wildcard.
    pub(crate) fn named_file(&mut self, word: &[u8]) -> FileId {
        let name = self.graph.with_home(word);
        self.graph
            .files
            .file(self.graph.dir(), &protect::plain(&name))
    }

    pub(crate) fn named_files(&mut self, word: &[u8]) -> Result<Vec<FileId>> {
        if needs_glob(word) && has_wildcard(word) {
            self.wildcard(word)
        } else {
            Ok(vec![self.named_file(word)])
        }
    }

    /// The files that a list of names and wildcards stands for.
    pub fn files_in(&mut self, text: &[u8]) -> Result<Vec<FileId>> {
        self.settle_foreach_rules()?;
        let mut files = Vec::new();
        for word in makepp_words(text) {
            files.extend(self.named_files(&word)?);
        }
        Ok(files)
    }
}
