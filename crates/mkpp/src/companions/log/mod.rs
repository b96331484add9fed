//! makepplog: the log in words, under makepp's keys.

mod wording;

use super::keys::Keys;
use super::log_files::{log_option, log_paths, read_logs};
use super::options::{Options, flag, valued};
use crate::paths::{current_directory, file_error};
use crate::records::logs::{entries, relative};
use crate::views::entry::Entry;
use crate::views::escapes::escaped_lines;
use clap::Command;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use wording::Wording;

const BETWEEN_PATHS: [char; 9] = [' ', '\t', '\n', '`', '\'', '"', '(', ';', '='];
const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);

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
    let logs = read_logs(&paths)?;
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
        installed: options.has("install-dirs").then(this_program).flatten(),
        wording: Wording {
            tabulates: options.has("tabulate"),
            includes_once: options.has("uniq"),
            ..Wording::default()
        },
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
    /// The program, if its directory is to be left out of names.
    installed: Option<PathBuf>,
    wording: Wording,
    out: Box<dyn Write>,
}

fn this_program() -> Option<PathBuf> {
    std::env::current_exe().ok()?.canonicalize().ok()
}

/// mkpp's rules are built in, so all that a log names of its installation is the program, in
/// `$(MAKE)`.
fn without_installation(message: &str, program: &Path) -> String {
    let shorten = |word: &str| {
        let path = Path::new(word.trim_end_matches(BETWEEN_PATHS));
        match word.rsplit_once('/') {
            Some((_, name))
                if path.is_absolute() && path.canonicalize().is_ok_and(|real| real == program) =>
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
                heading = heading_of(&text);
                offset = 0;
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
            if let Entry::Begin {
                directory,
                level: 0,
                ..
            } = &entry
                && self.options.has("set-directory")
            {
                self.here = directory.into();
            }
            for (key, mut message) in self
                .wording
                .messages(entry)
                .into_iter()
                .filter(|(key, _)| self.keys.has(key))
            {
                if let Some(program) = &self.installed {
                    message = without_installation(&message, program);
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
            .write_all(escaped_lines(&text).as_bytes())
            .and_then(|()| self.out.flush())
    }
}
