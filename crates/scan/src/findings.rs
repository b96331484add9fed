//! The result of a scan, and the search that fills it in.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::modules::{Amendment, ModuleUnit};
use crate::path::split_path;
use crate::tree::{DirKey, FileKey, Pending, Probe, Role, Tree};

/// A file that an action reads, or would read if it existed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Found {
    pub file: FileKey,
    pub role: Role,
    pub present: bool,
    /// Only a C-like compile reads it, and its comments and spacing cannot reach the output.
    pub c_source: bool,
    /// It is absent, the search found nothing elsewhere, and no unconditional `#include` asked for it.
    pub doubtful: bool,
}

/// One entry of `compile_commands.json`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Compile {
    pub dir: DirKey,
    pub source: Vec<u8>,
    pub output: Option<Vec<u8>>,
    /// The command without its wrappers, shared among its sources, of which there may be thousands.
    pub words: Rc<[Vec<u8>]>,
}

impl Compile {
    /// The compiles that run in its place, once the unit's is amended.
    pub fn amended(self, unit: &ModuleUnit, amendment: &Amendment) -> Vec<Self> {
        let calls = (self.dir == unit.dir).then(|| unit.amend_words(&self.words, amendment));
        let Some(calls) = calls.flatten() else {
            return vec![self];
        };
        let entries = calls.into_iter().map(|call| Self {
            words: call.words.into(),
            output: call.precompiled.or_else(|| self.output.clone()),
            ..self.clone()
        });
        entries.collect()
    }
}

#[derive(Default, Debug)]
pub struct Findings {
    /// Each file once, in order of discovery, with the absent candidates that were tried on the way.
    pub found: Vec<Found>,
    /// Targets of `>`.
    pub written: Vec<(DirKey, Vec<u8>)>,
    /// Files named by `-o` and other options, depfiles, and a contained action's default outputs.
    pub side_outputs: Vec<(DirKey, Vec<u8>)>,
    /// The action reads only `found` and system files, and writes only its outputs.
    pub contained: bool,
    pub compiles: Vec<Compile>,
}

/// How the candidates of one search are to be recorded.
#[derive(Clone, Copy)]
pub(crate) struct Want {
    pub(crate) role: Role,
    pub(crate) c_source: bool,
    /// The command may well succeed though nothing is found.
    pub(crate) optional: bool,
}

impl From<Role> for Want {
    fn from(role: Role) -> Self {
        Self {
            role,
            c_source: false,
            optional: true,
        }
    }
}

/// The first candidate that exists, and its position among the candidates.
pub(crate) type Hit = Option<(FileKey, usize)>;

#[derive(Default)]
pub(crate) struct Recorder {
    pub(crate) findings: Findings,
    pub(crate) module_units: Vec<ModuleUnit>,
    /// A file of the source that is being walked has a module statement.
    pub(crate) has_met_module: bool,
    positions: FxHashMap<FileKey, usize>,
    /// The directories in which the action has written a file of each base name.
    made: FxHashMap<Vec<u8>, Vec<DirKey>>,
    default_outputs: Vec<(DirKey, Vec<u8>)>,
    misses: Vec<FileKey>,
}

impl Recorder {
    pub(crate) fn new() -> Self {
        let mut recorder = Self::default();
        recorder.findings.contained = true;
        recorder
    }

    /// Notes that the action may read or write files that the scan cannot name.
    pub(crate) fn lose_track(&mut self) {
        self.findings.contained = false;
    }

    /// Notes a file that the action writes, which is thus no input of its later commands.
    pub(crate) fn made(&mut self, tree: &mut dyn Tree, dir: DirKey, path: &[u8]) -> bool {
        let (parent, name) = split_path(path);
        let dir = if parent.is_empty() {
            dir
        } else {
            tree.dir(dir, parent)
        };
        let dirs = self.made.entry(name.to_vec()).or_default();
        let is_new = !dirs.contains(&dir);
        if is_new {
            dirs.push(dir);
        }
        is_new
    }

    pub(crate) fn side_output(&mut self, tree: &mut dyn Tree, dir: DirKey, path: &[u8]) {
        if path != b"-" && !is_device(path) && self.made(tree, dir, path) {
            self.findings.side_outputs.push((dir, path.to_vec()));
        }
    }

    /// Notes what a tool writes when no option names its output.
    pub(crate) fn default_output(&mut self, tree: &mut dyn Tree, dir: DirKey, path: &[u8]) {
        if self.made(tree, dir, path) {
            self.default_outputs.push((dir, path.to_vec()));
        }
    }

    pub(crate) fn finish(mut self) -> Findings {
        // Where there is doubt, an unknown option may have sent the output elsewhere.
        if self.findings.contained {
            self.findings.side_outputs.append(&mut self.default_outputs);
        }
        self.findings
    }

    /// Whether the action has written a file with the base name of `path`, in any directory.
    pub(crate) fn may_have_made(&self, path: &[u8]) -> bool {
        self.made.contains_key(split_path(path).1)
    }

    fn is_made(&self, tree: &mut dyn Tree, dir: DirKey, path: &[u8]) -> bool {
        if self.made.is_empty() {
            return false;
        }
        let (parent, name) = split_path(path);
        self.made.get(name).is_some_and(|dirs| {
            dirs.contains(&if parent.is_empty() {
                dir
            } else {
                tree.dir(dir, parent)
            })
        })
    }

    pub(crate) fn need(
        &mut self,
        tree: &mut dyn Tree,
        dir: DirKey,
        path: &[u8],
        role: Role,
    ) -> Result<Option<FileKey>, Pending> {
        Ok(self
            .search(tree, [(dir, path)], role.into())?
            .map(|(file, _)| file))
    }

    /// Tries the candidates in order, and records them up to the first that exists.
    pub(crate) fn search<'a>(
        &mut self,
        tree: &mut dyn Tree,
        candidates: impl IntoIterator<Item = (DirKey, &'a [u8])>,
        want: Want,
    ) -> Result<Hit, Pending> {
        self.misses.clear();
        let (mut hit, mut doubtful) = (None, want.optional);
        for (position, (dir, path)) in candidates.into_iter().enumerate() {
            if path.is_empty() || is_device(path) {
                break;
            }
            if self.is_made(tree, dir, path) {
                // What it will include cannot be known before the action runs.
                self.findings.contained &= !matches!(want.role, Role::Source | Role::Header);
                doubtful = false;
                break;
            }
            match tree.probe(dir, path, want.role) {
                Probe::Ready(file) => {
                    hit = Some((file, position));
                    doubtful = false;
                    break;
                }
                Probe::Absent(file) => self.misses.push(file),
                Probe::Pending => return Err(Pending),
                Probe::Ignore => {}
            }
        }
        let found = |file: FileKey, present: bool| Found {
            file,
            role: want.role,
            present,
            c_source: want.c_source,
            doubtful,
        };
        for index in 0..self.misses.len() {
            self.record(found(self.misses[index], false));
        }
        if let Some((file, _)) = hit {
            self.record(found(file, true));
        }
        Ok(hit)
    }

    fn record(&mut self, found: Found) {
        match self.positions.entry(found.file) {
            Entry::Vacant(slot) => {
                slot.insert(self.findings.found.len());
                self.findings.found.push(found);
            }
            Entry::Occupied(slot) => {
                let known = &mut self.findings.found[*slot.get()];
                if found.present && !known.present {
                    known.present = true;
                    known.role = found.role;
                }
                known.c_source &= found.c_source;
                known.doubtful &= found.doubtful;
            }
        }
    }
}

pub(crate) fn is_device(path: &[u8]) -> bool {
    path.starts_with(b"/dev/") && !path.starts_with(b"/dev/shm/")
}

/// Whether an absolute path names a device or the kernel's state, and so no stored file.
pub fn is_virtual(path: &[u8]) -> bool {
    matches!(path, b"/dev" | b"/proc" | b"/sys")
        || is_device(path)
        || path.starts_with(b"/proc/")
        || path.starts_with(b"/sys/")
}
