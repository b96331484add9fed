//! The command line that all companions share: `-A`, `--help`, `--version` and a variable of flags.

use crate::options::spelling::{is_spelling_of, split_long};
use crate::paths::file_error;
use crate::views::output::print;
use bstr::ByteSlice;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use mkpp_parser::{Error, Result};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

/// `long` has the names, separated by blanks. Code refers to an option by the first.
fn option(short: Option<char>, long: &'static str, help: &'static str) -> Arg {
    let mut names = long.split(' ');
    let first = names.next().unwrap_or_default();
    Arg::new(first)
        .short(short)
        .long(first)
        .aliases(names)
        .help(help)
}

pub(super) fn flag(short: impl Into<Option<char>>, long: &'static str, help: &'static str) -> Arg {
    option(short.into(), long, help).action(ArgAction::Count)
}

pub(super) fn valued(
    short: impl Into<Option<char>>,
    long: &'static str,
    value: &'static str,
    help: &'static str,
) -> Arg {
    let option = option(short.into(), long, help)
        .value_name(value)
        .allow_hyphen_values(true);
    option
        .action(ArgAction::Append)
        .value_parser(value_parser!(OsString))
}

pub(super) fn operands(name: &'static str, help: &'static str) -> Arg {
    Arg::new("operands")
        .value_name(name)
        .help(help)
        .action(ArgAction::Append)
        .value_parser(value_parser!(OsString))
}

pub(super) fn version(name: &str) -> String {
    format!("{name} (mkpp {})\n", env!("CARGO_PKG_VERSION"))
}

pub(super) struct Options(ArgMatches);

fn split(text: &[u8], source: impl std::fmt::Display) -> Result<Vec<Vec<u8>>> {
    let mut words = Vec::new();
    for line in text.lines() {
        words.extend(
            mkpp_builtins::split_words(line)
                .map_err(|error| Error::plain(format!("{source}: {error}")))?,
        );
    }
    Ok(words)
}

/// The word with its long name as clap knows it.
fn respelled(command: &Command, word: &[u8]) -> Option<Vec<u8>> {
    let (written, value) = split_long(word.strip_prefix(b"--")?);
    let mut names = command.get_arguments().flat_map(|option| {
        option
            .get_all_aliases()
            .into_iter()
            .flatten()
            .chain(option.get_long())
    });
    let name = names.find(|name| is_spelling_of(written, name))?;
    Some([b"--", name.as_bytes(), value].concat())
}

impl Options {
    /// The words of `$variable` come first. `None` if help or the version was asked for, and has
    /// been printed.
    pub(super) fn read(
        command: Command,
        variable: &str,
        arguments: &[Vec<u8>],
    ) -> Result<Option<Self>> {
        let h_is_free = command
            .get_arguments()
            .all(|option| option.get_short() != Some('h'));
        let mut command = command
            .no_binary_name(true)
            .disable_help_flag(true)
            .max_term_width(120)
            .after_help(format!("Options are also read from ${variable}."))
            .arg(valued(
                'A',
                "args-file arguments-file",
                "FILE",
                "Read more options from FILE",
            ))
            .arg(flag('?', "help", "Print this help").short_aliases(h_is_free.then_some('h')))
            .arg(flag('V', "version", "Print the version"));
        let mut words = split(
            std::env::var_os(variable)
                .unwrap_or_default()
                .as_encoded_bytes(),
            variable,
        )?;
        words.extend_from_slice(arguments);
        let mut files_read: Vec<OsString> = Vec::new();
        loop {
            let spelled = words
                .iter()
                .map(|word| respelled(&command, word).unwrap_or_else(|| word.clone()));
            let spelled: Vec<OsString> = spelled.map(OsString::from_vec).collect();
            let options = Self(command.try_get_matches_from_mut(spelled).map_err(|error| {
                let text = error.to_string();
                let first = text.lines().next().unwrap_or_default();
                Error::plain(first.trim_start_matches("error: "))
                    .with_help("--help lists the options")
            })?);
            if options.has("help") {
                // Flags are counted, which clap marks with dots.
                let help = command.render_help().to_string();
                let longs = command
                    .get_arguments()
                    .filter_map(|option| option.get_long());
                return print(longs.fold(help, |help, long| {
                    help.replace(&format!("--{long}..."), &format!("--{long}   "))
                }))
                .map(|_| None);
            }
            if options.has("version") {
                return print(version(command.get_name())).map(|_| None);
            }
            let Some(file) = options
                .all("args-file")
                .find(|file| !files_read.contains(file))
                .cloned()
            else {
                return Ok(Some(options));
            };
            let text = std::fs::read(&file).map_err(|error| file_error(file.as_ref(), &error))?;
            words.splice(0..0, split(&text, file.display())?);
            files_read.push(file);
        }
    }

    pub(super) fn count(&self, name: &str) -> u8 {
        self.0.get_count(name)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.count(name) > 0
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &OsString> {
        self.0.get_many(name).into_iter().flatten()
    }

    pub(super) fn last(&self, name: &str) -> Option<&OsString> {
        self.all(name).last()
    }
}
