//! Which makefiles are read, and how.

use super::setters::{push, set};
use crate::options::invocation::{Invocation, Located};
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Path, Text};
use crate::options::row::{Applied, Row, Sequel};
use crate::paths::{bytes, required_root};
use bstr::ByteSlice;
use mkpp_graph::{Repository, as_path, tidy};
use mkpp_parser::Dialect;

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "C",
        "directory",
        Path("DIR"),
        "Change to DIR first",
        change_directory,
    )
    .then(Sequel::RcFile),
    Row::new(
        "c",
        "root-dir root-directory",
        Flag,
        "Change to the directory of the RootMakeppfile",
        change_to_root,
    )
    .then(Sequel::RcFile),
    Row::new(
        "f",
        "file makefile",
        Text("FILE"),
        "Read FILE as the makefile; - is standard input",
        makefile,
    ),
    Row::new(
        "F",
        "makeppfile",
        Path("FILE"),
        "Read FILE, or a directory's makefile, and work in its directory",
        makeppfile,
    ),
    Row::new(
        "",
        "load-makefile load-makeppfile",
        Path("FILE"),
        "Load FILE before the others, without taking its default target",
        |invocation, file| push(&mut invocation.preloaded, file.to_vec()),
    ),
    Row::new(
        "I",
        "include-dir include",
        Text("DIR"),
        "Search DIR for included makefiles; - forgets the directories before it",
        include_dir,
    )
    .in_makeflags(),
    Row::new(
        "A",
        "args-file arguments-file",
        Path("FILE"),
        "Read more options from FILE",
        |_, _| Ok(()),
    )
    .then(Sequel::ArgumentsFile),
    Row::new(
        "",
        "dialect",
        Text("makepp|gnu"),
        "Read makefiles as makepp or as GNU make would",
        |invocation, name| match name {
            b"makepp" => set(&mut invocation.dialect_asked, Some(Dialect::Makepp)),
            b"gnu" => set(&mut invocation.dialect_asked, Some(Dialect::Gnu)),
            _ => Err(Refusal::request("--dialect takes makepp or gnu")),
        },
    ),
    Row::new(
        "E",
        "eval",
        Text("TEXT"),
        "Read TEXT as the first lines of the makefile",
        |invocation, text| push(&mut invocation.evaluated, text.to_vec()),
    )
    .in_makeflags(),
    Row::new(
        "e",
        "environment-overrides env-overrides",
        Flag,
        "Let the environment beat the makefile's variables",
        |invocation, _| set(&mut invocation.graph.environment_overrides, true),
    )
    .in_makeflags(),
    Row::new(
        "r",
        "no-builtin-rules",
        Flag,
        "Leave out the built-in rules",
        |invocation, _| set(&mut invocation.graph.no_builtin_rules, true),
    )
    .in_makeflags(),
    Row::new(
        "R",
        "no-builtin-variables",
        Flag,
        "Leave out make's built-in variables and rules",
        |invocation, _| set(&mut invocation.graph.no_builtin_variables, true),
    )
    .then(Sequel::Flag(|_| Some("no-builtin-rules")))
    .short_in(Dialect::Gnu)
    .in_makeflags(),
    Row::new(
        "",
        "no-implicit-load",
        Flag,
        "Load no makefile that is not named",
        |invocation, _| set(&mut invocation.graph.no_implicit_load, true),
    )
    .inherited(),
    Row::new(
        "",
        "implicit-load-makeppfile-only",
        Flag,
        "Load only files named Makeppfile unasked",
        |invocation, _| set(&mut invocation.graph.implicit_makeppfile_only, true),
    )
    .inherited(),
    Row::new(
        "",
        "no-remake-makefiles",
        Flag,
        "Do not bring makefiles up to date first",
        |invocation, _| set(&mut invocation.graph.no_remake_makefiles, true),
    )
    .inherited(),
    Row::new(
        "",
        "defer-include",
        Flag,
        "Read included files after the rest of the makefile",
        |invocation, _| set(&mut invocation.graph.defer_include, true),
    )
    .inherited(),
    Row::new(
        "",
        "last-chance-rules",
        Flag,
        "Take every pattern rule without a % dependency as :last_chance",
        |invocation, _| set(&mut invocation.graph.last_chance_rules, true),
    )
    .inherited(),
    Row::new(
        "",
        "traditional-recursive-make traditional traditional-recursion",
        Flag,
        "Have each $(MAKE) build by itself, without repositories",
        |invocation, _| set(&mut invocation.graph.isolated_recursion, true),
    )
    .inherited(),
    Row::new(
        "",
        "hybrid-recursive-make hybrid hybrid-recursion",
        Flag,
        "Have $(MAKE) hand its goals to this build where it can (the default)",
        |invocation, _| set(&mut invocation.graph.isolated_recursion, false),
    ),
];

/// Whether a repository supplies the directory at an absolute path, which need not exist yet.
fn is_supplied(repositories: &[Repository], path: &[u8]) -> bool {
    repositories.iter().any(|repository| {
        path.strip_prefix(&repository.at[..]).is_some_and(|below| {
            matches!(below, [] | [b'/', ..])
                && as_path(&[&repository.source, below].concat()).is_dir()
        })
    })
}

fn change_directory(invocation: &mut Invocation, dir: &[u8]) -> Applied {
    if !is_supplied(&invocation.graph.repositories, dir) {
        std::fs::read_dir(as_path(dir)).map_err(|error| Refusal::unreadable(dir, &error))?;
    }
    invocation.directory = dir.to_vec();
    invocation.goal_directory = dir.to_vec();
    set(&mut invocation.changed_directory, true)
}

fn change_to_root(invocation: &mut Invocation, _: &[u8]) -> Applied {
    let root = tidy(bytes(required_root(as_path(&invocation.directory))?));
    change_directory(invocation, &root)
}

fn makefile(invocation: &mut Invocation, file: &[u8]) -> Applied {
    if file == b"-" && invocation.makefiles.iter().any(|named| named.word == file) {
        return Err(Refusal::request(
            "Makefile from standard input specified twice.",
        ));
    }
    let dir = invocation.directory.clone();
    let word = file.to_vec();
    push(&mut invocation.makefiles, Located { dir, word })
}

fn makeppfile(invocation: &mut Invocation, path: &[u8]) -> Applied {
    let dir = if is_supplied(&invocation.graph.repositories, path) || as_path(path).is_dir() {
        path
    } else {
        &path[..path.rfind_byte(b'/').unwrap_or(0).max(1)]
    };
    invocation.goal_directory = dir.to_vec();
    push(
        &mut invocation.makefiles,
        Located {
            dir: dir.to_vec(),
            word: path.to_vec(),
        },
    )
}

fn include_dir(invocation: &mut Invocation, dir: &[u8]) -> Applied {
    let dir = if dir == b"-" {
        dir.to_vec()
    } else {
        invocation.file_name(dir)
    };
    invocation.passed.amend_last("include-dir", &dir);
    push(&mut invocation.graph.include_dirs, dir)
}
