//! How the table answers the decision's questions.

use super::world::{Setting, World, name};
use crate::decide::{Action, Actions, Evidence, Given, Occasion};
use crate::values::command;
use crate::values::fate::{Availability, Fate, Skipped, Spared};
use crate::values::inputs::{Inputs, Signed};
use crate::values::place::{List, Recorded, RecordedFiles};
use mkpp_graph::{FileId, Flags};
use mkpp_parser::{Result, SourceId};
use mkpp_signatures::{Digest, Digests, Kind, Note, Signature, Stat};
use rustc_hash::FxHashSet;

impl Occasion for World {
    fn given(&mut self) -> Given {
        self.given.clone()
    }

    fn command_with(&mut self, name: &str, value: &[u8]) -> Result<Vec<u8>> {
        Ok(self.command_assuming(&[(name, value)]))
    }

    fn skeleton(&mut self, settings: &Digests) -> Result<Digest> {
        let values: Vec<(&str, &[u8])> = settings
            .keys()
            .map(|name| (&name[..], name.as_bytes()))
            .collect();
        Ok(Digest::of(&self.command_assuming(&values)))
    }

    fn timeless(&mut self) -> Option<Digest> {
        command::timeless(
            &self.command_assuming(&[]),
            [self.time.as_bytes()].into_iter(),
        )
    }

    fn run_settings(&mut self) -> Digest {
        Digest::of_all(self.given.settings.iter().map(|setting| &setting.value))
    }

    fn as_rival(&mut self) -> Digest {
        Digest::of(&self.command_assuming(&[]))
    }

    fn makefiles_written_at(&mut self) -> i64 {
        self.makefile_written
    }
}

impl Evidence for World {
    fn stat(&mut self, file: FileId) -> Option<Stat> {
        self.files[file.0 as usize].stat
    }

    fn exists(&mut self, file: FileId) -> bool {
        self.stat(file)
            .is_some_and(|stat| stat.kind != Kind::Dangling)
    }

    fn link_date(&mut self, link: FileId) -> Option<i64> {
        self.files[link.0 as usize].link_date
    }

    fn first_date(&mut self, _: FileId, date: Option<i64>) -> Option<i64> {
        *self.first_date.get_or_insert(date)
    }

    fn written_at(&self, _: SourceId) -> Option<i64> {
        self.depfile_written
    }

    fn is_made_elsewhere(&mut self, file: FileId) -> bool {
        self.files[file.0 as usize].is_made_elsewhere
    }

    fn name(&self, file: FileId) -> &[u8] {
        name(file).rsplit('/').next().unwrap().as_bytes()
    }

    fn date_under_make(&mut self, file: FileId) -> Option<i64> {
        self.files[file.0 as usize].date_under_make
    }

    fn sign(&mut self, file: FileId) -> Signature {
        self.content(file)
    }

    fn is_in_tree(&self, file: FileId) -> bool {
        !self.files[file.0 as usize].is_outside
    }

    fn note(&self) -> Option<&Note> {
        Some(&self.note)
    }

    fn search_path(&mut self) -> Option<Digest> {
        Some(Digest::of(b"/bin"))
    }

    fn surroundings_hold(&mut self, _: Digest) -> bool {
        self.surroundings_hold
    }

    fn is_generated(&mut self, file: FileId) -> bool {
        self.files[file.0 as usize].is_generated
    }

    fn was_by_product(&mut self, _: FileId) -> bool {
        false
    }

    fn edited_peer(&mut self) -> Option<FileId> {
        None
    }

    fn for_record(&self, command: &[u8]) -> Box<[u8]> {
        command.into()
    }

    fn recorded_path(&self, file: FileId) -> Box<[u8]> {
        name(file).as_bytes().into()
    }

    fn flags(&self, file: FileId) -> Flags {
        self.files[file.0 as usize].flags
    }

    fn actual(&self, file: FileId) -> FileId {
        self.files[file.0 as usize].found_at.unwrap_or(file)
    }

    fn fate(&self, file: FileId) -> Fate {
        self.files[file.0 as usize].fate
    }

    fn skipped(&self, file: FileId) -> Option<Skipped> {
        self.files[file.0 as usize].skipped
    }

    fn spared(&self, file: FileId) -> Option<Spared> {
        self.files[file.0 as usize].spared
    }

    fn availability(&mut self, scanned: FileId) -> Result<Availability> {
        Ok(self.files[scanned.0 as usize]
            .availability
            .unwrap_or(Availability::Ready))
    }

    fn recorded(&self, list: List) -> RecordedFiles {
        let all = self.entries.iter().zip(0..);
        all.filter(|(entry, _)| entry.0 == list)
            .map(|(entry, index)| Recorded {
                file: entry.1,
                index,
            })
            .collect()
    }

    fn signature(&self, recorded: Recorded) -> Signature {
        self.entries[recorded.index as usize].2
    }

    fn holds(&mut self, recorded: Recorded) -> bool {
        self.content(recorded.file) == self.signature(recorded)
    }

    fn shared_holds(&mut self, recorded: Recorded) -> bool {
        self.holds(recorded)
    }

    fn is_vouched_for(&mut self, _: Recorded) -> bool {
        false
    }

    fn actions(&mut self) -> Result<Option<Actions<'_>>> {
        self.costs.push("expansion");
        self.expanded = Setting {
            command: self.command(&FxHashSet::default()),
            ..self.current.clone()
        };
        fn action(setting: &Setting) -> Action<'_> {
            let Setting {
                command,
                watched,
                context,
                architecture,
            } = setting;
            Action {
                command: command.as_bytes(),
                watched,
                context: *context,
                architecture: *architecture,
            }
        }
        Ok(Some(Actions {
            recorded: action(&self.recorded),
            current: action(&self.expanded),
        }))
    }

    fn command_without(&mut self, inputs: &FxHashSet<FileId>) -> Result<Vec<u8>> {
        Ok(self.command(inputs).into())
    }

    fn scanned(&self) -> Vec<FileId> {
        self.scan
            .iter()
            .copied()
            .filter(|&file| self.files[file.0 as usize].stat.is_some())
            .collect()
    }

    /// Stands for a check that heeds only the command.
    fn ask_perl_check(&mut self, facts: &mkpp_graph::CheckFacts) -> Result<bool> {
        Ok(facts.recorded_command.as_ref() != Some(&facts.command))
    }

    fn signed_inputs(&mut self) -> Result<Inputs> {
        let signed = |file: FileId| Signed {
            signature: self.content(file),
            ..Signed::absent(file)
        };
        Ok(Inputs {
            listed: self
                .step
                .inputs
                .iter()
                .map(|input| signed(input.file))
                .collect(),
            scanned: self
                .scan
                .iter()
                .copied()
                .filter(|&file| self.step.inputs.iter().all(|input| input.file != file))
                .map(signed)
                .collect(),
            ..Inputs::default()
        })
    }
}
