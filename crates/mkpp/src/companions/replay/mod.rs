//! makeppreplay: runs recorded commands again, without reading a makefile.

mod execution;
mod order;
mod policies;
mod script;

use super::options::{Options, flag, operands, valued};
use super::perl::{self, module_code, module_options};
use crate::paths::{current_directory, file_error, required_root, resolved};
use crate::records::ledger::Ledger;
use crate::views::entry::Entry as Logged;
use crate::views::log::LOG_NAME;
use crate::views::output::{count, print};
use bstr::ByteSlice;
use clap::Command;
use execution::Replay;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use order::chosen;
use policies::Policies;
use script::Script;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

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
    required_root(&dir).map(Path::to_owned)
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
    let mut policies = Policies::default();
    let mut scripts: Vec<Script> = records
        .iter()
        .map(|made| Script::of(made, &mut policies))
        .collect();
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
        policies,
    };
    let (mut updated, mut failed) = (0, 0);
    let mut spoiled = HashSet::new();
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
    if let Some(log) = log
        && !options.has("no-log")
        && !options.has("dry-run")
    {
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
