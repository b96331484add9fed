//! A tree as a table: files, a record, and the one step that is judged.

use crate::decide::{
    Asked, Given, History, Input, Occasion, Question, Restraint, RuleKind, StepFacts, Upkeep,
    Verdict, decide,
};
use crate::policy::Policy;
use crate::values::fate::{Availability, Fate, Skipped, Spared};
use crate::values::place::{LastRun, List};
use crate::values::plan::Warrant;
use crate::values::setting::{self, digests};
use mkpp_graph::{FileId, Flags};
use mkpp_parser::SourceId;
use mkpp_signatures::{BuildCheck, Kind, Note, Signature, Stamp, Stat, State};
use rustc_hash::FxHashSet;

pub(super) const SECOND: i64 = 1_000_000_000;
const NAMES: [&str; 10] = [
    "out",
    "a.c",
    "b.c",
    "h.h",
    "new.h",
    "peer",
    "lib.a(x.o)",
    "elsewhere",
    "bin/cc",
    "alias/cc",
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
    pub(super) spared: Option<Spared>,
    pub(super) availability: Option<Availability>,
    pub(super) found_at: Option<FileId>,
    pub(super) is_made_elsewhere: bool,
    pub(super) is_outside: bool,
    pub(super) is_generated: bool,
    pub(super) date_under_make: Option<i64>,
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
    pub(super) files: [File; NAMES.len()],
    pub(super) clock: i64,
    pub(super) entries: Vec<(List, FileId, Signature)>,
    pub(super) recorded: Setting,
    /// `$^` in its command stands for the inputs.
    pub(super) current: Setting,
    pub(super) expanded: Setting,
    /// What a scan would find now.
    pub(super) scan: Vec<FileId>,
    pub(super) depfile_written: Option<i64>,
    pub(super) first_date: Option<Option<i64>>,
    pub(super) note: Note,
    pub(super) surroundings_hold: bool,
    /// `$NAME` in the current command stands for a setting, or for `default`.
    pub(super) given: Given,
    /// What `$(shell date)` has given.
    pub(super) time: &'static str,
    pub(super) makefile_written: i64,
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
                calls_make: false,
                is_dispensable: false,
                is_intermediate: false,
                follows_own_rerun: false,
                has_default_check: true,
                overrides_signature: false,
                has_perl_signature: false,
                has_perl_check: false,
                is_inherited: false,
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
            note: Note::default(),
            surroundings_hold: true,
            given: Given::default(),
            time: "",
            makefile_written: 0,
            costs: Vec::new(),
        };
        for source in ["a.c", "b.c", "h.h"] {
            world.write(source, "old");
        }
        world.list(&["a.c", "b.c"]);
        world.build();
        world
    }

    /// A build has passed over all that is newer than the target.
    pub(super) fn deal_with_all(&mut self) {
        self.note.sight.seen_until = self.clock;
        self.note.sight.target_date = self.stat_of("out").stamp.mtime;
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
            .map(|(list, file)| (list, file, self.content(file)))
            .collect();
        self.recorded = Setting {
            command: self.command(&FxHashSet::default()),
            ..self.current.clone()
        };
        self.note = Note::default();
        self.note.hindsight.timeless = self.timeless();
        let circumstances = &mut self.note.hindsight.circumstances;
        circumstances.settings = digests(&self.given.settings);
        circumstances.settings_above = self.given.settings_above.clone();
        circumstances.makefiles = self.given.makefiles.clone();
        circumstances.calls = self.given.calls.clone();
        self.note.hindsight.circumstances.skeleton =
            self.skeleton(&digests(&self.given.settings)).ok();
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

    /// Records that the action was seen to read the file, or to miss it.
    pub(super) fn observe(&mut self, name: &str) {
        self.note.sight.observed = true;
        self.entries
            .push((List::Observed, id(name), self.content(id(name))));
    }

    /// Gives this run just these settings.
    pub(super) fn set(&mut self, settings: &[(&str, &str)]) {
        let setting = |&(name, value): &(&str, &str)| setting::Setting {
            name: name.into(),
            value: value.into(),
            is_read_early: true,
        };
        self.given.settings = settings.iter().map(setting).collect();
    }

    pub(super) fn content(&self, file: FileId) -> Signature {
        let file = &self.files[file.0 as usize];
        file.stat.map_or(Signature::ABSENT, |_| {
            Signature::of_bytes(file.content.as_bytes())
        })
    }

    pub(super) fn command(&self, without: &FxHashSet<FileId>) -> String {
        let inputs = self
            .step
            .inputs
            .iter()
            .filter(|input| !without.contains(&input.file));
        let mut command = self.current.command.replace("$NOW", self.time);
        for name in ["CC", "LEVEL"] {
            let setting = self
                .given
                .settings
                .iter()
                .find(|setting| setting.name == name);
            let value = setting.map_or(&b"default"[..], |setting| &setting.value);
            command = command.replace(&format!("${name}"), str::from_utf8(value).unwrap());
        }
        command.replace(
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

    pub(super) fn warrant(&mut self) -> Warrant {
        match self.verdict(&Policy::GNU) {
            Verdict::Run(rebuild) => rebuild.warrant,
            verdict => panic!("{verdict:?}"),
        }
    }

    pub(super) fn command_assuming(&self, values: &[(&str, &[u8])]) -> Vec<u8> {
        let mut other = self.clone();
        for (name, value) in values {
            other.current.command = other
                .current
                .command
                .replace(&format!("${name}"), str::from_utf8(value).unwrap());
        }
        other.command(&FxHashSet::default()).into()
    }

    pub(super) fn told(&mut self, policy: &Policy) -> String {
        match self.verdict(policy) {
            Verdict::Run(rebuild) => rebuild.stale.reason.describe(|file| name(file).into()),
            Verdict::Keep(Upkeep::Lagging | Upkeep::None | Upkeep::Accept(_)) => "keep".into(),
            Verdict::Keep(Upkeep::Adopt(_)) => "adopt".into(),
            Verdict::Keep(Upkeep::Edited) => "keep the edit".into(),
            Verdict::Withhold(withheld, _) => match withheld.restraint {
                Restraint::Edited(_) => "keep the edit, and warn".into(),
                Restraint::Directory => "keep the directory".into(),
                Restraint::BuildInUse(setting) => format!("use the build with {setting}"),
                Restraint::Time => "drop the time".into(),
                Restraint::Rival => "yield to the rival".into(),
                Restraint::Lacks(_) => "keep for want of an input".into(),
            },
            Verdict::Skip(_) => "skip".into(),
            Verdict::Fail => "fail".into(),
            Verdict::Ask(..) => "wait".into(),
        }
    }
}
