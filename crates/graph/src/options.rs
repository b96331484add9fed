//! What the command line says about reading makefiles and finding rules.

use crate::files::FileId;
use mkpp_parser::Dialect;
use mkpp_signatures::{BuildCheck, Method};
use std::borrow::Cow;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

/// Yes or no for whole subtrees. The most specific path decides, and among equals the last.
#[derive(Clone, Debug, Default)]
pub struct PathRules(Vec<(Vec<u8>, bool)>);

impl PathRules {
    /// `path` is absolute and free of links.
    pub fn set(&mut self, path: &[u8], value: bool) {
        self.0
            .push((path.strip_suffix(b"/").unwrap_or(path).to_vec(), value));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn any(&self, value: bool) -> bool {
        self.0.iter().any(|rule| rule.1 == value)
    }

    pub fn get(&self, path: &[u8]) -> Option<bool> {
        let covers = |(top, _): &&(Vec<u8>, bool)| {
            matches!(path.strip_prefix(&top[..]), Some([] | [b'/', ..]))
        };
        self.0
            .iter()
            .filter(covers)
            .max_by_key(|(top, _)| top.len())
            .map(|rule| rule.1)
    }

    /// Whether a yes lies under the directory `top` with no no above it.
    pub(crate) fn has_lone_yes(&self, top: &[u8]) -> bool {
        let opposed = |path: &[u8]| {
            self.0
                .iter()
                .any(|(above, yes)| !yes && path.starts_with(above))
        };
        self.0
            .iter()
            .any(|(path, yes)| *yes && path.starts_with(top) && !opposed(path))
    }
}

/// Both are absolute.
#[derive(Clone, Debug)]
pub struct Repository {
    pub at: Vec<u8>,
    pub source: Vec<u8>,
}

/// Paths are absolute unless they say otherwise.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// The name that starts the program's messages.
    pub program: String,
    /// It was called as `make`.
    pub as_make: bool,
    pub environment: Vec<(OsString, OsString)>,
    pub environment_overrides: bool,
    /// `NAME=value` words.
    pub assignments: Vec<Vec<u8>>,
    /// Variables that every makefile starts with, such as `MAKE`.
    pub predefined: Vec<(&'static str, Vec<u8>)>,
    /// Text that the next makepp makefile to be loaded starts with.
    pub preamble: Vec<u8>,
    /// The file that stands for standard input, and its text.
    pub standard_input: Option<(FileId, Vec<u8>)>,
    /// How many makes run above this one.
    pub level: u32,
    /// In the GNU dialect these are as typed.
    pub include_dirs: Vec<Vec<u8>>,
    pub repositories: Vec<Repository>,
    pub repository_links_as_files: bool,
    pub no_builtin_rules: bool,
    pub no_builtin_variables: bool,
    pub no_implicit_load: bool,
    pub implicit_makeppfile_only: bool,
    pub no_remake_makefiles: bool,
    /// Sub-makes are not told of repositories.
    pub isolated_recursion: bool,
    pub defer_include: bool,
    pub last_chance_rules: bool,
    pub remove_stale: bool,
    /// Nothing may be built or removed, so a missing include that has a rule is passed over.
    pub dry_run: bool,
    /// True where building is wanted.
    pub build: PathRules,
    /// True where reading is allowed.
    pub read: PathRules,
    pub signature: Option<Method>,
    /// `signature` beats the choice of a command's parser.
    pub override_signature: bool,
    pub build_check: Option<BuildCheck>,
    pub build_cache: Option<Vec<u8>>,
    /// A makefile's directory, and the file to write its text to.
    pub dump_makefile: Option<(Vec<u8>, Vec<u8>)>,
    pub warn_undefined: bool,
    /// The variable whose assignments are kept for `--why-var`.
    pub watched_variable: Option<Vec<u8>>,
}

impl Options {
    /// The value of a variable in mkpp's own environment.
    pub(crate) fn inherited(&self, name: &[u8]) -> Option<&[u8]> {
        let found = self
            .environment
            .iter()
            .find(|(other, _)| other.as_bytes() == name);
        found.map(|(_, value)| value.as_bytes())
    }

    /// Replaces a leading `~` or `~user`.
    pub(crate) fn with_home<'a>(&self, word: &'a [u8]) -> Cow<'a, [u8]> {
        let Some(rest) = word.strip_prefix(b"~") else {
            return word.into();
        };
        let (user, rest) = rest.split_at(memchr::memchr(b'/', rest).unwrap_or(rest.len()));
        let home = match user {
            b"" => self.inherited(b"HOME").map(<[u8]>::to_vec),
            _ => crate::home::of_user(user),
        };
        home.map_or(word.into(), |home| [&home, rest].concat().into())
    }

    /// Where make looks for an included file that is not where it was named. `-I-` forgets the
    /// directories before it, and the standard ones.
    pub fn include_path(&self) -> impl Iterator<Item = &[u8]> {
        let reset = self.include_dirs.iter().rposition(|dir| dir == b"-");
        let named = &self.include_dirs[reset.map_or(0, |at| at + 1)..];
        let standard: &[&[u8]] = if reset.is_some() {
            &[]
        } else {
            &[b"/usr/local/include", b"/usr/include"]
        };
        let named = named.iter().map(|dir| match dir.strip_suffix(b"/") {
            None | Some(b"") => &dir[..],
            Some(bare) => bare,
        });
        named.chain(standard.iter().copied())
    }
}
