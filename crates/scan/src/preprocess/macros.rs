//! What is known about macros when not every conditional can be decided.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::source::is_word;

/// More meanings of one macro than this are not kept apart.
const MAX_MEANINGS: usize = 256;

#[derive(Clone, PartialEq, Debug)]
pub(super) enum Meaning {
    Undefined,
    /// The compiler or a system header may define it.
    Unknown,
    /// What follows `#define`.
    Defined(Rc<[u8]>),
}

struct Entry {
    /// Every meaning that it may have once the open branches have ended.
    possible: Vec<Meaning>,
    latest: Meaning,
    /// The depth and number of the undecided branch that set `latest`, which holds until that branch ends.
    branch: Option<(usize, usize)>,
}

#[derive(Default)]
pub(super) struct Macros {
    entries: FxHashMap<Box<[u8]>, Entry>,
    /// The numbers of the open branches that may or may not be taken.
    branches: Vec<usize>,
    branches_begun: usize,
    /// A header that was not scanned may have defined anything.
    pub(super) saw_system_header: bool,
}

pub(super) fn macro_name(definition: &[u8]) -> &[u8] {
    &definition[..definition.iter().take_while(|&&byte| is_word(byte)).count()]
}

impl Macros {
    pub(super) fn begin_undecided(&mut self) {
        self.branches_begun += 1;
        self.branches.push(self.branches_begun);
    }

    pub(super) fn end_undecided(&mut self) {
        self.branches.pop();
    }

    pub(super) fn is_undecided(&self) -> bool {
        !self.branches.is_empty()
    }

    pub(super) fn set(&mut self, name: &[u8], meaning: Meaning) {
        let branch = self
            .branches
            .last()
            .map(|&number| (self.branches.len() - 1, number));
        let before = self.meaning_if_unseen(name);
        let entry = self.entries.entry(name.into()).or_insert_with(|| Entry {
            possible: vec![before],
            latest: Meaning::Undefined,
            branch,
        });
        if branch.is_none() {
            entry.possible.clear();
        }
        if !entry.possible.contains(&meaning) {
            match entry.possible.len() {
                MAX_MEANINGS => entry.possible.push(Meaning::Unknown),
                ..MAX_MEANINGS => entry.possible.push(meaning.clone()),
                _ => {}
            }
        }
        entry.latest = meaning;
        entry.branch = branch;
    }

    /// The meanings that `name` may have here; never none.
    pub(super) fn meanings(&self, name: &[u8]) -> &[Meaning] {
        match self.entries.get(name) {
            Some(entry)
                if entry
                    .branch
                    .is_none_or(|(depth, number)| self.branches.get(depth) == Some(&number)) =>
            {
                std::slice::from_ref(&entry.latest)
            }
            Some(entry) => &entry.possible,
            None if self.meaning_if_unseen(name) == Meaning::Unknown => &[Meaning::Unknown],
            None => &[Meaning::Undefined],
        }
    }

    pub(super) fn is_surely_defined(&self, name: &[u8]) -> bool {
        self.meanings(name)
            .iter()
            .all(|meaning| matches!(meaning, Meaning::Defined(_)))
    }

    /// Takes it that nothing outside the scanned files defines `name`.
    pub(super) fn assume_not_predefined(&mut self, name: &[u8]) {
        self.entries.entry(name.into()).or_insert_with(|| Entry {
            possible: vec![Meaning::Undefined],
            latest: Meaning::Undefined,
            branch: None,
        });
    }

    #[rustfmt::skip]
    fn meaning_if_unseen(&self, name: &[u8]) -> Meaning {
        let predefined = name.starts_with(b"_") || matches!(name,
            b"linux" | b"unix" | b"i386" | b"sun" | b"sparc" | b"mips" | b"powerpc" | b"vector" | b"WIN32" | b"WIN64"
            | b"WINNT" | b"true" | b"and" | b"or" | b"not");
        if predefined || self.saw_system_header { Meaning::Unknown } else { Meaning::Undefined }
    }
}
