//! Everything that the options have asked for.

use super::passed::{Passed, long_word};
use super::question::Question;
use super::tool::{Destination, Tool};
use crate::paths::bytes;
use crate::policy::Policy;
use crate::program::Program;
use crate::views::settings::{Directories, Extras, Settings, Show};
use crate::views::tally::TALLY_VARIABLE;
use bstr::ByteSlice;
use mkpp_cache::RemoteOptions;
use mkpp_graph::{as_path, tidy};
use mkpp_parser::Dialect;
use mkpp_runner::{MemoryLimit, Mode, OutputSync, Shuffle};
use std::path::PathBuf;

/// A word of the command line, with the absolute directory that it is relative to.
#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub(crate) dir: Vec<u8>,
    pub(crate) word: Vec<u8>,
}

impl Located {
    pub(crate) fn path(&self) -> Vec<u8> {
        if self.word.starts_with(b"/") {
            self.word.clone()
        } else {
            [&self.dir[..], b"/", &self.word].concat()
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Remote {
    pub(crate) cache: Option<String>,
    pub(crate) executor: Option<String>,
    pub(crate) options: RemoteOptions,
}

/// What `-j` asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Jobs {
    /// It has no number.
    Many,
    Count(usize),
}

/// The options that stand in for a build, repeat it or report on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct ToolOptions {
    pub(crate) tool: Option<Tool>,
    /// The run is a sub-make that a tool above has called.
    pub(crate) question: Option<Question>,
    pub(crate) all_sub_makes: bool,
    pub(crate) audit: bool,
    pub(crate) verify: bool,
    pub(crate) watch: bool,
    pub(crate) json: Option<Destination>,
    pub(crate) report: Option<PathBuf>,
    pub(crate) extras: Extras,
}

#[derive(Clone, Default)]
pub(crate) struct Invocation {
    pub(crate) program: Program,
    /// Where mkpp was started.
    pub(crate) origin: Vec<u8>,
    /// Where `-C` has led: absolute and free of links.
    pub(crate) directory: Vec<u8>,
    pub(crate) changed_directory: bool,
    /// What targets are relative to, which `-F` moves.
    pub(crate) goal_directory: Vec<u8>,
    pub(crate) dialect_asked: Option<Dialect>,
    pub(crate) dialect_reason: String,
    /// The Perl classes that options name.
    pub(crate) perl_signature: Option<String>,
    pub(crate) perl_check: Option<String>,
    /// Each with the directory that its rules belong to.
    pub(crate) makefiles: Vec<Located>,
    pub(crate) preloaded: Vec<Vec<u8>>,
    pub(crate) evaluated: Vec<Vec<u8>>,
    /// The makefile that `-f -` has read.
    pub(crate) standard_input: Option<Vec<u8>>,
    pub(crate) goals: Vec<Located>,
    /// The positions of those that the make above has dealt with, and whether one of them failed.
    pub(crate) goals_built_above: Vec<usize>,
    pub(crate) has_failed_above: bool,
    pub(crate) jobs: Option<Jobs>,
    /// `jobs` is from the command line, not from a variable.
    pub(crate) has_typed_jobs: bool,
    pub(crate) memory: MemoryLimit,
    pub(crate) shuffle: Option<Shuffle>,
    pub(crate) jobserver_auth: Option<String>,
    pub(crate) jobserver_fifo: bool,
    /// The run has said that it does without the jobserver of the make above.
    pub(crate) has_left_jobserver: bool,
    pub(crate) sync: Option<OutputSync>,
    /// The makefiles are being read, during which `-O` holds even without `-j`.
    pub(crate) is_reading: bool,
    pub(crate) has_read_makefiles: bool,
    /// Stop after loading, until continued; then again.
    pub(crate) looping: bool,
    pub(crate) no_observe: bool,
    /// A report wants what the actions print.
    pub(crate) captures_output: bool,
    pub(crate) graph: mkpp_graph::Options,
    pub(crate) run: mkpp_runner::Options,
    pub(crate) remote: Remote,
    pub(crate) show: Show,
    pub(crate) tools: ToolOptions,
    /// The options that sub-makes are to get.
    pub(super) passed: Passed,
    /// The files of options that have been read.
    pub(super) option_files: Vec<Vec<u8>>,
}

impl Invocation {
    /// Before any option is read.
    pub(super) fn new(program: &Program, origin: &[u8], dialect: Dialect) -> Self {
        let mut invocation = Self {
            program: program.clone(),
            origin: origin.to_vec(),
            directory: origin.to_vec(),
            goal_directory: origin.to_vec(),
            ..Self::default()
        };
        invocation.graph.dialect = dialect;
        invocation.graph.environment = std::env::vars_os().collect();
        invocation
    }

    pub(crate) fn policy(&self) -> &'static Policy {
        Policy::of(self.graph.dialect)
    }

    pub(crate) fn variable(&self, name: &str) -> Option<&[u8]> {
        self.graph
            .environment
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value.as_encoded_bytes())
    }

    /// The directory that the run works in.
    pub(crate) fn start_directory(&self) -> &[u8] {
        if self.policy().makeppfile_changes_directory {
            &self.goal_directory
        } else {
            &self.directory
        }
    }

    /// Whether the process goes on to load the makefiles again, so that a run must free its memory.
    pub(crate) fn runs_again(&self) -> bool {
        self.tools.verify || self.tools.watch || self.looping
    }

    pub(super) fn add_goal(&mut self, word: &[u8]) {
        self.goals.push(Located {
            dir: self.goal_directory.clone(),
            word: word.to_vec(),
        });
    }

    /// The path from the root, with the links in its directories resolved as far as they exist.
    pub(super) fn absolute(&self, path: &[u8]) -> Vec<u8> {
        let whole = Located {
            dir: self.directory.clone(),
            word: path.to_vec(),
        }
        .path();
        let end = as_path(&whole).is_dir().then_some(whole.len());
        let real = end
            .into_iter()
            .chain(whole.rfind_iter("/"))
            .find_map(|cut| {
                let dir = as_path(&whole[..cut]).canonicalize().ok()?;
                Some([bytes(&dir), &whole[cut..]].concat())
            });
        tidy(&real.unwrap_or(whole))
    }

    /// The name by which the engine knows the file of an `-I`, `-W` or `-o`.
    pub(super) fn file_name(&self, path: &[u8]) -> Vec<u8> {
        if self.policy().keeps_file_spelling {
            path.to_vec()
        } else {
            self.absolute(path)
        }
    }

    /// Whether the run says which directory it enters.
    pub(crate) fn prints_directory(&self) -> bool {
        let was_sent = self.changed_directory || self.graph.level > 0;
        match self.show.directories {
            Directories::Always => true,
            Directories::Never => false,
            Directories::Implied => {
                !self.show.silent && (was_sent || !self.policy().announces_start_directory)
            }
        }
    }

    pub(crate) fn prints_blocks(&self) -> bool {
        let is_parallel =
            self.jobserver_auth.is_some() || self.jobs.is_some_and(|jobs| jobs != Jobs::Count(1));
        (is_parallel || self.is_reading)
            && self.policy().announces_start_directory
            && matches!(self.sync, Some(OutputSync::Line | OutputSync::Target))
    }

    pub(crate) fn view_settings(&self) -> Settings {
        Settings {
            program: self.program.name.clone(),
            as_make: self.program.is_make(),
            level: self.graph.level,
            policy: self.policy(),
            dialect_reason: self.dialect_reason.clone(),
            show: self.show.clone(),
            mode: self.run.mode,
            tally: self.variable(TALLY_VARIABLE).map(Vec::from),
            slots: match self.jobs {
                None if self.jobserver_auth.is_some() => None,
                _ => self.job_limit(),
            },
            keep_going: self.run.keep_going,
            prints_directory: self.prints_directory(),
            prints_blocks: self.prints_blocks(),
            shuffle: self.shuffle,
        }
    }

    /// `None` if `-j` sets none.
    pub(crate) fn job_limit(&self) -> Option<usize> {
        match self.jobs {
            None => Some(1),
            Some(Jobs::Many) if self.program.is_make() => None,
            Some(Jobs::Many) => Some(std::thread::available_parallelism().map_or(1, usize::from)),
            Some(Jobs::Count(count)) => Some(count),
        }
    }

    /// Drops `-n`, `-q` and `-t`, here and for sub-makes, in order to remake a makefile.
    pub(crate) fn build_for_real(&mut self) {
        self.run.mode = Mode::Build;
        for name in ["dry-run", "question", "touch"] {
            self.passed.cancel(name);
        }
    }

    /// The options for `MAKEFLAGS`, but for `--eval`. `jobs` are the words for `-j`, once known.
    pub(crate) fn makeflags(&self, jobs: Option<&str>) -> Vec<u8> {
        let announces = self.policy().passes_print_directory && self.prints_directory();
        self.passed.makeflags(announces.then_some(b'w'), jobs)
    }

    /// The rest of them, which `MFLAGS` lacks.
    pub(crate) fn evaluated_flags(&self) -> Vec<u8> {
        self.passed.evaluated()
    }

    /// The options for sub-makes that make would not understand.
    pub(crate) fn mkpp_flags(&self) -> Vec<Vec<u8>> {
        let mut words: Vec<Vec<u8>> = self.passed.mkpp_flags().collect();
        if !self.graph.isolated_recursion {
            for repository in &self.graph.repositories {
                let value = [&repository.at[..], b"=", &repository.source].concat();
                words.push(long_word("repository", Some(&value)));
            }
        }
        if let Some(name) = self
            .dialect_asked
            .and_then(|asked| Policy::of(asked).inherited_dialect)
        {
            words.push(long_word("dialect", Some(name.as_bytes())));
        }
        words
    }
}
