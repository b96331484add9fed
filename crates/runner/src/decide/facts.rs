//! What the decision is given: facts that are cheap, and evidence that is asked for when needed.

use super::verdict::Resume;
use crate::values::fate::{Availability, Fate, Skipped, Spared};
use crate::values::inputs::Inputs;
use crate::values::place::{LastRun, List, Recorded, RecordedFiles};
use crate::values::setting::Setting;
use mkpp_graph::{CheckFacts, FileId, Flags};
use mkpp_parser::{Result, SourceId};
use mkpp_signatures::{BuildCheck, Digest, Digests, Note, Signature, Stat};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// A prerequisite whose changes count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input {
    pub(crate) file: FileId,
    /// Where directory search found it.
    pub(crate) actual: FileId,
    /// The makefile whose line without actions added it.
    pub(crate) added_by: Option<SourceId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RuleKind {
    #[default]
    Ordinary,
    DoubleColon,
    /// Without even an order-only prerequisite.
    BareDoubleColon,
}

/// What the command line asks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Asked {
    /// `-B`.
    pub(crate) always: bool,
    /// Every action is to be looked at, intermediate ones too.
    pub(crate) survey: bool,
    pub(crate) verify: bool,
    pub(crate) without_records: bool,
    pub(crate) ignore_commands: bool,
    pub(crate) force_rescan: bool,
    pub(crate) check_symlink_times: bool,
    /// The step is needed for a goal such as `install`, which uses the build that is there.
    pub(crate) uses_build: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum History {
    /// The step keeps no record.
    NotKept,
    Kept {
        last_run: Option<LastRun>,
        /// Records were lost, so the date of a file that is no newer than this proves nothing.
        lost_until: Option<i64>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct StepFacts {
    pub(crate) target: FileId,
    pub(crate) outputs: SmallVec<[FileId; 2]>,
    pub(crate) inputs: SmallVec<[Input; 8]>,
    pub(crate) kind: RuleKind,
    pub(crate) is_phony: bool,
    pub(crate) calls_make: bool,
    /// An intermediate file that nothing has needed so far.
    pub(crate) is_dispensable: bool,
    /// An intermediate file that is no goal, so make would make it only for another target's sake.
    pub(crate) is_intermediate: bool,
    /// An earlier double-colon rule of its target has just run for an own reason.
    pub(crate) follows_own_rerun: bool,
    /// Nobody has chosen a signature or a build check for it.
    pub(crate) has_default_check: bool,
    /// The signature that was chosen for it holds for a compile's sources too.
    pub(crate) overrides_signature: bool,
    pub(crate) has_perl_signature: bool,
    pub(crate) has_perl_check: bool,
    /// Its record is as version 1 of the format had it.
    pub(crate) is_inherited: bool,
    /// As the rule, the makefile or the command line chose it.
    pub(crate) check: BuildCheck,
    pub(crate) history: History,
    pub(crate) asked: Asked,
    /// How far an earlier call got before it asked for something.
    pub(crate) resume: Option<Resume>,
}

impl StepFacts {
    pub(super) fn last_run(&self) -> Option<LastRun> {
        match self.history {
            History::Kept { last_run, .. } => last_run,
            History::NotKept => None,
        }
    }

    pub(super) fn is_double_colon(&self) -> bool {
        self.kind != RuleKind::Ordinary
    }
}

/// What a record says of an action, or would say if it ran now.
#[derive(Clone, Copy)]
pub(crate) struct Action<'a> {
    pub(crate) command: &'a [u8],
    pub(crate) watched: &'a [(String, Signature)],
    /// A hash of the settings that scanning depends on.
    pub(crate) context: u32,
    /// `None` for this machine's.
    pub(crate) architecture: Option<&'a str>,
}

pub(crate) struct Actions<'a> {
    pub(crate) recorded: Action<'a>,
    pub(crate) current: Action<'a>,
}

/// What this run has been given.
#[derive(Clone, Default)]
pub(crate) struct Given {
    pub(crate) settings: Vec<Setting>,
    pub(crate) settings_above: Digests,
    pub(crate) makefiles: Digests,
    /// Every short result of `$(shell)`, keyed as in a record.
    pub(crate) calls: Digests,
}

/// Answers questions about this run, which arise only when a command has changed.
pub(crate) trait Occasion {
    fn given(&mut self) -> Given;
    /// The command as it would be if the variable had this value.
    fn command_with(&mut self, name: &str, value: &[u8]) -> Result<Vec<u8>>;
    /// What a record would note as the command's skeleton, for these settings.
    fn skeleton(&mut self, settings: &Digests) -> Result<Digest>;
    /// What a record would note as the command without its times.
    fn timeless(&mut self) -> Option<Digest>;
    /// Stands for the overrides and the environment of the outermost make.
    fn run_settings(&mut self) -> Digest;
    /// What a record would note of the command, if another took its place in this build.
    fn as_rival(&mut self) -> Digest;
    /// When a makefile of this make, or of one above it, was last written.
    fn makefiles_written_at(&mut self) -> i64;
}

/// Answers questions about one step. It may remember its answers, and changes nothing else.
pub(crate) trait Evidence: Occasion {
    fn stat(&mut self, file: FileId) -> Option<Stat>;
    /// A link that leads nowhere does not.
    fn exists(&mut self, file: FileId) -> bool;
    /// The date of a link itself.
    fn link_date(&mut self, link: FileId) -> Option<i64>;
    /// The first answer that was given for a double-colon target: `date`, if this is the first.
    fn first_date(&mut self, target: FileId, date: Option<i64>) -> Option<i64>;
    /// When an included makefile was written.
    fn written_at(&self, makefile: SourceId) -> Option<i64>;
    /// Whether a make in the file's own directory has it as a target.
    fn is_made_elsewhere(&mut self, file: FileId) -> bool;

    /// The date that the file had before mkpp rebuilt it for a reason of its own, if it did.
    fn date_under_make(&mut self, file: FileId) -> Option<i64>;
    fn sign(&mut self, file: FileId) -> Signature;

    /// Whether a rule makes it, or has made it.
    fn is_generated(&mut self, file: FileId) -> bool;
    /// Whether a file that is gone was left by an action, though no rule has it as a target.
    fn was_by_product(&mut self, file: FileId) -> bool;
    /// A file that the action writes, and that somebody has changed unknown to the step's own record:
    /// another target of its rule, or the target of its double-colon rules.
    fn edited_peer(&mut self) -> Option<FileId>;

    fn is_in_tree(&self, file: FileId) -> bool;
    /// Without its directory.
    fn name(&self, file: FileId) -> &[u8];
    /// The path by which the step's record knows a file.
    fn recorded_path(&self, file: FileId) -> Box<[u8]>;
    fn flags(&self, file: FileId) -> Flags;
    /// Where directory search found it.
    fn actual(&self, file: FileId) -> FileId;
    fn fate(&self, file: FileId) -> Fate;
    fn skipped(&self, file: FileId) -> Option<Skipped>;
    fn spared(&self, file: FileId) -> Option<Spared>;
    fn availability(&mut self, scanned: FileId) -> Result<Availability>;

    fn recorded(&self, list: List) -> RecordedFiles;
    fn signature(&self, recorded: Recorded) -> Signature;
    /// Whether the file still has its recorded signature.
    fn holds(&mut self, recorded: Recorded) -> bool;
    /// Like [`Self::holds`], for an entry that other records share and may then take on trust.
    fn shared_holds(&mut self, recorded: Recorded) -> bool;
    /// Whether it is a source that [`Self::shared_holds`] has vouched for since the last action.
    fn is_vouched_for(&mut self, recorded: Recorded) -> bool;

    /// It is parsed on first use.
    fn note(&self) -> Option<&Note>;
    /// What a record would note of the action's `PATH`.
    fn search_path(&mut self) -> Option<Digest>;
    /// Whether all in the set is as it was.
    fn surroundings_hold(&mut self, set: Digest) -> bool;
    /// `None` if there is no record.
    fn actions(&mut self) -> Result<Option<Actions<'_>>>;
    /// The command without its secrets.
    fn for_record(&self, command: &[u8]) -> Box<[u8]>;
    /// The command as it would be if these inputs were not listed.
    fn command_without(&mut self, inputs: &FxHashSet<FileId>) -> Result<Vec<u8>>;
    /// The existing files that the scan found, once [`super::Question::Scan`] has been answered.
    fn scanned(&self) -> Vec<FileId>;
    /// The listed and the scanned inputs, signed as a new record would have them.
    fn signed_inputs(&mut self) -> Result<Inputs>;
    /// Whether the build check that is written in Perl wants the step run.
    fn ask_perl_check(&mut self, facts: &CheckFacts) -> Result<bool>;
}
