//! Counts a build's hits and misses, with those of its sub-makes.

use super::output::count;
use mkpp_runner::Reuse;
use rustix::fs::{MemfdFlags, memfd_create};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;

/// Names the file to which sub-makes add their counts.
pub(crate) const TALLY_VARIABLE: &str = "MKPP_TALLY";

/// One letter for each hit, miss and action that is not cacheable.
#[derive(Default)]
pub(super) struct Tally(Vec<u8>);

/// For the outermost make: the file, and the path under which its sub-makes find it.
pub(crate) fn shared() -> Option<(File, String)> {
    let file = File::from(memfd_create("mkpp-tally", MemfdFlags::CLOEXEC).ok()?);
    let path = format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd());
    Some((file, path))
}

impl Tally {
    pub(super) fn hear(&mut self, reuse: Reuse) {
        self.0.extend(match reuse {
            Reuse::Hit => Some(b'h'),
            Reuse::Miss(_) => Some(b'm'),
            Reuse::Uncacheable(_) | Reuse::NotStored(_) => Some(b'u'),
            _ => None,
        });
    }

    /// For a sub-make.
    pub(super) fn hand_up(self, path: &[u8]) {
        if !self.0.is_empty()
            && let Some(mut file) = open(path)
        {
            _ = file.write_all(&self.0);
        }
    }

    /// For the outermost make. `None` if no cache was used.
    pub(super) fn line(mut self, path: &[u8]) -> Option<String> {
        if let Some(mut file) = open(path) {
            // The next build of a `--watch` begins anew.
            _ = file.read_to_end(&mut self.0).and_then(|_| file.set_len(0));
        }
        let [hits, misses, others] =
            [b'h', b'm', b'u'].map(|letter| self.0.iter().filter(|&&one| one == letter).count());
        let mut line = format!(
            "cache: {}, {misses} miss{}",
            count(hits, "hit"),
            if misses == 1 { "" } else { "es" }
        );
        if others > 0 {
            line += &format!(", {others} not cacheable");
        }
        (!self.0.is_empty()).then_some(line)
    }
}

/// A make that outlives the one above may find another's file under that path.
fn open(path: &[u8]) -> Option<File> {
    let path = mkpp_graph::as_path(path);
    let is_tally = path
        .read_link()
        .ok()?
        .to_str()?
        .starts_with("/memfd:mkpp-tally");
    is_tally.then(|| File::options().read(true).append(true).open(path).ok())?
}
