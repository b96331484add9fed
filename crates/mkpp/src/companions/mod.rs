//! makepp's companion programs, which links to this one stand for.

mod builtin;
mod clean;
mod graph;
mod info;
mod keys;
mod log;
mod log_files;
mod options;
mod perl;
mod replay;
mod standalone;

use crate::program::{COMPANIONS, Companion, MAKEPP_LINKS, Program};
use crate::views::output::print;
use builtin::commands::{command_named, command_within};
use mkpp_parser::{Error, Result};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

/// The companion that the program's name stands for, and what that calls itself.
pub(crate) fn called_as(program: &Program) -> Option<(Companion, &str)> {
    let name = program.name.as_str();
    if name == "mkpp" || MAKEPP_LINKS.contains(&name) || program.is_make() {
        return None;
    }
    if let Some((_, companion)) = COMPANIONS.iter().find(|(names, _)| names.contains(&name)) {
        return Some((*companion, name));
    }
    if command_named(name).is_some() {
        return Some((Companion::Builtin, name));
    }
    let leads_to = program.link_target()?;
    let command = command_within(name, leads_to.as_os_str().as_encoded_bytes())?;
    Some((Companion::Builtin, command))
}

/// Gives the exit status.
pub(crate) fn run(companion: Companion, name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    match companion {
        Companion::Clean => clean::run(name, arguments),
        Companion::Info => info::run(name, arguments),
        Companion::Log => log::run(name, arguments),
        Companion::Graph => graph::run(name, arguments),
        Companion::Replay => replay::run(name, arguments),
        Companion::Builtin => builtin::run(name, arguments),
        Companion::CacheControl => cache_control(name, arguments),
    }
}

fn cache_control(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    if matches!(arguments, [only] if only == b"-V" || only == b"--version") {
        return print(options::version(name));
    }
    let arguments: Vec<OsString> = arguments.iter().cloned().map(OsString::from_vec).collect();
    match mkpp_cache::control(&arguments, &mut std::io::stdout()) {
        Err(mkpp_cache::Error::Output(error)) if error.kind() == std::io::ErrorKind::BrokenPipe => {
            Ok(0)
        }
        done => done
            .map(|()| 0)
            .map_err(|error| Error::plain(error.to_string())),
    }
}
