//! `makepp_build_cache_control`: creating, listing, cleaning and counting local caches.

mod arguments;
mod calendar;
mod clean;
mod create;
mod range;
mod show;
mod stats;

use std::ffi::OsString;
use std::io::Write;

use crate::error::Error;
use arguments::Arguments;

const USAGE: &str = include_str!("usage.txt");

/// Runs the command that `arguments` starts with (no program name), and prints to `out`.
pub fn control(arguments: &[OsString], out: &mut dyn Write) -> Result<(), Error> {
    let Some((command, rest)) = arguments.split_first() else {
        return Err(Error::Usage(format!(
            "a command is needed\n{}",
            USAGE.trim_end()
        )));
    };
    let asks_for_help: bool = arguments
        .iter()
        .take_while(|word| *word != "--")
        .any(|word| word == "--help" || word == "-?");
    if asks_for_help || command == "-h" {
        return out.write_all(USAGE.as_bytes()).map_err(Error::Output);
    }
    match command.to_str() {
        Some("create") => create::run(Arguments::new(rest), out),
        Some("clean") => clean::run(Arguments::new(rest), out),
        Some("show") => show::run(Arguments::new(rest), out),
        Some("stats") => stats::run(Arguments::new(rest), out),
        _ => Err(Error::Usage(format!(
            "unknown command `{}`: use create, clean, show or stats",
            command.display()
        ))),
    }
}
