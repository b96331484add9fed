//! Takes in the goals of a `$(MAKE)`, where building them here is like building them apart.

use super::makefile::load;
use super::state::LoadHost;
use crate::commands::{ShellUse, run_shell};
use crate::environment::{Environment, OWN_FLAGS};
use crate::files::{DirId, FileId, Files, as_path};
use crate::model::{Flags, Guest, Makefile, MakefileId, Nodes, StepId};
use crate::options::Options;
use crate::tree::MAKEPP_NAMES;
use bstr::ByteSlice;
use mkpp_parser::{Result, Span};
use mkpp_signatures::{Kind, Stat};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::rc::Rc;

/// The shell and mkpp itself change these on the way to any sub-make.
const PASSING: [&str; 8] = [
    "PWD",
    "OLDPWD",
    "SHLVL",
    "_",
    "MAKELEVEL",
    "MAKEFLAGS",
    "MAKEPPFLAGS",
    OWN_FLAGS,
];

/// What a `$(MAKE)` was asked to do. Paths are absolute.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SubMake {
    pub dir: Vec<u8>,
    pub makefile: Option<Vec<u8>>,
    /// From `dir`.
    pub goals: Vec<Vec<u8>>,
    /// With those of the make above.
    pub assignments: Vec<Vec<u8>>,
    pub environment: Environment,
    /// Its own value of `$(MAKE)`.
    pub command: Vec<u8>,
    pub level: u32,
}

/// `given` is the environment of the action of `caller`. `None` if the sub-make must build by itself.
pub(crate) fn take_in(
    cx: &mut impl LoadHost,
    sub_make: &SubMake,
    caller: StepId,
    given: &Environment,
) -> Result<Option<Vec<FileId>>> {
    let start = cx.files().start();
    let dir = cx.files_mut().dir(start, &sub_make.dir);
    let named = sub_make
        .makefile
        .as_ref()
        .map(|path| cx.files_mut().file(start, path));
    let mut tree = cx.tree();
    let usual = tree.first_present(dir, &MAKEPP_NAMES);
    let is_in_same_tree = tree.root_of(dir) == tree.root_of(start);
    let Some(guest) = guest(cx, sub_make).filter(|_| is_in_same_tree) else {
        return Ok(None);
    };
    let makefiles = &cx.model().makefiles;
    let id = match makefiles.of(dir).filter(|&id| makefiles[id].file.is_some()) {
        Some(id) => {
            let is_callers = cx.model().steps[caller].makefile == id
                && differences(&sub_make.environment, given).next().is_none();
            let own = cx.model().makefiles[id].guest.clone().unwrap_or_default();
            let is_alike = (is_callers || own.environment == guest.environment)
                && own.assignments == guest.assignments;
            if !is_alike
                || own.is_spoiled.get()
                || cx.model().makefiles[id].file != named.or(usual)
                || !reads_the_same(cx, id)
            {
                return Ok(None);
            }
            id
        }
        // The directory would be taken for good, and its usual makefile might yet be needed.
        None if named.is_some_and(|named| Some(named) != usual) && !cx.makepp().is_recursive() => {
            return Ok(None);
        }
        None if named.is_some_and(|named| !cx.tree().is_present(named))
            || is_left_to_sub_makes(cx, dir, caller) =>
        {
            return Ok(None);
        }
        // Perl has one environment for all makefiles.
        None if !guest.environment.is_empty()
            && named.or(usual).is_some_and(|file| {
                cx.files_mut()
                    .read(file)
                    .is_ok_and(|text| text.contains_str("ENV{"))
            }) =>
        {
            return Ok(None);
        }
        None => {
            cx.model_mut().makefiles.forget_visits();
            let guest = Rc::new(guest);
            let outer = cx.makepp_mut().guest.replace(guest.clone());
            let loaded = load(cx, dir, named.as_slice(), &[]);
            cx.makepp_mut().guest = outer;
            let id = loaded.inspect_err(|_| guest.is_spoiled.set(true))?;
            if guest.is_spoiled.get() {
                return Ok(None);
            }
            id
        }
    };
    cx.model_mut().nodes.reconsider_all();
    if sub_make.goals.is_empty() {
        return Ok(cx.dialect().default_goal(cx, id)?.map(|goal| vec![goal]));
    }
    Ok(Some(
        sub_make
            .goals
            .iter()
            .map(|goal| cx.files_mut().file(dir, goal))
            .collect(),
    ))
}

/// Whether the rules of the makefile are what they would be for `sub_make`. Those that the make above
/// has loaded for itself serve every call.
pub(crate) fn serves(options: &Options, makefile: &Makefile, sub_make: &SubMake) -> bool {
    let own = sub_make
        .assignments
        .get(options.assignments.len()..)
        .unwrap_or_default();
    makefile
        .guest
        .as_ref()
        .is_none_or(|guest| guest.assignments == own)
}

/// The variables of `one` that `other` lacks, or has another value for.
fn differences<'a>(
    one: &'a Environment,
    other: &'a Environment,
) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
    let all = one
        .0
        .iter()
        .map(|(name, value)| (name.as_bytes(), value.as_bytes()));
    let is_passing = |name: &[u8]| {
        name.starts_with(b"MKPP_") || PASSING.iter().any(|passing| passing.as_bytes() == name)
    };
    all.filter(move |&(name, value)| !is_passing(name) && other.get(name) != Some(value))
}

/// `None` if what it differs in cannot be kept to its own makefiles.
fn guest(cx: &impl LoadHost, sub_make: &SubMake) -> Option<Guest> {
    let options = cx.options();
    let ours = Environment(options.environment.clone());
    let mut environment: Vec<(Vec<u8>, Vec<u8>)> = differences(&sub_make.environment, &ours)
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    environment.sort_unstable();
    let assignments = sub_make
        .assignments
        .strip_prefix(&options.assignments[..])?;
    let name = |word: &[u8]| {
        word.iter()
            .take_while(|byte| !b"=:+?;&!".contains(byte))
            .copied()
            .collect::<Vec<u8>>()
    };
    let overrides_typed = assignments.iter().any(|own| {
        options
            .assignments
            .iter()
            .any(|typed| name(typed) == name(own))
    });
    let lacks_one = differences(&ours, &sub_make.environment)
        .any(|(name, _)| sub_make.environment.get(name).is_none());
    // `&` commands run in this process, which has not loaded what `fakeroot` and its like ask for.
    let acts_on_all = |(name, _): &(Vec<u8>, Vec<u8>)| {
        options.environment_overrides || name == b"LD_PRELOAD" || name.starts_with(b"PERL")
    };
    (!overrides_typed && !lacks_one && !environment.iter().any(acts_on_all)).then(|| Guest {
        environment,
        assignments: assignments.to_vec(),
        predefined: vec![
            (b"MAKE".to_vec(), sub_make.command.clone()),
            (b"MAKECMDGOALS".to_vec(), bstr::join(" ", &sub_make.goals)),
        ],
        level: sub_make.level,
        ..Guest::default()
    })
}

/// Whether a file at or below `dir` has a rule that calls `$(MAKE)`, which its own rule would clash with.
fn is_left_to_sub_makes(cx: &impl LoadHost, dir: DirId, caller: StepId) -> bool {
    let (files, model) = (cx.files(), cx.model());
    let calls_make = |file: &FileId| {
        model
            .nodes
            .rules(*file)
            .iter()
            .any(|explicit| explicit.rule.recursive)
    };
    let targets = model
        .nodes
        .targets()
        .map(|(file, _)| file)
        .filter(calls_make);
    let mut dirs = targets
        .chain(model.steps[caller].outputs.iter().copied())
        .map(|file| files.dir_of(file));
    let (inside, outside) = (
        files.absolute_dir(dir),
        files.absolute_dir(model.makefiles[model.steps[caller].makefile].dir),
    );
    // A make above the caller holds the caller's own targets.
    dirs.any(|other| {
        let other = files.absolute_dir(other);
        other.starts_with(&inside) && (other == inside || !outside.starts_with(&inside))
    })
}

/// Whether reading the makefile now would give what it gave. To read it anew is one reason to call a make.
fn reads_the_same(cx: &mut impl LoadHost, id: MakefileId) -> bool {
    let parts = cx.parts();
    let (files, model, consulted) = (&*parts.files, &*parts.model, &*parts.consulted);
    let makefile = &model.makefiles[id];
    let stamp = |file: FileId| Stat::of(&files.path(file)).map(|stat| stat.stamp);
    let is_new = |file: &FileId| stamp(*file).is_some_and(|stamp| stamp.ctime > makefile.loaded_at);
    let asks_about_run = |(_, text): (&[u8], &[u8])| {
        ["MAKECMDGOALS", "MAKELEVEL", "ifperl", "ifmakeperl"]
            .iter()
            .any(|word| text.contains_str(word))
    };
    makefile.arguments.is_empty()
        && !makefile
            .file
            .iter()
            .chain(&consulted.files_read)
            .any(is_new)
        && makefile
            .included
            .iter()
            .all(|one| stamp(one.file) == one.stamp)
        && !parts.sources.substantial().any(asks_about_run)
        && consulted.wildcards().all(|(dir, matches)| {
            matches_the_same(files, &model.nodes, (dir, matches), makefile.loaded_at)
        })
        && answers_the_same(cx, id)
}

/// What a rule makes was matched before it was there.
fn matches_the_same(
    files: &Files,
    nodes: &Nodes,
    (dir, matches): (DirId, impl Fn(&[u8]) -> bool),
    since: i64,
) -> bool {
    let path = files.absolute_dir(dir);
    let is_new = |stat: Stat| stat.stamp.ctime > since;
    let is_built =
        |file: FileId| nodes.has(file, Flags::TARGET) || nodes.known_step(file).is_some();
    let has_come = |name: Vec<u8>| {
        let stat = Stat::of(&[&path, &name[..]].concat()).filter(|&stat| is_new(stat));
        stat.is_some_and(|stat| {
            matches(&name) || (stat.kind == Kind::Directory && !name.starts_with(b"."))
        }) && !files.find(dir, &name).is_some_and(is_built)
    };
    let is_gone = |&file: &FileId| {
        matches(files.name(file)) && !is_built(file) && Stat::of(&files.path(file)).is_none()
    };
    let mut entries = as_path(&path).read_dir().into_iter().flatten().flatten();
    !Stat::of(&path).is_some_and(is_new)
        || !(entries.any(|entry| has_come(entry.file_name().into_vec()))
            || files.children(dir).iter().any(is_gone))
}

/// Runs the makefile's `$(shell)` calls again, as a make of its own would.
fn answers_the_same(cx: &mut impl LoadHost, id: MakefileId) -> bool {
    let dir = cx.model().makefiles[id].dir;
    let consulted = cx.parts().consulted;
    let commands = consulted.commands.iter().filter(|(other, _)| *other == dir);
    let asked: Option<Vec<_>> = commands
        .map(|(_, command)| Some((command.clone(), consulted.answers.get(command)?.clone())))
        .collect();
    asked.is_some_and(|asked| {
        asked.into_iter().all(|(command, before)| {
            let mut now = Vec::new();
            let ran = cx.within(id, |cx| {
                run_shell(cx, &command, Span::NONE, ShellUse::Function, &mut now)
            });
            cx.parts().consulted.note_answer(&command, &before);
            ran.is_ok() && now.trim_ascii() == before
        })
    })
}
