//! `--help`, the manual page and the completion scripts, all from the table of options.

mod complete;

pub(super) use complete::run as complete;

use crate::cli::{Group, Row, Value, rows};
use clap::{Arg, ArgAction, Command, ValueHint};
use clap_complete::Shell;
use mkpp_parser::{Error, Result};

const HEADINGS: [(Group, &str); 7] = [
    (Group::Tools, "Asking, cleaning and installing"),
    (Group::Running, "Running actions"),
    (Group::Makefiles, "Reading makefiles"),
    (Group::Deciding, "Deciding what to rebuild"),
    (Group::Output, "Following a build"),
    (Group::Limiting, "Keeping to a part of the tree"),
    (Group::Sharing, "Repositories, caches and remote execution"),
];

const ABOUT: &str = "Build what has changed, from a makepp or GNU makefile";
const DESCRIPTION: &str = "mkpp brings each TARGET up to date, or the makefile's first target if none is named. \
    It rebuilds a file when the content of something that it was made from has changed, or its command. \
    Headers and libraries are found by scanning the commands. \
    A file named Makeppfile or RootMakeppfile is read as makepp would read it, \
    and a Makefile as GNU make would, unless it has syntax that only makepp has.";

fn argument(row: &Row) -> Option<Arg> {
    let mut argument = Arg::new(if row.long.is_empty() {
        row.short
    } else {
        row.name()
    });
    let mut letters = row.short.chars();
    let mut help = row.help.to_owned();
    match row.short_in {
        _ if row.long.is_empty() && row.short_in.is_some() => return None,
        // Two options share such a letter, which clap does not allow.
        Some(dialect) => {
            help += &format!(
                " (-{} in the {} dialect)",
                row.short,
                if dialect.is_gnu() { "GNU" } else { "makepp" }
            )
        }
        None => argument = argument.short(letters.next()).short_aliases(letters),
    }
    if !row.long.is_empty() {
        argument = argument
            .long(row.name())
            .aliases(row.long.split(' ').skip(1));
    }
    argument = argument.help(help);
    let (name, optional) = match row.value {
        Value::None => return Some(argument.action(ArgAction::SetTrue)),
        Value::Text(name) | Value::Path(name) => (name, false),
        Value::Optional(name) | Value::Number(name) => (name, true),
    };
    let joined = matches!(row.value, Value::Optional(_));
    argument = argument
        .value_name(name)
        .num_args(usize::from(!optional)..=1)
        .require_equals(joined);
    Some(match name {
        "DIR" => argument.value_hint(ValueHint::DirPath),
        "FILE" | "PATH" => argument.value_hint(ValueHint::AnyPath),
        _ if name.contains('|') => argument
            .value_parser(name.split('|').collect::<Vec<_>>())
            .hide_possible_values(true),
        _ => argument,
    })
}

/// Built only here, since it takes longer than a small build does.
fn command() -> Command {
    let options = HEADINGS.iter().flat_map(|&(group, heading)| {
        rows()
            .filter(move |row| row.group == group)
            .filter_map(argument)
            .map(move |own| own.help_heading(heading))
    });
    let targets = Arg::new("words")
        .value_name("TARGET")
        .num_args(0..)
        .help("A target to build, or NAME=VALUE to set a variable");
    Command::new("mkpp")
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .max_term_width(120)
        .arg(targets)
        .args(options)
}

pub(super) fn help(program: &str) -> String {
    command()
        .bin_name(program.to_owned())
        .render_help()
        .to_string()
}

pub(super) fn manual() -> Result<Vec<u8>> {
    let page = clap_mangen::Man::new(command().long_about(DESCRIPTION));
    let mut text = Vec::new();
    let mut render = || {
        page.render_title(&mut text)?;
        page.render_name_section(&mut text)?;
        // The generated synopsis would list every option.
        text.extend_from_slice(b".SH SYNOPSIS\n\\fBmkpp\\fR [\\fIOPTION\\fR]... [\\fINAME\\fR=\\fIVALUE\\fR]... [\\fITARGET\\fR]...\n");
        page.render_description_section(&mut text)?;
        page.render_options_section(&mut text)
    };
    render().map_err(|error| Error::plain(error.to_string()))?;
    text.extend_from_slice(include_bytes!("closing.roff"));
    Ok(text)
}

/// The option whose long name follows `mark` in a line of a completion script.
fn row_of(line: &str, mark: &str) -> Option<&'static Row> {
    let name = line.split_once(mark)?.1.split([' ', '=']).next()?;
    rows().find(|row| row.is_named(name.as_bytes()))
}

fn takes_joined(line: &str) -> bool {
    row_of(line, "'--").is_some_and(|row| matches!(row.value, Value::Optional(_)))
}

/// clap's script completes the options; targets are asked of `mkpp --complete`.
pub(super) fn completion(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "mkpp", &mut script);
    let script = String::from_utf8_lossy(&script);
    match shell {
        Shell::Zsh => {
            let with_targets = |line: &str| match line.starts_with("'*::words") {
                true => "'*:target:_mkpp_targets' \\\n".to_owned(),
                // The file calls the function at its end, so ours must come before.
                false if line == "_mkpp() {" => {
                    format!("{}\n{line}\n", include_str!("targets.zsh"))
                }
                false => format!(
                    "{}\n",
                    line.replace("::TARGET:_default", "::TARGET:_mkpp_targets")
                        .replace("=[", if takes_joined(line) { "=-[" } else { "=[" })
                ),
            };
            script.lines().map(with_targets).collect()
        }
        Shell::Fish => {
            // clap has an optional value take the next word, which is a target.
            let optional = |line: &str| match row_of(line, "-l ").map(|row| row.value) {
                Some(Value::Optional("TARGET")) => line.replace(
                    "' -r",
                    "' -f -a '(__mkpp_targets | string replace -r -- \"^--[a-z]+=\" \"\")'",
                ),
                Some(Value::Optional(_) | Value::Number(_)) => line.replace("' -r", "'"),
                _ => line.to_owned(),
            };
            format!(
                "{}\n\n{}",
                script.lines().map(optional).collect::<Vec<_>>().join("\n"),
                include_str!("targets.fish")
            )
        }
        _ => format!("{script}\n{}", include_str!("targets.bash")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_long_option_is_in_the_help() {
        command().debug_assert();
        let help = help("mkpp");
        for row in rows().filter(|row| !row.long.is_empty()) {
            assert!(
                help.contains(&format!("--{}", row.name())),
                "{}",
                row.name()
            );
        }
    }
}
