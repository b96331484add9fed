//! What a build prints and logs.

use super::setters::{destination, set};
use crate::options::invocation::Invocation;
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Optional, Path};
use crate::options::row::{Applied, Row, Sequel};
use crate::options::tool::Destination;
use crate::views::settings::Directories;
use bstr::ByteSlice;
use mkpp_graph::as_path;
use mkpp_runner::OutputSync;

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "s",
        "silent quiet",
        Flag,
        "Do not print commands",
        |invocation, _| set(&mut invocation.show.silent, true),
    )
    .in_makeflags(),
    Row::new("", "no-silent", Flag, "Cancel -s", |invocation, _| {
        invocation.passed.cancel("silent");
        set(&mut invocation.show.silent, false)
    }),
    Row::new(
        "v",
        "verbose",
        Flag,
        "Say which dialect is read, what is loaded and why each target is built",
        |invocation, _| {
            invocation.show.verbose |= !invocation.program.is_make();
            Ok(())
        },
    )
    .then(Sequel::Flag(|invocation| {
        invocation.program.is_make().then_some("version")
    })),
    Row::new("d", "", Flag, "Like -v", |invocation, _| debug(invocation, b"a"))
    .in_makeflags(),
    Row::new(
        "",
        "debug",
        Optional("FLAGS"),
        "Say why each target is built; with a or v, like -v; with p, print hidden commands; with n, nothing", debug)
    .in_makeflags(),
    Row::new(
        "",
        "trace",
        Flag,
        "Say why each target is built, and print hidden commands too",
        |invocation, _| set(&mut invocation.show.trace, true),
    )
    .in_makeflags(),
    Row::new(
        "O",
        "output-sync",
        Optional("none|line|target|recurse"),
        "How much parallel output is printed in one piece",
        |invocation, kind| match kind {
            b"none" => set(&mut invocation.sync, Some(OutputSync::None)),
            b"line" => set(&mut invocation.sync, Some(OutputSync::Line)),
            b"" | b"target" => set(&mut invocation.sync, Some(OutputSync::Target)),
            b"recurse" => set(&mut invocation.sync, Some(OutputSync::Recurse)),
            _ => Err(Refusal::request(format!(
                "unknown output-sync type '{}'",
                kind.as_bstr()
            ))),
        },
    )
    .in_makeflags(),
    Row::new(
        "w",
        "print-directory",
        Flag,
        "Say which directory is entered",
        |invocation, _| {
            if invocation.show.directories == Directories::Implied {
                invocation.show.directories = Directories::Always;
            }
            Ok(())
        },
    ),
    Row::new("", "no-print-directory", Flag, "Do not", |invocation, _| {
        set(&mut invocation.show.directories, Directories::Never)
    })
    .in_makeflags(),
    Row::new("", "no-warn", Flag, "Print no warnings", |invocation, _| {
        set(&mut invocation.show.no_warnings, true)
    })
    .inherited(),
    Row::new(
        "",
        "no-summary",
        Flag,
        "Do not end with the count of what was built",
        |invocation, _| set(&mut invocation.show.no_summary, true),
    ),
    Row::new(
        "",
        "warn-undefined-variables",
        Flag,
        "Warn of each use of a variable that has no value",
        |invocation, _| set(&mut invocation.graph.warn_undefined, true),
    )
    .in_makeflags(),
    Row::new(
        "p",
        "print-data-base",
        Flag,
        "Print every variable and rule at the end",
        |invocation, _| set(&mut invocation.show.database, true),
    )
    .in_makeflags(),
    Row::new(
        "",
        "dump-makefile dump-makeppfile",
        Path("FILE"),
        "Write this directory's makefile to FILE, with includes and conditionals resolved",
        |invocation, file| {
            set(
                &mut invocation.graph.dump_makefile,
                Some((invocation.directory.clone(), file.to_vec())),
            )
        },
    ),
    Row::new(
        "",
        "explain",
        Flag,
        "Say why each target is built",
        |invocation, _| set(&mut invocation.show.reasons, true),
    )
    .inherited(),
    Row::new(
        "",
        "json",
        Optional("FILE"),
        "Write events as lines of JSON to FILE, or alone to standard output",
        |invocation, name| {
            invocation.tools.json = Some(destination(invocation, name));
            Ok(())
        },
    ),
    Row::new(
        "",
        "profile",
        Optional("FILE"),
        "Write a Chrome trace to FILE and print the critical path; \
         without FILE, print the time around each action",
        profile,
    ),
    Row::new(
        "",
        "report",
        Optional("FILE"),
        "Write a web page with the build's timeline, actions and costliest headers to FILE",
        report,
    ),
    Row::new(
        "",
        "log log-file",
        Path("FILE"),
        "Keep the log in FILE rather than .makepp/log, with up-to-date targets too",
        |invocation, path| {
            invocation.tools.extras.no_log = false;
            set(
                &mut invocation.tools.extras.log,
                Some(as_path(path).to_owned()),
            )
        },
    )
    .inherited(),
    Row::new("", "no-log", Flag, "Keep no log", |invocation, _| {
        set(&mut invocation.tools.extras.no_log, true)
    })
    .inherited(),
];

/// Only the first letter of each word counts.
fn debug(invocation: &mut Invocation, flags: &[u8]) -> Applied {
    let is_make = invocation.program.is_make();
    let show = &mut invocation.show;
    let flags = if flags.is_empty() { b"basic" } else { flags };
    for word in flags
        .split(|byte| b", ".contains(byte))
        .filter(|word| !word.is_empty())
    {
        let letter = word[0].to_ascii_lowercase();
        if !b"abijmnpvw".contains(&letter) {
            return Err(Refusal::request(format!(
                "unknown debug level specification '{}'",
                word.as_bstr()
            )));
        }
        if letter == b'n' {
            (show.debug, show.verbose, show.reasons) = Default::default();
        }
        show.debug.stale_targets |= b"abimv".contains(&letter);
        show.debug.all_files |= b"av".contains(&letter);
        show.debug.searches |= b"ai".contains(&letter);
        show.debug.jobs |= b"aj".contains(&letter);
        show.debug.makefiles |= b"am".contains(&letter);
        show.debug.commands |= letter == b'p';
        show.debug.recipes |= letter == b'w';
        show.verbose |= show.debug.all_files && !is_make;
        show.reasons |= !b"np".contains(&letter) && !is_make;
    }
    Ok(())
}

fn report(invocation: &mut Invocation, name: &[u8]) -> Applied {
    match destination(invocation, name) {
        Destination::File(path) => set(&mut invocation.tools.report, Some(path)),
        Destination::StandardOutput => Err(Refusal::request(
            "--report needs a file joined to it, as in --report=build.html",
        )),
    }
}

fn profile(invocation: &mut Invocation, name: &[u8]) -> Applied {
    match destination(invocation, name) {
        Destination::File(path) => set(&mut invocation.tools.extras.trace, Some(path)),
        Destination::StandardOutput if name.is_empty() => {
            set(&mut invocation.tools.extras.timestamps, true)
        }
        Destination::StandardOutput => Err(Refusal::request(
            "--profile cannot write to standard output; name a file",
        )),
    }
}
