//! makeppinfo: records under makepp's keys.

use super::keys::Keys;
use super::options::{Options, flag, operands, valued};
use crate::paths::{bytes, current_directory, resolved, shown};
use crate::records::ledger::Ledger;
use crate::records::made::Made;
use crate::views::output::{date, print, remark};
use bstr::ByteSlice;
use clap::Command;
use mkpp_parser::Result;
use mkpp_signatures::{Basis, Entry, Stat, architecture};
use std::collections::{BTreeSet, VecDeque};
use std::fmt::Write;
use std::path::{Path, PathBuf};

fn command(name: &str) -> Command {
    Command::new(name.to_owned())
        .about("Show what is recorded about how files were built")
        .args([
            operands(
                "FILE",
                "A file that mkpp built; by default those in this directory",
            ),
            flag(
                'd',
                "dates decode-dates",
                "Put a readable date, in UTC, before the time in SIGNATURE",
            ),
            flag(
                'f',
                "force",
                "Show a record even if its file has changed or is gone",
            ),
            valued(
                'k',
                "keys keylist",
                "LIST",
                "Show the keys that match these patterns; ! or ^ before one excludes",
            ),
            flag(
                'q',
                "quiet",
                "Leave out the names of files and keys; twice, warnings too",
            ),
            flag(
                't',
                "traverse",
                "Show the dependencies too; twice, theirs as well",
            ),
            flag(
                'u',
                "unremembered",
                "List the files near the dependencies that no record names; twice, far away too",
            ),
        ])
}

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let Some(options) = Options::read(command(name), "MAKEPPINFOFLAGS", arguments)? else {
        return Ok(0);
    };
    let (here, keys) = (current_directory()?, Keys::parse(options.all("keys"))?);
    let mut queue: VecDeque<(PathBuf, bool)> = options
        .all("operands")
        .map(|file| (resolved(&here.join(file)), true))
        .collect();
    if queue.is_empty() {
        let files = std::fs::read_dir(&here)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let shown: BTreeSet<PathBuf> = files
            .filter(|path| !path.is_dir() && !shown(&here, path).starts_with('.'))
            .collect();
        queue.extend(shown.into_iter().map(|path| (path, true)));
    }
    let mut ledger = Ledger::default();
    let mut seen = BTreeSet::new();
    let mut text = String::new();
    let mut status = 0;
    let mut warn = |path: &Path, problem: &str| {
        status = 1;
        if options.count("quiet") < 2 {
            remark(&format!("{name}: {}: {problem}\n", shown(&here, path)));
        }
    };
    let all_the_way = options.count("traverse") > 1 || options.has("unremembered");
    while let Some((path, was_named)) = queue.pop_front() {
        if !seen.insert(path.clone()) {
            continue;
        }
        let made = ledger.find(&path, &here);
        let output = made.as_deref().and_then(|made| {
            Some((
                made,
                made.outputs()
                    .find(|output| made.paths(output).contains(&path))?,
            ))
        });
        match output {
            None if was_named && !path.exists() => {
                warn(&path, "no such file, and no record of one");
                continue;
            }
            Some((made, output)) if !options.has("force") && !made.holds(output) => {
                warn(
                    &path,
                    "changed or removed since it was built; --force shows the record",
                );
                continue;
            }
            Some((made, _)) if all_the_way || (was_named && options.has("traverse")) => {
                queue.extend(made.inputs().map(|input| (made.path(input), false)));
                if options.has("unremembered") {
                    seen.extend(made.outputs().map(|output| made.path(output)));
                }
            }
            _ => {}
        }
        let mut sheet = Sheet {
            text: &mut text,
            keys: &keys,
            quiet: options.has("quiet"),
            with_dates: options.has("dates"),
        };
        sheet.heading(&shown(&here, &path));
        output
            .into_iter()
            .for_each(|(made, output)| sheet.record(made, output, &path));
        sheet.signature(&path, output);
    }
    print(if options.has("unremembered") {
        let far_too = options.count("unremembered") > 1;
        unremembered(&seen, &here, |dir| {
            far_too || !shown(&here, dir).starts_with('/')
        })
    } else {
        text
    })?;
    Ok(status)
}

fn unremembered(
    known: &BTreeSet<PathBuf>,
    here: &Path,
    is_wanted: impl Fn(&Path) -> bool,
) -> String {
    let dirs: BTreeSet<&Path> = known.iter().filter_map(|path| path.parent()).collect();
    let dirs = dirs.into_iter().filter(|dir| is_wanted(dir));
    let entries = dirs
        .flat_map(|dir| std::fs::read_dir(dir).into_iter().flatten().flatten())
        .map(|entry| entry.path());
    let others: BTreeSet<PathBuf> = entries
        .filter(|path| !path.is_dir() && !known.contains(path))
        .collect();
    others.iter().map(|path| shown(here, path) + "\n").collect()
}

/// The text about one file.
struct Sheet<'a> {
    text: &'a mut String,
    keys: &'a Keys,
    quiet: bool,
    with_dates: bool,
}

impl Sheet<'_> {
    fn heading(&mut self, name: &str) {
        self.text
            .extend((!self.quiet).then(|| format!("{name}:\n")));
    }

    fn value(&mut self, key: &str, value: impl std::fmt::Display) {
        if self.keys.has(key.trim_start_matches("invalidated_")) {
            _ = if self.quiet {
                writeln!(self.text, "{value}")
            } else {
                writeln!(self.text, "{key}={value}")
            };
        }
    }

    /// The columns whose keys are selected, side by side.
    fn table(&mut self, columns: &[(&str, Vec<String>)]) {
        let columns: Vec<_> = columns
            .iter()
            .filter(|(key, _)| self.keys.has(key))
            .collect();
        let Some((_, first)) = columns.first() else {
            return;
        };
        if !self.quiet {
            _ = writeln!(
                self.text,
                "{}=",
                columns
                    .iter()
                    .map(|column| column.0)
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        for row in 0..first.len() {
            let cells: Vec<&str> = columns.iter().map(|(_, cells)| &cells[row][..]).collect();
            _ = writeln!(self.text, "\t{}", cells.join("\t"));
        }
    }

    fn record(&mut self, made: &Made, output: &Entry, path: &Path) {
        let (record, name) = (&made.record, |entry: &&Entry| {
            entry.path.to_str_lossy().into_owned()
        });
        self.value(
            "ARCH",
            record
                .architecture
                .as_deref()
                .map_or_else(architecture, String::from),
        );
        self.value("BUILD_SIGNATURE", output.signature);
        self.value("COMMAND", record.command.as_bstr());
        self.value("CWD", shown(path.parent().unwrap_or(path), &made.home));
        let mut inputs: Vec<&Entry> = made.inputs().collect();
        inputs.sort_by_key(|entry| &entry.path);
        let signatures = inputs
            .iter()
            .map(|entry| entry.signature.to_string())
            .collect();
        self.table(&[
            ("DEP_SIGS", signatures),
            ("SORTED_DEPS", inputs.iter().map(name).collect()),
        ]);
        if !record.env.is_empty() {
            let (names, digests) = record
                .env
                .iter()
                .map(|(name, digest)| (name.clone(), digest.to_string()))
                .unzip();
            self.table(&[("ENV_DEPS", names), ("ENV_VALS", digests)]);
        }
        let found: Vec<&Entry> = record
            .scanned
            .iter()
            .filter(|entry| entry.signature.basis != Basis::Absent)
            .collect();
        self.table(&[("IMPLICIT_DEPS", found.iter().map(name).collect())]);
    }

    /// makepp's plain signature: the time and the size.
    fn signature(&mut self, path: &Path, output: Option<(&Made, &Entry)>) {
        let is_valid = output.is_none_or(|(made, output)| made.holds(output));
        let stamp = Stat::of(bytes(path)).map(|stat| {
            let readable = if self.with_dates {
                format!("({}) ", date(stat.stamp.mtime))
            } else {
                String::new()
            };
            format!(
                "{readable}{},{}",
                stat.stamp.mtime / 1_000_000_000,
                stat.stamp.size
            )
        });
        match stamp {
            Some(stamp) if is_valid => self.value("SIGNATURE", stamp),
            Some(stamp) => self.value("invalidated_SIGNATURE", format_args!("(now: {stamp})")),
            None => self.value("invalidated_SIGNATURE", "(deleted)"),
        }
    }
}
