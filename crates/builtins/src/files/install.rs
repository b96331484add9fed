//! `&install`.

use std::ffi::OsStr;
use std::fs::Permissions;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::Stdio;

use super::install_log::Log;
use super::parse_mode;
use super::place::{Existing, Method, located};
use super::simple::{Parents, make_directory, set_mode};
use super::transfer::{RESOLVE, SYMBOLIC, pairs, symbolic_method, transfer, wording};
use crate::error::{Attempt, Result};
use crate::invocation::Invocation;
use crate::options::{Arguments, Grammar, flag, long_valued, valued};
use crate::shell::Shell;

pub(crate) const INSTALL: Grammar = &[&[
    flag(b'c', &["copy"]),
    flag(b'd', &["directory"]),
    valued(b'g', &["group"]),
    flag(b'l', &["link"]),
    long_valued(&["log", "logfile"]),
    valued(b'm', &["mode"]),
    valued(b'o', &["owner"]),
    flag(b'r', RESOLVE),
    flag(b'S', SYMBOLIC),
    flag(b's', &["strip"]),
]];

pub(crate) fn install(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mode: Permissions = call
        .arguments
        .value("mode")
        .map_or(Ok(Permissions::from_mode(0o755)), parse_mode)?;
    let mut log: Log = Log::open(call)?;
    if call.arguments.has("directory") {
        install_directories(call, &mode, &mut log)
    } else {
        install_files(call, &mode, &mut log)
    }
}

fn install_directories(
    call: &mut Invocation<'_, '_>,
    mode: &Permissions,
    log: &mut Log,
) -> Result<()> {
    for name in &call.arguments.operands {
        let mut created: Vec<&[u8]> = Vec::new();
        let made: Result<()> = make_directory(call, name, Parents::Create, &mut created);
        for name in &created {
            log.record(b"create directory", &call.path(name), "")?;
        }
        made?;
        set_ownership(call, name)?;
        record_ownership(call, name, log)?;
        if call.arguments.has("mode") && created.is_empty() {
            set_mode(call, name, mode)?;
        }
        created
            .iter()
            .rev()
            .try_for_each(|name| set_mode(call, name, mode))?;
    }
    Ok(())
}

fn install_files(call: &mut Invocation<'_, '_>, mode: &Permissions, log: &mut Log) -> Result<()> {
    let arguments: &Arguments = call.arguments;
    let methods: &[Method] = match symbolic_method(call) {
        Some(method) => &[method],
        None if arguments.has("link") => &[Method::HardLink, Method::Copy],
        None if arguments.has("copy") => &[Method::Copy],
        None => &[Method::Move],
    };
    let mut installed: Vec<Vec<u8>> = Vec::new();
    for (source, destination) in pairs(call)? {
        let (verb, manner) = wording(transfer(
            call,
            source,
            &destination,
            methods,
            Existing::Replace,
        )?);
        log.record(
            &[verb.as_bytes(), b" `", source, b"' to"].concat(),
            &call.path(&destination),
            manner,
        )?;
        if arguments.has("strip") {
            run_tool(call, "strip", &[], &destination)?;
        }
        // A literal link may lead to something that is installed later.
        if call.path(&destination).exists() {
            // The owner comes first, since changing it clears the set-id bits.
            set_ownership(call, &destination)?;
            set_mode(call, &destination, mode)?;
            installed.push(destination);
        }
    }
    for name in &installed {
        log.record(b"set mode for", &call.path(name), "")?;
    }
    installed
        .iter()
        .try_for_each(|name| record_ownership(call, name, log))
}

/// The log has numbers, however the owner and group were named.
fn record_ownership(call: &Invocation<'_, '_>, name: &[u8], log: &mut Log) -> Result<()> {
    let path: PathBuf = call.path(name);
    let metadata = path.metadata().trying("examine", name)?;
    let parts: Vec<String> = [("owner", metadata.uid()), ("group", metadata.gid())]
        .iter()
        .filter(|(option, _)| call.arguments.has(option))
        .map(|(option, id)| format!("{option} {id}"))
        .collect();
    if parts.is_empty() {
        return Ok(());
    }
    log.record(
        format!("set {} for", parts.join(" and ")).as_bytes(),
        &path,
        "",
    )
}

/// The system's tools know every source of user names, which a static binary cannot.
fn set_ownership(call: &mut Invocation<'_, '_>, name: &[u8]) -> Result<()> {
    for (option, tool) in [("owner", "chown"), ("group", "chgrp")] {
        if let Some(who) = call.arguments.value(option) {
            run_tool(
                call,
                tool,
                &[OsStr::new("--"), OsStr::from_bytes(who)],
                name,
            )?;
        }
    }
    Ok(())
}

fn run_tool(
    call: &mut Invocation<'_, '_>,
    tool: &str,
    options: &[&OsStr],
    name: &[u8],
) -> Result<()> {
    let path: PathBuf = located(&call.path(name));
    let arguments: Vec<&OsStr> = [options, &[path.as_os_str()]].concat();
    let shell: Shell = Shell::start(
        format!("{tool} \"$@\"").as_bytes(),
        &arguments,
        Stdio::null(),
        call.context,
    )?;
    shell
        .finish(call.context.stdout, call.context.stderr)?
        .require_success()
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn files_are_moved_copied_or_linked() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "A"), ("m", "M")]);
        for line in [
            "-dm 750 s/t",
            "m s",
            "-c -m 600 a s/c",
            "-l a s/l",
            "-r a s/r",
            "-S later s/y",
        ] {
            sandbox.run(&format!("install {line}"));
        }
        assert_eq!(
            sandbox.tree(),
            ".install_log a s/ s/c s/l s/m s/r>../a s/t/ s/y>later"
        );
        assert_eq!(
            ["s/t", "s/m", "s/c"].map(|name| sandbox.mode(name)),
            [0o750, 0o755, 0o600]
        );
        assert!(sandbox.are_linked("a", "s/l"));
    }

    #[test]
    fn a_copy_leaves_other_names_of_the_old_file_alone() {
        let sandbox: Sandbox = Sandbox::with(&[("new", "new"), ("old", "old")]);
        sandbox.run("ln old installed");
        sandbox.run("install -c new installed");
        assert_eq!(sandbox.read("old") + &sandbox.read("installed"), "oldnew");
    }

    #[test]
    fn ownership_and_stripping_report_failure() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "not a program")]);
        let (user, group) = (
            rustix::process::getuid().as_raw(),
            rustix::process::getgid().as_raw(),
        );
        sandbox.run(&format!("install -c -o {user} -g {group} a b"));
        assert!(
            sandbox
                .fail("install -c -o no-such-user a b")
                .contains("chown")
        );
        assert!(sandbox.fail("install -cs a b").contains("strip"));
    }
}
