//! The options that all commands share, and the operands.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use globset::{Glob, GlobMatcher};
use lexopt::{Arg, Parser};

use crate::error::{Error, OnFile};
use crate::local::layout::{Layout, Member};

pub(super) const NO_GROUPS: &str =
    "mkpp's caches form no groups; share one directory, or use a remote cache";

/// Stops an argument file that names itself.
const MOST_ARGUMENT_FILES: usize = 100;

pub(super) struct Arguments {
    /// The command line, then each argument file that is being read.
    parsers: Vec<Parser>,
    files_read: usize,
    /// The last option, as it was written.
    option: String,
    operands: Vec<PathBuf>,
    pub(super) verbose: bool,
}

impl Arguments {
    pub(super) fn new(words: &[OsString]) -> Self {
        Self {
            parsers: vec![Parser::from_args(words)],
            files_read: 0,
            option: String::new(),
            operands: Vec::new(),
            verbose: false,
        }
    }

    /// The next option that is the command's own. As in makepp, `-` and `_` between the words of
    /// a long option are optional, so the name comes without them: `--accesstime`.
    pub(super) fn next_option(&mut self) -> Result<Option<String>, Error> {
        while let Some(parser) = self.parsers.last_mut() {
            let name: String = match parser.next().map_err(usage)? {
                None => {
                    self.parsers.pop();
                    continue;
                }
                Some(Arg::Value(operand)) => {
                    self.operands.push(operand.into());
                    continue;
                }
                Some(Arg::Short(letter)) => {
                    self.option = format!("-{letter}");
                    self.option.clone()
                }
                Some(Arg::Long(words)) => {
                    self.option = format!("--{words}");
                    format!("--{}", words.replace(['-', '_'], ""))
                }
            };
            match name.as_str() {
                "-v" | "--verbose" => self.verbose = true,
                "-A" | "--argsfile" | "--argumentsfile" => self.read_argument_file()?,
                _ => return Ok(Some(name)),
            }
        }
        Ok(None)
    }

    pub(super) fn value(&mut self) -> Result<OsString, Error> {
        let value: Option<OsString> = self
            .parsers
            .last_mut()
            .and_then(|parser| parser.value().ok());
        value.ok_or_else(|| Error::Usage(format!("{} needs a value", self.option)))
    }

    /// The option's value as `parse` reads it; `wanted` tells the user what would have been right.
    pub(super) fn parsed<T>(
        &mut self,
        wanted: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, Error> {
        let value: OsString = self.value()?;
        value.to_str().and_then(parse).ok_or_else(|| {
            Error::Usage(format!(
                "{} needs {wanted}, not `{}`",
                self.option,
                value.display()
            ))
        })
    }

    pub(super) fn pattern(&mut self) -> Result<GlobMatcher, Error> {
        self.parsed("a file name pattern", |text| {
            Some(Glob::new(text).ok()?.compile_matcher())
        })
    }

    /// The error for an option of makepp's that means nothing here.
    pub(super) fn refuse(&self, reason: &str) -> Error {
        Error::Usage(format!("{} is not supported: {reason}", self.option))
    }

    pub(super) fn unknown(&self) -> Error {
        Error::Usage(format!(
            "unknown option {}; --help lists the options",
            self.option
        ))
    }

    pub(super) fn caches(&self) -> Result<&[PathBuf], Error> {
        if self.operands.is_empty() {
            return Err(Error::Usage(
                "name at least one build cache directory".into(),
            ));
        }
        Ok(&self.operands)
    }

    /// The entries that the operands hold or are, narrowed to those that match one of `patterns`.
    pub(super) fn members(&self, patterns: &[GlobMatcher]) -> Result<Vec<Member>, Error> {
        let mut members: Vec<Member> = Vec::new();
        for operand in self.caches()? {
            match fs::canonicalize(operand).ok().and_then(Member::at) {
                Some(member) => members.push(member),
                None => {
                    for layout in Layout::of_each_version(operand)? {
                        members.extend(layout.members()?);
                    }
                }
            }
        }
        // These only lead to other entries.
        members.retain(|member| !member.name.is_empty());
        members.retain(|member| {
            patterns.is_empty()
                || patterns
                    .iter()
                    .any(|pattern| pattern.is_match(&member.name))
        });
        Ok(members)
    }

    fn read_argument_file(&mut self) -> Result<(), Error> {
        let path: PathBuf = self.value()?.into();
        let wrong = |what: &str| Error::Usage(format!("`{}` {what}", path.display()));
        self.files_read += 1;
        if self.files_read > MOST_ARGUMENT_FILES {
            return Err(wrong("is one argument file too many; does it name itself?"));
        }
        let words: Vec<Vec<u8>> = shlex::bytes::split(&fs::read(&path).on("read", &path)?)
            .ok_or_else(|| wrong("has an unclosed quote"))?;
        self.parsers
            .push(Parser::from_args(words.into_iter().map(OsString::from_vec)));
        Ok(())
    }
}

fn usage(error: lexopt::Error) -> Error {
    Error::Usage(error.to_string())
}
