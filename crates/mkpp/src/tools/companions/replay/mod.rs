//! makeppreplay: runs recorded commands again, without reading a makefile.

mod script;

use super::options::{Options, current_directory, flag, operands, valued};
use super::perl::{self, module_code, module_options};
use super::standalone::{run_builtin, run_perl};
use crate::tools::ledger::{Ledger, Made, resolved, shown};
use crate::tools::{count, print, remark};
use crate::views::{Entry as Logged, LOG_NAME, cause, file_error, without_headers};
use bstr::ByteSlice;
use clap::Command;
use mkpp_graph::ROOT_NAMES;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Entry, RanCommand, Record, SIDECAR_DIR, State, now};
use script::Script;
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

fn command(name: &str) -> Command {
    let about = "Run the recorded commands of some files again, without reading the makefiles";
    Command::new(name.to_owned())
        .about(about)
        .args(module_options())
        .args([
            operands(
                "TARGET",
                "A file, a directory whose files are meant, or NAME=VALUE for the environment",
            ),
            valued('C', "directory", "DIR", "Change to DIR first"),
            flag(
                'c',
                "root-dir root-directory",
                "Change to the directory of the RootMakeppfile",
            ),
            flag(
                'k',
                "keep-going",
                "After a failure, run what does not depend on it",
            ),
            flag(
                'n',
                "dry-run just-print recon",
                "Print the commands, and run none",
            ),
            valued(
                's',
                "sed",
                "PERL",
                "Change each command by this code first; nothing is recorded then",
            ),
            flag(
                't',
                "temporary",
                "Record nothing, so that the next build makes the files again",
            ),
            valued(None, "log log-file", "FILE", "Keep the log in FILE"),
            flag(None, "no-log", "Keep no log"),
            flag(
                None,
                "no-print-directory",
                "Do not say which directory is entered",
            ),
            flag(None, "no-warn", "Print no warnings"),
            flag(None, "profile", "Print the time around each action"),
        ])
}

fn start_directory(options: &Options) -> Result<PathBuf> {
    let dir = options
        .all("directory")
        .fold(current_directory()?, |dir, next| dir.join(next));
    let dir = dir
        .canonicalize()
        .map_err(|error| file_error(&dir, &error))?;
    if !options.has("root-dir") {
        return Ok(dir);
    }
    let root = dir
        .ancestors()
        .find(|above| ROOT_NAMES.iter().any(|name| above.join(name).is_file()));
    root.map(Path::to_owned)
        .ok_or_else(|| Error::plain("there is no RootMakeppfile here or above"))
}

/// The records of `targets`, each after those of them that it needs.
fn chosen(ledger: &mut Ledger, here: &Path, targets: &[PathBuf]) -> Result<Vec<Rc<Made>>> {
    let mut wanted: Vec<Rc<Made>> = Vec::new();
    for target in targets {
        if let Some(dir) = target.canonicalize().ok().filter(|dir| dir.is_dir()) {
            ledger.read_around(&dir);
            let is_here = |made: &&Rc<Made>| {
                made.outputs()
                    .any(|output| made.paths(output)[0].parent() == Some(&dir))
            };
            let first = wanted.len();
            wanted.extend(
                ledger
                    .all
                    .iter()
                    .filter(is_here)
                    .filter(|made| made.record.state != State::Linked)
                    .cloned(),
            );
            wanted[first..].sort_by_key(|made| made.record.started);
        } else {
            let unknown = || {
                Error::plain(format!(
                    "there is no record of building {}",
                    shown(here, target)
                ))
            };
            wanted.push(ledger.find(target, here).ok_or_else(unknown)?);
        }
    }
    let mut open: HashSet<*const Made> = wanted.iter().map(Rc::as_ptr).collect();
    let mut stack: Vec<(Rc<Made>, bool)> =
        wanted.into_iter().rev().map(|made| (made, false)).collect();
    let mut ordered = Vec::new();
    while let Some((made, inputs_done)) = stack.pop() {
        if inputs_done {
            ordered.push(made);
        } else if open.remove(&Rc::as_ptr(&made)) {
            stack.push((made.clone(), true));
            stack.extend(
                made.inputs()
                    .filter_map(|input| Some((ledger.maker(&made.path(input))?, false))),
            );
        }
    }
    Ok(ordered)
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
    let Some(options) = Options::read(command(name), "MAKEPPREPLAYFLAGS", arguments)? else {
        return Ok(0);
    };
    let (here, mut ledger) = (start_directory(&options)?, Ledger::default());
    let (mut targets, mut assignments) = (Vec::new(), Vec::new());
    for word in options.all("operands") {
        match word
            .as_bytes()
            .split_once_str("=")
            .filter(|(name, _)| !name.is_empty() && !name.contains(&b'/'))
        {
            Some((name, value)) => assignments.push((
                OsStr::from_bytes(name).into(),
                OsStr::from_bytes(value).into(),
            )),
            None => targets.push(resolved(&here.join(word))),
        }
    }
    targets.extend(targets.is_empty().then(|| here.clone()));
    let records = chosen(&mut ledger, &here, &targets)?;
    let mut scripts: Vec<Script> = records.iter().map(|made| Script::of(made)).collect();
    for code in options.all("sed") {
        let texts: Vec<Vec<u8>> = scripts.iter().map(Script::text).collect();
        let rows: Vec<Vec<&[u8]>> = texts.iter().map(|text| vec![&text[..]]).collect();
        for (script, [changed, _]) in
            scripts
                .iter_mut()
                .zip(perl::apply(&module_code(&options), code, &rows)?)
        {
            script.alter(&changed);
        }
    }
    let mut replay = Replay {
        name,
        options: &options,
        assignments,
        dir: here.clone(),
        log: Vec::new(),
    };
    let (mut updated, mut failed, mut spoiled) = (0, 0, HashSet::new());
    for (made, script) in records.iter().zip(&scripts) {
        let is_spoiled = made
            .inputs()
            .any(|input| spoiled.contains(&made.path(input)));
        if is_spoiled
            || (failed > 0 && !options.has("keep-going"))
            || !replay.one(&mut ledger, made, script)?
        {
            failed += usize::from(!is_spoiled && (failed == 0 || options.has("keep-going")));
            spoiled.extend(made.outputs().map(|output| made.path(output)));
        } else {
            updated += made.outputs().count();
        }
    }
    ledger
        .save()
        .map_err(|error| Error::plain(format!("cannot update the records: {}", cause(&error))))?;
    Logged::End {
        succeeded: failed == 0,
        updated,
        phony: 0,
        imported: 0,
        failed,
    }
    .append_to(&mut replay.log);
    let usual = Some(here.join(SIDECAR_DIR))
        .filter(|dir| dir.is_dir() && !records.is_empty())
        .map(|dir| dir.join(LOG_NAME));
    let log = options.last("log").map(PathBuf::from).or(usual);
    if let Some(log) = log.filter(|_| !options.has("no-log") && !options.has("dry-run")) {
        std::fs::write(&log, &replay.log).map_err(|error| file_error(&log, &error))?;
    }
    let failures = if failed > 0 {
        format!(" and {} failed", count(failed, "target"))
    } else {
        String::new()
    };
    print(format!(
        "{name}: {} updated{failures}\n",
        count(updated, "file")
    ))?;
    Ok(u8::from(failed > 0))
}

impl Replay<'_> {
    /// False if the command failed.
    fn one(&mut self, ledger: &mut Ledger, made: &Made, script: &Script) -> Result<bool> {
        let target = made
            .outputs()
            .next()
            .map(|output| made.path(output).display().to_string())
            .unwrap_or_default();
        if self.dir != made.home && !self.options.has("no-print-directory") {
            print(format!(
                "{}: Entering directory '{}'\n",
                self.name,
                made.home.display()
            ))?;
        }
        self.dir.clone_from(&made.home);
        if self.options.has("dry-run") {
            return print([&script.text()[..], b"\n"].concat()).map(|_| true);
        }
        if let Some(obstacle) = script.obstacle(&self.assignments) {
            self.report_failure(target, obstacle);
            return Ok(false);
        }
        let signed = |entry: &Entry| Entry {
            path: entry.path.clone(),
            signature: made.sign(entry),
            stamp: None,
        };
        // With no context, the next build scans the command again.
        let mut record = Record {
            context: 0,
            started: now(),
            state: State::Started,
            ..made.record.map(signed)
        };
        // mkpp may remove only what it has made, and not somebody's edit that the commands leave in place.
        let is_own = |(now, recorded): (&Entry, &Entry)| {
            now.signature.basis == Basis::Absent
                || script.replaces(&now.path)
                || (made.record.state != State::Adopted && now.signature == recorded.signature)
        };
        let state = if record.outputs.iter().zip(&made.record.outputs).all(is_own) {
            State::Built
        } else {
            State::Adopted
        };
        self.stamp("Begin", &target)?;
        let done = script.commands.iter().try_for_each(|command| {
            self.run_command(command, script, &target).or_else(|error| {
                if command.ignore_errors {
                    Ok(())
                } else {
                    Err(error)
                }
            })
        });
        self.stamp("End", &target)?;
        let millis = ((now() - record.started) / 1_000_000) as u32;
        let outputs: Vec<Entry> = made.outputs().map(signed).collect();
        let has_changed = outputs
            .iter()
            .any(|output| !record.outputs.contains(output));
        if let Err(error) = &done {
            self.report_failure(target.clone(), error.message().into());
            record.outputs.clone_from(&made.record.outputs);
        } else {
            Logged::Finished {
                target: target.clone(),
                outcome: "built".into(),
                millis,
            }
            .append_to(&mut self.log);

            (record.state, record.millis, record.outputs) = (state, millis, outputs);
        }
        let as_asked =
            !script.altered && self.assignments.is_empty() && !self.options.has("temporary");
        // Finding out reads the makefile.
        let is_gnu = std::cell::LazyCell::new(|| made.is_gnu());
        let lacks_exports = || {
            made.note
                .as_ref()
                .map_or_else(|| *is_gnu, |note| note.exports)
        };
        let written = if as_asked && !lacks_exports() {
            ledger.replace(made, record)
        } else if has_changed && *is_gnu {
            // The GNU dialect would keep a changed output as somebody's edit.
            ledger.replace(
                made,
                Record {
                    state: State::Started,
                    ..made.record.clone()
                },
            )
        } else {
            Ok(())
        };
        if let Err(error) = written {
            self.warn(format_args!("cannot update the records: {}", cause(&error)));
        } else if as_asked && has_changed && lacks_exports() {
            self.warn(format_args!(
                "{target} was made without its makefile's exports, so the next build makes it again"
            ));
        }
        Ok(done.is_ok())
    }

    fn warn(&self, message: impl std::fmt::Display) {
        if !self.options.has("no-warn") {
            remark(&format!("{}: warning: {message}\n", self.name));
        }
    }

    fn report_failure(&mut self, target: String, message: String) {
        remark(&format!("{}: error: {target}: {message}\n", self.name));
        Logged::Failed {
            target: Some(target),
            place: None,
            message,
            ignored: false,
        }
        .append_to(&mut self.log);
    }

    fn stamp(&self, moment: &str, target: &str) -> Result<()> {
        if self.options.has("profile") {
            print(format!(
                "{}: {moment} @{:.5} {target}\n",
                self.name,
                now() as f64 / 1e9
            ))?;
        }
        Ok(())
    }

    fn run_command(&mut self, command: &RanCommand, script: &Script, target: &str) -> Result<()> {
        let (line, modules) = (&*command.text, module_code(self.options));
        print([if command.perl { &b"perl "[..] } else { b"" }, line, b"\n"].concat())?;
        let logged = without_headers(line).to_str_lossy().into_owned();
        Logged::Command {
            target: target.into(),
            command: logged,
        }
        .append_to(&mut self.log);
        if command.perl {
            return run_perl(line, &self.dir, &modules, &self.assignments);
        }
        if let Some(rest) = line.strip_prefix(b"&") {
            let words = mkpp_builtins::split_words(rest)
                .map_err(|error| Error::plain(error.to_string()))?;
            return run_builtin(&words, &self.dir, &modules, &self.assignments);
        }
        let mut words = script.shell.iter().map(|word| OsStr::from_bytes(word));
        let program = words.next().unwrap_or_default();
        let mut shell = std::process::Command::new(program);
        shell
            .args(words)
            .arg(OsStr::from_bytes(line))
            .current_dir(&self.dir)
            .envs(self.assignments.iter().cloned());
        let status = shell
            .status()
            .map_err(|error| file_error(Path::new(program), &error))?;
        if status.success() {
            Ok(())
        } else {
            Err(Error::plain(status.to_string()))
        }
    }
}
