//! `&rm`.

use std::cmp::Reverse;
use std::io::ErrorKind;

use crate::disk::{delete, is_real_directory};
use crate::error::{Attempt, Result, quoted};
use crate::invocation::Invocation;
use crate::options::{FORCE, Grammar, flag};

// `--metainfo` has nothing to add: the record of a missing file is never believed.
pub(crate) const RM: Grammar = &[&[flag(b'm', &["metainfo"])], FORCE];

pub(crate) fn rm(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut outcome: Result<()> = Ok(());
    for name in in_deletion_order(call, &call.arguments.operands) {
        match delete_and_announce(call, name) {
            Ok(()) => {}
            Err(error) if call.arguments.has("force") && is_absence(&error) => {}
            failure => outcome = outcome.and(failure.trying("delete", name)),
        }
    }
    outcome
}

pub(super) fn delete_and_announce(
    call: &mut Invocation<'_, '_>,
    name: &[u8],
) -> std::io::Result<()> {
    let path = call.path(name);
    let kind: &str = if is_real_directory(&path) {
        "directory "
    } else {
        ""
    };
    delete(&path)?;
    call.announce(format_args!("delete {kind}{}", quoted(name)));
    Ok(())
}

pub(super) fn is_absence(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Files as given, then directories from the deepest up.
pub(super) fn in_deletion_order<'a>(
    call: &Invocation<'_, '_>,
    names: &'a [Vec<u8>],
) -> Vec<&'a [u8]> {
    let mut names: Vec<&[u8]> = names.iter().map(Vec::as_slice).collect();
    names.sort_by_cached_key(|name| {
        let path = call.path(name);
        is_real_directory(&path)
            .then(|| Reverse(path.canonicalize().unwrap_or(path).components().count()))
    });
    names
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn directories_go_last_and_only_when_empty() {
        let sandbox: Sandbox = Sandbox::with(&[("t/in/f", ""), ("full/f", "")]);
        sandbox.run("ln -s full link");
        sandbox.run("rm -m t t/in t/in/f link");
        sandbox.fail("rm -f full");
        assert_eq!(sandbox.tree(), "full/ full/f");
    }

    #[test]
    fn only_force_excuses_absence() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "")]);
        assert_eq!(sandbox.run("rm -f absent a/below ''"), "");
        assert!(
            sandbox
                .fail("rm absent a")
                .starts_with("could not delete `absent'")
        );
        assert_eq!(sandbox.tree(), "");
    }
}
