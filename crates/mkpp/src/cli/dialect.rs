//! Chooses the dialect, which must be known before the command line can be read for good.

use super::parse::Source;
use super::{Invocation, Located};
use crate::program::Program;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES, as_path};
use mkpp_parser::{Dialect, Error, Result, SourceId, decode, makepp_only_syntax};
use std::io::Read;
use std::os::unix::ffi::OsStringExt;

/// Reads the options from the environment, `.makepprc` and `arguments`, in the dialect that they lead to.
pub(crate) fn read_invocation(program: Program, arguments: &[Vec<u8>]) -> Result<Invocation> {
    let origin = std::env::current_dir().map_err(|error| {
        Error::plain(format!(
            "cannot tell the current directory: {}",
            cause(&error)
        ))
    })?;
    let origin = origin.into_os_string().into_vec();
    let read = |dialect: Dialect| {
        let mut own = Invocation {
            program: program.clone(),
            origin: origin.clone(),
            directory: origin.clone(),
            goal_directory: origin.clone(),
            ..Invocation::default()
        };
        (own.graph.dialect, own.graph.environment) = (dialect, std::env::vars_os().collect());
        let done = own
            .read_environment()
            .and_then(|()| own.read_rc_file())
            .and_then(|()| own.read_words(arguments, Source::Typed));
        (own, done)
    };
    let (mut own, mut done) = read(program.dialect().unwrap_or(Dialect::Gnu));
    let mut choice = done.is_ok().then(|| own.choose()).flatten();
    // Read as make's, makepp's `-R DIR` and `-mMETHOD` lead nowhere.
    if choice.is_none() && program.dialect().is_none() {
        let (mut other, other_done) = read(Dialect::Makepp);
        choice = other
            .choose()
            .filter(|(dialect, _)| dialect.is_makepp() || done.is_err());
        if choice
            .as_ref()
            .is_some_and(|(dialect, _)| dialect.is_makepp())
        {
            (own, done) = (other, other_done);
        }
    }
    let (dialect, reason) =
        choice.unwrap_or_else(|| (own.dialect(), "there is no makefile".into()));
    if dialect != own.dialect() {
        let input = own.standard_input.take();
        (own, done) = read(dialect);
        own.standard_input = input;
    }
    own.dialect_reason = reason;
    done.map(|()| own)
}

impl Invocation {
    /// The file that `-f` or `-F` names, else the directory's own.
    fn first_makefile(&self) -> Option<Vec<u8>> {
        let path = self
            .makefiles
            .first()
            .map_or_else(|| self.directory.clone(), |named| self.makefile_path(named));
        if !self.makefiles.is_empty() && !as_path(&path).is_dir() {
            return as_path(&path).exists().then_some(path);
        }
        MAKEPP_NAMES[..4]
            .iter()
            .chain(&GNU_NAMES)
            .map(|name| [&path[..], b"/", name.as_bytes()].concat())
            .find(|path| as_path(path).is_file())
    }

    /// make reads `-f` after every `-C`, wherever that stands.
    fn makefile_path(&self, named: &Located) -> Vec<u8> {
        Some(
            Located {
                dir: self.directory.clone(),
                ..named.clone()
            }
            .path(),
        )
        .filter(|path| as_path(path).exists())
        .unwrap_or_else(|| named.path())
    }

    fn choose(&mut self) -> Option<(Dialect, String)> {
        if self.makefiles.iter().any(|named| named.word == b"-") {
            let mut text = Vec::new();
            self.standard_input = std::io::stdin().read_to_end(&mut text).ok().map(|_| text);
        }
        if let Some(asked) = self.dialect_asked {
            return Some((asked, "--dialect asks for it".into()));
        }
        if let Some(implied) = self.program.dialect() {
            return Some((
                implied,
                format!("the program is called {}", self.program.name),
            ));
        }
        let file = self.first_makefile();
        let name = file
            .as_ref()
            .and_then(|path| path.rsplit_str("/").next())
            .unwrap_or(b"standard input")
            .to_str_lossy()
            .into_owned();
        let dir = self
            .makefiles
            .first()
            .filter(|named| named.word.starts_with(b"/"))
            .map_or(&self.directory, |named| &named.dir);
        let reason = if MAKEPP_NAMES[..4].contains(&name.as_str()) {
            format!("the makefile is named {name}")
        } else if let Some(root) = Self::upwards(dir, &ROOT_NAMES) {
            format!("it lies under {}", root.as_bstr())
        } else if !self.graph.repositories.is_empty() || !self.preloaded.is_empty() {
            "only makepp has repositories and --load-makefile".into()
        } else {
            // A pipe can be read only once, and that is for the build.
            let bytes = match &file {
                Some(path) => Some(path)
                    .filter(|path| as_path(path).is_file())
                    .and_then(|path| std::fs::read(as_path(path)).ok())
                    .unwrap_or_default(),
                None => self.standard_input.clone()?,
            };
            let is_aside = !self.makefiles.is_empty()
                && MAKEPP_NAMES[2..4]
                    .iter()
                    .any(|name| as_path(&self.directory).join(name).is_file());
            // What the command line assigns counts as assigned.
            let text = [
                bstr::join("\n", &self.graph.assignments),
                b"\n".to_vec(),
                decode(bytes, SourceId::default()).unwrap_or_default(),
            ]
            .concat();
            match makepp_only_syntax(&text, is_aside) {
                Some(syntax) => format!("{name} uses {syntax}"),
                None => {
                    return Some((
                        Dialect::Gnu,
                        format!("{name} has no syntax that only makepp has"),
                    ));
                }
            }
        };
        Some((Dialect::Makepp, reason))
    }
}
