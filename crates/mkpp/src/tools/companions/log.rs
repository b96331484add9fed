//! makepplog: the log in words, under makepp's keys.

use super::keys::Keys;
use super::options::{Options, current_directory, flag, valued};
use crate::tools::last_build::{entries, nearest_log, relative};
use crate::views::{Entry, LOG_NAME, cause, file_error};
use clap::{Arg, Command};
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const BETWEEN_PATHS: [char; 9] = [' ', '\t', '\n', '`', '\'', '"', '(', ';', '='];
const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);

pub(super) fn log_option() -> Arg {
    valued(
        'l',
        "log log-file",
        "FILE",
        "Read this log, or the one in this directory; - is standard input",
    )
}

/// The logs that the options name, or else the nearest.
pub(super) fn log_paths(options: &Options, here: &Path) -> Result<Vec<PathBuf>> {
    let within = |path: PathBuf| {
        let places = [path.join(SIDECAR_DIR).join(LOG_NAME), path.join(LOG_NAME)];
        places
            .into_iter()
            .find(|place| place.is_file())
            .unwrap_or(path)
    };
    let named: Vec<PathBuf> = options.all("log").map(PathBuf::from).map(within).collect();
    if named.is_empty() {
        Ok(vec![nearest_log(here)?])
    } else {
        Ok(named)
    }
}

pub(super) fn read_log(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let read = if path == Path::new("-") {
        io::stdin().read_to_end(&mut text)
    } else {
        File::open(path).and_then(|mut file| file.read_to_end(&mut text))
    };
    read.map_err(|error| file_error(path, &error))?;
    if !text.is_empty() && !text.starts_with(b"{") {
        return Err(Error::plain(format!(
            "{} is not a log of mkpp",
            path.display()
        )));
    }
    Ok(text)
}

fn command(name: &str) -> Command {
    Command::new(name.to_owned())
        .about("Show the log of the last build")
        .args([
            log_option(),
            flag(
                'c',
                "current-working-directory",
                "Take this directory off the front of names",
            ),
            valued(
                'C',
                "current-working-directory-and-up",
                "N",
                "Like -c, and write N directories above it as ../",
            ),
            flag(
                'd',
                "set-directory",
                "Like -c, for the directory that the build ran in",
            ),
            flag('f', "follow", "Go on as the log grows"),
            flag(
                'i',
                "install-dirs installation-directories",
                "Write .../ for the directory that mkpp is installed in",
            ),
            valued(
                'k',
                "keys keylist",
                "LIST",
                "Show the keys that match these patterns; ! or ^ before one excludes",
            ),
            flag('K', "showkey", "Begin each message with its key"),
            flag('n', "no-indent", "Do not indent the details of a target"),
            valued('o', "output", "FILE", "Write to FILE"),
            flag('p', "prefix", "Begin each message with 'makepplog: '"),
            flag('t', "tabulate", "Put each item of a list on its own line"),
            flag('u', "uniq unique", "Report each included file once"),
        ])
}

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let Some(options) = Options::read(command(name), "MAKEPPLOGFLAGS", arguments)? else {
        return Ok(0);
    };

    let levels = match options.last("current-working-directory-and-up") {
        Some(number) => Some(
            number
                .to_string_lossy()
                .parse()
                .map_err(|_| Error::plain("-C takes a number"))?,
        ),
        None => {
            (options.has("current-working-directory") || options.has("set-directory")).then_some(0)
        }
    };
    let here = current_directory()?;
    let paths = log_paths(&options, &here)?;
    let logs: Vec<Vec<u8>> = paths
        .iter()
        .map(|path| read_log(path))
        .collect::<Result<_>>()?;
    let out: Box<dyn Write> = match options.last("output") {
        Some(path) => {
            Box::new(File::create(path).map_err(|error| file_error(path.as_ref(), &error))?)
        }
        None => Box::new(io::stdout()),
    };
    let keys = Keys::parse(options.all("keys"))?;
    let mut printer = Printer {
        options: &options,
        keys,
        here,
        levels,
        included: HashSet::new(),
        out,
    };
    let mut done = logs.iter().try_for_each(|log| printer.print(log));
    if let Some((path, log)) = paths
        .last()
        .zip(logs.last())
        .filter(|(path, _)| options.has("follow") && path.is_file())
    {
        done = done.and_then(|()| printer.follow(path, log));
    }
    match done {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::plain(cause(&error))),
        _ => Ok(0),
    }
}

struct Printer<'a> {
    options: &'a Options,
    keys: Keys,
    here: PathBuf,
    /// How many directories above `here` are shortened too, if any are.
    levels: Option<usize>,
    included: HashSet<String>,
    out: Box<dyn Write>,
}

/// mkpp's rules are built in, so all that a log names of its installation is the program, in `$(MAKE)`.
fn without_installation(message: &str) -> String {
    let own = std::env::current_exe()
        .and_then(|path| path.canonicalize())
        .ok();
    let shorten = |word: &str| {
        let path = Path::new(word.trim_end_matches(BETWEEN_PATHS));
        match word.rsplit_once('/') {
            Some((_, name))
                if path.is_absolute()
                    && path.canonicalize().is_ok_and(|real| Some(real) == own) =>
            {
                format!(".../{name}")
            }
            _ => word.to_owned(),
        }
    };
    message
        .split_inclusive(BETWEEN_PATHS)
        .map(shorten)
        .collect()
}

/// makepp's key for one of the engine's reasons.
fn build_key(reason: &str) -> &'static str {
    match reason {
        "phony" => "BUILD_PHONY",
        "missing" => "BUILD_NONE",
        "command_changed" => "BUILD_CMD",
        "architecture_changed" => "BUILD_ARCH",
        "environment_changed" => "BUILD_ENV",
        "added" => "BUILD_DEP_ADD",
        "removed" => "BUILD_DEP_DEL",
        "newer" => "BUILD_OLD",
        "no_record" | "unfinished" | "output_changed" => "BUILD_INVALID",
        "always" => "BUILD_ALWAYS",
        _ => "BUILD_CHANGED",
    }
}

impl Printer<'_> {
    /// Ends only on an error, or when a signal ends the process.
    fn follow(&mut self, path: &Path, seen: &[u8]) -> io::Result<()> {
        let heading_of = |log: &[u8]| {
            log.split(|&byte| byte == b'\n')
                .next()
                .unwrap_or_default()
                .to_vec()
        };
        let whole_lines = |log: &[u8]| {
            log.iter()
                .rposition(|&byte| byte == b'\n')
                .map_or(0, |end| end + 1) as u64
        };
        let (mut heading, mut offset) = (heading_of(seen), whole_lines(seen));
        loop {
            std::thread::sleep(FOLLOW_INTERVAL);
            let Ok(mut file) = File::open(path) else {
                continue;
            };
            let mut text = Vec::new();
            (&file).take(256).read_to_end(&mut text)?;
            // Another build has begun the log anew.
            if heading != heading_of(&text) || file.metadata()?.len() < offset {
                (heading, offset) = (heading_of(&text), 0);
            }
            text.clear();
            file.seek(io::SeekFrom::Start(offset))?;
            file.read_to_end(&mut text)?;
            offset += whole_lines(&text);
            self.print(&text[..whole_lines(&text) as usize])?;
        }
    }

    fn print(&mut self, log: &[u8]) -> io::Result<()> {
        let mut text = String::new();
        for entry in entries(log) {
            for (key, mut message) in self
                .messages(entry)
                .into_iter()
                .filter(|(key, _)| self.keys.has(key))
            {
                if self.options.has("install-dirs") {
                    message = without_installation(&message);
                }
                if let Some(levels) = self.levels {
                    message = relative(&message, &self.here, levels);
                }
                text.extend(self.options.has("prefix").then_some("makepplog: "));
                text.extend(self.options.has("showkey").then(|| format!("{key} ")));
                text += if self.options.has("no-indent") {
                    message.trim_start()
                } else {
                    &message
                };
                text.push('\n');
            }
        }
        self.out
            .write_all(text.as_bytes())
            .and_then(|()| self.out.flush())
    }

    fn depend(&self, target: &str, inputs: &[String]) -> Option<(&'static str, String)> {
        let names: Vec<String> = inputs.iter().map(|name| format!("`{name}'")).collect();
        let (before, between) = if self.options.has("tabulate") {
            ("\n\t", ",\n\t")
        } else {
            (" ", ", ")
        };
        (!inputs.is_empty()).then(|| {
            (
                "DEPEND",
                format!(
                    "  Targets `{target}' depend on{before}{}",
                    names.join(between)
                ),
            )
        })
    }

    /// Each with its key. Details are indented.
    fn messages(&mut self, entry: Entry) -> Vec<(&'static str, String)> {
        let at = |place: Option<String>| {
            place
                .map(|place| format!(" at `{place}'"))
                .unwrap_or_default()
        };
        let single = match entry {
            Entry::Begin {
                version,
                directory,
                level,
                ..
            } => {
                if level == 0 && self.options.has("set-directory") {
                    self.here = directory.clone().into();
                }
                (
                    "VERSION",
                    format!("Running mkpp `{version}' in `{directory}'"),
                )
            }
            Entry::Load {
                makefile: None,
                directory,
                ..
            } => (
                "LOAD_DEFAULT",
                format!("Loading default makefile for directory `{directory}'"),
            ),
            Entry::Load {
                makefile: Some(makefile),
                directory,
                mut included,
            } => {
                included
                    .retain(|file| self.included.insert(file.clone()) || !self.options.has("uniq"));
                let load = (
                    "LOAD",
                    format!("Loading makefile `{makefile}' with default directory `{directory}'"),
                );
                let included = included.iter().map(|file| {
                    (
                        "LOAD_INCL",
                        format!("  Including `{file}' from `{makefile}'"),
                    )
                });
                return [load].into_iter().chain(included).collect();
            }
            Entry::Stale {
                target,
                rule,
                inputs,
                reason,
                because,
                command_diff,
                ..
            } => {
                let diff = command_diff
                    .map(|diff| format!(": {diff}"))
                    .unwrap_or_default();
                let build = (
                    build_key(&reason),
                    format!("Build `{target}' because {because}{diff}"),
                );
                let rule = rule.map(|rule| ("USE", format!("  Using rule `{rule}'")));
                return [Some(build), rule, self.depend(&target, &inputs)]
                    .into_iter()
                    .flatten()
                    .collect();
            }
            Entry::Group { target, inputs, .. } => {
                return self.depend(&target, &inputs).into_iter().collect();
            }
            Entry::UpToDate { target } => ("UP_TO_DATE", format!("`{target}' is up to date")),
            Entry::Waiting { target } => {
                ("WAIT", format!("  Waiting for another build of `{target}'"))
            }
            Entry::Command { command, .. } => ("RULE_CMD", format!("  Running `{command}'")),
            Entry::Finished {
                target,
                outcome,
                millis,
            } => match &outcome[..] {
                "cached" => (
                    "BC_FOUND",
                    format!("  Took `{target}' from the build cache"),
                ),
                "linked" => ("REP_LINK", format!("  Linked `{target}' from a repository")),
                "touched" => ("TOUCH", format!("  Touched `{target}'")),
                "built" | "remote" => (
                    "SUCCESS",
                    format!("  Successfully executed for `{target}' in {millis} ms"),
                ),
                _ => return Vec::new(),
            },
            Entry::Failed {
                target,
                place,
                message,
                ignored,
            } => {
                let target = target
                    .map(|target| format!(" for `{target}'"))
                    .unwrap_or_default();
                (
                    "FAILED",
                    format!(
                        "Failed{target}{}: {message}{}",
                        at(place),
                        if ignored { " (ignored)" } else { "" }
                    ),
                )
            }
            Entry::Removed { files } => {
                return files
                    .iter()
                    .map(|file| ("REMOVE", format!("Removed `{file}'")))
                    .collect();
            }
            Entry::Warning { place, message } => {
                ("WARNING", format!("Warning{}: {message}", at(place)))
            }
            Entry::Error { place, message } => ("ERROR", format!("Error{}: {message}", at(place))),
            Entry::End {
                updated,
                phony,
                failed,
                ..
            } => (
                "N_FILES",
                format!(
                    "{updated} files updated, {phony} phony targets built and {failed} targets failed"
                ),
            ),
            Entry::Queued { .. }
            | Entry::Withdrawn { .. }
            | Entry::Started { .. }
            | Entry::Output { .. } => {
                return Vec::new();
            }
        };
        vec![single]
    }
}
