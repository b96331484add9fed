//! A tree as a table: files, a record, and the one step that is judged.

use crate::decide::{
    Action, Actions, Asked, Evidence, History, Input, Question, RuleKind, StepFacts, Upkeep,
    Verdict, decide,
};
use crate::policy::Policy;
use crate::values::fate::{Availability, Fate, Skipped};
use crate::values::inputs::{Inputs, Signed};
use crate::values::place::{LastRun, List, Recorded, RecordedFiles};
use mkpp_graph::{FileId, Flags};
use mkpp_parser::{Result, SourceId};
use mkpp_signatures::{BuildCheck, Kind, Signature, Stamp, Stat, State};
use rustc_hash::FxHashSet;

pub(super) const SECOND: i64 = 1_000_000_000;
const NAMES: [&str; 8] = [
    "out",
    "a.c",
    "b.c",
    "h.h",
    "new.h",
    "peer",
    "lib.a(x.o)",
    "elsewhere",
];

pub(super) fn id(name: &str) -> FileId {
    FileId(NAMES.iter().position(|known| *known == name).unwrap() as u32)
}

pub(super) fn name(file: FileId) -> &'static str {
    NAMES[file.0 as usize]
}

#[derive(Clone, Default)]
pub(super) struct File {
    pub(super) stat: Option<Stat>,
    pub(super) content: &'static str,
    pub(super) link_date: Option<i64>,
    pub(super) flags: Flags,
    pub(super) fate: Fate,
    pub(super) skipped: Option<Skipped>,
    pub(super) availability: Option<Availability>,
    pub(super) found_at: Option<FileId>,
    pub(super) is_made_elsewhere: bool,
}

#[derive(Clone, Default)]
pub(super) struct Setting {
    pub(super) command: String,
    pub(super) watched: Vec<(String, Signature)>,
    pub(super) context: u32,
    pub(super) architecture: Option<&'static str>,
}

#[derive(Clone)]
pub(super) struct World {
    pub(super) step: StepFacts,
    files: [File; NAMES.len()],
    pub(super) clock: i64,
    pub(super) entries: Vec<(List, FileId, Signature)>,
    pub(super) recorded: Setting,
    /// `$^` in its command stands for the inputs.
    pub(super) current: Setting,
    expanded: Setting,
    /// What a scan would find now.
    pub(super) scan: Vec<FileId>,
    pub(super) depfile_written: Option<i64>,
    pub(super) first_date: Option<Option<i64>>,
    /// What the decision has asked for that costs more than a look at a file.
    pub(super) costs: Vec<&'static str>,
}

impl World {
    /// `out: a.c b.c` has been built, and its scan found `h.h` after missing `new.h`.
    pub(super) fn built() -> Self {
        let mut world = Self {
            step: StepFacts {
                target: id("out"),
                outputs: [id("out")].into_iter().collect(),
                inputs: Default::default(),
                kind: RuleKind::Ordinary,
                is_phony: false,
                is_dispensable: false,
                check: BuildCheck::ExactMatch,
                history: History::NotKept,
                asked: Asked::default(),
                resume: None,
            },
            files: Default::default(),
            clock: 0,
            entries: Vec::new(),
            recorded: Setting::default(),
            expanded: Setting::default(),
            current: Setting {
                command: "cc $^".into(),
                context: 1,
                ..Setting::default()
            },
            scan: vec![id("new.h"), id("h.h")],
            depfile_written: None,
            first_date: None,
            costs: Vec::new(),
        };
        for source in ["a.c", "b.c", "h.h"] {
            world.write(source, "old");
        }
        world.list(&["a.c", "b.c"]);
        world.build();
        world
    }

    /// Runs the action, and records it.
    pub(super) fn build(&mut self) {
        let started = self.tick();
        let outputs = self.step.outputs.clone();
        outputs
            .iter()
            .for_each(|&output| self.write(name(output), "made"));
        let lists = [
            (List::Outputs, outputs.to_vec()),
            (
                List::Listed,
                self.step.inputs.iter().map(|input| input.file).collect(),
            ),
            (List::Scanned, self.scan.clone()),
        ];
        let entries = lists
            .into_iter()
            .flat_map(|(list, files)| files.into_iter().map(move |file| (list, file)));
        self.entries = entries
            .map(|(list, file)| (list, file, self.sign(file)))
            .collect();
        self.recorded = Setting {
            command: self.command(&FxHashSet::default()),
            ..self.current.clone()
        };
        let last_run = Some(LastRun {
            state: State::Built,
            started,
            millis: 1000,
        });
        self.step.history = History::Kept {
            last_run,
            lost_until: None,
        };
    }

    pub(super) fn tick(&mut self) -> i64 {
        self.clock += SECOND;
        self.clock
    }

    pub(super) fn file(&mut self, name: &str) -> &mut File {
        &mut self.files[id(name).0 as usize]
    }

    pub(super) fn stat_of(&mut self, name: &str) -> &mut Stat {
        self.file(name).stat.as_mut().unwrap()
    }

    pub(super) fn write(&mut self, name: &str, content: &'static str) {
        let now = self.tick();
        let stamp = Stamp {
            size: content.len() as u64,
            mtime: now,
            ctime: now,
            inode: id(name).0.into(),
        };
        let file = self.file(name);
        file.content = content;
        file.stat = Some(Stat {
            stamp,
            kind: Kind::File,
            executable: false,
            readable: true,
            is_link: false,
        });
    }

    pub(super) fn touch(&mut self, name: &str) {
        let content = self.file(name).content;
        self.write(name, content);
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.file(name).stat = None;
    }

    pub(super) fn list(&mut self, names: &[&str]) {
        let input = |name: &&str| Input {
            file: id(name),
            actual: id(name),
            added_by: None,
        };
        self.step.inputs = names.iter().map(input).collect();
    }

    /// Lists `name` in a dependency file that was written at `written`.
    pub(super) fn declare(&mut self, name: &str, written: i64) {
        self.step.inputs.push(Input {
            file: id(name),
            actual: id(name),
            added_by: Some(SourceId::default()),
        });
        self.depfile_written = Some(written);
    }

    pub(super) fn last_run(&mut self) -> &mut LastRun {
        let History::Kept {
            last_run: Some(last_run),
            ..
        } = &mut self.step.history
        else {
            panic!("no record")
        };
        last_run
    }

    pub(super) fn forget_record(&mut self) {
        self.entries.clear();
        self.step.history = History::Kept {
            last_run: None,
            lost_until: None,
        };
    }

    /// Notes that some records were found damaged just now.
    pub(super) fn lose_records(&mut self) {
        let lost_until = Some(self.tick());
        self.step.history = History::Kept {
            last_run: self.step.last_run(),
            lost_until,
        };
    }

    fn sign(&self, file: FileId) -> Signature {
        let file = &self.files[file.0 as usize];
        file.stat.map_or(Signature::ABSENT, |_| {
            Signature::of_bytes(file.content.as_bytes())
        })
    }

    fn command(&self, without: &FxHashSet<FileId>) -> String {
        let inputs = self
            .step
            .inputs
            .iter()
            .filter(|input| !without.contains(&input.file));
        self.current.command.replace(
            "$^",
            &inputs
                .map(|input| name(input.file))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// The last verdict, after every scan that is asked for.
    pub(super) fn verdict(&mut self, policy: &Policy) -> Verdict {
        loop {
            match decide(&self.step.clone(), self, policy).unwrap() {
                Verdict::Ask(Question::Scan, resume) => {
                    self.costs.push("scan");
                    self.step.resume = Some(resume);
                }
                verdict => return verdict,
            }
        }
    }

    pub(super) fn told(&mut self, policy: &Policy) -> String {
        match self.verdict(policy) {
            Verdict::Run(rebuild) => rebuild.stale.reason.describe(|file| name(file).into()),
            Verdict::Keep(Upkeep::None) => "keep".into(),
            Verdict::Keep(Upkeep::Adopt(_)) => "adopt".into(),
            Verdict::Keep(Upkeep::Edited) => "keep the edit".into(),
            Verdict::Skip(_) => "skip".into(),
            Verdict::Fail => "fail".into(),
            Verdict::Ask(..) => "wait".into(),
        }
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
        name(file).as_bytes()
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
        self.sign(recorded.file) == self.signature(recorded)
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

    fn signed_inputs(&mut self) -> Result<Inputs> {
        let signed = |file: FileId| Signed {
            signature: self.sign(file),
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
