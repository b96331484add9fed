//! The two steps of a look-up in one cache, and of storing in it.

use super::errand::Fault;
use super::state::{Keyed, Now, shown};
use super::subject::Subject;
use super::trace::{Index, Left, Run, Trace};
use mkpp_cache::{Error, Local, Printed, Remote, Restored, Shelf, Slot};
use mkpp_graph::as_path;
use mkpp_scan::ActionKind;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};
use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::sync::Arc;

#[derive(Clone)]
pub(super) enum Cache {
    Local(Arc<Local>),
    Remote(Arc<Remote>),
}

/// A run whose files are in place.
pub(super) struct Found {
    pub(super) trace: Trace,
    pub(super) keyed: Keyed,
    pub(super) printed: Printed,
}

impl Cache {
    fn shelf(&self) -> &dyn Shelf {
        match self {
            Self::Local(cache) => &**cache,
            Self::Remote(cache) => &**cache,
        }
    }

    fn fault(&self, error: &Error) -> Fault {
        match self {
            Self::Local(_) => Fault::Local(error.to_string()),
            Self::Remote(cache) if !cache.accepts_writes() && !cache.is_down() => {
                Fault::Refused(error.to_string())
            }
            Self::Remote(_) => Fault::Remote(error.to_string()),
        }
    }

    fn restore(&self, slot: &Slot, faults: &mut Vec<Fault>) -> Option<Printed> {
        match self.shelf().restore(slot) {
            Ok(Restored::Hit(printed)) => return Some(printed),
            Ok(Restored::Miss) => {}
            Ok(Restored::Damaged(what)) => faults.push(Fault::Damaged(what)),
            Err(error) => faults.push(self.fault(&error)),
        }
        None
    }

    /// The error says why it is a miss.
    pub(super) fn find(
        &self,
        now: &Now,
        index: &Slot,
        faults: &mut Vec<Fault>,
    ) -> Result<Found, String> {
        let runs = self
            .restore(index, faults)
            .map(|stored| Index::of(&stored))
            .unwrap_or_default();
        let mut why: Option<String> = None;
        for Run { trace, marks } in runs.0 {
            if let Some(misfit) = trace.misfit(now.subject) {
                why.get_or_insert(misfit);
                continue;
            }
            let keyed = now.entry(index, &trace);
            let Some(printed) = self.restore(&keyed.slot, faults) else {
                why.get_or_insert_with(|| difference(&trace, &marks, &keyed.marks));
                continue;
            };
            return match finish_restoring(now.subject, &trace) {
                Ok(()) => Ok(Found {
                    trace,
                    keyed,
                    printed,
                }),
                Err(error) => Err(format!("its files could not be put in place: {error}")),
            };
        }
        Err(why.unwrap_or_else(|| "no run of this command on these inputs is stored".into()))
    }

    pub(super) fn keep(&self, index: &Slot, found: &Found, faults: &mut Vec<Fault>) {
        let shelf = self.shelf();
        let kept = shelf
            .keep(&found.keyed.slot, &found.printed)
            .and_then(|()| {
                // Of two builds that do this at once, one loses its trace, which costs a miss.
                let mut runs = match shelf.restore(index)? {
                    Restored::Hit(stored) => Index::of(&stored),
                    _ => Index::default(),
                };
                runs.add(Run {
                    trace: found.trace.clone(),
                    marks: found.keyed.marks.clone(),
                });
                shelf.keep(index, &runs.to_store())
            });
        faults.extend(kept.err().map(|error| self.fault(&error)));
    }
}

fn difference(trace: &Trace, then: &[u32], now: &[u32]) -> String {
    let mut all = trace.met.iter().zip(then.iter().zip(now));
    match all.find(|(_, (then, now))| then != now) {
        Some((met, _)) => format!("{} is not as it was in the stored run", shown(met.path())),
        None if trace.names_directory => {
            "the stored result may name the directory that it was made in".into()
        }
        None if trace.is_native => {
            "the stored result is for another processor or environment".into()
        }
        None if trace.observed => {
            "the stored run had other programs or variables, or its entry is gone".into()
        }
        None => "the stored run had other inputs or variables, or its entry is gone".into(),
    }
}

/// All files get one date, so that none seems out of date for another.
fn finish_restoring(subject: &Subject, trace: &Trace) -> std::io::Result<()> {
    for Left(dir, _) in &trace.directories {
        std::fs::create_dir_all(as_path(&subject.absolute(&dir.0)))?;
    }
    let files: Vec<Vec<u8>> = trace.files().map(|path| subject.absolute(path)).collect();
    if subject.kind == ActionKind::Toolchain {
        for file in files.iter().map(|file| as_path(file)) {
            let widest = if file.metadata()?.mode() & 0o100 == 0 {
                0o666
            } else {
                0o777
            };
            std::fs::set_permissions(file, Permissions::from_mode(widest & !subject.umask))?;
        }
    }
    if let [others @ .., last] = &files[..] {
        let last = as_path(last).metadata()?;
        let date = Timespec {
            tv_sec: last.mtime(),
            tv_nsec: last.mtime_nsec() as _,
        };
        for file in others {
            utimensat(
                CWD,
                &file[..],
                &Timestamps {
                    last_access: date,
                    last_modification: date,
                },
                AtFlags::empty(),
            )?;
        }
    }
    Ok(())
}
