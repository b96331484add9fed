//! Options that travel in the environment: read from the make above, written for those below.

use super::parse::Source;
use super::row::Passing;
use super::{Invocation, Value};
use bstr::ByteSlice;
use mkpp_graph::{OWN_FLAGS, escape_flag};
use mkpp_parser::Result;

/// Undoes [`escape_flag`]. The `$$` stays if the text has been expanded already.
fn split(text: &[u8], expanded: bool) -> Vec<Vec<u8>> {
    let mut words = vec![Vec::new()];
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        let kept = match byte {
            b'\\' => bytes.next().unwrap_or(byte),
            b'$' if !expanded => bytes.next_if_eq(&b'$').unwrap_or(byte),
            _ if byte.is_ascii_whitespace() => {
                words.push(Vec::new());
                continue;
            }
            _ => byte,
        };
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.push(kept));
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Every action sees the options for sub-makes, so a URL goes there without its user and password.
fn without_password(value: &[u8]) -> Vec<u8> {
    let parts = value
        .split_once_str("://")
        .and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once_str("@")?.1)));
    parts.map_or_else(
        || value.to_vec(),
        |(scheme, place)| [scheme, b"://", place].concat(),
    )
}

impl Invocation {
    pub(super) fn read_environment(&mut self) -> Result<()> {
        let level = self
            .variable("MAKELEVEL")
            .and_then(|level| level.to_str().ok()?.trim().parse().ok());
        self.graph.level = level.unwrap_or(0);
        let value =
            |own: &Self, name: &str| own.variable(name).unwrap_or_default().trim_ascii().to_vec();
        let for_makepp = Some(value(self, "MAKEPPFLAGS"))
            .filter(|flags| !flags.is_empty() && self.dialect().is_makepp());
        if self.dialect().is_gnu() {
            self.read_flags(&value(self, "GNUMAKEFLAGS"), false)?;
        }
        match for_makepp {
            // People write this one by hand, with quotes.
            Some(flags) => {
                self.read_flag_words(mkpp_builtins::split_words(&flags).unwrap_or_default())?
            }
            None => self.read_flags(&value(self, "MAKEFLAGS"), false)?,
        }
        self.read_flags(&value(self, OWN_FLAGS), false)
    }

    pub(crate) fn read_flags(&mut self, text: &[u8], expanded: bool) -> Result<()> {
        self.read_flag_words(split(text, expanded))
    }

    fn read_flag_words(&mut self, mut words: Vec<Vec<u8>>) -> Result<()> {
        if let Some(letters) = words
            .first_mut()
            .filter(|first| !first.starts_with(b"-") && !first.contains(&b'='))
        {
            // Here these letters are make's, which take no value.
            letters.retain(|letter| self.dialect().is_gnu() || !b"Rbm".contains(letter));
            letters.insert(0, b'-');
        }
        self.read_words(&words, Source::Environment)
    }

    /// Drops `-n`, `-q` and `-t`, for the sub-makes that remake a makefile.
    pub(crate) fn build_for_real(&mut self) {
        self.passed
            .retain(|(row, _)| !matches!(row.short, "n" | "q" | "t"));
    }

    /// Whether make would say which directory it enters.
    pub(crate) fn prints_directory(&self) -> bool {
        let implied = self.dialect().is_makepp() || self.changed_directory || self.graph.level > 0;
        self.show
            .print_directory
            .unwrap_or(implied && !self.show.silent)
    }

    /// The options for `MAKEFLAGS`: the letters, then the rest. `jobs` are the words for `-j`, once known.
    pub(crate) fn makeflags(&self, jobs: Option<&str>) -> Vec<u8> {
        let passed = || {
            self.passed
                .iter()
                .filter(|(row, _)| row.passing == Passing::Makeflags)
        };
        let is_letter = |row: &super::Row| row.value == Value::None && !row.short.is_empty();
        let mut flags: Vec<u8> = passed()
            .filter(|(row, _)| is_letter(row))
            .map(|(row, _)| row.short.as_bytes()[0])
            .collect();
        flags.extend((self.dialect().is_gnu() && self.prints_directory()).then_some(b'w'));
        flags.sort_by_key(|letter| (letter.to_ascii_lowercase(), letter.is_ascii_uppercase()));
        flags.extend(jobs.unwrap_or_default().bytes());
        for (row, value) in passed()
            .filter(|(row, _)| !is_letter(row) && (jobs.is_some() || row.value == Value::None))
        {
            let (spelling, joint) = if row.short.is_empty() || row.short == "E" {
                (format!("--{}", row.name()), "=")
            } else {
                (format!("-{}", row.short), "")
            };
            flags.push(b' ');
            escape_flag(
                &[
                    spelling.as_bytes(),
                    if value.is_some() {
                        joint.as_bytes()
                    } else {
                        b""
                    },
                    value
                        .as_deref()
                        .unwrap_or(if row.short == "O" { b"target" } else { b"" }),
                ]
                .concat(),
                &mut flags,
            );
        }
        flags
    }

    /// The options for sub-makes that make would not understand.
    pub(crate) fn own_flags(&self) -> Vec<Vec<u8>> {
        let word = |name: &str, value: Option<&[u8]>| {
            [
                &b"--"[..],
                name.as_bytes(),
                if value.is_some() { b"=" } else { b"" },
                value.unwrap_or_default(),
            ]
            .concat()
        };
        let passed = self
            .passed
            .iter()
            .filter(|(row, _)| row.passing == Passing::OwnFlags);
        let mut words: Vec<Vec<u8>> = passed
            .map(|(row, value)| {
                word(
                    row.name(),
                    value.as_deref().map(without_password).as_deref(),
                )
            })
            .collect();
        let shared = self
            .graph
            .repositories
            .iter()
            .filter(|_| !self.graph.isolated_recursion);
        words.extend(shared.map(|repository| {
            word(
                "repository",
                Some(&[&repository.at[..], b"=", &repository.source].concat()),
            )
        }));
        words.extend(
            self.dialect_asked
                .filter(|asked| asked.is_gnu())
                .map(|_| word("dialect", Some(b"gnu"))),
        );
        words
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_not_passed_on() {
        assert_eq!(without_password(b"grpc://me:hush@host:1"), b"grpc://host:1");
    }

    #[test]
    fn escaped_words_come_back() {
        let word = br"A=b c\d $(E)";
        let mut text = b"k ".to_vec();
        escape_flag(word, &mut text);
        assert_eq!(split(&text, false), [&b"k"[..], word]);
    }
}
