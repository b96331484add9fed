//! Runs one record's commands, and records the result.

use super::policies::Policies;
use super::script::Script;
use crate::companions::options::Options;
use crate::companions::perl::module_code;
use crate::companions::standalone::{run_builtin, run_perl};
use crate::paths::file_error;
use crate::records::ledger::Ledger;
use crate::records::made::Made;
use crate::views::entry::Entry as Logged;
use crate::views::output::{print, remark};
use crate::views::secrets::without_headers;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Entry, RanCommand, Record, State, now};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(super) struct Replay<'a> {
    pub(super) name: &'a str,
    pub(super) options: &'a Options,
    pub(super) assignments: Vec<(OsString, OsString)>,
    /// Where the last command ran.
    pub(super) dir: PathBuf,
    pub(super) log: Vec<u8>,
    pub(super) policies: Policies,
}

impl Replay<'_> {
    /// False if the command failed.
    pub(super) fn one(
        &mut self,
        ledger: &mut Ledger,
        made: &Made,
        script: &Script,
    ) -> Result<bool> {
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
            // The sources may ask for more detail than they did when they were scanned.
            signature: if entry.signature.scheme().is_fitted() {
                made.sign_content(entry)
            } else {
                made.sign(entry)
            },
            stamp: None,
        };
        // With no context, the next build scans the command again.
        let mut record = Record {
            context: 0,
            started: now(),
            state: State::Started,
            ..made.record.map(signed)
        };
        // mkpp may remove only what it has made, and not somebody's edit that the commands leave in
        // place.
        let is_made_here = |(now, recorded): (&Entry, &Entry)| {
            now.signature.basis == Basis::Absent
                || script.replaces(&now.path)
                || (made.record.state != State::Adopted && now.signature == recorded.signature)
        };
        let state = if record
            .outputs
            .iter()
            .zip(&made.record.outputs)
            .all(is_made_here)
        {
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

            record.state = state;
            record.millis = millis;
            record.outputs = outputs;
        }
        let as_asked =
            !script.altered && self.assignments.is_empty() && !self.options.has("temporary");
        let mut policy = || self.policies.of(&made.home);
        let lacks_exports = as_asked
            && made
                .note
                .as_ref()
                .filter(|note| !note.adopted)
                .map_or_else(|| policy().may_export_unrecorded, |note| note.exports);
        let written = if as_asked && !lacks_exports {
            ledger.replace(made, record)
        } else if has_changed && policy().keeps_edited_outputs {
            // The next build would take the changed output for somebody's edit.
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
        } else if has_changed && lacks_exports {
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
