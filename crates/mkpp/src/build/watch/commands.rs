//! What the commands of `$(shell)` may have read, going by the paths that they name.

use super::clues::{Clue, Clues, files_in, is_scratch, name_of};
use crate::paths::bytes;
use mkpp_graph::as_path;
use mkpp_scan::Reading;
use mkpp_vars::pattern::{Wildcard, has_wildcard};
use std::path::{Path, PathBuf};

/// Each takes one of the system's watches, of which there may be few.
const MAX_DIRECTORIES: usize = 4096;
const MAX_SCRIPT_SIZE: u64 = 64 << 10;

/// `command` has run in `dir`.
pub(super) fn add_readings(dir: &Path, command: &[u8], clues: &mut Clues) {
    for reading in mkpp_scan::readings(command) {
        let (Reading::Plain(word) | Reading::Tree(word) | Reading::Script(word)) = &reading else {
            continue;
        };
        // These change all the time, or tell of no change.
        if mkpp_scan::is_virtual(word) {
            continue;
        }
        for path in matches(dir, as_path(word), clues) {
            match reading {
                Reading::Tree(_) if path.is_dir() => clues.add(Clue::Directory, tree(path)),
                _ if path.is_dir() => clues.add(Clue::Directory, [path]),
                Reading::Script(_) => {
                    clues.add(Clue::Source, named_in(&path, dir));
                    clues.add(Clue::Source, [path]);
                }
                _ => clues.add(Clue::Source, [path]),
            }
        }
    }
}

/// What the shell makes of a word that may have wildcards.
fn matches(dir: &Path, word: &Path, clues: &mut Clues) -> Vec<PathBuf> {
    let mut paths = vec![dir.to_owned()];
    for part in word {
        let text = part.as_encoded_bytes();
        if !has_wildcard(text) {
            paths.iter_mut().for_each(|path| path.push(part));
            continue;
        }
        let wildcard = Wildcard::new(text);
        let found = paths.iter().flat_map(|dir| files_in(dir));
        let found = found.filter(|path| !is_scratch(path) && wildcard.matches(name_of(path)));
        let found = found.collect();
        let listed = std::mem::replace(&mut paths, found);
        // Any other word with such characters is more likely a regular expression.
        if !paths.is_empty() || !word.is_absolute() {
            clues.add(Clue::Directory, listed);
        }
    }
    paths
}

/// `top` and the directories below it that are not hidden, the nearest first.
fn tree(top: PathBuf) -> Vec<PathBuf> {
    let (mut found, mut next) = (vec![top], 0);
    while let Some(dir) = found.get(next).filter(|_| found.len() < MAX_DIRECTORIES) {
        let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
        let dirs = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        found.extend(
            dirs.map(|entry| entry.path())
                .filter(|path| !is_scratch(path)),
        );
        next += 1;
    }
    found.truncate(MAX_DIRECTORIES);
    found
}

/// The files that a script of the project's names, in whatever language, from `dir` or from its own.
fn named_in(script: &Path, dir: &Path) -> Vec<PathBuf> {
    let is_small = script
        .metadata()
        .is_ok_and(|about| about.is_file() && about.len() <= MAX_SCRIPT_SIZE);
    let text = if is_small {
        std::fs::read(script).unwrap_or_default()
    } else {
        Vec::new()
    };
    let is_in_name =
        |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"._-+/".contains(byte);
    let mut words: Vec<&[u8]> = text.split(|byte| !is_in_name(byte)).collect();
    words.sort_unstable();
    words.dedup();
    // A leading slash may follow a variable that holds one of these directories.
    let bases = [dir, script.parent().unwrap_or(dir)];
    let paths = words
        .into_iter()
        .flat_map(|word| bases.map(|base| as_path(&[bytes(base), b"/", word].concat()).to_owned()));
    paths.filter(|path| path.is_file()).collect()
}
