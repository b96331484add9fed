//! `--complete`: what the completion scripts ask, so that no shell has to understand mkpp's
//! options.

use crate::options::dialect::read_invocation;
use crate::options::row::{Row, Value};
use crate::options::table::rows;
use crate::program::Program;
use crate::tools::targets;
use crate::views::output::print;
use bstr::ByteSlice;
use mkpp_parser::Result;

/// The status that sends a script to its own completion of options and files.
const NOT_OURS: u8 = 1;

/// The words of a line that is being typed. The last one may be empty, or inside open quotes.
fn words(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let home = std::env::var_os("HOME").unwrap_or_default();
    let closed = ["", "'", "\""].map(|quote| [line, b"x", quote.as_bytes()].concat());
    let mut words = closed
        .iter()
        .find_map(|line| mkpp_builtins::split_words(line).ok())?;
    words.last_mut()?.pop();
    for word in words.iter_mut().filter(|word| word.starts_with(b"~/")) {
        word.splice(..1, home.as_encoded_bytes().iter().copied());
    }
    Some(words)
}

/// The option at the end of `word`, if the next word is its value.
fn awaiting_value(word: &[u8]) -> Option<&'static Row> {
    let takes_value = |row: &&Row| row.needs_value();
    let by_letter = |letter: &u8| {
        rows()
            .filter(takes_value)
            .find(|row| row.short.as_bytes().contains(letter))
    };
    match word {
        [b'-', b'-', name @ ..] => rows().filter(takes_value).find(|row| row.is_named(name)),
        [b'-', flags @ .., last] if flags.iter().all(|flag| by_letter(flag).is_none()) => {
            by_letter(last)
        }
        _ => None,
    }
}

/// Prints each whole word that could replace the last one of `line`.
pub(crate) fn run(program: &Program, line: &[u8]) -> Result<u8> {
    let words = words(line).unwrap_or_default();
    let [_, earlier @ .., last] = &words[..] else {
        return Ok(NOT_OURS);
    };
    let (option, head) = match last
        .strip_prefix(b"--")
        .and_then(|rest| rest.split_once_str("="))
    {
        Some((name, _)) => (
            rows().find(|row| row.is_named(name)),
            &last[..name.len() + 3],
        ),
        None => (
            earlier.last().and_then(|word| awaiting_value(word)),
            &b""[..],
        ),
    };
    let choices = match option.map(|row| row.value) {
        Some(Value::Text(name) | Value::Optional(name))
            if name.contains('|') || name == "names" =>
        {
            name.replace('|', "\n")
        }
        None if last.starts_with(b"-") => return Ok(NOT_OURS),
        None | Some(Value::Optional("TARGET")) => {
            let Ok(mut invocation) = read_invocation(program, earlier) else {
                return Ok(NOT_OURS);
            };
            invocation.tools = Default::default();
            invocation.show = Default::default();
            invocation.goals.clear();
            invocation.graph.dump_makefile = None;
            let (typed, head) = (
                last[head.len()..].to_str_lossy().into_owned(),
                head.to_str_lossy().into_owned(),
            );
            return targets::run(invocation, &|name, _| {
                name.starts_with(&typed).then(|| format!("{head}{name}"))
            })
            .map(|_| 0);
        }
        Some(_) => return Ok(NOT_OURS),
    };
    let offers = choices
        .lines()
        .map(|choice| [head, choice.as_bytes(), b"\n"].concat());
    print(
        offers
            .filter(|offer| offer.starts_with(last))
            .collect::<Vec<_>>()
            .concat(),
    )
}
