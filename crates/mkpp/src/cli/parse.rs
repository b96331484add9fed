//! Reads a list of words as options, assignments and targets.

use super::row::Passing;
use super::table::push;
use super::{Invocation, Located, Row, Value, rows};
use bstr::ByteSlice;
use mkpp_graph::{ROOT_NAMES, as_path, tidy};
use mkpp_parser::{Error, Result, SourceId, decode, parse_assignment};
use std::os::unix::ffi::OsStringExt;

/// How many files of options one command line may read, so that one that names itself ends.
const MAX_OPTION_FILES: usize = 200;

/// Where words come from, which decides how strictly they are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Typed,
    /// Another make may have put options there that mkpp lacks, and targets do not belong there.
    Environment,
}

/// makepp ignores the hyphens and underscores in a long name.
fn squeezed(name: &[u8]) -> impl Iterator<Item = u8> {
    name.iter().copied().filter(|byte| !b"-_".contains(byte))
}

fn long_row(name: &[u8]) -> Result<&'static Row> {
    let names = || {
        rows().flat_map(|row| {
            row.long
                .split(' ')
                .filter(|long| !long.is_empty())
                .map(move |long| (row, long))
        })
    };
    if let Some((row, _)) = names().find(|(_, long)| squeezed(long.as_bytes()).eq(squeezed(name))) {
        return Ok(row);
    }
    let mut begun = names()
        .filter(|(_, long)| long.as_bytes().starts_with(name))
        .map(|(row, _)| row);
    let shown = name.as_bstr();
    match begun.next() {
        Some(first) if begun.all(|other| other.long == first.long) => Ok(first),
        Some(_) => Err(Error::plain(format!("option '--{shown}' is ambiguous"))),
        None => {
            let error = Error::plain(format!("unrecognized option '--{shown}'"));
            let near = crate::views::nearest(
                &name.to_str_lossy(),
                names().map(|(_, long)| long.to_owned()),
            );
            Err(near.into_iter().fold(error, |error, near| {
                error.with_help(format!("did you mean '--{near}'?"))
            }))
        }
    }
}

impl Invocation {
    pub(super) fn read_words(&mut self, words: &[Vec<u8>], source: Source) -> Result<()> {
        let mut words = words.iter().map(Vec::as_slice).peekable();
        let mut options_ended = false;
        while let Some(word) = words.next() {
            let done = match word {
                b"--" if !options_ended => {
                    options_ended = true;
                    Ok(())
                }
                [b'-', _, ..] if !options_ended && self.is_ignored(word, &mut words) => Ok(()),
                [b'-', b'-', long @ ..] if !options_ended => self.read_long(long, &mut words),
                [b'-', letters @ ..] if !options_ended && !letters.is_empty() => {
                    self.read_letters(letters, &mut words, source)
                }
                _ if parse_assignment(word, self.dialect()).is_some() => {
                    push(&mut self.graph.assignments, word.to_vec())
                }
                _ if source == Source::Environment || word == b"-" => Ok(()),
                _ => push(
                    &mut self.goals,
                    Located {
                        dir: self.goal_directory.clone(),
                        word: word.to_vec(),
                    },
                ),
            };
            done.or_else(|error| {
                if source == Source::Environment && error.message().starts_with("unrecognized") {
                    Ok(())
                } else {
                    Err(error)
                }
            })?;
        }
        Ok(())
    }

    /// `MAKEPP_IGNORE_OPTS` lists options to pass over, with `=x` or `x` after those that take a value.
    fn is_ignored<'a>(&self, word: &[u8], rest: &mut impl Iterator<Item = &'a [u8]>) -> bool {
        mkpp_vars::words(self.variable("MAKEPP_IGNORE_OPTS").unwrap_or_default()).any(|listed| {
            let length = if listed.starts_with(b"--") {
                listed.find_byte(b'=').unwrap_or(listed.len())
            } else {
                listed.len().min(2)
            };
            let (name, valued) = (&listed[..length], listed.len() > length);
            match word.strip_prefix(name) {
                Some(b"") => !valued || rest.next().is_some(),
                Some(joined) => valued && (length == 2 || joined.starts_with(b"=")),
                None => false,
            }
        })
    }

    fn read_long<'a>(
        &mut self,
        word: &'a [u8],
        rest: &mut std::iter::Peekable<impl Iterator<Item = &'a [u8]>>,
    ) -> Result<()> {
        let (name, joined) = word
            .split_once_str("=")
            .map_or((word, None), |(name, value)| (name, Some(value)));
        let row = long_row(name)?;
        if row.value == Value::None && joined.is_some() {
            return Err(Error::plain(format!(
                "option '--{}' doesn't allow an argument",
                row.name()
            )));
        }
        self.apply_with(row, joined, rest)
    }

    fn read_letters<'a>(
        &mut self,
        letters: &'a [u8],
        rest: &mut std::iter::Peekable<impl Iterator<Item = &'a [u8]>>,
        source: Source,
    ) -> Result<()> {
        for (index, &letter) in letters.iter().enumerate() {
            let dialect = self.dialect();
            match rows().find(|row| {
                row.short.as_bytes().contains(&letter)
                    && row.short_in.is_none_or(|own| own == dialect)
            }) {
                Some(row) if row.value == Value::None => self.apply(row, None)?,
                // These name places, which mean nothing to a make below.
                Some(_)
                    if source == Source::Environment
                        && dialect.is_gnu()
                        && b"CfoW".contains(&letter) =>
                {
                    if index + 1 == letters.len() {
                        rest.next();
                    }
                    return Ok(());
                }
                Some(row) => {
                    return self.apply_with(
                        row,
                        Some(&letters[index + 1..]).filter(|joined| !joined.is_empty()),
                        rest,
                    );
                }
                None if source == Source::Environment => {}
                None => {
                    return Err(Error::plain(format!(
                        "invalid option -- '{}'",
                        [letter].as_bstr()
                    )));
                }
            }
        }
        Ok(())
    }

    fn apply_with<'a>(
        &mut self,
        row: &'static Row,
        joined: Option<&'a [u8]>,
        rest: &mut std::iter::Peekable<impl Iterator<Item = &'a [u8]>>,
    ) -> Result<()> {
        let is_number = |word: &&[u8]| {
            !word.is_empty()
                && word
                    .iter()
                    .all(|byte| byte.is_ascii_digit() || *byte == b'.')
        };
        let value = match row.value {
            Value::None | Value::Optional(_) => joined,
            Value::Number(_) => joined.or_else(|| rest.next_if(is_number)),
            Value::Text(_) | Value::Path(_) => {
                Some(joined.or_else(|| rest.next()).ok_or_else(|| {
                    Error::plain(format!("option '--{}' requires an argument", row.name()))
                })?)
            }
        };
        self.apply(row, value)
    }

    fn apply(&mut self, row: &'static Row, value: Option<&[u8]>) -> Result<()> {
        let value = value.map(|value| {
            if matches!(row.value, Value::Path(_)) {
                self.absolute(value)
            } else {
                value.to_vec()
            }
        });
        let is_same = |(earlier, given): &(&Row, Option<Vec<u8>>)| {
            earlier.help == row.help && *given == value
        };
        if row.passing != Passing::No && !self.passed.iter().any(is_same) {
            self.passed.push((row, value.clone()));
        }
        (row.apply)(self, &value.unwrap_or_default())
    }

    pub(crate) fn apply_named(&mut self, name: &str, value: Option<&[u8]>) -> Result<()> {
        self.apply(long_row(name.as_bytes())?, value)
    }

    /// Keeps an earlier option from sub-makes.
    pub(super) fn cancel(&mut self, name: &str) -> Result<()> {
        self.passed.retain(|(row, _)| row.name() != name);
        Ok(())
    }

    /// The path from the root, with the links in its directories resolved as far as they exist.
    pub(crate) fn absolute(&self, path: &[u8]) -> Vec<u8> {
        let whole = Located {
            dir: self.directory.clone(),
            word: path.to_vec(),
        }
        .path();
        let mut cuts = std::iter::once(whole.len())
            .filter(|_| as_path(&whole).is_dir())
            .chain(whole.rfind_iter("/"));
        let real = cuts.find_map(|cut| {
            Some(
                [
                    &std::fs::canonicalize(as_path(&whole[..cut]))
                        .ok()?
                        .into_os_string()
                        .into_vec(),
                    &whole[cut..],
                ]
                .concat(),
            )
        });
        tidy(&real.unwrap_or(whole))
    }

    /// make knows a file by its spelling, and reads it after every `-C`.
    pub(super) fn file_name(&self, path: &[u8]) -> Result<Vec<u8>> {
        Ok(if self.dialect().is_gnu() {
            path.to_vec()
        } else {
            self.absolute(path)
        })
    }

    /// The places in the repositories that stand behind an absolute path.
    pub(super) fn in_repositories(&self, path: &[u8]) -> impl Iterator<Item = Vec<u8>> {
        self.graph
            .repositories
            .iter()
            .filter_map(move |repository| {
                let below = path
                    .strip_prefix(&repository.at[..])
                    .filter(|below| matches!(below, [] | [b'/', ..]))?;
                Some([&repository.source, below].concat())
            })
    }

    pub(super) fn change_directory(&mut self, dir: &[u8]) -> Result<()> {
        if !self
            .in_repositories(dir)
            .any(|place| as_path(&place).is_dir())
        {
            std::fs::read_dir(as_path(dir)).map_err(|error| {
                Error::plain(format!(
                    "{}: {}",
                    dir.as_bstr(),
                    crate::views::cause(&error)
                ))
            })?;
        }
        (self.directory, self.goal_directory, self.changed_directory) =
            (dir.to_vec(), dir.to_vec(), true);
        self.read_rc_file()
    }

    /// The nearest file at or above `dir` that has one of `names`.
    pub(super) fn upwards(dir: &[u8], names: &[&str]) -> Option<Vec<u8>> {
        let mut places = as_path(dir)
            .ancestors()
            .flat_map(|above| names.iter().map(move |name| above.join(name)));
        places
            .find(|path| path.is_file())
            .map(|path| path.into_os_string().into_vec())
    }

    pub(super) fn change_to_root(&mut self) -> Result<()> {
        let root = Self::upwards(&self.directory, &ROOT_NAMES)
            .ok_or_else(|| Error::plain("there is no RootMakeppfile here or above"))?;
        self.change_directory(&tidy(&[&root[..], b"/.."].concat()))
    }

    /// Reads the nearest `.makepprc`, whose paths are relative to its own directory.
    pub(super) fn read_rc_file(&mut self) -> Result<()> {
        let found = (!self.program.is_make())
            .then(|| Self::upwards(&self.directory, &[".makepprc"]))
            .flatten();
        let Some(file) = found.filter(|file| !self.read_rc_files.contains(file)) else {
            return Ok(());
        };
        let own = tidy(&[&file[..], b"/.."].concat());
        let outer = std::mem::replace(&mut self.directory, own.clone());
        self.read_arguments(&file)?;
        if self.directory == own {
            self.directory = outer;
        }
        Ok(())
    }

    pub(super) fn read_arguments(&mut self, file: &[u8]) -> Result<()> {
        let fault = |message: String| Error::plain(format!("{}: {message}", file.as_bstr()));
        if self.read_rc_files.len() >= MAX_OPTION_FILES {
            return Err(fault("files of options name each other without end".into()));
        }
        self.read_rc_files.push(file.to_vec());
        let bytes =
            std::fs::read(as_path(file)).map_err(|error| fault(crate::views::cause(&error)))?;
        let mut words = Vec::new();
        for line in decode(bytes, SourceId::default())
            .map_err(|error| fault(error.to_string()))?
            .replace("\\\n", " ")
            .lines()
        {
            words.extend(
                mkpp_builtins::split_words(line).map_err(|error| fault(error.to_string()))?,
            );
        }
        self.read_words(&words, Source::Typed).map_err(|error| {
            if error.message().starts_with('/') {
                error
            } else {
                fault(error.to_string())
            }
        })
    }
}
