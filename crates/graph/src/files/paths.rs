//! The spellings of a file's path.

use super::{DirId, FileId, Files};
use bstr::ByteSlice;
use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The directory part, with its slash, and the rest.
#[inline]
pub(crate) fn split_name(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(
        path.iter()
            .rposition(|&byte| byte == b'/')
            .map_or(0, |slash| slash + 1),
    )
}

pub(super) fn real(path: &[u8]) -> Option<Vec<u8>> {
    Some(
        std::fs::canonicalize(as_path(path))
            .ok()?
            .into_os_string()
            .into_vec(),
    )
}

pub(crate) fn without_dot_slash(mut path: &[u8]) -> &[u8] {
    while let Some(rest) = path.strip_prefix(b"./") {
        path = &rest[rest.iter().take_while(|&&byte| byte == b'/').count()..];
    }
    path
}

pub(super) fn is_roundabout(prefix: &[u8]) -> bool {
    prefix.contains_str("./") || prefix.contains_str("//")
}

/// Removes `.`, `..` and doubled slashes from an absolute path, without asking the disk.
pub fn tidy(path: &[u8]) -> Vec<u8> {
    let mut tidied = Vec::with_capacity(path.len());
    for name in path.split(|&byte| byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." => tidied.truncate(split_name(&tidied).0.len().saturating_sub(1)),
            _ => tidied.extend(b"/".iter().chain(name)),
        }
    }
    if tidied.is_empty() {
        b"/".to_vec()
    } else {
        tidied
    }
}

/// The way from the directory `from`, which ends in a slash, to `path`. Both are absolute and tidy.
pub fn relative_path(from: &[u8], path: &[u8]) -> Vec<u8> {
    let path = [path.strip_suffix(b"/").unwrap_or(path), b"/"].concat();
    let same = from.iter().zip(&path).take_while(|(a, b)| a == b).count();
    let shared = split_name(&from[..same]).0.len();
    let mut way = b"../".repeat(from[shared..].iter().filter(|&&byte| byte == b'/').count());
    way.extend_from_slice(&path[shared..]);
    if way.pop().is_none() {
        way.push(b'.');
    }
    way
}

impl Files {
    /// A path that system calls accept.
    pub fn path(&self, file: FileId) -> Vec<u8> {
        [self.prefix(self.dir_of(file)), self.name(file)].concat()
    }

    /// The directory's absolute path, ending in a slash.
    pub fn absolute_dir(&self, dir: DirId) -> Vec<u8> {
        let prefix = self.prefix(dir);
        [
            if prefix.starts_with(b"/") {
                b""
            } else {
                &self.start_path[..]
            },
            prefix,
        ]
        .concat()
    }

    pub fn absolute(&self, file: FileId) -> Vec<u8> {
        [&self.absolute_dir(self.dir_of(file)), self.name(file)].concat()
    }

    /// The file's name in a command that runs in `from`.
    pub fn name_from(&self, from: DirId, file: FileId) -> Vec<u8> {
        if self.dir_of(file) == from {
            return self.name(file).to_vec();
        }
        let path = self.path(file);
        let top = |path: &[u8]| {
            path[1..]
                .find_byte(b'/')
                .map(|end| path[..end + 2].to_vec())
        };
        // A way that passes through the root is no better than the absolute path.
        if self.textual
            || (top(self.prefix(from))
                .is_some_and(|top| !path.starts_with(&top) && path != top[..top.len() - 1]))
        {
            return path;
        }
        relative_path(self.prefix(from), &path)
    }

    /// The file's name for the user, who is in the starting directory.
    pub fn display(&self, file: FileId) -> String {
        self.name_from(self.start, file).to_str_lossy().into_owned()
    }

    /// The directory's name in a record kept in `from`: empty, or ending in a slash.
    pub fn recorded_dir(&self, from: DirId, dir: DirId) -> Vec<u8> {
        if dir == from {
            Vec::new()
        } else if self.textual || !self.is_local(dir) {
            self.prefix(dir).to_vec()
        } else {
            [
                &relative_path(self.prefix(from), self.prefix(dir))[..],
                b"/",
            ]
            .concat()
        }
    }

    /// The file's name in a record kept in `from`: relative within the tree, so that the tree can move.
    pub fn recorded_name(&self, from: DirId, file: FileId) -> Box<[u8]> {
        [&self.recorded_dir(from, self.dir_of(file)), self.name(file)]
            .concat()
            .into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ways_between_directories() {
        for (from, to, way) in [
            ("/a/b/", "/a/b", "."),
            ("/a/b/", "/a/bc/d", "../bc/d"),
            ("/a/b/c/", "/a", "../.."),
            ("/", "/a", "a"),
        ] {
            assert_eq!(relative_path(from.as_bytes(), to.as_bytes()).as_bstr(), way);
        }
        assert_eq!(tidy(b"/p//q/./r/../../../.."), b"/");
    }
}
