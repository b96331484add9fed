//! Chooses the dialect, which must be known before the command line can be read for good.

use super::environment::read_environment;
use super::invocation::{Invocation, Located};
use super::read::{read_rc_file, read_words};
use super::refusal::Refusal;
use super::spelling::Source;
use crate::paths::{bytes, current_directory, file_above};
use crate::program::Program;
use bstr::ByteSlice;
use mkpp_graph::{GNU_NAMES, MAKEPP_NAMES, ROOT_NAMES, as_path};
use mkpp_parser::{Dialect, SourceId, decode, makepp_only_syntax};
use std::io::Read;

struct Choice {
    dialect: Dialect,
    reason: String,
}

impl Choice {
    fn new(dialect: Dialect, reason: impl Into<String>) -> Self {
        Self {
            dialect,
            reason: reason.into(),
        }
    }
}

/// The options as one dialect reads them, as far as it can.
struct Reading {
    invocation: Invocation,
    fault: Option<Refusal>,
}

/// Reads the options from the environment, `.makepprc` and `arguments`, in the dialect that they
/// lead to.
pub(crate) fn read_invocation(
    program: &Program,
    arguments: &[Vec<u8>],
) -> Result<Invocation, Refusal> {
    let origin = current_directory()?;
    let read = |dialect: Dialect| {
        let mut invocation = Invocation::new(program, bytes(&origin), dialect);
        let fault = read_environment(&mut invocation)
            .and_then(|()| read_rc_file(&mut invocation))
            .and_then(|()| read_words(&mut invocation, arguments, Source::Typed))
            .err();
        Reading { invocation, fault }
    };
    let mut reading = read(program.dialect().unwrap_or(Dialect::Gnu));
    let mut choice = None;
    if reading.fault.is_none() {
        take_standard_input(&mut reading.invocation);
        choice = choose(&reading.invocation);
    }
    // Read as make's, makepp's `-R DIR` and `-mMETHOD` lead nowhere.
    if choice.is_none() && program.dialect().is_none() {
        let mut other = read(Dialect::Makepp);
        take_standard_input(&mut other.invocation);
        choice = choose(&other.invocation).filter(|choice| choice.dialect == Dialect::Makepp);
        if choice.is_some() {
            reading = other;
        }
    }
    let tried = reading.invocation.graph.dialect;
    let choice = choice.unwrap_or_else(|| Choice::new(tried, "there is no makefile"));
    if choice.dialect != tried {
        let input = reading.invocation.standard_input.take();
        reading = read(choice.dialect);
        reading.invocation.standard_input = input;
    }
    reading.invocation.dialect_reason = choice.reason;
    reading.fault.map_or(Ok(reading.invocation), Err)
}

/// The dialect that a build in `dir` would choose, or GNU if it would not start.
pub(crate) fn dialect_in(dir: &[u8]) -> Dialect {
    read_invocation(
        &Program::called(b"mkpp".to_vec()),
        &[b"-C".to_vec(), dir.to_vec()],
    )
    .map_or(Dialect::Gnu, |invocation| invocation.graph.dialect)
}

fn take_standard_input(invocation: &mut Invocation) {
    if invocation.makefiles.iter().any(|named| named.word == b"-") {
        let mut text = Vec::new();
        invocation.standard_input = std::io::stdin().read_to_end(&mut text).ok().map(|_| text);
    }
}

/// make reads `-f` after every `-C`, wherever that stands.
fn makefile_path(named: &Located, directory: &[u8]) -> Vec<u8> {
    let moved = Located {
        dir: directory.to_vec(),
        word: named.word.clone(),
    }
    .path();
    if as_path(&moved).exists() {
        moved
    } else {
        named.path()
    }
}

/// The file that `-f` or `-F` names, else the directory's own.
fn first_makefile(named: Option<&Located>, directory: &[u8]) -> Option<Vec<u8>> {
    let path = named.map_or_else(
        || directory.to_vec(),
        |named| makefile_path(named, directory),
    );
    if named.is_some() && !as_path(&path).is_dir() {
        return as_path(&path).exists().then_some(path);
    }
    MAKEPP_NAMES[..4]
        .iter()
        .chain(&GNU_NAMES)
        .map(|name| [&path[..], b"/", name.as_bytes()].concat())
        .find(|path| as_path(path).is_file())
}

/// `None` if there is no makefile to tell by.
fn choose(invocation: &Invocation) -> Option<Choice> {
    if let Some(asked) = invocation.dialect_asked {
        return Some(Choice::new(asked, "--dialect asks for it"));
    }
    if let Some(implied) = invocation.program.dialect() {
        let name = &invocation.program.name;
        return Some(Choice::new(
            implied,
            format!("the program is called {name}"),
        ));
    }
    let named = invocation.makefiles.first();
    let file = first_makefile(named, &invocation.directory);
    let name = file
        .as_ref()
        .and_then(|path| path.rsplit_str("/").next())
        .unwrap_or(b"standard input")
        .to_str_lossy();
    let dir = named
        .filter(|named| named.word.starts_with(b"/"))
        .map_or(&invocation.directory, |named| &named.dir);
    let reason = if MAKEPP_NAMES[..4].contains(&&*name) {
        format!("the makefile is named {name}")
    } else if let Some(root) = file_above(as_path(dir), &ROOT_NAMES) {
        format!("it lies under {}", bytes(&root).as_bstr())
    } else if !invocation.graph.repositories.is_empty() || !invocation.preloaded.is_empty() {
        "only makepp has repositories and --load-makefile".into()
    } else {
        let content = match file.as_deref().map(as_path) {
            Some(path) if path.is_file() => std::fs::read(path).unwrap_or_default(),
            // A pipe can be read only once, and that is for the build.
            Some(_) => Vec::new(),
            None => invocation.standard_input.clone()?,
        };
        return Some(choose_by_syntax(invocation, &name, content));
    };
    Some(Choice::new(Dialect::Makepp, reason))
}

fn choose_by_syntax(invocation: &Invocation, name: &str, content: Vec<u8>) -> Choice {
    let is_aside = !invocation.makefiles.is_empty()
        && MAKEPP_NAMES[2..4]
            .iter()
            .any(|name| as_path(&invocation.directory).join(name).is_file());
    // What the command line assigns counts as assigned.
    let text = [
        bstr::join("\n", &invocation.graph.assignments),
        b"\n".to_vec(),
        decode(content, SourceId::default()).unwrap_or_default(),
    ]
    .concat();
    match makepp_only_syntax(&text, is_aside) {
        Some(syntax) => Choice::new(Dialect::Makepp, format!("{name} uses {syntax}")),
        None => Choice::new(
            Dialect::Gnu,
            format!("{name} has no syntax that only makepp has"),
        ),
    }
}
