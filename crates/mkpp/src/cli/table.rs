//! The options of the engine: makepp's and make's.

use super::Group::{Deciding, Limiting, Makefiles, Output, Running, Sharing};
use super::Value::{None as Flag, Number, Optional, Path, Text};
use super::{Invocation, Located, Row};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::{Repository, as_path};
use mkpp_parser::{Dialect, Error, Result};
use mkpp_runner::{Mode, OutputSync};
use mkpp_signatures::{BuildCheck, Method};

fn set<T>(place: &mut T, value: T) -> Result<()> {
    *place = value;
    Ok(())
}

pub(super) fn push<T>(list: &mut Vec<T>, value: T) -> Result<()> {
    list.push(value);
    Ok(())
}

/// `MAKEFLAGS` is read again after the makefiles, and must not turn a tool's question into a run.
fn choose_mode(own: &mut Invocation, mode: Mode) -> Result<()> {
    if !matches!(own.run.mode, Mode::Plan | Mode::Survey) {
        own.run.mode = mode;
    }
    Ok(())
}

fn mark(rules: &mut mkpp_graph::PathRules, path: &[u8], value: bool) -> Result<()> {
    rules.set(path, value);
    Ok(())
}

fn text(value: &[u8]) -> String {
    value.to_str_lossy().into_owned()
}

fn pair(value: &[u8], option: &str) -> Result<(String, String)> {
    let (name, value) = value
        .split_once_str("=")
        .ok_or_else(|| Error::plain(format!("--{option} takes NAME=VALUE")))?;
    Ok((text(name), text(value)))
}

#[rustfmt::skip]
pub(super) const ROWS: &[Row] = &[
    Row::new(Makefiles, "C", "directory", Path("DIR"), "Change to DIR first", |own, dir| own.change_directory(dir)),
    Row::new(Makefiles, "c", "root-dir root-directory", Flag, "Change to the directory of the RootMakeppfile", |own, _| own.change_to_root()),
    Row::new(Makefiles, "f", "file makefile", Text("FILE"), "Read FILE as the makefile; - is standard input", |own, file| {
        push(&mut own.makefiles, Located { dir: own.directory.clone(), word: file.to_vec() })
    }),
    Row::new(Makefiles, "F", "makeppfile", Path("FILE"), "Read FILE, or a directory's makefile, and work in its directory", makeppfile),
    Row::new(Makefiles, "", "load-makefile load-makeppfile", Path("FILE"), "Load FILE before the others, without taking its default target", |own, file| push(&mut own.preloaded, file.to_vec())),
    Row::new(Makefiles, "I", "include-dir include", Text("DIR"), "Search DIR for included makefiles", include_dir).in_makeflags(),
    Row::new(Makefiles, "A", "args-file arguments-file", Path("FILE"), "Read more options from FILE", |own, file| own.read_arguments(file)),
    Row::new(Makefiles, "", "dialect", Text("makepp|gnu"), "Read makefiles as makepp or as GNU make would", |own, name| match name {
        b"makepp" => set(&mut own.dialect_asked, Some(Dialect::Makepp)),
        b"gnu" => set(&mut own.dialect_asked, Some(Dialect::Gnu)),
        _ => Err(Error::plain("--dialect takes makepp or gnu")),
    }),
    Row::new(Makefiles, "E", "eval", Text("TEXT"), "Read TEXT as the first lines of the makefile", |own, text| push(&mut own.evaluated, text.to_vec())).in_makeflags(),
    Row::new(Makefiles, "e", "environment-overrides env-overrides", Flag, "Let the environment beat the makefile's variables", |own, _| set(&mut own.graph.environment_overrides, true)).in_makeflags(),
    Row::new(Makefiles, "r", "no-builtin-rules", Flag, "Leave out the built-in rules", |own, _| set(&mut own.graph.no_builtin_rules, true)).in_makeflags(),
    Row::new(Makefiles, "R", "no-builtin-variables", Flag, "Leave out make's built-in variables and rules", |own, _| {
        own.apply_named("no-builtin-rules", None).and_then(|()| set(&mut own.graph.no_builtin_variables, true))
    }).short_in(Dialect::Gnu).in_makeflags(),
    Row::new(Makefiles, "", "no-implicit-load", Flag, "Load no makefile that is not named", |own, _| set(&mut own.graph.no_implicit_load, true)).inherited(),
    Row::new(Makefiles, "", "implicit-load-makeppfile-only", Flag, "Load only files named Makeppfile unasked", |own, _| set(&mut own.graph.implicit_makeppfile_only, true)).inherited(),
    Row::new(Makefiles, "", "no-remake-makefiles", Flag, "Do not bring makefiles up to date first", |own, _| set(&mut own.graph.no_remake_makefiles, true)).inherited(),
    Row::new(Makefiles, "", "defer-include", Flag, "Read included files after the rest of the makefile", |own, _| set(&mut own.graph.defer_include, true)).inherited(),
    Row::new(Makefiles, "", "last-chance-rules", Flag, "Take every pattern rule without a % dependency as :last_chance", |own, _| set(&mut own.graph.last_chance_rules, true)).inherited(),
    Row::new(Makefiles, "", "traditional-recursive-make traditional traditional-recursion", Flag, "Tell $(MAKE) nothing of repositories", |own, _| set(&mut own.graph.isolated_recursion, true)).inherited(),
    Row::new(Makefiles, "", "hybrid-recursive-make hybrid hybrid-recursion", Flag, "Let $(MAKE) share repositories and read any makefile (the default)", |own, _| set(&mut own.graph.isolated_recursion, false)),

    Row::new(Running, "j", "jobs", Number("N"), "Run N actions at once; without N, one per core", jobs),
    Row::new(Running, "l", "load-average max-load", Number("LOAD"), "Start no further action while the load is above LOAD", |own, load| {
        let limit = (!load.is_empty()).then(|| text(load).parse().map_err(|_| Error::plain("-l takes a number")));
        set(&mut own.run.load_limit, limit.transpose()?)
    }).in_makeflags(),
    Row::new(Running, "", "jobserver-auth jobserver-fds", Text("AUTH"), "Share the job slots of the make above", |own, auth| set(&mut own.jobserver_auth, Some(text(auth)))),
    Row::new(Running, "", "jobserver-style", Text("pipe|fifo"), "How job slots are offered to children", |own, style| match style {
        b"pipe" | b"fifo" => set(&mut own.jobserver_fifo, style == b"fifo"),
        _ => Err(Error::plain("--jobserver-style takes pipe or fifo")),
    }),
    Row::new(Running, "k", "keep-going", Flag, "After a failure, build what does not depend on it", |own, _| set(&mut own.run.keep_going, true)).in_makeflags(),
    Row::new(Running, "S", "no-keep-going", Flag, "Cancel -k", |own, _| own.cancel("keep-going").and_then(|()| set(&mut own.run.keep_going, false))),
    Row::new(Running, "i", "ignore-errors", Flag, "Take a failed command for a success", |own, _| set(&mut own.run.ignore_errors, true)).in_makeflags(),
    Row::new(Running, "n", "dry-run just-print recon", Flag, "Print the commands that are due, and run none", |own, _| choose_mode(own, Mode::DryRun)).in_makeflags(),
    Row::new(Running, "q", "question", Flag, "Run nothing; exit with 1 if something is out of date", |own, _| choose_mode(own, Mode::Question)).in_makeflags(),
    Row::new(Running, "t", "touch", Flag, "Mark targets up to date without building them", |own, _| {
        own.run.touching = true;
        if own.run.mode == Mode::Build { set(&mut own.run.mode, Mode::Touch) } else { Ok(()) }
    }).in_makeflags(),
    Row::new(Running, "", "stop", Flag, "makepp's --loop, or make's --no-keep-going", |own, _| {
        own.apply_named(if own.dialect().is_gnu() { "no-keep-going" } else { "loop" }, None)
    }),
    Row::new(Running, "", "loop stop-before-building stop-after-loading", Flag, "Sleep after loading; build each time it is continued", |own, _| set(&mut own.looping, true)),

    Row::new(Deciding, "B", "always-make", Flag, "Build every target", |own, _| set(&mut own.run.always, true)).in_makeflags(),
    Row::new(Deciding, "W", "assume-new new-file what-if", Text("FILE"), "Act as if FILE had changed", |own, file| own.file_name(file).and_then(|file| push(&mut own.run.assume_new, file))),
    Row::new(Deciding, "o", "assume-old old-file", Text("FILE"), "Act as if FILE had not changed", |own, file| own.file_name(file).and_then(|file| push(&mut own.run.assume_old, file))),
    Row::new(Deciding, "", "build-check build-check-method", Text("METHOD"), "What counts as a change: exact_match, target_newer, ...", |own, name| {
        set(&mut own.graph.build_check, Some(BuildCheck::parse(name).map_err(Error::plain)?))
    }).inherited(),
    Row::new(Deciding, "m", "signature signature-method", Text("METHOD"), "How files are signed: md5, plain, C, ...", |own, name| signature(own, name, false)).short_in(Dialect::Makepp).inherited(),
    Row::new(Deciding, "", "override-signature override-signature-method", Text("METHOD"), "Like --signature, for compilations too", |own, name| signature(own, name, true)).inherited(),
    Row::new(Deciding, "bm", "", Flag, "Ignored, as make ignores them", |_, _| Ok(())).short_in(Dialect::Gnu),
    Row::new(Deciding, "L", "check-symlink-times", Flag, "Count a link's own date too", |own, _| set(&mut own.run.check_symlink_times, true)).in_makeflags(),
    Row::new(Deciding, "", "rm-stale remove-stale remove-stale-files", Flag, "Remove generated files that have lost their rule", |own, _| set(&mut own.graph.remove_stale, true)).inherited(),
    Row::new(Deciding, "", "force-rescan", Flag, "Scan every command again", |own, _| set(&mut own.run.force_rescan, true)).inherited(),
    Row::new(Deciding, "", "no-cache-scaninfos", Flag, "Make the next run scan again", |own, _| set(&mut own.run.forget_scans, true)).inherited(),
    Row::new(Deciding, "", "no-path-executable-dependencies no-path-exe-dep", Flag, "Do not depend on programs found through PATH", |own, _| set(&mut own.run.no_path_programs, true)).inherited(),
    Row::new(Deciding, "", "final-rules-only", Flag, "Ignore the dependencies of targets that are files", |own, _| set(&mut own.run.final_rules_only, true)),
    Row::new(Deciding, "", "gullible", Flag, "Do not complain when a rule leaves its target missing", |own, _| set(&mut own.run.gullible, true)).inherited(),

    Row::new(Limiting, "", "dont-build", Path("PATH"), "Take what is at or below PATH as it is", |own, path| mark(&mut own.graph.build, path, false)).inherited(),
    Row::new(Limiting, "", "do-build", Path("PATH"), "Make an exception to --dont-build", |own, path| mark(&mut own.graph.build, path, true)).inherited(),
    Row::new(Limiting, "", "dont-read", Path("PATH"), "Fail rather than depend on what is at or below PATH", |own, path| mark(&mut own.graph.read, path, false)).inherited(),
    Row::new(Limiting, "", "do-read", Path("PATH"), "Make an exception to --dont-read", |own, path| mark(&mut own.graph.read, path, true)).inherited(),
    Row::new(Limiting, "", "sandbox in-sandbox inside-sandbox", Path("PATH"), "Fail rather than build outside PATH", |own, path| mark(&mut own.run.sandbox, path, true)).inherited(),
    Row::new(Limiting, "", "out-of-sandbox", Path("PATH"), "Fail rather than build at or below PATH", |own, path| mark(&mut own.run.sandbox, path, false)).inherited(),
    Row::new(Limiting, "", "sandbox-warn sandbox-warning", Flag, "Only warn of those failures", |own, _| set(&mut own.run.sandbox_warn, true)).inherited(),
    Row::new(Limiting, "", "virtual-sandbox", Flag, "Write records only for what this run builds", |own, _| set(&mut own.run.virtual_sandbox, true)).inherited(),

    Row::new(Sharing, "R", "repository", Text("[DIR=]TREE"), "Take missing files from TREE", repository).short_in(Dialect::Makepp),
    Row::new(Sharing, "", "symlink-in-repository-as-file symlink-in-rep-as-file", Flag, "Link to a repository's links rather than copy them", |own, _| set(&mut own.graph.repository_links_as_files, true)).inherited(),
    Row::new(Sharing, "b", "build-cache", Path("DIR"), "Keep and look for outputs in the cache DIR", |own, dir| match as_path(dir).is_dir() {
        true => set(&mut own.graph.build_cache, Some(dir.to_vec())),
        false => Err(Error::plain(format!("the build cache {} is not a directory", dir.as_bstr()))),
    }).short_in(Dialect::Makepp).inherited(),
    Row::new(Sharing, "", "no-populate-bc", Flag, "Only read caches", |own, _| set(&mut own.run.no_cache_writes, true)).inherited(),
    Row::new(Sharing, "", "populate-bc-only", Flag, "Only write caches", |own, _| set(&mut own.run.no_cache_reads, true)).inherited(),
    Row::new(Sharing, "", "md5-check-bc md5-bc", Flag, "Check the hash of what comes from a cache (always done)", |_, _| Ok(())),
    Row::new(Sharing, "", "force-copy-from-bc", Flag, "Copy from the cache rather than link (always done)", |_, _| Ok(())),
    Row::new(Sharing, "", "stop-on-race stop-race", Flag, "Fail on a damaged cache entry", |own, _| set(&mut own.run.stop_on_race, true)).inherited(),
    Row::new(Sharing, "", "remote-cache", Text("URL"), "Use a Remote Execution API server as a cache", |own, url| set(&mut own.remote.cache, Some(text(url)))).inherited(),
    Row::new(Sharing, "", "remote-read-only", Flag, "Store nothing in the remote cache", |own, _| set(&mut own.run.remote.read_only, true)).inherited(),
    Row::new(Sharing, "", "remote-exec", Text("URL"), "Run compiles, and rules marked :remote, on that server", |own, url| set(&mut own.remote.executor, Some(text(url)))).inherited(),
    Row::new(Sharing, "", "remote-instance", Text("NAME"), "The server's instance name", |own, name| set(&mut own.remote.options.instance, text(name))).inherited(),
    Row::new(Sharing, "", "remote-platform", Text("NAME=VALUE"), "A platform property for remote actions", |own, value| push(&mut own.remote.options.platform, pair(value, "remote-platform")?)).inherited(),
    Row::new(Sharing, "", "remote-header", Text("NAME=VALUE"), "A header for every request; sub-makes do not get it", |own, value| push(&mut own.remote.options.headers, pair(value, "remote-header")?)),
    Row::new(Sharing, "", "remote-header-file", Path("FILE"), "Headers from FILE, one NAME=VALUE to a line", header_file).inherited(),
    Row::new(Sharing, "", "remote-ca", Path("FILE"), "Trust the certificates in FILE", |own, file| set(&mut own.remote.options.ca_certificate, Some(as_path(file).into()))).inherited(),
    Row::new(Sharing, "", "remote-client-cert", Path("FILE"), "The client's TLS certificate", |own, file| set(&mut own.remote.options.client_identity.get_or_insert_default().0, as_path(file).into())).inherited(),
    Row::new(Sharing, "", "remote-client-key", Path("FILE"), "The key of that certificate", |own, file| set(&mut own.remote.options.client_identity.get_or_insert_default().1, as_path(file).into())).inherited(),

    Row::new(Output, "s", "silent quiet", Flag, "Do not print commands", |own, _| set(&mut own.show.silent, true)).in_makeflags(),
    Row::new(Output, "", "no-silent", Flag, "Cancel -s", |own, _| own.cancel("silent").and_then(|()| set(&mut own.show.silent, false))),
    Row::new(Output, "v", "verbose", Flag, "Say which dialect is read, what is loaded and why each target is built", |own, _| {
        if own.program.is_make() { own.apply_named("version", None) } else { set(&mut own.show.verbose, true) }
    }),
    Row::new(Output, "d", "", Flag, "Like -v", |own, _| set(&mut own.show.verbose, true)).in_makeflags(),
    Row::new(Output, "", "debug", Optional("FLAGS"), "Say why each target is built; with a or v, like -v; with n, nothing", |own, flags| {
        let has = |letter: u8| flags.split_str(",").any(|flag| flag.first() == Some(&letter));
        own.show.verbose = !has(b'n') && (own.show.verbose || has(b'a') || has(b'v'));
        set(&mut own.show.reasons, !has(b'n'))
    }).in_makeflags(),
    Row::new(Output, "", "trace", Flag, "Say why each target is built, and print hidden commands too", |own, _| set(&mut own.show.trace, true)).in_makeflags(),
    Row::new(Output, "O", "output-sync", Optional("none|line|target|recurse"), "How much parallel output is printed in one piece", |own, kind| match kind {
        b"none" => set(&mut own.sync, Some(OutputSync::None)),
        b"line" => set(&mut own.sync, Some(OutputSync::Line)),
        b"" | b"target" => set(&mut own.sync, Some(OutputSync::Target)),
        b"recurse" => set(&mut own.sync, Some(OutputSync::Recurse)),
        _ => Err(Error::plain(format!("unknown output-sync type '{}'", kind.as_bstr()))),
    }).in_makeflags(),
    Row::new(Output, "w", "print-directory", Flag, "Say which directory is entered", |own, _| {
        own.show.print_directory.get_or_insert(true);
        Ok(())
    }),
    Row::new(Output, "", "no-print-directory", Flag, "Do not", |own, _| set(&mut own.show.print_directory, Some(false))).in_makeflags(),
    Row::new(Output, "", "no-warn", Flag, "Print no warnings", |own, _| set(&mut own.show.no_warnings, true)).inherited(),
    Row::new(Output, "", "no-summary", Flag, "Do not end with the count of what was built", |own, _| set(&mut own.show.no_summary, true)),
    Row::new(Output, "", "warn-undefined-variables", Flag, "Warn of each use of a variable that has no value", |own, _| set(&mut own.graph.warn_undefined, true)).in_makeflags(),
    Row::new(Output, "p", "print-data-base", Flag, "Print every variable and rule at the end", |own, _| set(&mut own.show.database, true)).in_makeflags(),
    Row::new(Output, "", "dump-makefile dump-makeppfile", Path("FILE"), "Write this directory's makefile to FILE, with includes and conditionals resolved", |own, file| {
        set(&mut own.graph.dump_makefile, Some((own.directory.clone(), file.to_vec())))
    }),
];

fn makeppfile(own: &mut Invocation, path: &[u8]) -> Result<()> {
    // A repository may supply a directory that does not exist yet.
    let supplied = own
        .in_repositories(path)
        .any(|place| as_path(&place).is_dir());
    let dir = if supplied || as_path(path).is_dir() {
        path
    } else {
        &path[..path.rfind_byte(b'/').unwrap_or(0).max(1)]
    };
    own.goal_directory = dir.to_vec();
    push(
        &mut own.makefiles,
        Located {
            dir: dir.to_vec(),
            word: path.to_vec(),
        },
    )
}

fn include_dir(own: &mut Invocation, dir: &[u8]) -> Result<()> {
    let dir = own.file_name(dir)?;
    if let Some((_, passed)) = own.passed.last_mut().filter(|(row, _)| row.short == "I") {
        *passed = Some(dir.clone());
    }
    push(&mut own.graph.include_dirs, dir)
}

fn jobs(own: &mut Invocation, count: &[u8]) -> Result<()> {
    let positive = || {
        text(count)
            .parse()
            .ok()
            .filter(|&count| count > 0)
            .ok_or_else(|| Error::plain("the '-j' option requires a positive integer argument"))
    };
    // In `MAKEFLAGS` the jobserver follows its `-j`; a later `-j` leaves it.
    own.jobserver_auth = None;
    set(
        &mut own.jobs,
        Some(if count.is_empty() { 0 } else { positive()? }),
    )
}

fn signature(own: &mut Invocation, name: &[u8], overrides: bool) -> Result<()> {
    // Old command lines give the build check this way.
    if let Ok(check) = BuildCheck::parse(name) {
        return set(&mut own.graph.build_check, Some(check));
    }
    own.graph.override_signature = overrides;
    set(
        &mut own.graph.signature,
        Some(Method::parse(name).map_err(Error::plain)?),
    )
}

fn repository(own: &mut Invocation, value: &[u8]) -> Result<()> {
    let (at, source) = value.split_once_str("=").unwrap_or((b".", value));
    let (at, source) = (own.absolute(at), own.absolute(source));
    if !as_path(&source).is_dir() {
        return Err(Error::plain(format!(
            "the repository {} is not a directory",
            source.as_bstr()
        )));
    }
    push(&mut own.graph.repositories, Repository { at, source })
}

fn header_file(own: &mut Invocation, file: &[u8]) -> Result<()> {
    let content = std::fs::read(as_path(file))
        .map_err(|error| Error::plain(format!("{}: {}", file.as_bstr(), cause(&error))))?;
    for line in content
        .lines()
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
    {
        own.remote
            .options
            .headers
            .push(pair(line, "remote-header-file: each line")?);
    }
    Ok(())
}
