//! From a path to the number of its directory or file.

use super::archive::split_member;
use super::paths::{self, relative_path, split_name};
use super::{Dir, DirId, FileId, Files};
use mkpp_signatures::Kind;

#[derive(Clone, Copy)]
pub(super) struct Entered {
    dir: DirId,
    is_link: bool,
}

impl Files {
    pub(crate) fn with_prefix(&mut self, prefix: &[u8]) -> DirId {
        if let Some(&known) = self.by_prefix.get(prefix) {
            return known;
        }
        let above = split_name(prefix.strip_suffix(b"/").unwrap_or_default()).0;
        let parent = (!self.textual && !above.is_empty()).then(|| self.with_prefix(above));
        let alias = self.textual && (prefix.starts_with(b"/") || paths::is_roundabout(prefix));
        let id = DirId(self.dirs.len() as u32);
        self.dirs.push(Dir {
            prefix: prefix.into(),
            parent,
            alias,
            ..Dir::default()
        });
        self.by_prefix.insert(prefix.into(), id);
        id
    }

    /// The directory at `path`, which is absolute or relative to `base`.
    pub fn dir(&mut self, base: DirId, path: &[u8]) -> DirId {
        if path.is_empty() {
            return base;
        }
        let absolute = path.starts_with(b"/");
        if self.textual {
            if (absolute || base == self.start) && path.ends_with(b"/") {
                return self.with_prefix(paths::without_dot_slash(path));
            }
            let slash: &[u8] = if path.ends_with(b"/") { b"" } else { b"/" };
            let prefix = [if absolute { b"" } else { self.prefix(base) }, path, slash].concat();
            return self.with_prefix(paths::without_dot_slash(&prefix));
        }
        let mut dir = if absolute {
            self.with_prefix(b"/")
        } else {
            base
        };
        for name in path.split(|&byte| byte == b'/') {
            dir = match name {
                b"" | b"." => dir,
                b".." => self.parent(dir).unwrap_or(dir),
                _ => self.enter(dir, name),
            };
        }
        if !absolute && !self.dirs[dir.0 as usize].relative && self.is_local(base) {
            if !self.is_local(dir) {
                let added = crate::fingerprint::of(self.prefix(dir));
                self.adopted_dirs = self.adopted_dirs.wrapping_add(added);
            }
            self.dirs[dir.0 as usize].relative = true;
        }
        dir
    }

    fn enter(&mut self, dir: DirId, name: &[u8]) -> DirId {
        let file = self.intern(dir, name);
        let entered = self
            .entered
            .get(&file)
            .copied()
            .unwrap_or_else(|| self.look_behind(file));
        // A system's own links, such as `/bin`, stay as they are.
        if entered.is_link
            && self.parent(dir).is_some()
            && let Some(followed) = &mut self.followed
        {
            followed.push(file);
        }
        entered.dir
    }

    fn look_behind(&mut self, file: FileId) -> Entered {
        let is_link = self
            .stat(file)
            .is_some_and(|stat| stat.is_link && stat.kind == Kind::Directory);
        let path = self.path(file);
        let mut prefix = is_link
            .then(|| paths::real(&path))
            .flatten()
            .unwrap_or(path);
        if !prefix.ends_with(b"/") {
            prefix.push(b'/');
        }
        let entered = Entered {
            dir: self.with_prefix(&prefix),
            is_link,
        };
        self.entered.insert(file, entered);
        entered
    }

    /// Like [`Self::dir`], but free of `..` detours in both dialects, so that include cycles close.
    /// The links on the way, which the result no longer shows, are added to `links`.
    pub fn real_dir(&mut self, base: DirId, path: &[u8], links: &mut Vec<FileId>) -> DirId {
        self.followed = Some(std::mem::take(links));
        let dir = self.dir(base, path);
        *links = self.followed.take().unwrap_or_default();
        if !self.dirs[dir.0 as usize].alias || !paths::is_roundabout(self.prefix(dir)) {
            return dir;
        }
        if !self.resolved.contains_key(&dir) {
            let prefix = self.prefix(dir).to_vec();
            let Some(mut real) = paths::real(&prefix) else {
                return dir;
            };
            if !prefix.starts_with(b"/") {
                real = relative_path(&self.start_path, &real);
            }
            let mut passed: Vec<FileId> = memchr::memchr_iter(b'/', &prefix)
                .map(|end| self.file(self.start, &prefix[..end]))
                .collect();
            passed.retain(|&file| self.is_link(file));
            let real = self.dir(self.start, &real);
            self.resolved.insert(dir, (real, passed));
        }
        let (real, passed) = &self.resolved[&dir];
        links.extend(passed);
        *real
    }

    /// The directory and the last component of `path`.
    pub(crate) fn split<'a>(&mut self, base: DirId, path: &'a [u8]) -> (DirId, &'a [u8]) {
        let member = if self.textual {
            split_member(path)
        } else {
            None
        };
        let head = split_name(member.map_or(path, |(archive, _)| archive)).0;
        (self.dir(base, head), &path[head.len()..])
    }

    /// The file at `path`, which is absolute or relative to `base`.
    pub fn file(&mut self, base: DirId, path: &[u8]) -> FileId {
        if path.len() > 2 && !path.contains(&b'/') {
            return self.intern(base, path);
        }
        match self.split(base, path) {
            (dir, b"") if self.textual && dir == self.start => self.intern(dir, b"."),
            (dir, name @ (b"" | b"." | b"..")) if !self.textual => {
                let dir = self.dir(dir, name);
                self.as_file(dir)
            }
            (dir, name) => self.intern(dir, name),
        }
    }

    pub(crate) fn as_file(&mut self, dir: DirId) -> FileId {
        let prefix = self.prefix(dir).to_vec();
        match self.parent(dir) {
            Some(parent) => self.intern(parent, split_name(&prefix[..prefix.len() - 1]).1),
            None => self.intern(dir, b"."),
        }
    }

    /// The file at `path`, which is absolute or relative to the starting directory.
    #[inline]
    pub(crate) fn named(&mut self, path: &[u8]) -> FileId {
        self.file(self.start, path)
    }
}
