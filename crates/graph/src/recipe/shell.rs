//! Which shell a makefile's commands get.

use super::exports::exported_by_makefile;
use super::launch::Launcher;
use crate::context::Expand;
use crate::environment::Environment;
use crate::files::as_path;
use mkpp_parser::Result;
use mkpp_vars::{Known, words};
use std::sync::Arc;

/// The shell with its flags, unless that is `/bin/sh -c`.
fn unusual_shell(cx: &mut impl Expand) -> Result<Option<Vec<u8>>> {
    let (vars, policy) = (cx.variables(), &cx.policy().shell);
    let has_flags = policy.has_flags
        && vars
            .peek(Known::SHELLFLAGS)
            .is_some_and(|flags| flags.value.raw() != b"-c");
    let is_chosen = vars.was_assigned(Known::SHELL)
        && (!policy.must_be_exported || vars.is_exported(Known::SHELL));
    if !has_flags && !is_chosen {
        return Ok(None);
    }
    let shell = cx.expander().setting(Known::SHELL)?;
    let flags = if has_flags {
        cx.expander().setting(Known::SHELLFLAGS)?
    } else {
        b"-c".to_vec()
    };
    let shell = Some(shell.trim_ascii())
        .filter(|shell| !shell.is_empty())
        .unwrap_or(b"/bin/sh");
    Ok(Some([shell, b" ", flags.trim_ascii()].concat()).filter(|line| line != b"/bin/sh -c"))
}

/// What the makefile gives to `commands` in other ways than through their text.
pub(super) fn surroundings(
    cx: &mut impl Expand,
    commands: &[u8],
) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut found = Vec::from_iter(unusual_shell(cx)?.map(|shell| (b"SHELL".to_vec(), shell)));
    for dollar in memchr::memchr_iter(b'$', commands) {
        let rest = commands[dollar + 1..]
            .strip_prefix(b"{")
            .unwrap_or(&commands[dollar + 1..]);
        let name = &rest[..rest
            .iter()
            .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            .count()];
        if let Some(id) = exported_by_makefile(cx.variables(), name)
            && found.iter().all(|(known, _)| known != name)
        {
            found.push((name.to_vec(), cx.expander().value(id)?));
        }
    }
    Ok(found)
}

/// How to start a command, for the makefile and target being expanded.
pub(crate) fn launcher(cx: &mut impl Expand, environment: Arc<Environment>) -> Result<Launcher> {
    let line = unusual_shell(cx)?.unwrap_or_else(|| b"/bin/sh -c".to_vec());
    let policy = &cx.policy().shell;
    let direct =
        !policy.unusual_one_gets_all || matches!(&line[..], b"/bin/sh -c" | b"/bin/sh -ec");
    let shell = mkpp_builtins::split_words(&line)
        .unwrap_or_else(|_| words(&line).map(<[u8]>::to_vec).collect());
    let dir = as_path(&cx.files().absolute_dir(cx.dir())).to_owned();
    Ok(Launcher {
        dir,
        environment,
        shell,
        direct,
        make: policy
            .bypassed_like_make
            .then(|| cx.options().program.clone()),
    })
}
