//! The two trees, what is done to both alike, and the history of that as lines for the shell.

use crate::tools::write_program;
use crate::tree::{Clock, Tree};
use std::path::Path;
use std::time::{Duration, SystemTime};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Date {
    Now,
    /// That many seconds after the epoch.
    Past(u64),
}

pub(crate) struct Twins {
    pub(crate) mkpp: Tree,
    pub(crate) make: Tree,
    pub(crate) history: Vec<String>,
    clock: Clock,
    /// The date of this step's changes, once there is one.
    now: Option<SystemTime>,
}

impl Twins {
    pub(crate) fn new(folder: &Path) -> Self {
        let tree = |name: &str| Tree {
            root: folder.join(name),
        };
        Self {
            mkpp: tree("mkpp"),
            make: tree("make"),
            history: Vec::new(),
            clock: Clock::new(folder),
            now: None,
        }
    }

    fn both(&self) -> [&Tree; 2] {
        [&self.mkpp, &self.make]
    }

    /// Leaves the history to the caller.
    pub(crate) fn replace(&mut self, path: &str, text: &str) {
        self.both().iter().for_each(|tree| tree.write(path, text));
    }

    pub(crate) fn write(&mut self, path: &str, text: &str, date: Date) {
        self.replace(path, text);
        self.note(
            format!("printf '{}' > {path}", text.escape_debug()).replace("\\\"", "\""),
            path,
            date,
        );
    }

    /// `line` says how one would make such a file.
    pub(crate) fn install(&mut self, path: &str, bytes: &[u8], line: String, date: Date) {
        for tree in self.both() {
            write_program(&tree.root.join(path), bytes);
        }
        self.note(line, path, date);
    }

    pub(crate) fn append(&mut self, path: &str, line: &str, date: Date) {
        let text = format!("{line}\n");
        self.both().iter().for_each(|tree| tree.append(path, &text));
        self.note(format!("echo '{line}' >> {path}"), path, date);
    }

    pub(crate) fn touch(&mut self, path: &str, date: Date) {
        self.note(format!("touch {path}"), path, date);
    }

    pub(crate) fn remove(&mut self, path: &str) {
        self.both().iter().for_each(|tree| tree.remove(path));
        self.history.push(format!("rm -rf {path}"));
    }

    /// Dates a file that `line` has written.
    fn note(&mut self, mut line: String, path: &str, date: Date) {
        let date = match date {
            Date::Now => *self.now.get_or_insert_with(|| self.clock.later()),
            Date::Past(seconds) => {
                line += &format!("; touch -d @{seconds} {path}");
                SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
            }
        };
        self.both()
            .iter()
            .for_each(|tree| tree.set_date(path, date));
        self.history.push(line);
    }

    /// Sees to it that what a build writes is newer than all that is there, in both trees.
    pub(crate) fn await_build(&mut self) {
        self.now = None;
        self.clock.later();
    }
}
