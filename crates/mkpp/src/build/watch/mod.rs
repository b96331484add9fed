//! `--watch`: sleeps until a file that the last build knew of changes.
//!
//! Files are watched only between builds, so a build never hears of its own outputs.
//! An edit during a build is found afterwards by its date.

mod clues;
mod commands;
pub(super) mod watched;
mod way;
pub(crate) mod witness;

use crate::paths::{bytes, shown};
use crate::views::output::{remark, tell};
use mkpp_parser::{Error, Result};
use mkpp_runner::{Signals, end_by_signal};
use mkpp_signatures::{Basis, Signature, Stat};
use notify::{RecursiveMode, Watcher};
use rustix::event::{PollFd, PollFlags, poll};
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use watched::Watched;

/// An editor saves in several steps, and a checkout changes many files: this much quiet ends them.
const QUIET: Duration = Duration::from_millis(50);
const LONGEST_BURST: Duration = Duration::from_secs(2);
/// A source that differs after this many builds in a row is being written by the build itself.
const MAX_STREAK: u32 = 3;

#[derive(Default)]
pub(super) struct Watch {
    /// The sources that changed during the last build: their content then, and for how many builds
    /// in a row.
    restless: HashMap<PathBuf, (Signature, u32)>,
    /// The suffixes of the files that appeared during the last build.
    appeared: HashSet<Option<OsString>>,
}

pub(super) fn cannot_watch(error: impl std::fmt::Display) -> Error {
    Error::plain(format!("cannot watch for changes: {error}"))
}

impl Watch {
    /// Returns when it is time to build again.
    pub(super) fn wait(
        &mut self,
        program: &str,
        watched: Watched,
        signals: &Signals,
    ) -> Result<()> {
        let (watched, (sender, changes)) =
            (std::sync::Arc::new(watched), mpsc::channel::<PathBuf>());
        // A signal interrupts the wait on a pipe, which it would not do on a channel.
        let (bell, ringer) = std::io::pipe().map_err(cannot_watch)?;
        let (known, mut ringer) = (watched.clone(), Some(ringer));
        let hear = move |event: notify::Result<notify::Event>| {
            let changed = match event {
                Ok(event) if !event.need_rescan() => event
                    .paths
                    .into_iter()
                    .find(|path| known.matters(event.kind, path)),
                _ => Some(known.start.clone()),
            };
            if changed.is_some_and(|path| sender.send(path).is_ok()) {
                _ = ringer.take().map(|mut ringer| ringer.write(b"!"));
            }
        };
        let mut watcher = notify::recommended_watcher(hear).map_err(cannot_watch)?;
        for dir in watched.directories().into_iter().filter(|dir| dir.is_dir()) {
            match watcher.watch(dir, RecursiveMode::NonRecursive) {
                Err(error) if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) => {
                    return Err(cannot_watch(error));
                }
                Err(error) if watched.holds_sources(dir) => {
                    remark(&format!("{program}: warning: {}\n", cannot_watch(error)))
                }
                _ => {}
            }
        }
        let mut changed = self
            .changed_meanwhile(program, &watched)
            .or(self.appeared_meanwhile(&watched));
        if changed.is_none() {
            tell(&format!("{program}: watching for changes\n"))?;
        }
        while changed.is_none() {
            if let Some(signal) = signals.received() {
                end_by_signal(signal);
            }
            if poll(&mut [PollFd::new(&bell, PollFlags::IN)], None).is_ok() {
                changed = Some(changes.recv().map_err(cannot_watch)?);
                self.restless
                    .values_mut()
                    .for_each(|(_, streak)| *streak = 0);
            }
        }
        let first = Instant::now();
        while let Ok(next) = changes.recv_timeout(QUIET)
            && first.elapsed() < LONGEST_BURST
        {
            // The first may be the temporary file of an editor.
            if changed
                .as_ref()
                .is_none_or(|path| !watched.sources.contains(path) && !path.exists())
            {
                changed = Some(next);
            }
        }
        tell(&format!(
            "{program}: {} changed\n",
            shown(&watched.start, &changed.unwrap_or_default())
        ))
        .map(drop)
    }

    /// A kind of file that appears during two builds in a row is the build's own work.
    fn appeared_meanwhile(&mut self, watched: &Watched) -> Option<PathBuf> {
        let is_new = |path: &&PathBuf| watched.is_fresh(path);
        let new: Vec<&PathBuf> = watched.unseen.iter().filter(is_new).collect();
        let suffix = |path: &PathBuf| path.extension().map(OsStr::to_owned);
        let earlier = std::mem::replace(
            &mut self.appeared,
            new.iter().map(|path| suffix(path)).collect(),
        );
        new.into_iter()
            .find(|path| !earlier.contains(&suffix(path)))
            .cloned()
    }

    fn changed_meanwhile(&mut self, program: &str, watched: &Watched) -> Option<PathBuf> {
        let (earlier, mut changed) = (std::mem::take(&mut self.restless), None);
        for path in watched.sources.iter().filter(|path| watched.is_fresh(path)) {
            let basis = if path.is_symlink() {
                Basis::Link
            } else {
                Basis::Content
            };
            let content = Signature::of_file(bytes(path), Stat::of(bytes(path)), basis);
            let (before, streak) = earlier
                .get(path)
                .copied()
                .unwrap_or((Signature::UNKNOWN, 0));
            self.restless.insert(path.clone(), (content, streak + 1));
            if before != content && streak < MAX_STREAK {
                changed = Some(path.clone());
            } else if before != content {
                let name = shown(&watched.start, path);
                remark(&format!(
                    "{program}: warning: every build changes {name}, \
                     so that starts no further one\n"
                ));
            }
        }
        changed
    }
}
