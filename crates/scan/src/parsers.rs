//! The parsers that a makefile can name, and its registrations of them.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use regex::bytes::{Regex, RegexBuilder};

use crate::path::base_name;

/// A way to read a command's arguments.
#[derive(Clone, Hash, Debug, PartialEq, Eq)]
pub enum Parser {
    /// Nothing is a dependency, not even the program.
    None,
    /// Only the program is a dependency.
    Generic,
    /// A wrapper: the real command follows its options.
    SkipWord,
    Shell,
    C,
    Gcc,
    Esql,
    Swig,
    Vcs,
    /// A Perl parser, by name.
    External(Vec<u8>),
}

impl Parser {
    /// The built-in parser or parser class of that name; `-` and `_` are alike.
    pub fn from_name(name: &[u8]) -> Option<Parser> {
        let name = name.strip_prefix(b"Mpp::CommandParser::").unwrap_or(name);
        let name: Vec<u8> = name
            .iter()
            .map(|&byte| if byte == b'-' { b'_' } else { byte })
            .collect();
        Some(match &name[..] {
            b"none" => Self::None,
            b"Mpp::CommandParser" => Self::Generic,
            b"skip_word" => Self::SkipWord,
            b"shell" => Self::Shell,
            b"c_compilation" => Self::C,
            b"gcc_compilation" | b"Gcc" => Self::Gcc,
            b"esql_compilation" | b"Esql" => Self::Esql,
            b"swig" | b"Swig" => Self::Swig,
            b"vcs_compilation" | b"Vcs" => Self::Vcs,
            _ => return None,
        })
    }
}

/// A declarative scanner.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub(crate) regex: Regex,
    pub(crate) search_path: Vec<Vec<u8>>,
}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.regex.as_str(), &self.search_path).hash(state);
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.regex.as_str() == other.regex.as_str() && self.search_path == other.search_path
    }
}

impl Eq for Pattern {}

#[derive(Clone, Hash, Debug)]
pub(crate) enum Registration {
    Parser(Parser),
    Pattern(Rc<Pattern>),
}

/// A makefile's registrations, which go before the built-in table.
#[derive(Clone, Default, Hash, Debug)]
pub struct Parsers {
    commands: BTreeMap<Vec<u8>, Registration>,
    suffixes: BTreeMap<Vec<u8>, Vec<Vec<u8>>>,
}

impl Parsers {
    pub fn register(&mut self, command: &[u8], parser: Parser) {
        self.commands
            .insert(command.to_vec(), Registration::Parser(parser));
    }

    /// Makes the operands of `command` that end in `suffix` count as sources.
    pub fn register_suffix(&mut self, command: &[u8], suffix: &[u8]) {
        self.suffixes
            .entry(command.to_vec())
            .or_default()
            .push(suffix.to_vec());
    }

    /// Scans the operands of `command` with `regex`, whose first matching group is an included name.
    ///
    /// The name is looked up beside the includer, in the command's `-I` directories, then in `search_path`.
    pub fn register_pattern(
        &mut self,
        command: &[u8],
        regex: &[u8],
        search_path: Vec<Vec<u8>>,
    ) -> Result<(), String> {
        let text = str::from_utf8(regex)
            .map_err(|_| "the pattern is not UTF-8; write other bytes as \\xNN")?;
        let regex = RegexBuilder::new(text)
            .unicode(false)
            .multi_line(true)
            .build()
            .map_err(|error| error.to_string())?;
        if regex.captures_len() < 2 {
            return Err("the pattern needs a group, (...), around the included name".into());
        }
        self.commands.insert(
            command.to_vec(),
            Registration::Pattern(Rc::new(Pattern { regex, search_path })),
        );
        Ok(())
    }

    pub(crate) fn registration(&self, command: &[u8]) -> Option<&Registration> {
        by_command(&self.commands, command)
    }

    pub(crate) fn suffixes(&self, command: &[u8]) -> &[Vec<u8>] {
        by_command(&self.suffixes, command).map_or(&[], Vec::as_slice)
    }
}

fn by_command<'a, T>(table: &'a BTreeMap<Vec<u8>, T>, command: &[u8]) -> Option<&'a T> {
    table.get(command).or_else(|| table.get(base_name(command)))
}

#[cfg(test)]
mod tests {
    use super::{Parser, Parsers};

    #[test]
    fn names_and_classes() {
        assert_eq!(Parser::from_name(b"skip-word"), Some(Parser::SkipWord));
        assert_eq!(
            Parser::from_name(b"Mpp::CommandParser::Gcc"),
            Some(Parser::Gcc)
        );
        assert_eq!(Parser::from_name(b"mine"), None);
    }

    #[test]
    fn bad_patterns_are_explained() {
        let register = |regex: &[u8]| Parsers::default().register_pattern(b"x", regex, Vec::new());
        assert!(register(b"use \\w+").unwrap_err().contains("group"));
        assert!(register(b"use (").unwrap_err().contains("unclosed"));
    }
}
