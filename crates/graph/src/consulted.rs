//! What expansions have looked at besides variables.

use crate::files::{DirId, FileId, Files, Level};
use crate::fingerprint;
use mkpp_observe::{Observation, Observer};
use mkpp_signatures::Digest;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::rc::Rc;

/// A longer answer is a list or a document, not a value that a command would hold whole.
const MAX_ANSWER: usize = 4096;
/// Each recipe may ask the time, and only those of the running actions still matter.
const MAX_TIMES: usize = 256;

#[derive(Default)]
pub(crate) struct Consulted {
    /// Each directory that a wildcard has looked into, with what it looked for.
    wildcards: FxHashMap<(DirId, Rc<[u8]>), Level>,
    /// The commands of `$(shell)`, each with its directory.
    pub(crate) commands: FxHashSet<(DirId, Vec<u8>)>,
    /// By `$(file <)`.
    pub(crate) files_read: FxHashSet<FileId>,
    /// A `$(shell)` has run, which may have looked at any file.
    pub(crate) ran_shell: bool,
    /// What `$(shell)` and `$(file <)` gave while the makefiles were read, by what they were asked.
    pub(crate) answers: FxHashMap<Vec<u8>, Vec<u8>>,
    /// What `$(shell date)` and its like gave.
    pub(crate) times: VecDeque<Vec<u8>>,
    /// Stands for what was read by the calls whose results count as times only while that is the same.
    pub(crate) times_basis: Digest,
    /// Such calls are observed.
    pub(crate) may_observe: bool,
    observer: OnceCell<Option<Rc<Observer>>>,
    /// The recipe being expanded has used `$?`.
    pub(crate) changed_inputs: bool,
    /// Stands for the text of the makefiles read so far, and for what calls have brought in.
    pub(crate) intake: u64,
    /// The directories whose permissions have counted.
    pub(crate) permitting: Vec<FileId>,
    /// Counts the looks at things that no snapshot keeps track of.
    pub(crate) untracked_looks: u64,
}

impl Consulted {
    /// That nothing can be observed is for the first action to say.
    pub(crate) fn observe(&self) -> Option<Observation> {
        let observer = self
            .may_observe
            .then(|| self.observer.get_or_init(|| Observer::new().ok()))?;
        observer.as_ref()?.begin()
    }

    pub(crate) fn take_in(&mut self, bytes: &[u8]) {
        self.intake = fingerprint::then(self.intake, bytes);
    }

    pub(crate) fn note_answer(&mut self, question: &[u8], answer: &[u8]) {
        if answer.len() <= MAX_ANSWER {
            self.answers
                .insert(question.to_vec(), answer.trim_ascii().to_vec());
        }
    }

    pub(crate) fn note_time(&mut self, time: &[u8]) {
        if time.len() <= MAX_ANSWER && !self.times.iter().any(|known| known == time) {
            // Those that the makefiles have asked for come first, and stay.
            if self.times.len() == MAX_TIMES {
                self.times.remove(MAX_TIMES / 2);
            }
            self.times.push_back(time.to_vec());
        }
    }

    /// Lists `dir` for one level of a wildcard.
    pub(crate) fn list(&mut self, files: &mut Files, dir: DirId, level: &Level) {
        files.list(dir);
        if let Level::Name(_, text) = level {
            self.wildcards
                .entry((dir, text.clone()))
                .or_insert_with(|| level.clone());
        }
    }

    /// Notes a look that takes no file from `dir`, but to which a new directory there matters.
    pub(crate) fn note_descent(&mut self, dir: DirId) {
        self.wildcards
            .entry((dir, Rc::default()))
            .or_insert(Level::Literal(Vec::new()));
    }

    pub(crate) fn wildcards(&self) -> impl Iterator<Item = (DirId, impl Fn(&[u8]) -> bool)> {
        self.wildcards.iter().map(|((dir, _), level)| {
            (*dir, move |name: &[u8]| {
                level.matches(name) && !is_bookkeeping(name)
            })
        })
    }
}

/// Whether a build writes such a file about another: a compiler's list of dependencies, or a hidden
/// companion, `.NAME.KIND`. It has not been read yet, so there is only its name to go by.
fn is_bookkeeping(name: &[u8]) -> bool {
    let is_companion = name
        .strip_prefix(b".")
        .is_some_and(|rest| rest.contains(&b'.'));
    is_companion
        || [".d", ".Po", ".Plo"]
            .iter()
            .any(|ending| name.ends_with(ending.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::is_bookkeeping;

    #[test]
    fn a_build_s_notes_are_no_new_sources() {
        for name in ["a.d", "a.Po", ".a.o.cmd", ".a.flags"] {
            assert!(is_bookkeeping(name.as_bytes()), "{name}");
        }
        for name in ["a.c", "run.cmd", ".config"] {
            assert!(!is_bookkeeping(name.as_bytes()), "{name}");
        }
    }
}
