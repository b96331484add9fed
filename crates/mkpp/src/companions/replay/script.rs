//! What to run for one record.

use super::policies::Policies;
use crate::records::made::Made;
use bstr::ByteSlice;
use mkpp_parser::is_continued;
use mkpp_scan::{Treatment, treatment};
use mkpp_signatures::{RanCommand, Signature};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

pub(super) struct Script {
    pub(super) commands: Vec<RanCommand>,
    /// The shell and its flags.
    pub(super) shell: Vec<Vec<u8>>,
    /// The makefile's exports that the commands name, each with the digest of its value.
    exports: Vec<(String, String)>,
    /// Only the form in which the commands are compared is known, and that cannot be run.
    incomplete: bool,
    pub(super) altered: bool,
}

/// The lines of a recorded command. A backslash keeps a newline within its line.
fn lines(command: &[u8]) -> Vec<Vec<u8>> {
    let mut lines: Vec<Vec<u8>> = Vec::new();
    for line in command.split_str("\n") {
        match lines.last_mut().filter(|last| is_continued(last)) {
            Some(continued) => continued.extend(b"\n".iter().chain(line)),
            None => lines.push(line.to_vec()),
        }
    }
    lines.retain(|line| !line.is_empty());
    lines
}

fn plain(line: &[u8]) -> RanCommand {
    RanCommand::new(line, false, false)
}

impl Script {
    pub(super) fn of(made: &Made, policies: &mut Policies) -> Self {
        let mut lines = lines(&made.record.command);
        let mut shell = b"/bin/sh -c".to_vec();
        let mut exports = Vec::new();
        while let Some((name, value)) = lines
            .last()
            .and_then(|line| line.strip_prefix(b"# ")?.split_once_str("="))
        {
            match name {
                b"SHELL" => shell = value.to_vec(),
                _ if value.starts_with(b"sha256:") => {
                    exports.push((name.as_bstr().to_string(), value.as_bstr().to_string()))
                }
                _ => break,
            }
            lines.pop();
        }
        let noted = made
            .note
            .as_ref()
            .map(|note| note.commands.clone())
            .filter(|commands| !commands.is_empty());
        let stands_in = |line: &Vec<u8>| {
            mkpp_vars::has_call_not_made(line) || mkpp_vars::words(line).any(|word| word == b"MAKE")
        };
        let may_be_perl = |line: &Vec<u8>| line.starts_with(b"{");
        Self {
            incomplete: made.note.as_ref().is_some_and(|note| note.incomplete)
                || noted.is_none()
                    && ((lines.iter().any(stands_in)
                        && !policies.of(&made.home).compares_real_commands)
                        || (lines.iter().any(may_be_perl)
                            && policies.of(&made.home).has_perl_actions)),
            commands: noted.unwrap_or_else(|| lines.iter().map(|line| plain(line)).collect()),
            shell: mkpp_builtins::split_words(&shell).unwrap_or_default(),
            exports,
            altered: false,
        }
    }

    pub(super) fn text(&self) -> Vec<u8> {
        bstr::join("\n", self.commands.iter().map(|command| &command.text))
    }

    /// Whether nothing is left of what the output held before.
    pub(super) fn replaces(&self, output: &[u8]) -> bool {
        self.commands
            .iter()
            .find_map(|command| treatment(&command.text, output))
            == Some(Treatment::Replaces)
    }

    /// Takes the text that `--sed` has made of [`Self::text`].
    pub(super) fn alter(&mut self, text: &[u8]) {
        if text == self.text() {
            return;
        }
        self.altered = true;
        match (&mut self.commands[..], lines(text)) {
            ([only], _) if only.text.contains(&b'\n') => only.text = text.into(),
            (commands, lines) if commands.len() == lines.len() => commands
                .iter_mut()
                .zip(lines)
                .for_each(|(command, line)| command.text = line.into()),
            (_, lines) => self.commands = lines.iter().map(|line| plain(line)).collect(),
        }
    }

    /// Why it must not be run. A command such as `rm -r $OUT/` would do harm without its variable.
    pub(super) fn obstacle(&self, assignments: &[(OsString, OsString)]) -> Option<String> {
        if self.incomplete {
            return Some(
                "its record does not hold the whole command; `mkpp -B` runs its rule again".into(),
            );
        }
        let is_at_hand = |(name, digest): &&(String, String)| {
            assignments
                .iter()
                .any(|(given, _)| given == OsStr::new(name))
                || std::env::var_os(name).is_some_and(|value| {
                    Signature::of_bytes(value.as_bytes()).to_string() == *digest
                })
        };
        let (name, _) = self.exports.iter().find(|export| !is_at_hand(export))?;
        Some(format!(
            "its command needs the makefile's value of {name}; give it as {name}=VALUE"
        ))
    }
}
