//! Wildcards that span directories.

use super::paths::split_name;
use super::{DirId, Files};
use bstr::ByteSlice;
use mkpp_signatures::SIDECAR_DIR;
use mkpp_vars::pattern::{Wildcard, has_wildcard, unescape};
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
    pub(crate) fn new(text: &[u8]) -> Self {
        if text == b"**" {
            Self::AnyDirs
        } else if has_wildcard(text) {
            Self::Name(Wildcard::new(text), text.into())
        } else {
            Self::Literal(unescape(text))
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
    pub(crate) fn new(files: &mut Files, from: DirId, text: &[u8]) -> (DirId, Self) {
        let first = text.find_byteset("*?[").unwrap_or(text.len());
        let literal = split_name(&text[..first]).0;
        let base = files.dir(from, &unescape(literal));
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

    pub(crate) fn levels(&self) -> &[Level] {
        &self.0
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_stars_cross_directories_and_dots_hide() {
        let wildcard = PathWildcard::relative(b"**/*.c");
        assert!(wildcard.matches(b"a.c") && wildcard.matches(b"x/y/a.c"));
        assert!(!wildcard.matches(b".a.c") && !wildcard.matches(b"a.h"));
        assert!(!PathWildcard::relative(b"*.c").matches(b"x/a.c"));
        assert!(
            Level::new(b".*").matches(b".a") && !Level::new(b".*").matches(SIDECAR_DIR.as_bytes())
        );
    }
}
