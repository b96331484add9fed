//! The lines of a rule's body.

use crate::error::Error;
use crate::line::{join_lines, recipe_text, strip_comment};
use crate::perl_block::{self, Place};
use crate::scanning::first_word;
use crate::source::{Cursor, Line, Source};
use crate::template::{Template, Text};

#[derive(Debug)]
pub enum Action {
    /// Expands to any number of shell or `&` commands, each with its prefixes.
    Command(Text),
    /// `perl { }`, after `prefixes` such as `@` and `ignore_error`.
    Perl {
        prefixes: Vec<u8>,
        code: Text,
        expand: bool,
    },
    /// Rule options on a line of their own.
    Options(Vec<Text>),
    /// Holds `$[ ]`, which must be expanded before the line is read again.
    Early,
    Invalid(Error),
}

pub(crate) fn parse(source: &Source, at: Cursor, prefix: u8) -> (Action, Cursor) {
    let dialect = source.dialect;
    let (raw, next) = source.logical_line(at);
    let start = source.span(at);
    if dialect.policy().verbatim_recipes {
        let body = raw
            .strip_prefix(&[prefix])
            .unwrap_or_else(|| raw.trim_ascii_start());
        let span = start.right(raw.len() - body.len());
        return (
            Action::Command(Template::new(recipe_text(body, prefix), span, dialect)),
            next,
        );
    }
    if let Some(perl) = perl(source, at) {
        return perl;
    }
    if source.awaits_early_expansion(raw) {
        return (Action::Early, next);
    }
    let joined = join_lines(raw, dialect);
    let line = Line {
        whole: &joined,
        start,
        dialect,
    };
    let text = joined.trim_ascii();
    match text.strip_prefix(b":").filter(|rest| names_an_option(rest)) {
        Some(options) => (
            Action::Options(line.split_at_colons(&strip_comment(options, dialect))),
            next,
        ),
        None => (Action::Command(line.text(text)), next),
    }
}

/// The usual name of the rule option that `word` spells. Hyphens and underscores do not count.
pub fn rule_option_named(word: &[u8]) -> Option<&'static str> {
    const OPTIONS: [&str; 14] = [
        "build_cache",
        "build_check",
        "dispatch",
        "env",
        "foreach",
        "include",
        "last_chance",
        "multiple_rules_ok",
        "parser",
        "quickscan",
        "remote",
        "scanner",
        "signature",
        "smartscan",
    ];
    const OTHER_NAMES: [(&str, &str); 2] = [("environment", "env"), ("command_parser", "parser")];
    let counts = |byte: &&u8| !b"-_".contains(byte);
    let names = OPTIONS.map(|name| (name, name)).into_iter();
    names
        .chain(OTHER_NAMES)
        .find(|(name, _)| {
            let letters = name.as_bytes().iter().filter(counts);
            word.first() == name.as_bytes().first() && letters.eq(word.iter().filter(counts))
        })
        .map(|(_, usual)| usual)
}

/// Whether the text after a colon is a rule option, and not a pattern's dependencies or the shell's `:`.
pub fn names_an_option(text: &[u8]) -> bool {
    let mut words = text
        .trim_ascii_start()
        .split(|&byte| byte.is_ascii_whitespace() || byte == b':');
    words.next().and_then(rule_option_named).is_some()
}

fn perl(source: &Source, at: Cursor) -> Option<(Action, Cursor)> {
    let (raw, next) = source.physical_line(at)?;
    let mut rest = raw;
    loop {
        rest = rest.trim_ascii_start();
        rest = match (rest, first_word(rest)) {
            ([b'@' | b'-', tail @ ..], _) | (_, (b"noecho" | b"ignore_error", tail)) => tail,
            _ => break,
        };
    }
    let head = rest
        .strip_prefix(b"makeperl")
        .or_else(|| rest.strip_prefix(b"perl"))?
        .trim_ascii_start();
    let opener = if head.is_empty() {
        source.physical_line(next)?.0.trim_ascii_start()
    } else {
        head
    };
    if !opener.starts_with(b"{") {
        return None;
    }
    let span = source.span(at);
    let Some((code, after)) = perl_block::braced(source, head, next, Place::Action) else {
        return Some((
            Action::Invalid(Error::new(span, "this Perl block has no closing brace")),
            next,
        ));
    };
    let prefixes = raw[..raw.len() - rest.len()].to_vec();
    let code = Template::new(code, span, source.dialect);
    Some((
        Action::Perl {
            prefixes,
            code,
            expand: rest.starts_with(b"make"),
        },
        after,
    ))
}
