//! What the records say of a file that may have outlived its rule.

use super::Tree;
use crate::files::{DirId, FileId};
use mkpp_signatures::{Entry, State};
use smallvec::SmallVec;

/// The rule that made a file, as its record gives it.
pub(crate) struct Generated {
    pub(crate) target: FileId,
    pub(crate) listed_inputs: Vec<FileId>,
}

impl Tree<'_> {
    /// The directories of the makefiles that may have records for targets in `dir`.
    pub(super) fn homes(&self, dir: DirId) -> SmallVec<[DirId; 8]> {
        let above = self.files.ancestors(dir);
        let mut homes: SmallVec<_> = above
            .filter(|&above| self.makefiles.of(above).is_some())
            .collect();
        let here = self.makefiles.here().dir;
        if !homes.contains(&here) {
            homes.push(here);
        }
        homes
    }

    /// Whether the last action for `file` was stopped, so that the file may be what it left half written.
    pub(crate) fn was_interrupted(&mut self, file: FileId) -> bool {
        let dir = self.files.dir_of(file);
        let was_interrupted = self.homes(dir).into_iter().any(|home| {
            let sheet = self.records.sheet(self.files, home, dir);
            let record = self.records.view(sheet).0.record(self.files.name(file));
            record.is_some_and(|record| record.state == State::Started && record.context == 0)
        });
        self.records.leftovers_met += u64::from(was_interrupted);
        was_interrupted
    }

    /// How mkpp made `file`, if nobody has changed it since.
    pub(crate) fn generated_from(&mut self, file: FileId) -> Option<Generated> {
        let dir = self.files.dir_of(file);
        self.homes(dir).into_iter().find_map(|home| {
            let sheet = self.records.sheet(self.files, home, dir);
            let (record, index) = self
                .records
                .maker(sheet, file)
                .filter(|(record, _)| matches!(record.state, State::Built | State::Started))?;
            let (target, listed) = (record.outputs[0], record.listed.clone());
            self.records.leftovers_met += 1;
            let (sheet, files) = self.records.view(sheet);
            let Entry {
                signature, stamp, ..
            } = sheet.entries()[index as usize];
            let stat = self.files.stat(file)?;
            let unchanged = stamp == Some(stat.stamp)
                || self.files.sign(file, Some(stat), signature.basis) == signature;
            unchanged.then(|| Generated {
                target: files[target as usize],
                listed_inputs: listed.iter().map(|&index| files[index as usize]).collect(),
            })
        })
    }
}
