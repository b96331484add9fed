//! The table of options in clap's terms.

use super::row::{Row, Value};
use super::table::SECTIONS;
use crate::policy::Policy;
use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use mkpp_parser::Dialect;
use std::ffi::OsString;

/// The id of the words that are no options.
pub(super) const OPERANDS: &str = "words";

/// What clap gives an option that has no value, since it keeps the order only of values.
/// No argument can hold this byte.
pub(super) const NO_VALUE: &str = "\0";

const ABOUT: &str = "Build what has changed, from a makepp or GNU makefile";

/// The option's names, and how it takes its value.
fn argument(row: &Row, letters: &str) -> Arg {
    let mut letters = letters.chars();
    let mut names = row.names();
    let argument = Arg::new(row.id())
        .short(letters.next())
        .short_aliases(letters)
        .long(names.next())
        .aliases(names);
    match row.value {
        Value::None => argument.num_args(0),
        Value::Text(name) | Value::Path(name) => argument
            .value_name(name)
            .num_args(1)
            .allow_hyphen_values(true),
        Value::Optional(name) => argument
            .value_name(name)
            .num_args(0..=1)
            .require_equals(true),
        Value::Number(name) => argument.value_name(name).num_args(0..=1),
    }
}

fn command() -> Command {
    Command::new("mkpp")
        .disable_help_flag(true)
        .disable_version_flag(true)
}

/// A command that keeps every use of `rows`, in order. Those that the words name are enough: to
/// define them all takes longer than a small build.
pub(super) fn parser(rows: &[&Row], dialect: Dialect) -> Command {
    let options = rows.iter().map(|row| {
        let argument = argument(row, row.letters(dialect));
        match row.value {
            Value::Text(_) | Value::Path(_) => argument,
            Value::None | Value::Optional(_) => argument.default_missing_value(NO_VALUE),
            // A number that follows has been joined to it, so the next word is never its value.
            Value::Number(_) => argument
                .default_missing_value(NO_VALUE)
                .require_equals(true),
        }
    });
    let keep_all = |argument: Arg| {
        argument
            .action(ArgAction::Append)
            .value_parser(value_parser!(OsString))
    };
    command()
        .no_binary_name(true)
        .args(options.chain([Arg::new(OPERANDS)]).map(keep_all))
}

fn documented_argument(row: &Row) -> Option<Arg> {
    let argument = match row.short_in {
        None => argument(row, row.short).help(row.help),
        Some(_) if row.names().next().is_none() => return None,
        // Two options share such a letter, which clap does not allow.
        Some(dialect) => {
            let dialect = Policy::of(dialect).name;
            argument(row, "").help(format!(
                "{} (-{} in the {dialect} dialect)",
                row.help, row.short
            ))
        }
    };
    let (Value::Text(name) | Value::Path(name) | Value::Optional(name) | Value::Number(name)) =
        row.value
    else {
        return Some(argument.action(ArgAction::SetTrue));
    };
    Some(match name {
        "DIR" => argument.value_hint(ValueHint::DirPath),
        "FILE" | "PATH" => argument.value_hint(ValueHint::AnyPath),
        _ if name.contains('|') => argument
            .value_parser(name.split('|').collect::<Vec<_>>())
            .hide_possible_values(true),
        _ => argument,
    })
}

/// Every option with its help, for `--help`, the manual page and the completion scripts.
pub(crate) fn documented() -> Command {
    let options = SECTIONS.iter().flat_map(|section| {
        let arguments = section.rows.iter().filter_map(documented_argument);
        arguments.map(|argument| argument.help_heading(section.heading))
    });
    let operands = Arg::new(OPERANDS)
        .value_name("TARGET")
        .num_args(0..)
        .help("A target to build, or NAME=VALUE to set a variable");
    command()
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .max_term_width(120)
        .arg(operands)
        .args(options)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::table::rows;

    #[test]
    fn no_two_options_of_a_dialect_clash() {
        for dialect in [Dialect::Gnu, Dialect::Makepp] {
            let can_be_named =
                |row: &&Row| row.names().next().is_some() || !row.letters(dialect).is_empty();
            parser(&rows().filter(can_be_named).collect::<Vec<_>>(), dialect).debug_assert();
        }
    }
}
