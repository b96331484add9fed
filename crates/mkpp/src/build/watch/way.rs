//! Follows paths through their links, and remembers each entry that they depend on.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

/// As many as the system follows.
const MAX_LINKS: usize = 40;

#[derive(Default)]
pub(super) struct Ways {
    places: HashMap<PathBuf, PathBuf>,
    /// The directories and links that were passed, be they there or not.
    pub(super) passed: HashSet<PathBuf>,
    pub(super) links: HashSet<PathBuf>,
}

impl Ways {
    /// Where an absolute path leads, as far as it exists.
    pub(super) fn place(&mut self, path: &Path) -> PathBuf {
        self.follow(path, 0)
    }

    /// Like [`Self::place`], but a link at its end is not followed.
    pub(super) fn entry(&mut self, path: &Path) -> PathBuf {
        match path.parent().zip(path.file_name()) {
            Some((dir, name)) => self.place(dir).join(name),
            None => self.place(path),
        }
    }

    fn follow(&mut self, path: &Path, links: usize) -> PathBuf {
        if let Some(known) = self.places.get(path) {
            return known.clone();
        }
        let mut place = PathBuf::new();
        for part in path.components() {
            if part == Component::ParentDir {
                place.pop();
                continue;
            }
            let entry = place.join(part);
            self.passed.insert(entry.clone());
            place = match entry.read_link() {
                Ok(target) if links < MAX_LINKS => {
                    self.links.insert(entry);
                    self.follow(&place.join(target), links + 1)
                }
                _ => entry,
            };
        }
        self.places.insert(path.to_owned(), place.clone());
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    #[test]
    fn links_are_followed_and_circles_end() {
        let dir = tempfile::tempdir().unwrap();
        let top = dir.path().canonicalize().unwrap();
        symlink("a/b", top.join("link")).unwrap();
        symlink("circle/circle", top.join("circle")).unwrap();
        let mut ways = Ways::default();
        assert_eq!(ways.entry(&top.join("link/../c")), top.join("a/c"));
        assert!(ways.passed.contains(&top.join("a")) && ways.links.contains(&top.join("link")));
        assert!(ways.place(&top.join("circle")).starts_with(&top));
    }
}
