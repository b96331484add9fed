//! makeppbuiltin: the `&` commands, from a shell.

pub(super) mod commands;

use super::options::{Options, operands};
use super::perl::{module_code, module_options};
use super::standalone::run_builtin;
use crate::paths::current_directory;
use crate::views::diagnostic::{Severity, render};
use crate::views::output::{print, remark};
use clap::Command;
use commands::{command_named, help, lacks_input, names};
use mkpp_parser::{Error, Result};

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let names: Vec<&str> = names().collect();
    let command = Command::new(name.to_owned())
        .about(format!(
            "Run one of makepp's & commands: {}",
            names.join(", ")
        ))
        .args(module_options())
        .arg(
            operands(
                "COMMAND",
                "The command and its words; COMMAND --help lists its options",
            )
            .num_args(1..)
            .trailing_var_arg(true),
        );
    let direct = command_named(name);
    let variable = direct.map_or("MAKEPPBUILTINFLAGS".into(), |_| {
        format!("{}FLAGS", name.to_uppercase())
    });
    let Some(options) = Options::read(
        command,
        &variable,
        if direct.is_some() { &[] } else { arguments },
    )?
    else {
        return Ok(0);
    };
    let mut words: Vec<Vec<u8>> = direct.map(Vec::from).into_iter().collect();
    words.extend(
        options
            .all("operands")
            .map(|word| word.as_encoded_bytes().to_vec()),
    );
    if direct.is_some() {
        words.extend_from_slice(arguments);
    }
    let first = words
        .first_mut()
        .ok_or_else(|| Error::plain("a command is needed").with_help("--help lists them"))?;
    if first.starts_with(b"&") {
        first.remove(0);
    }
    if let [command, option] = &words[..]
        && (option == b"--help" || option == b"-?")
        && let Some(help) = help(command)
    {
        return print(help);
    }
    if lacks_input(&words) {
        words.push(b"-".to_vec());
    }
    let done = run_builtin(&words, &current_directory()?, &module_code(&options), &[]);
    Ok(u8::from(
        done.inspect_err(|error| remark(&render(name, Severity::Error, error, None)))
            .is_err(),
    ))
}
