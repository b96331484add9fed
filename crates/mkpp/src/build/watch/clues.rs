//! The paths that matter to one make, in the form in which a sub-make hands them to the watcher.

use crate::paths::bytes;
use mkpp_graph::as_path;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Names the file that each sub-make of a watched build appends its clues to.
pub(super) const CLUES: &str = "MKPP_WATCH";

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Clue {
    /// It was read or looked for.
    Source,
    /// A source that was there, and is gone.
    Vanished,
    /// A source that was reported missing.
    Lacking,
    Output,
    /// A directory in which a new file may change the build.
    Directory,
    /// A file that the build would have used, had it been there in time.
    Candidate,
}

const CLUE_KINDS: [Clue; 6] = [
    Clue::Source,
    Clue::Vanished,
    Clue::Lacking,
    Clue::Output,
    Clue::Directory,
    Clue::Candidate,
];

/// Paths are absolute, and keep their links.
#[derive(Default)]
pub(super) struct Clues(Vec<(Clue, PathBuf)>);

impl Clues {
    pub(super) fn add(&mut self, kind: Clue, paths: impl IntoIterator<Item = PathBuf>) {
        self.0.extend(paths.into_iter().map(|path| (kind, path)));
    }

    pub(super) fn of(&self, kind: Clue) -> impl Iterator<Item = &Path> {
        self.0
            .iter()
            .filter(move |(own, _)| *own == kind)
            .map(|(_, path)| path.as_path())
    }

    /// In one write, since other sub-makes append too. A watcher that has gone on is no fault.
    pub(super) fn append_to(&self, file: &Path) {
        let entry =
            |(kind, path): &(Clue, PathBuf)| [&[b'a' + *kind as u8], bytes(path), b"\0"].concat();
        let text: Vec<u8> = self.0.iter().flat_map(entry).collect();
        _ = std::fs::File::options()
            .append(true)
            .open(file)
            .and_then(|mut file| file.write_all(&text));
    }

    pub(super) fn read_from(&mut self, file: &Path) {
        let text = std::fs::read(file).unwrap_or_default();
        self.0
            .extend(text.split(|&byte| byte == 0).filter_map(|entry| {
                let (&letter, path) = entry.split_first()?;
                let kind = CLUE_KINDS
                    .into_iter()
                    .find(|&kind| b'a' + kind as u8 == letter)?;
                Some((kind, as_path(path).to_owned()))
            }));
    }
}

pub(super) fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

/// A hidden file, or an editor's backup.
pub(super) fn is_scratch(path: &Path) -> bool {
    matches!(name_of(path), [b'.' | b'#', ..] | [.., b'~'])
}

pub(super) fn files_in(dir: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(dir)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clues_come_back_from_their_file() {
        let (file, mut sent, mut got) = (
            tempfile::NamedTempFile::new().unwrap(),
            Clues::default(),
            Clues::default(),
        );
        for kind in CLUE_KINDS {
            sent.add(kind, [as_path(b"/a\n\xff").to_owned()]);
        }
        sent.append_to(file.path());
        got.read_from(file.path());
        assert_eq!(got.0, sent.0);
    }
}
