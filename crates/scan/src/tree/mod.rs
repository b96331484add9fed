//! What a scan asks of its caller.

mod external;

pub use external::{Answer, Question};

use crate::parsers::Parser;

pub type FileKey = u32;
pub type DirKey = u32;

/// The state of a candidate file.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Probe {
    Ready(FileKey),
    Absent(FileKey),
    /// It is being built: suspend, and ask again later.
    Pending,
    /// Treat it as not found, and report nothing.
    Ignore,
}

/// Why a command wants a file.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Role {
    /// A program named with a slash.
    Program,
    /// A program found through `PATH`.
    PathProgram,
    Source,
    Header,
    Library,
    /// Objects, response files, linker scripts, scripts given to `sh`, inputs of `&` commands.
    Operand,
    Redirect,
}

/// The answer of a parser written in Perl.
#[derive(Clone, PartialEq, Debug)]
pub enum External {
    Use(Parser),
    /// Paths are relative to the command's directory.
    Found {
        inputs: Vec<Vec<u8>>,
        outputs: Vec<Vec<u8>>,
    },
}

/// The files that a scan can see.
pub trait Tree {
    /// The directory `path`, which is absolute or relative to `base`.
    fn dir(&mut self, base: DirKey, path: &[u8]) -> DirKey;
    /// `path` may have slashes or be absolute. Directories are absent; so are programs that cannot be run.
    fn probe(&mut self, dir: DirKey, path: &[u8], role: Role) -> Probe;
    fn dir_of(&mut self, file: FileKey) -> DirKey;
    /// Changes when the content may have.
    fn version(&mut self, file: FileKey) -> u64;
    /// `None` for a file that is not to be scanned: a system header, or an unreadable one.
    fn read(&mut self, file: FileKey) -> Option<Vec<u8>>;
    fn parse_external(&mut self, parser: &[u8], words: &[Vec<u8>], dir: DirKey) -> External;

    /// Like [`Self::parse_external`], with all that such a parser may ask and answer.
    fn ask_parser(&mut self, question: &Question) -> Answer {
        let external = self.parse_external(&question.parser, &question.words, question.dir);
        Answer::of(external, &question.words)
    }

    /// `includer` has a quoted `#include` that is in none of the command's directories.
    fn miss_header(&mut self, _includer: FileKey, _name: &[u8]) {}

    /// The first bytes of what [`Self::read`] gives: 64 or more, if there are as many.
    fn head(&mut self, file: FileKey) -> Option<Vec<u8>> {
        self.read(file)
    }

    /// Whether a file that is not the system's is there now. Nothing is built for the answer.
    fn exists(&mut self, _dir: DirKey, _path: &[u8]) -> bool {
        false
    }

    /// The sorted names in `path`, if that is a directory.
    fn entries(&mut self, _dir: DirKey, _path: &[u8]) -> Option<Vec<Vec<u8>>> {
        None
    }

    /// What the shell would make of a compiler's argument, given as written, if that is to be found out.
    fn substitute(&mut self, _dir: DirKey, _word: &[u8]) -> Option<Vec<Vec<u8>>> {
        None
    }

    /// Whether the caller finds the files of modules, from [`crate::Scan::take_module_units`].
    fn orders_modules(&self) -> bool {
        false
    }

    /// Whether compiles are wanted exactly, so that [`Self::output_of`] is worth asking.
    fn runs_scripts(&self) -> bool {
        false
    }

    /// What the action's shell prints for a script that changes nothing.
    fn output_of(&mut self, _dir: DirKey, _script: &[u8]) -> Option<Vec<u8>> {
        None
    }
}

/// A probe answered [`Probe::Pending`]. The step that asked must be safe to repeat.
pub(crate) struct Pending;
