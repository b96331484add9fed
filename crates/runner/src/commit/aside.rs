//! Gets old outputs out of the way of an action that make would not have run, and puts them back if
//! it makes no new ones.

use super::ownership::Made;
use super::record;
use crate::policy::Policy;
use crate::report::Reporter;
use crate::values::home;
use crate::values::place::Place;
use crate::values::plan::Plan;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Flags, Graph, as_path};
use mkpp_parser::{Error, Result};
use mkpp_scan::ActionKind;
use mkpp_signatures::{
    Basis, Digest, Entry, KEPT_DIR, Kind, Record, SIDECAR_DIR, Signature, Stamp, Stat, State,
    give_to_owner,
};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Leaves room for an ending within the longest name that a file may have.
const MAX_NAME: usize = 200;

/// An output that is somewhere else for now.
pub(super) struct Moved {
    pub(super) file: FileId,
    pub(super) to: PathBuf,
}

impl Moved {
    /// Into `dir`, or beside itself if that lies on another file system.
    pub(super) fn new(graph: &mut Graph, file: FileId, dir: &Path) -> Result<Self> {
        let path = graph.files.absolute(file);
        let path = as_path(&path);
        let name = [b".", short_name(graph, file), b"."].concat();
        let into = |dir: &Path| -> io::Result<PathBuf> {
            let to = tempfile::Builder::new()
                .prefix(as_path(&name))
                .suffix("~")
                .tempfile_in(dir)?
                .into_temp_path();
            fs::rename(path, &to)?;
            Ok(to.keep()?)
        };
        let to = into(dir)
            .or_else(|_| into(path.parent().unwrap_or(dir)))
            .map_err(|error| {
                Error::plain(format!(
                    "cannot move {} aside: {}",
                    graph.files.display(file),
                    cause(&error)
                ))
            })?;
        graph.files.changed(file);
        Ok(Self { file, to })
    }

    /// False, after a warning, if that failed.
    pub(super) fn put_back(&self, graph: &mut Graph, report: &mut Reporter) -> bool {
        let renamed = fs::rename(&self.to, as_path(&graph.files.path(self.file)));
        graph.files.changed(self.file);
        let Err(error) = renamed else {
            return true;
        };
        let (name, kept) = (graph.files.display(self.file), self.to.display());
        let message = format!("cannot put {name} back from {kept}: {}", cause(&error));
        report.warn(graph, Error::plain(message));
        false
    }
}

fn short_name(graph: &Graph, file: FileId) -> &[u8] {
    let name = graph.files.name(file);
    &name[..name.len().min(MAX_NAME)]
}

struct OldOutput {
    moved: Moved,
    /// mkpp may not be able to make it again.
    is_precious: bool,
    /// Of the copy that the action finds in its place, if it finds one.
    stand_in: Option<Stamp>,
}

pub(super) struct Aside {
    place: Place,
    record: Option<Record<Entry>>,
    /// The makefile's `.makepp`.
    sidecars: PathBuf,
    outputs: Vec<OldOutput>,
}

/// An archive's member has none.
fn has_own_name(graph: &Graph, file: FileId) -> bool {
    as_path(&graph.files.path(file)).symlink_metadata().is_ok()
}

/// The actions of such a rule count on finding what they made before.
fn keeps_in_place(graph: &Graph, plan: &Plan) -> bool {
    let step = graph.step(plan.step);
    plan.uses_changed_inputs
        || step.part.is_some()
        || graph.flags(step.target).has(Flags::MAKEFILE)
        || plan.commands.iter().any(|command| command.recursive)
}

impl Aside {
    /// Call it before the action's start is noted. If it fails, nothing has been moved.
    pub(super) fn prepare(
        graph: &mut Graph,
        policy: &Policy,
        report: &mut Reporter,
        plan: &Plan,
        place: &Place,
        made: Option<&Made>,
    ) -> Result<Option<Self>> {
        let home = graph.files.absolute_dir(home(graph, plan.step));
        let mut aside = Self {
            place: place.clone(),
            record: place.whole(graph),
            sidecars: as_path(&home).join(SIDECAR_DIR),
            outputs: Vec::new(),
        };
        if made.is_some_and(|made| made.state == State::Linked) {
            return Ok(None);
        }
        for file in graph.step(plan.step).outputs.clone() {
            let is_made = made.is_some_and(|made| made.has_intact(file));
            let is_edited = made.is_some_and(|made| made.state == State::Built);
            let moved = match graph.files.stat(file) {
                Some(stat)
                    if (stat.is_link || stat.kind == Kind::File) && has_own_name(graph, file) =>
                {
                    if is_made {
                        aside.move_made(graph, plan, file);
                        Ok(())
                    } else if policy.holds_back && (is_edited || plan.kind() == ActionKind::Unknown)
                    {
                        aside.move_adopted(graph, plan, file, stat)
                    } else {
                        Ok(())
                    }
                }
                _ => Ok(()),
            };
            if let Err(error) = moved {
                aside.put_back(graph, report);
                return Err(error);
            }
        }
        Ok((!aside.outputs.is_empty()).then_some(aside))
    }

    fn move_made(&mut self, graph: &mut Graph, plan: &Plan, file: FileId) {
        let is_precious = self
            .place
            .hindsight(graph)
            .is_some_and(|hindsight| hindsight.accumulated);
        let dir = if is_precious {
            self.kept_dir()
        } else {
            self.sidecars.clone()
        };
        // A file in a directory that cannot be written may still be written over.
        if !keeps_in_place(graph, plan)
            && let Ok(moved) = Moved::new(graph, file, &dir)
        {
            self.outputs.push(OldOutput {
                moved,
                is_precious,
                stand_in: None,
            });
        }
    }

    /// The action gets a copy, since it may add to the file. It gets none of a link, which it would
    /// only stumble over or write through.
    fn move_adopted(
        &mut self,
        graph: &mut Graph,
        plan: &Plan,
        file: FileId,
        stat: Stat,
    ) -> Result<()> {
        let path = graph.files.absolute(file);
        let path = as_path(&path);
        let is_link = stat.is_link || path.metadata().is_ok_and(|metadata| metadata.nlink() > 1);
        let gets_copy = !is_link || keeps_in_place(graph, plan);
        if gets_copy && (stat.is_link || stat.stamp.size == 0) {
            return Ok(());
        }
        let kept = self.kept_dir();
        let moved = Moved::new(graph, file, &kept)?;
        let copied = if gets_copy {
            copy_writable(&moved.to, path)
        } else {
            Ok(())
        };
        self.outputs.push(OldOutput {
            stand_in: graph.files.restat(file).map(|stat| stat.stamp),
            moved,
            is_precious: true,
        });
        graph.files.changed(file);
        copied.map_err(|error| {
            Error::plain(format!(
                "cannot keep a copy of {}: {}",
                graph.files.display(file),
                cause(&error)
            ))
        })
    }

    fn kept_dir(&self) -> PathBuf {
        let kept = self.sidecars.join(KEPT_DIR);
        if fs::create_dir(&kept).is_ok() {
            give_to_owner(&kept);
        }
        kept
    }

    /// For an action that has failed. True if the outputs and their record are as they were.
    pub(super) fn put_back(self, graph: &mut Graph, report: &mut Reporter) -> bool {
        let back = self
            .outputs
            .iter()
            .filter(|old| old.moved.put_back(graph, report));
        let is_as_before = back.count() == self.outputs.len();
        if is_as_before && !self.outputs.is_empty() {
            record::write(graph, report, &self.place, self.record);
        }
        is_as_before
    }

    /// For an action that has succeeded: each old output comes back, is kept, or goes.
    pub(super) fn settle(self, graph: &mut Graph, report: &mut Reporter) {
        for old in &self.outputs {
            let Moved { file, to } = &old.moved;
            let now = graph.files.restat(*file).map(|stat| stat.stamp);
            if now.is_none() || now == old.stand_in {
                old.moved.put_back(graph, report);
                continue;
            }
            let content = old.is_precious.then(|| content_of(to));
            match content
                .filter(|&content| content != content_of(as_path(&graph.files.path(*file))))
            {
                Some(content) => self.keep(graph, report, &old.moved, content),
                None => drop(fs::remove_file(to)),
            }
        }
    }

    fn keep(&self, graph: &Graph, report: &mut Reporter, moved: &Moved, content: Signature) {
        // The same content gets the same name, so that flags which come and go pile nothing up.
        let ending = format!(
            ".{:.8}~",
            Digest::of(content.to_string().as_bytes()).to_string()
        );
        let name = [short_name(graph, moved.file), ending.as_bytes()].concat();
        let path = self.kept_dir().join(as_path(&name));
        let path = if fs::rename(&moved.to, &path).is_ok() {
            &path
        } else {
            &moved.to
        };
        let start = graph.files.absolute_dir(graph.files.start());
        let message = format!(
            "{} was built again, which make would not have done; its old version is {}",
            graph.files.display(moved.file),
            path.strip_prefix(as_path(&start)).unwrap_or(path).display()
        );
        report.warn(graph, Error::plain(message));
    }
}

fn content_of(path: &Path) -> Signature {
    let path = path.as_os_str().as_bytes();
    let stat = Stat::of(path);
    let basis = if stat.is_some_and(|stat| stat.is_link) {
        Basis::Link
    } else {
        Basis::Content
    };
    Signature::of_file(path, stat, basis)
}

/// With its date. A rule may have made the file read-only after writing it.
fn copy_writable(from: &Path, to: &Path) -> io::Result<()> {
    let metadata = from.metadata()?;
    fs::copy(from, to)?;
    let permissions: Permissions =
        std::os::unix::fs::PermissionsExt::from_mode(metadata.mode() | 0o200);
    fs::set_permissions(to, permissions)?;
    // Only root can, and need.
    drop(std::os::unix::fs::chown(
        to,
        Some(metadata.uid()),
        Some(metadata.gid()),
    ));
    File::open(to)?.set_modified(metadata.modified()?)
}
