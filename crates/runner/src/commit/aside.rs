//! Gets old outputs out of the way of an action that make would not have run, and puts them back if
//! it makes no new ones.

use super::moved::{Moved, short_name};
use super::ownership::Made;
use super::record;
use crate::policy::Policy;
use crate::report::Reporter;
use crate::values::home;
use crate::values::place::Place;
use crate::values::plan::kind_of;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Flags, Graph, Recipe, StepId, as_path};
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

struct OldOutput {
    moved: Moved,
    worth: Worth,
    /// Of the copy that the action finds in its place, if it finds one.
    stand_in: Option<Stamp>,
    /// For the new file.
    mode: Option<Permissions>,
}

pub(super) struct Aside {
    place: Place,
    record: Option<Record<Entry>>,
    /// The makefile's `.makepp`.
    sidecars: PathBuf,
    outputs: Vec<OldOutput>,
}

/// That of a regular file or a link. An archive's member is neither.
fn own_file(graph: &mut Graph, file: FileId) -> Option<Stat> {
    let stat = graph
        .files
        .stat(file)
        .filter(|stat| stat.is_link || stat.kind == Kind::File)?;
    as_path(&graph.files.path(file))
        .symlink_metadata()
        .is_ok()
        .then_some(stat)
}

/// The actions of such a rule count on finding what they made before.
fn keeps_in_place(graph: &Graph, step: StepId, recipe: &Recipe) -> bool {
    let step = graph.step(step);
    recipe.uses_changed_inputs
        || step.part.is_some()
        || graph.flags(step.target).has(Flags::MAKEFILE)
        || recipe.commands.iter().any(|command| command.recursive)
}

/// What becomes of an old file once there is a new one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Worth {
    Disposable,
    /// mkpp may not be able to make it again.
    Precious,
}

impl Aside {
    /// Call it before the action's start is noted. If it fails, nothing has been moved.
    pub(super) fn prepare(
        graph: &mut Graph,
        policy: &Policy,
        report: &mut Reporter,
        (step, recipe): (StepId, &Recipe),
        place: &Place,
        made: Option<&Made>,
    ) -> Result<Option<Self>> {
        if made.is_some_and(|made| made.state == State::Linked) {
            return Ok(None);
        }
        let home = graph.files.absolute_dir(home(graph, step));
        let mut aside = Self {
            place: place.clone(),
            record: place.whole(graph),
            sidecars: as_path(&home).join(SIDECAR_DIR),
            outputs: Vec::new(),
        };
        if let Err(error) = aside.move_all(graph, policy, step, recipe, made) {
            aside.put_back(graph, report);
            return Err(error);
        }
        Ok((!aside.outputs.is_empty()).then_some(aside))
    }

    fn move_all(
        &mut self,
        graph: &mut Graph,
        policy: &Policy,
        step: StepId,
        recipe: &Recipe,
        made: Option<&Made>,
    ) -> Result<()> {
        let in_place = keeps_in_place(graph, step, recipe);
        let is_known = kind_of(&recipe.commands) != ActionKind::Unknown;
        let sets_mode = mkpp_vars::words(&recipe.comparable)
            .any(|word| word.ends_with(b"chmod") || word.ends_with(b"install"));
        for file in graph.step(step).outputs.clone() {
            let Some(stat) = own_file(graph, file) else {
                continue;
            };
            if made.is_some_and(|made| made.has_intact(file)) {
                if !in_place {
                    self.move_made(graph, file, (!sets_mode).then_some(stat));
                }
            } else if policy.holds_back {
                let is_edited = made.is_some_and(|made| made.state == State::Built);
                let worth = if is_known && !is_edited {
                    Worth::Disposable
                } else {
                    Worth::Precious
                };
                self.move_adopted(graph, file, stat, worth, in_place)?;
            }
        }
        let noted = self
            .place
            .note(graph)
            .filter(|_| policy.holds_back && !is_known);
        for by_product in noted
            .map(|note| note.sight.by_products.clone())
            .unwrap_or_default()
        {
            let file = graph.files.file(home(graph, step), &by_product.path);
            if let Some(stat) = own_file(graph, file)
                .filter(|stat| by_product.date.is_some_and(|date| date != stat.stamp.mtime))
                && !graph.step(step).real_inputs().any(|edge| edge.file == file)
            {
                self.move_adopted(graph, file, stat, Worth::Precious, true)?;
            }
        }
        Ok(())
    }

    /// With a `stat`, the new file gets a mode that the user has given the old one.
    fn move_made(&mut self, graph: &mut Graph, file: FileId, stat: Option<Stat>) {
        let has_accumulated = self
            .place
            .hindsight(graph)
            .is_some_and(|hindsight| hindsight.accumulated);
        let worth = if has_accumulated {
            Worth::Precious
        } else {
            Worth::Disposable
        };
        let ended = self.record.as_ref().map_or(0, |record| {
            record.started + i64::from(record.millis) * 1_000_000
        });
        let is_changed_since =
            |stat: &Stat| !stat.is_link && stat.stamp.ctime > ended.max(stat.stamp.mtime);
        // A file in a directory that cannot be written may still be written over.
        if let Ok(moved) = Moved::new(graph, file, &self.dir_for(worth)) {
            let mode = stat
                .filter(is_changed_since)
                .and_then(|_| moved.to.metadata().ok());
            let mode = mode.map(|metadata| metadata.permissions());
            self.outputs.push(OldOutput {
                moved,
                worth,
                stand_in: None,
                mode,
            });
        }
    }

    /// The action gets a copy, since it may add to the file. It gets none of a link, which it would
    /// only stumble over or write through.
    fn move_adopted(
        &mut self,
        graph: &mut Graph,
        file: FileId,
        stat: Stat,
        worth: Worth,
        in_place: bool,
    ) -> Result<()> {
        let path = graph.files.absolute(file);
        let path = as_path(&path);
        let is_link = stat.is_link || path.metadata().is_ok_and(|metadata| metadata.nlink() > 1);
        let gets_copy = !is_link || in_place;
        if gets_copy && (stat.is_link || stat.stamp.size == 0) {
            return Ok(());
        }
        let moved = Moved::new(graph, file, &self.dir_for(worth))?;
        let copied = if gets_copy {
            copy_writable(&moved.to, path)
        } else {
            Ok(())
        };
        let stand_in = graph.files.restat(file).map(|stat| stat.stamp);
        self.outputs.push(OldOutput {
            moved,
            worth,
            stand_in,
            mode: None,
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

    fn dir_for(&self, worth: Worth) -> PathBuf {
        match worth {
            Worth::Disposable => self.sidecars.clone(),
            Worth::Precious => self.kept_dir(),
        }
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
            if let Some(mode) = &old.mode
                && graph
                    .files
                    .stat(*file)
                    .is_some_and(|stat| !stat.is_link && stat.kind == Kind::File)
            {
                drop(fs::set_permissions(
                    as_path(&graph.files.path(*file)),
                    mode.clone(),
                ));
                graph.files.changed(*file);
            }
            let content = (old.worth == Worth::Precious).then(|| content_of(to));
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
