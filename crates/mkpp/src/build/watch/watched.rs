//! The files and directories whose changes matter to a build that has just run.

use super::clues::{CLUES, Clue, Clues, is_scratch};
use super::way::Ways;
use super::witness::Witness;
use crate::options::invocation::Invocation;
use mkpp_graph::as_path;
use mkpp_signatures::now;
use notify::event::{EventKind, ModifyKind};
use std::collections::{BTreeSet, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tempfile::NamedTempFile;

/// File times lag the clock by up to one tick.
const CLOCK_SLACK: Duration = Duration::from_millis(20);

/// A build that is about to run, and whose makes are to leave their clues.
pub(crate) struct Round {
    began: i64,
    start: PathBuf,
    file: NamedTempFile,
}

impl Round {
    pub(crate) fn begin(invocation: &mut Invocation) -> std::io::Result<Self> {
        let (began, file) = (now(), NamedTempFile::with_prefix("mkpp")?);
        // So that whatever changes during the build is dated after that moment.
        std::thread::sleep(CLOCK_SLACK);
        let environment = &mut invocation.graph.environment;
        environment.retain(|(name, _)| name != CLUES);
        environment.push((CLUES.into(), file.path().into()));
        let start = as_path(invocation.start_directory()).to_owned();
        Ok(Self { began, start, file })
    }

    /// `witness` has heard the make at the top.
    pub(crate) fn end(self, witness: Witness) -> Watched {
        let mut clues = witness.clues;
        clues.read_from(self.file.path());
        Watched::new(self.began, &self.start, &clues)
    }
}

/// What the makes of one build knew of. The directories of its paths are free of links.
pub(crate) struct Watched {
    began: i64,
    pub(super) start: PathBuf,
    pub(super) sources: HashSet<PathBuf>,
    /// The directories and links on the way to the sources, be they there or not.
    passed: HashSet<PathBuf>,
    /// The project's own directories, where a new file may match a wildcard.
    local: HashSet<PathBuf>,
    /// Files that the build would have used, had it seen them.
    pub(super) unseen: BTreeSet<PathBuf>,
    /// Sources that the build may have seen, and that are gone.
    vanished: HashSet<PathBuf>,
    lacking: HashSet<PathBuf>,
}

impl Watched {
    fn new(began: i64, start: &Path, clues: &Clues) -> Self {
        let (mut ways, mut other_ways) = (Ways::default(), Ways::default());
        let mut entries = |kind: Clue| -> HashSet<PathBuf> {
            clues.of(kind).map(|path| other_ways.entry(path)).collect()
        };
        let [outputs, mut vanished, lacking, candidates] =
            [Clue::Output, Clue::Vanished, Clue::Lacking, Clue::Candidate].map(&mut entries);
        let mut sources = HashSet::new();
        for path in clues.of(Clue::Source).chain(clues.of(Clue::Lacking)) {
            let entry = ways.entry(path);
            // An edit happens to the file that a link leads to.
            if entry.is_symlink() {
                sources.insert(ways.place(&entry));
            }
            sources.insert(entry);
        }
        let local = clues
            .of(Clue::Directory)
            .map(|dir| ways.place(dir))
            .collect();
        let start = ways.place(start);
        sources.extend(ways.links);
        sources.retain(|path| !outputs.contains(path));
        vanished.retain(|path| sources.contains(path));
        ways.passed.retain(|path| !start.starts_with(path));
        let is_unseen = |path: &PathBuf| {
            !sources.contains(path) && !outputs.contains(path) && !is_scratch(path)
        };
        let unseen = candidates.into_iter().filter(is_unseen).collect();
        Self {
            began,
            start,
            sources,
            passed: ways.passed,
            local,
            unseen,
            vanished,
            lacking,
        }
    }

    /// Each comes before those below it, so that one which appears meanwhile is not missed.
    pub(super) fn directories(&self) -> BTreeSet<&Path> {
        let entries = self.sources.iter().chain(&self.passed);
        entries
            .filter_map(|path| path.parent())
            .chain(self.local.iter().map(PathBuf::as_path))
            .collect()
    }

    /// Whether a directory is more than a step on the way to others.
    pub(super) fn holds_sources(&self, dir: &Path) -> bool {
        self.local.contains(dir) || self.sources.iter().any(|path| path.parent() == Some(dir))
    }

    /// Whether a file or link has been written, has come or has gone since the build began.
    pub(super) fn is_fresh(&self, path: &Path) -> bool {
        match path.symlink_metadata() {
            Ok(about) => {
                let changed = about
                    .ctime()
                    .saturating_mul(1_000_000_000)
                    .saturating_add(about.ctime_nsec());
                (about.is_file() || about.is_symlink())
                    && (changed >= self.began || (about.is_file() && self.lacking.contains(path)))
            }
            Err(_) => self.vanished.contains(path),
        }
    }

    pub(super) fn matters(&self, kind: EventKind, path: &Path) -> bool {
        let comes_or_goes = matches!(
            kind,
            EventKind::Create(_) | EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))
        );
        let is_local =
            || !is_scratch(path) && path.parent().is_some_and(|dir| self.local.contains(dir));
        !kind.is_access()
            && (self.sources.contains(path)
                || (comes_or_goes && (self.passed.contains(path) || is_local())))
    }
}
