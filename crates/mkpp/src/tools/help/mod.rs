//! `--help`, the manual page and the completion scripts, all from the table of options.

pub(super) mod complete;

use crate::options::definition::documented;
use crate::options::row::{Row, Value};
use crate::options::table::rows;
use clap_complete::Shell;
use mkpp_parser::{Error, Result};

const DESCRIPTION: &str = "mkpp brings each TARGET up to date, \
    or the makefile's first target if none is named. \
    It rebuilds a file when the content of something that it was made from \
    has changed, or its command. \
    Headers and libraries are found by scanning the commands. \
    A file named Makeppfile or RootMakeppfile is read as makepp would read it, \
    and a Makefile as GNU make would, unless it has syntax that only makepp has.";

pub(super) fn help(program: &str) -> String {
    documented()
        .bin_name(program.to_owned())
        .render_help()
        .to_string()
}

pub(super) fn manual() -> Result<Vec<u8>> {
    let page = clap_mangen::Man::new(documented().long_about(DESCRIPTION));
    let mut text = Vec::new();
    let mut render = || {
        page.render_title(&mut text)?;
        page.render_name_section(&mut text)?;
        // The generated synopsis would list every option.
        text.extend_from_slice(
            b".SH SYNOPSIS\n\\fBmkpp\\fR [\\fIOPTION\\fR]... \
              [\\fINAME\\fR=\\fIVALUE\\fR]... [\\fITARGET\\fR]...\n",
        );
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
    clap_complete::generate(shell, &mut documented(), "mkpp", &mut script);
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
        documented().debug_assert();
        let help = help("mkpp");
        for name in rows().filter_map(|row| row.names().next()) {
            assert!(help.contains(&format!("--{name}")), "{name}");
        }
    }
}
