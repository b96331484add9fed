//! Applies a list of words to an invocation, and the files of options that they lead to.

use super::invocation::Invocation;
use super::parse::{Item, Parsed, parse};
use super::refusal::Refusal;
use super::row::{Applied, Row, Sequel, Value};
use super::spelling::{Source, Syntax};
use super::table::rows;
use crate::paths::{bytes, file_above};
use bstr::ByteSlice;
use mkpp_graph::{as_path, tidy};
use mkpp_parser::{SourceId, decode, parse_assignment};

/// How many files of options one command line may read, so that one that names itself ends.
const MAX_OPTION_FILES: usize = 200;

pub(super) fn read_words(
    invocation: &mut Invocation,
    words: &[Vec<u8>],
    source: Source,
) -> Applied {
    let dialect = invocation.graph.dialect;
    let ignored = invocation
        .variable("MAKEPP_IGNORE_OPTS")
        .unwrap_or_default();
    let Parsed { items, fault } = parse(
        words,
        Syntax {
            dialect,
            source,
            ignored,
        },
    );
    for item in items {
        match item {
            Item::Option(row, value) => {
                invocation.has_typed_jobs |= source == Source::Typed && row.id() == "jobs";
                apply(invocation, row, value)?
            }
            Item::Operand(word) if parse_assignment(&word, dialect).is_some() => {
                if let Some(level) = word.strip_prefix(b"MAKELEVEL=")
                    && invocation.policy().shows_level
                    && !invocation.has_read_makefiles
                {
                    invocation.graph.level = level.to_str_lossy().trim().parse().unwrap_or(0);
                }
                invocation.graph.assignments.push(word)
            }
            Item::Operand(word) if source == Source::Environment || word == b"-" => {}
            Item::Operand(word) if word.is_empty() => {
                return Err(Refusal::request("empty string invalid as file name"));
            }
            Item::Operand(word) => invocation.add_goal(&word),
        }
    }
    fault.map_or(Ok(()), Err)
}

fn apply(invocation: &mut Invocation, row: &Row, mut value: Option<Vec<u8>>) -> Applied {
    let is_make = invocation.program.is_make();
    if is_make && row.needs_value() && value.as_deref() == Some(b"") {
        let name = match row.short {
            "" => format!("--{}", row.id()),
            letter => format!("-{letter}"),
        };
        return Err(Refusal::usage(format!(
            "the '{name}' option requires a non-empty string argument"
        )));
    }
    let typed = value.clone().unwrap_or_default();
    if let (Value::Path(_), Some(path)) = (row.value, &mut value) {
        *path = invocation.absolute(path);
    }
    if let Some(option) = row.passed(value.as_deref()) {
        invocation.passed.add(option);
    }
    let value = value.unwrap_or_default();
    (row.apply)(invocation, &value).map_err(|refusal| match refusal {
        // make names a directory as it was typed.
        Refusal::File { fault, .. } if is_make => fault.within(&typed),
        other => other,
    })?;
    match row.sequel {
        None => Ok(()),
        Some(Sequel::RcFile) => read_rc_file(invocation),
        Some(Sequel::ArgumentsFile) => read_file(invocation, &value),
        // make has settled what `-R` implies before it reads a makefile.
        Some(Sequel::Flag(_))
            if invocation.has_read_makefiles && row.id() == "no-builtin-variables" =>
        {
            Ok(())
        }
        Some(Sequel::Flag(name)) => name(invocation)
            .and_then(|name| rows().find(|row| row.id() == name))
            .map_or(Ok(()), |row| apply(invocation, row, None)),
    }
}

/// Reads the nearest `.makepprc`, whose paths are relative to its own directory.
pub(super) fn read_rc_file(invocation: &mut Invocation) -> Applied {
    if invocation.program.is_make() {
        return Ok(());
    }
    let Some(file) = file_above(as_path(&invocation.directory), &[".makepprc"]) else {
        return Ok(());
    };
    let file = bytes(&file);
    if invocation.option_files.iter().any(|read| read == file) {
        return Ok(());
    }
    let home = tidy(&[file, b"/.."].concat());
    let outer = std::mem::replace(&mut invocation.directory, home.clone());
    read_file(invocation, file)?;
    if invocation.directory == home {
        invocation.directory = outer;
    }
    Ok(())
}

fn read_file(invocation: &mut Invocation, file: &[u8]) -> Applied {
    if invocation.option_files.len() >= MAX_OPTION_FILES {
        return Err(Refusal::usage("files of options name each other without end").within(file));
    }
    invocation.option_files.push(file.to_vec());
    words_of(file)
        .and_then(|words| read_words(invocation, &words, Source::Typed))
        .map_err(|refusal| refusal.within(file))
}

fn words_of(file: &[u8]) -> Result<Vec<Vec<u8>>, Refusal> {
    let content =
        std::fs::read(as_path(file)).map_err(|error| Refusal::unreadable(file, &error))?;
    let mut words = Vec::new();
    for line in decode(content, SourceId::default())?
        .replace("\\\n", " ")
        .lines()
    {
        let split = mkpp_builtins::split_words(line);
        words.extend(split.map_err(|error| Refusal::request(error.to_string()))?);
    }
    Ok(words)
}

/// Gives sub-makes the flag of this name, without applying it here.
pub(crate) fn pass_on(invocation: &mut Invocation, name: &str) {
    if let Some(option) = rows()
        .find(|row| row.id() == name)
        .and_then(|row| row.passed(None))
    {
        invocation.passed.add(option);
    }
}
