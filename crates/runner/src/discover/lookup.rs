//! The tree as the scanner sees it for one step.

use super::Builder;
use super::substitution::{self, Substitutions};
use crate::options::Mode;
use crate::policy::Settings;
use crate::values::fate::Availability;
use crate::values::rule_span;
use bstr::ByteSlice;
use mkpp_graph::{DirId, FileId, Files, Graph, Launcher, Notice, StepId, as_path};
use mkpp_parser::Error;
use mkpp_scan::{Answer, External, Probe, Question, Role, Tree};
use mkpp_signatures::Kind;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::fs::File;
use std::hash::BuildHasher;
use std::io::Read;

/// Headers here belong to the system: one that is included is a dependency, but is not searched for
/// more.
const SYSTEM_DIRS: [&str; 3] = ["/usr/include/", "/usr/local/include/", "/usr/lib/"];

/// Enough to tell an object from a script.
const HEAD_LENGTH: usize = 64;

/// Why a scan cannot go on.
pub(super) enum Obstacle {
    FailedFile,
    Error(Error),
}

pub(super) struct Lookup<'a, B> {
    pub(super) builder: &'a mut B,
    pub(super) graph: &'a mut Graph,
    pub(super) settings: Settings<'a>,
    pub(super) step: StepId,
    pub(super) substitutions: &'a mut Substitutions,
    pub(super) missed_headers: &'a mut FxHashSet<(FileId, Vec<u8>)>,
    pub(super) links: &'a mut Vec<FileId>,
    pub(super) variables: &'a mut Vec<Vec<u8>>,
    pub(super) obstacle: Option<Obstacle>,
}

fn is_system(files: &Files, dir: DirId) -> bool {
    SYSTEM_DIRS
        .iter()
        .any(|system| files.prefix(dir).starts_with(system.as_bytes()))
        && !files.is_local(dir)
}

/// Whether the compiler may find the header in a directory of its own.
fn is_system_header(name: &[u8]) -> bool {
    let multiarch = format!("/usr/include/{}-linux-gnu/", std::env::consts::ARCH);
    let mut dirs = SYSTEM_DIRS.into_iter().chain([multiarch.as_str()]);
    dirs.any(|dir| as_path(&[dir.as_bytes(), name].concat()).is_file())
}

/// Whether a link has a compiler's name, but leads to ccache or one of its kin.
fn is_mask(files: &Files, link: FileId) -> bool {
    let real = as_path(&files.path(link))
        .canonicalize()
        .unwrap_or_default();
    let name = real.file_name().unwrap_or_default().as_encoded_bytes();
    name != files.name(link) && mkpp_scan::is_compiler_cache(name)
}

impl<B: Builder> Lookup<'_, B> {
    pub(super) fn look_at(&mut self, file: FileId, role: Role) -> Probe {
        if !self.builder.waits_for(role) {
            return self.look_at_disk(file, role);
        }
        match self.builder.obtain(self.graph, self.step, file) {
            Ok(Availability::Ready) => return self.look_at_disk(file, role),
            Ok(Availability::Ignored) => return Probe::Ignore,
            Ok(Availability::Pending(_)) => {}
            Ok(Availability::Failed) => self.obstacle = Some(Obstacle::FailedFile),
            Err(error) => self.obstacle = Some(Obstacle::Error(error)),
        }
        Probe::Pending
    }

    fn file(&mut self, dir: u32, path: &[u8]) -> FileId {
        let (head, name) = path.split_at(path.rfind_byte(b'/').map_or(0, |slash| slash + 1));
        let dir = self.graph.files.real_dir(DirId(dir), head, self.links);
        self.graph.files.file(dir, name)
    }

    fn launcher(&mut self, dir: DirId) -> Option<Launcher> {
        let mut launcher = self
            .graph
            .with(self.builder)
            .within_step(self.step, |session| session.launcher())
            .ok()?;
        launcher.dir = as_path(&self.graph.files.absolute_dir(dir)).to_owned();
        Some(launcher)
    }

    fn look_at_disk(&mut self, file: FileId, role: Role) -> Probe {
        let runs = matches!(role, Role::Program | Role::PathProgram);
        let files = &mut self.graph.files;
        let stat = if files.exists(file) {
            files.stat(file)
        } else {
            None
        };
        // The program that really runs is the next of this name on PATH.
        if role == Role::PathProgram
            && stat.is_some_and(|stat| stat.is_link)
            && is_mask(files, file)
        {
            return Probe::Ignore;
        }
        match stat {
            Some(stat) if stat.kind == Kind::File && (stat.executable || !runs) => {
                Probe::Ready(file.0)
            }
            Some(_) => Probe::Ignore,
            None if self.builder.would_make(self.graph, file) => Probe::Ready(file.0),
            None => Probe::Absent(file.0),
        }
    }
}

impl<B: Builder> Tree for Lookup<'_, B> {
    fn dir(&mut self, base: u32, path: &[u8]) -> u32 {
        self.graph.files.real_dir(DirId(base), path, self.links).0
    }

    fn probe(&mut self, dir: u32, path: &[u8], role: Role) -> Probe {
        let file = self.file(dir, path);
        // make knows nothing of redirections, and its recipes often read what they have just written.
        if role == Role::Redirect && !self.settings.policy.scans_redirections {
            return Probe::Ignore;
        }
        self.look_at(file, role)
    }

    fn dir_of(&mut self, file: u32) -> u32 {
        self.graph.files.dir_of(FileId(file)).0
    }

    fn version(&mut self, file: u32) -> u64 {
        FxBuildHasher.hash_one(self.graph.files.stat(FileId(file)).map(|stat| stat.stamp))
    }

    fn read(&mut self, file: u32) -> Option<Vec<u8>> {
        let files = &self.graph.files;
        if is_system(files, files.dir_of(FileId(file))) {
            return None;
        }
        files.read(FileId(file)).ok()
    }

    fn head(&mut self, file: u32) -> Option<Vec<u8>> {
        let files = &self.graph.files;
        if is_system(files, files.dir_of(FileId(file))) {
            return None;
        }
        let opened = File::open(as_path(&files.path(FileId(file)))).ok()?;
        let mut head = Vec::with_capacity(HEAD_LENGTH);
        opened
            .take(HEAD_LENGTH as u64)
            .read_to_end(&mut head)
            .ok()?;
        Some(head)
    }

    /// It asks the disk, since a name that the graph has heard of may match a wildcard or a pattern.
    fn exists(&mut self, dir: u32, path: &[u8]) -> bool {
        let files = &self.graph.files;
        !is_system(files, DirId(dir))
            && as_path(&[files.prefix(DirId(dir)), path].concat()).is_file()
    }

    fn entries(&mut self, dir: u32, path: &[u8]) -> Option<Vec<Vec<u8>>> {
        let file = self.file(dir, path);
        let files = &mut self.graph.files;
        if !files.exists(file) || !files.is_dir(file) {
            return None;
        }
        let entries = as_path(&files.path(file)).read_dir().ok()?.flatten();
        let mut names: Vec<Vec<u8>> = entries
            .map(|entry| entry.file_name().into_encoded_bytes())
            .collect();
        names.sort_unstable();
        Some(names)
    }

    fn substitute(&mut self, dir: u32, word: &[u8]) -> Option<Vec<Vec<u8>>> {
        if !self.runs_scripts() {
            return None;
        }
        let launcher = self.launcher(DirId(dir))?;
        self.substitutions.words(&launcher, word)
    }

    fn orders_modules(&self) -> bool {
        self.settings.policy.builds_scanned_files && !self.settings.options.final_rules_only
    }

    /// In a build the action itself runs them, and once is enough.
    fn runs_scripts(&self) -> bool {
        self.settings.options.mode == Mode::Survey
    }

    fn output_of(&mut self, dir: u32, script: &[u8]) -> Option<Vec<u8>> {
        substitution::output_of(&self.launcher(DirId(dir))?, script)
    }

    fn miss_header(&mut self, includer: u32, name: &[u8]) {
        let includer = FileId(includer);
        if !self.settings.policy.warns_of_missing_headers
            || !self.missed_headers.insert((includer, name.to_vec()))
            || is_system_header(name)
        {
            return;
        }
        let message = format!(
            "can't locate file {}, included from {}",
            name.as_bstr(),
            self.graph.files.display(includer)
        );
        let warning = Error::new(rule_span(self.graph, self.step), message);
        self.builder.notice(self.graph, Notice::Warning(warning));
    }

    fn parse_external(&mut self, parser: &[u8], words: &[Vec<u8>], dir: u32) -> External {
        let mut question = Question::default();
        question.parser = parser.to_vec();
        question.words = words.to_vec();
        question.dir = dir;
        self.ask_parser(&question).into()
    }

    fn ask_parser(&mut self, question: &Question) -> Answer {
        let span = rule_span(self.graph, self.step);
        let answer = self
            .graph
            .with(self.builder)
            .within_step(self.step, |session| {
                session.ask_perl_parser(question, span, self.variables)
            });
        answer.unwrap_or_else(|error| {
            self.obstacle = Some(Obstacle::Error(error));
            Answer::default()
        })
    }
}
