//! makeppreplay: runs recorded commands again, without reading a makefile.

use super::options::{Options, current_directory, flag, operands, valued};
use super::perl::{self, module_code, module_options};
use super::standalone::run_builtin;
use crate::cli::read_invocation;
use crate::program::Program;
use crate::tools::ledger::{Ledger, Made, bytes, resolved, shown};
use crate::tools::{count, print, remark};
use crate::views::{Entry as Logged, LOG_NAME, cause, file_error, without_headers};
use bstr::ByteSlice;
use clap::Command;
use mkpp_graph::{GNU_NAMES, ROOT_NAMES};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Entry, Record, SIDECAR_DIR, State, now};
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

fn command(name: &str) -> Command {
    let about = "Run the recorded commands of some files again, without reading the makefiles";
    Command::new(name.to_owned()).about(about).args(module_options()).args([
        operands("TARGET", "A file, a directory whose files are meant, or NAME=VALUE for the environment"),
        valued('C', "directory", "DIR", "Change to DIR first"),
        flag('c', "root-dir root-directory", "Change to the directory of the RootMakeppfile"),
        flag('k', "keep-going", "After a failure, run what does not depend on it"),
        flag('n', "dry-run just-print recon", "Print the commands, and run none"),
        valued('s', "sed", "PERL", "Change each command by this code first; nothing is recorded then"),
        flag('t', "temporary", "Record nothing, so that the next build makes the files again"),
        valued(None, "log log-file", "FILE", "Keep the log in FILE"),
        flag(None, "no-log", "Keep no log"),
        flag(None, "no-print-directory", "Do not say which directory is entered"),
        flag(None, "no-warn", "Print no warnings"),
        flag(None, "profile", "Print the time around each action"),
    ])
}

fn start_directory(options: &Options) -> Result<PathBuf> {
    let dir = options.all("directory").fold(current_directory()?, |dir, next| dir.join(next));
    let dir = dir.canonicalize().map_err(|error| file_error(&dir, &error))?;
    if !options.has("root-dir") {
        return Ok(dir);
    }
    let root = dir.ancestors().find(|above| ROOT_NAMES.iter().any(|name| above.join(name).is_file()));
    root.map(Path::to_owned).ok_or_else(|| Error::plain("there is no RootMakeppfile here or above"))
}

/// The records of `targets`, each after those of them that it needs.
fn chosen(ledger: &mut Ledger, here: &Path, targets: &[PathBuf]) -> Result<Vec<Rc<Made>>> {
    let mut wanted: Vec<Rc<Made>> = Vec::new();
    for target in targets {
        if let Some(dir) = target.canonicalize().ok().filter(|dir| dir.is_dir()) {
            ledger.read_around(&dir);
            let is_here =
                |made: &&Rc<Made>| made.outputs().any(|output| made.path(output).parent() == Some(&dir));
            let first = wanted.len();
            wanted.extend(
                ledger.all.iter().filter(is_here).filter(|made| made.record.state != State::Linked).cloned(),
            );
            wanted[first..].sort_by_key(|made| made.record.started);
        } else {
            let unknown = || Error::plain(format!("there is no record of building {}", shown(here, target)));
            wanted.push(ledger.find(target, here).ok_or_else(unknown)?);
        }
    }
    let mut open: HashSet<*const Made> = wanted.iter().map(Rc::as_ptr).collect();
    let mut stack: Vec<(Rc<Made>, bool)> = wanted.into_iter().rev().map(|made| (made, false)).collect();
    let mut ordered = Vec::new();
    while let Some((made, inputs_done)) = stack.pop() {
        if inputs_done {
            ordered.push(made);
        } else if open.remove(&Rc::as_ptr(&made)) {
            stack.push((made.clone(), true));
            stack.extend(made.inputs().filter_map(|input| Some((ledger.maker(&made.path(input))?, false))));
        }
    }
    Ok(ordered)
}

/// The lines of a recorded command. A backslash keeps a newline within its line.
fn lines(command: &[u8]) -> Vec<Vec<u8>> {
    let mut lines: Vec<Vec<u8>> = Vec::new();
    for line in command.split_str("\n") {
        match lines
            .last_mut()
            .filter(|last| last.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1)
        {
            Some(continued) => continued.extend(b"\n".iter().chain(line)),
            None => lines.push(line.to_vec()),
        }
    }
    lines
}

/// A GNU rule's record holds its command only as it is compared: without what prints, and with calls not made.
fn is_gnu(home: &Path) -> bool {
    let arguments = [b"-C".to_vec(), bytes(home).to_vec()];
    GNU_NAMES.iter().any(|name| home.join(name).is_file())
        && read_invocation(Program::called(b"mkpp".to_vec()), &arguments)
            .is_ok_and(|own| own.dialect().is_gnu())
}

struct Replay<'a> {
    name: &'a str,
    options: &'a Options,
    assignments: Vec<(OsString, OsString)>,
    /// Where the last command ran.
    dir: PathBuf,
    log: Vec<u8>,
}

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let Some(options) = Options::read(command(name), "MAKEPPREPLAYFLAGS", arguments)? else { return Ok(0) };
    let (here, mut ledger) = (start_directory(&options)?, Ledger::default());
    let (mut targets, mut assignments) = (Vec::new(), Vec::new());
    for word in options.all("operands") {
        match word
            .as_bytes()
            .split_once_str("=")
            .filter(|(name, _)| !name.is_empty() && !name.contains(&b'/'))
        {
            Some((name, value)) => {
                assignments.push((OsStr::from_bytes(name).into(), OsStr::from_bytes(value).into()))
            }
            None => targets.push(resolved(&here.join(word))),
        }
    }
    targets.extend(targets.is_empty().then(|| here.clone()));
    let records = chosen(&mut ledger, &here, &targets)?;
    let mut dialects = HashMap::new();
    if let Some(made) =
        records.iter().find(|made| *dialects.entry(&made.home).or_insert_with(|| is_gnu(&made.home)))
    {
        let message =
            format!("{} has a GNU makefile, whose records do not hold whole commands", made.home.display());
        return Err(Error::plain(message).with_help("`mkpp -W SOURCE TARGET` runs a rule again"));
    }
    let mut commands: Vec<Vec<u8>> = records.iter().map(|made| made.record.command.to_vec()).collect();
    for code in options.all("sed") {
        let rows: Vec<Vec<&[u8]>> = commands.iter().map(|command| vec![&command[..]]).collect();
        commands = perl::apply(&module_code(&options), code, &rows)?
            .into_iter()
            .map(|[changed, _]| changed)
            .collect();
    }
    let mut replay = Replay { name, options: &options, assignments, dir: here.clone(), log: Vec::new() };
    let (mut updated, mut failed, mut spoiled) = (0, 0, HashSet::new());
    for (made, command) in records.iter().zip(commands) {
        let is_spoiled = made.inputs().any(|input| spoiled.contains(&made.path(input)));
        if is_spoiled
            || (failed > 0 && !options.has("keep-going"))
            || !replay.one(&mut ledger, made, &command)?
        {
            failed += usize::from(!is_spoiled && (failed == 0 || options.has("keep-going")));
            spoiled.extend(made.outputs().map(|output| made.path(output)));
        } else {
            updated += made.outputs().count();
        }
    }
    ledger.save().map_err(|error| Error::plain(format!("cannot update the records: {}", cause(&error))))?;
    Logged::End { succeeded: failed == 0, updated, phony: 0, imported: 0, failed }.append_to(&mut replay.log);
    let usual = Some(here.join(SIDECAR_DIR))
        .filter(|dir| dir.is_dir() && !records.is_empty())
        .map(|dir| dir.join(LOG_NAME));
    let log = options.last("log").map(PathBuf::from).or(usual);
    if let Some(log) = log.filter(|_| !options.has("no-log") && !options.has("dry-run")) {
        std::fs::write(&log, &replay.log).map_err(|error| file_error(&log, &error))?;
    }
    let failures =
        if failed > 0 { format!(" and {} failed", count(failed, "target")) } else { String::new() };
    print(format!("{name}: {} updated{failures}\n", count(updated, "file")))?;
    Ok(u8::from(failed > 0))
}

impl Replay<'_> {
    /// False if the command failed.
    fn one(&mut self, ledger: &mut Ledger, made: &Made, command: &[u8]) -> Result<bool> {
        let target =
            made.outputs().next().map(|output| made.path(output).display().to_string()).unwrap_or_default();
        if self.dir != made.home && !self.options.has("no-print-directory") {
            print(format!("{}: Entering directory '{}'\n", self.name, made.home.display()))?;
        }
        self.dir.clone_from(&made.home);
        if self.options.has("dry-run") {
            return print([command, b"\n"].concat()).map(|_| true);
        }
        let signed =
            |entry: &Entry| Entry { path: entry.path.clone(), signature: made.sign(entry), stamp: None };
        // With no context, the next build scans the command again.
        let mut record =
            Record { context: 0, started: now(), state: State::Started, ..made.record.map(signed) };
        self.stamp("Begin", &target)?;
        let done = lines(command).iter().try_for_each(|line| self.run_line(line, &target));
        self.stamp("End", &target)?;
        let millis = ((now() - record.started) / 1_000_000) as u32;
        if let Err(error) = &done {
            remark(&format!("{}: error: {target}: {}\n", self.name, error.message()));
            let message = error.message().into();
            Logged::Failed { target: Some(target), place: None, message, ignored: false }
                .append_to(&mut self.log);
            record.outputs.clone_from(&made.record.outputs);
        } else {
            Logged::Finished { target, outcome: "built".into(), millis }.append_to(&mut self.log);
            // An action that left a file alone has not made it.
            let state = if made.record.state == State::Adopted { State::Adopted } else { State::Built };
            (record.state, record.millis, record.outputs) =
                (state, millis, made.outputs().map(signed).collect());
        }
        let is_faithful = *command == *made.record.command && self.assignments.is_empty();
        if is_faithful && !self.options.has("temporary") {
            let written = ledger.replace(made, Some(record));
            if let Some(error) = written.err().filter(|_| !self.options.has("no-warn")) {
                remark(&format!("{}: warning: cannot update the records: {}\n", self.name, cause(&error)));
            }
        }
        Ok(done.is_ok())
    }

    fn stamp(&self, moment: &str, target: &str) -> Result<()> {
        if self.options.has("profile") {
            print(format!("{}: {moment} @{:.5} {target}\n", self.name, now() as f64 / 1e9))?;
        }
        Ok(())
    }

    fn run_line(&mut self, line: &[u8], target: &str) -> Result<()> {
        print([line, b"\n"].concat())?;
        let command = without_headers(line).to_str_lossy().into_owned();
        Logged::Command { target: target.into(), command }.append_to(&mut self.log);
        match line {
            [b'{', ..] => Err(Error::plain("this may be a block of Perl, which needs its makefile")),
            [b'&', rest @ ..] => {
                let words =
                    mkpp_builtins::split_words(rest).map_err(|error| Error::plain(error.to_string()))?;
                run_builtin(&words, &self.dir, &module_code(self.options), &self.assignments)
            }
            _ => {
                let mut shell = std::process::Command::new("/bin/sh");
                shell
                    .arg("-c")
                    .arg(OsStr::from_bytes(line))
                    .current_dir(&self.dir)
                    .envs(self.assignments.iter().cloned());
                let status = shell.status().map_err(|error| file_error(Path::new("/bin/sh"), &error))?;
                if status.success() { Ok(()) } else { Err(Error::plain(status.to_string())) }
            }
        }
    }
}
