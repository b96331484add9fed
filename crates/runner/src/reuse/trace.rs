//! What one run of an action met and left: the first step of a look-up leads to these.
//!
//! A trace holds no content. The key of an entry is made from it and from the files as they are now.

use super::subject::Subject;
use crate::values::printed::Audience;
use mkpp_cache::Printed;
use mkpp_graph::as_path;
use mkpp_observe::{Report, Touch};
use mkpp_scan::ActionKind;
use mkpp_signatures::{Stat, Text};
use serde::{Deserialize, Serialize};
use std::os::unix::fs::MetadataExt;

/// An index keeps the latest so many.
const MAX_TRACES: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Trace {
    /// Otherwise the scan has all that it read.
    pub(super) observed: bool,
    pub(super) met: Vec<Met>,
    /// The programs that it looked for on `PATH`.
    pub(super) searched: Vec<Text>,
    pub(super) left: Vec<Left>,
    /// The directories that it made.
    pub(super) directories: Vec<Left>,
    /// Whom it printed for, if it printed.
    pub(super) audience: Option<Audience>,
    /// Its result holds only in this place.
    pub(super) names_directory: bool,
    /// Its result holds only for this processor.
    pub(super) is_native: bool,
}

/// A path that the action did not write, and the most that it did with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Met(pub(super) Text, pub(super) Use);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Use {
    Missed,
    Examined,
    Read,
    Loaded,
    Ran,
    /// Listed, by Python in search of modules.
    Searched,
    Listed,
}

/// What the action wrote or made, and what must be in its place beforehand.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Left(pub(super) Text, pub(super) Before);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Before {
    Anything,
    Nothing,
    File,
}

impl Met {
    pub(super) fn new(path: &[u8], how: Use) -> Self {
        Self(Text(path.into()), how)
    }

    pub(super) fn path(&self) -> &[u8] {
        &self.0.0
    }
}

impl Left {
    /// Whether the stored file may take the place of what is there.
    fn fits(&self, subject: &Subject) -> bool {
        let Self(Text(path), before) = self;
        let Ok(found) = as_path(&subject.absolute(path)).symlink_metadata() else {
            return *before != Before::File;
        };
        let is_own = subject.owns_outputs && subject.output(path).is_some();
        // The action might write through a link, or into the file and leave its mode.
        let is_ordinary = subject.compiles
            || subject.kind == ActionKind::Toolchain
            || found.mode() & 0o777 == 0o666 & !subject.umask;
        found.is_file() && (is_own || (*before != Before::Nothing && is_ordinary))
    }
}

impl Use {
    /// `None` for a path that was only changed.
    pub(super) fn of(touch: Touch) -> Option<Self> {
        let all = [
            (touch.listed, Self::Listed),
            (touch.ran, Self::Ran),
            (touch.loaded, Self::Loaded),
            (touch.read, Self::Read),
            (touch.examined, Self::Examined),
            (touch.missed, Self::Missed),
        ];
        all.into_iter()
            .find_map(|(applies, how)| applies.then_some(how))
    }

    fn mark(self, touch: &mut Touch) {
        *match self {
            Self::Missed => &mut touch.missed,
            Self::Examined => &mut touch.examined,
            Self::Read => &mut touch.read,
            Self::Loaded => &mut touch.loaded,
            Self::Ran => &mut touch.ran,
            Self::Searched | Self::Listed => &mut touch.listed,
        } = true;
    }
}

impl Trace {
    pub(super) fn files(&self) -> impl Iterator<Item = &[u8]> {
        self.left.iter().map(|Left(path, _)| &*path.0)
    }

    /// Its files, and the directories that it made.
    pub(super) fn written(&self) -> impl Iterator<Item = &[u8]> {
        self.files()
            .chain(self.directories.iter().map(|Left(path, _)| &*path.0))
    }

    /// With what the scan has found, where observing could not see all.
    pub(super) fn all_met(&self, subject: &Subject) -> Vec<Met> {
        let mut all = self.met.clone();
        if !self.observed || subject.has_builtins {
            all.extend(subject.listed.iter().map(|path| Met::new(path, Use::Read)));
            all.extend(subject.scanned.iter().map(|found| {
                Met::new(
                    &found.path,
                    if found.is_program {
                        Use::Ran
                    } else {
                        Use::Read
                    },
                )
            }));
        }
        all
    }

    /// Why taking its entry would not be like running the action here, if it would not.
    pub(super) fn misfit(&self, subject: &Subject) -> Option<String> {
        let is_declared = |path: &[u8]| subject.output(path).is_some();
        if !subject
            .outputs
            .iter()
            .all(|output| self.files().any(|path| path == output.path))
            || self
                .written()
                .any(|path| !is_declared(path) && !lies_in_checkout(subject, path))
        {
            return Some("the stored run wrote other files".into());
        }
        if self
            .audience
            .is_some_and(|audience| audience > subject.audience)
        {
            return Some("the stored run printed to other kinds of streams".into());
        }
        let is_in_the_way = |Left(Text(path), before): &&Left| {
            *before == Before::Nothing && Stat::of(&subject.absolute(path)).is_some()
        };
        let mut files = self.left.iter().filter(|left| !left.fits(subject));
        let Left(Text(path), _) = files
            .next()
            .or_else(|| self.directories.iter().find(is_in_the_way))?;
        Some(format!(
            "the stored run did not find {} as it is now",
            as_path(path).display()
        ))
    }

    /// What observing would have shown, had the action run.
    pub(super) fn report(&self, subject: &Subject) -> Option<Report> {
        let mut report = Report::default();
        for Met(Text(path), how) in &self.met {
            for place in super::state::places(subject, path) {
                how.mark(report.paths.entry(place).or_default());
            }
        }
        for Left(Text(path), before) in &self.left {
            let touch = report.paths.entry(subject.absolute(path)).or_default();
            (touch.written, touch.missed) = (true, *before == Before::Nothing);
        }
        self.observed.then_some(report)
    }
}

/// A cache may be anybody's, and must not have files written elsewhere.
fn lies_in_checkout(subject: &Subject, path: &[u8]) -> bool {
    let whole = subject.absolute(path);
    let is_tidy = subject.portable(&mkpp_graph::tidy(&whole)) == path;
    let mut above = as_path(&whole).ancestors().skip(1);
    let real = above.find_map(|dir| dir.canonicalize().ok());
    is_tidy && real.is_some_and(|real| real.starts_with(as_path(&subject.top)))
}

/// The traces of one action, the latest first.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Index(pub(super) Vec<Run>);

#[derive(Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) trace: Trace,
    /// A few bits of what each path held the last time, to say which one differs.
    pub(super) marks: Vec<u32>,
}

impl Index {
    /// One that cannot be understood is empty.
    pub(super) fn of(stored: &Printed) -> Self {
        serde_json::from_slice(&stored.stdout).unwrap_or_default()
    }

    pub(super) fn add(&mut self, run: Run) {
        self.0.retain(|old| old.trace != run.trace);
        self.0.insert(0, run);
        self.0.truncate(MAX_TRACES);
    }

    pub(super) fn to_store(&self) -> Printed {
        Printed {
            stdout: serde_json::to_vec(self).unwrap_or_default(),
            stderr: Vec::new(),
        }
    }
}
