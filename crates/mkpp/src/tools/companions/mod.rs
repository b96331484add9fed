//! makepp's companion programs, which links to this one stand for.

mod builtin;
mod clean;
mod graph;
mod info;
mod keys;
mod log;
mod options;
mod perl;
mod replay;
mod standalone;

use crate::program::Program;
use mkpp_parser::{Error, Result};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

/// Takes the name that it was called by, and gives the exit status.
type Companion = fn(&str, &[Vec<u8>]) -> Result<u8>;

pub(super) const COMPANIONS: [([&str; 2], Companion); 7] = [
    (["makeppclean", "mppc"], clean::run),
    (["makeppinfo", "mppi"], info::run),
    (["makepplog", "mppl"], log::run),
    (["makeppgraph", "mppg"], graph::run),
    (["makeppreplay", "mppr"], replay::run),
    (["makeppbuiltin", "mppb"], builtin::run),
    (["makepp_build_cache_control", "mppbcc"], cache_control),
];

pub(super) fn named(name: &str) -> Option<Companion> {
    let listed = COMPANIONS
        .iter()
        .find(|(names, _)| names.contains(&name))
        .map(|(_, companion)| *companion);
    listed.or_else(|| builtin::command_named(name).map(|_| builtin::run as Companion))
}

/// The `&` command of a link that leads to makeppbuiltin under a name of its own.
pub(super) fn linked_command(program: &Program) -> Option<&'static str> {
    if ["mkpp", "makepp", "mpp"].contains(&&program.name[..]) || program.is_make() {
        return None;
    }
    builtin::command_within(
        &program.name,
        program.link_target()?.as_os_str().as_encoded_bytes(),
    )
}

pub(super) fn cache_control(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    if matches!(arguments, [only] if only == b"-V" || only == b"--version") {
        return super::print(options::version(name));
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
