//! `&uninstall`: undoes what an install log tells of.

use std::io::ErrorKind;

use bstr::ByteSlice;

use super::install_log::default_log;
use super::remove::{delete_and_announce, in_deletion_order, is_absence};
use crate::error::{Attempt, Result};
use crate::input::Input;
use crate::invocation::Invocation;
use crate::options::{Grammar, INPUT};

pub(crate) const UNINSTALL: Grammar = &[INPUT];

pub(crate) fn uninstall(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut logs: Vec<Input> = Input::all(&call.arguments.operands, call)?;
    if logs.is_empty() {
        logs = Input::all(&[default_log(call)], call)?;
    }
    let mut names: Vec<Vec<u8>> = Vec::new();
    for log in &logs {
        names.extend(
            log.read()?
                .lines()
                .filter_map(installed)
                .map(<[u8]>::to_vec),
        );
    }
    let mut outcome: Result<()> = Ok(());
    for name in in_deletion_order(call, &names) {
        match delete_and_announce(call, name) {
            Ok(()) => {}
            // What others have put into a directory keeps it.
            Err(error) if is_absence(&error) || error.kind() == ErrorKind::DirectoryNotEmpty => {}
            failure => outcome = outcome.and(failure.trying("delete", name)),
        }
    }
    outcome
}

/// The path that a line of the log says was created.
fn installed(line: &[u8]) -> Option<&[u8]> {
    let line: &[u8] = line
        .strip_suffix(b" symbolically")
        .unwrap_or(line)
        .strip_suffix(b"'")?;
    match line.strip_prefix(b"  ")?.split_once_str(" `")? {
        (b"create directory", name) => Some(name),
        (b"copy" | b"link" | b"move", names) => {
            let (before, _) = names.split_once_str("' to `/")?;
            names.get(before.len() + "' to `".len()..)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::installed;
    use crate::testing::Sandbox;

    #[test]
    fn only_what_was_installed_goes() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "A")]).exporting("INSTALL_LOG", "log");
        for line in [
            "install -d s/t k",
            "install -c a s/t",
            "install -r a k",
            "touch k/mine",
            "install --log=other -c a b",
        ] {
            sandbox.run(line);
        }
        sandbox.run("uninstall");
        assert_eq!(sandbox.tree(), "a b k/ k/mine log other");
        sandbox.run("uninstall -i 'cat other log'");
        assert_eq!(sandbox.tree(), "a k/ k/mine log other");
    }

    #[test]
    fn the_log_of_makepp_is_understood() {
        assert_eq!(
            installed(b"  link `../a' to `/e/i' symbolically"),
            Some(&b"/e/i"[..])
        );
        assert_eq!(installed(b"  set mode for `/e/i'"), None);
        assert_eq!(installed(b"Sun Dec 20 01:51:33 2026 [7252]"), None);
    }
}
