//! `&chmod`, `&mkdir` and `&touch`.

use std::fs::{self, File, Permissions};
use std::io;
use std::path::PathBuf;

use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW};

use super::parse_mode;
use crate::disk::forcing;
use crate::error::{Attempt, Result, quoted, usage};
use crate::invocation::Invocation;
use crate::options::{FORCE, Grammar, flag, valued};

pub(crate) const MKDIR: Grammar = &[
    &[valued(b'm', &["mode"]), flag(b'p', &["parent", "parents"])],
    FORCE,
];

pub(crate) fn chmod(call: &mut Invocation<'_, '_>) -> Result<()> {
    let Some((mode, names)) = call.arguments.operands.split_first() else {
        return usage("a mode is needed");
    };
    let mode: Permissions = parse_mode(mode)?;
    names
        .iter()
        .try_for_each(|name| set_mode(call, name, &mode))
}

pub(super) fn set_mode(
    call: &mut Invocation<'_, '_>,
    name: &[u8],
    mode: &Permissions,
) -> Result<()> {
    fs::set_permissions(call.path(name), mode.clone()).trying("set the mode of", name)?;
    call.announce(format_args!("set mode for {}", quoted(name)));
    Ok(())
}

pub(crate) fn touch(call: &mut Invocation<'_, '_>) -> Result<()> {
    // Unlike an explicit time, "now" needs no ownership and comes from the file system's clock.
    let now: Timespec = Timespec {
        tv_sec: 0,
        tv_nsec: UTIME_NOW,
    };
    let times: Timestamps = Timestamps {
        last_access: now,
        last_modification: now,
    };
    for name in &call.arguments.operands {
        let path: PathBuf = call.path(name);
        if path.exists() {
            let renewed = rustix::fs::utimensat(CWD, &path, &times, AtFlags::empty());
            renewed.map_err(io::Error::from).trying("touch", name)?;
            call.announce(format_args!("update timestamp on {}", quoted(name)));
        } else {
            File::options()
                .create(true)
                .append(true)
                .open(&path)
                .trying("create", name)?;
            call.announce(format_args!("create {}", quoted(name)));
        }
    }
    Ok(())
}

pub(crate) fn mkdir(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mode: Option<Permissions> = call.arguments.value("mode").map(parse_mode).transpose()?;
    let parents = if call.arguments.has("parent") {
        Parents::Create
    } else {
        Parents::MustExist
    };
    for name in &call.arguments.operands {
        let mut created: Vec<&[u8]> = Vec::new();
        make_directory(call, name, parents, &mut created)?;
        if let Some(mode) = &mode {
            // Deepest first, since the mode may bar the way down.
            created
                .iter()
                .rev()
                .try_for_each(|name| set_mode(call, name, mode))?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parents {
    Create,
    MustExist,
}

/// Makes sure of a directory, and adds those that had to be made to `created`.
pub(super) fn make_directory<'a>(
    call: &mut Invocation<'_, '_>,
    name: &'a [u8],
    parents: Parents,
    created: &mut Vec<&'a [u8]>,
) -> Result<()> {
    let slashes = (1..name.len()).filter(|&at| parents == Parents::Create && name[at] == b'/');
    for step in slashes.map(|at| &name[..at]).chain([name]) {
        let path: PathBuf = call.path(step);
        let create = || match fs::create_dir(&path) {
            Err(_) if path.is_dir() => Ok(false),
            result => result.map(|()| true),
        };
        if forcing(call.arguments.has("force"), &path, create)
            .trying("create the directory", step)?
        {
            call.announce(format_args!("create directory {}", quoted(step)));
            created.push(step);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use crate::testing::Sandbox;

    #[test]
    fn mkdir_makes_parents_and_replaces_files_on_request() {
        let sandbox: Sandbox = Sandbox::with(&[("file", "")]);
        sandbox.fail("mkdir p/q");
        sandbox.fail("mkdir file");
        sandbox.run("mkdir -pm 770 p//q/");
        sandbox.run("mkdir -f file p");
        assert_eq!(sandbox.tree(), "file/ p/ p/q/");
        assert_eq!((sandbox.mode("p"), sandbox.mode("p/q")), (0o770, 0o770));
    }

    #[test]
    fn touch_creates_or_renews() {
        let sandbox: Sandbox = Sandbox::with(&[("old", "kept")]);
        let old = std::fs::File::open(sandbox.dir().join("old")).unwrap();
        old.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert!(
            sandbox
                .run("touch -v new old")
                .starts_with("touch: create `new'\n")
        );
        assert_ne!(
            old.metadata().unwrap().modified().unwrap(),
            SystemTime::UNIX_EPOCH
        );
        assert_eq!(sandbox.read("old") + &sandbox.read("new"), "kept");
    }

    #[test]
    fn chmod_takes_only_octal_modes() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "")]);
        sandbox.run("chmod 0640 a");
        assert!(sandbox.fail("chmod u+x a").contains("octal"));
        sandbox.fail("chmod 700 ''");
        assert_eq!(sandbox.mode("a"), 0o640);
    }
}
