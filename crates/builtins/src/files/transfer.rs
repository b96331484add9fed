//! `&cp`, `&ln` and `&mv`.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::place::{Existing, Method, Placement};
use crate::disk::parent_of;
use crate::error::{Attempt, Result, quoted, usage};
use crate::invocation::Invocation;
use crate::options::{FORCE, Grammar, flag};

pub(super) const SYMBOLIC: &[&str] = &["symbolic", "symbolic-link", "symlink"];
pub(super) const RESOLVE: &[&str] = &[
    "resolve",
    "resolve-symbolic",
    "resolve-symbolic-link",
    "resolve-symlink",
];

pub(crate) const CP: Grammar = &[&[flag(b'l', &["link"]), flag(b's', SYMBOLIC)], FORCE];
pub(crate) const LN: Grammar = &[&[flag(b'r', RESOLVE), flag(b's', SYMBOLIC)], FORCE];
pub(crate) const MV: Grammar = &[FORCE];

pub(crate) fn cp(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut methods: Vec<Method> = Vec::new();
    methods.extend(call.arguments.has("link").then_some(Method::HardLink));
    methods.extend(
        call.arguments
            .has("symbolic")
            .then_some(Method::ResolvedLink),
    );
    methods.push(Method::Copy);
    transfer_all(call, &methods, Existing::Overwrite)
}

pub(crate) fn ln(call: &mut Invocation<'_, '_>) -> Result<()> {
    let method: Method = symbolic_method(call).unwrap_or(Method::HardLink);
    transfer_all(call, &[method], Existing::Keep)
}

pub(crate) fn mv(call: &mut Invocation<'_, '_>) -> Result<()> {
    transfer_all(call, &[Method::Move], Existing::Overwrite)
}

pub(super) fn symbolic_method(call: &Invocation<'_, '_>) -> Option<Method> {
    if call.arguments.has("resolve") {
        Some(Method::ResolvedLink)
    } else {
        call.arguments
            .has("symbolic")
            .then_some(Method::LiteralLink)
    }
}

fn transfer_all(call: &mut Invocation<'_, '_>, methods: &[Method], usual: Existing) -> Result<()> {
    let existing: Existing = if call.arguments.has("force") {
        Existing::Force
    } else {
        usual
    };
    for (source, destination) in pairs(call)? {
        transfer(call, source, &destination, methods, existing)?;
    }
    Ok(())
}

/// Each source with the name that it is to get.
pub(super) fn pairs<'a>(call: &Invocation<'a, '_>) -> Result<Vec<(&'a [u8], Vec<u8>)>> {
    let (sources, target): (&[Vec<u8>], &[u8]) = match call.arguments.operands.as_slice() {
        [sources @ .., target] if !sources.is_empty() => (sources, target),
        sources => (sources, b"."),
    };
    if !call.path(target).is_dir() {
        return match sources {
            [source] => Ok(vec![(source, target.to_vec())]),
            _ => usage(format!("{} is not a directory", quoted(target))),
        };
    }
    let inside = |source: &'a Vec<u8>| match Path::new(OsStr::from_bytes(source)).file_name() {
        Some(name) => Ok((
            source.as_slice(),
            [target.strip_suffix(b"/").unwrap_or(target), name.as_bytes()].join(&b'/'),
        )),
        None => usage(format!(
            "{} has no name to use in {}",
            quoted(source),
            quoted(target)
        )),
    };
    sources.iter().map(inside).collect()
}

/// Uses the first of `methods` that works, and says which that was.
pub(super) fn transfer(
    call: &mut Invocation<'_, '_>,
    source: &[u8],
    destination: &[u8],
    methods: &[Method],
    existing: Existing,
) -> Result<Method> {
    let (from, to) = (call.path(source), call.path(destination));
    let written: &Path = Path::new(OsStr::from_bytes(source));
    let mut outcome: io::Result<()> = Ok(());
    let mut used: Method = Method::Copy;
    for &method in methods {
        let replaced: bool = is_replaced_by_copy(call, method);
        let from = match method {
            Method::LiteralLink if replaced => &parent_of(&to).join(written),
            _ => &from,
        };
        used = if replaced { Method::Copy } else { method };
        // A link that stands in for a copy must lead somewhere.
        if used == Method::ResolvedLink && methods.len() > 1 && !from.exists() {
            continue;
        }
        outcome = Placement {
            written,
            source: from,
            destination: &to,
            existing,
        }
        .by(used);
        if outcome.is_ok() {
            break;
        }
    }
    let (verb, manner) = wording(used);
    outcome.trying(&format!("{verb} {} to", quoted(source)), destination)?;
    call.announce(format_args!(
        "{verb} {} to {}{manner}",
        quoted(source),
        quoted(destination)
    ));
    Ok(used)
}

pub(super) fn wording(method: Method) -> (&'static str, &'static str) {
    match method {
        Method::Copy => ("copy", ""),
        Method::Move => ("move", ""),
        Method::HardLink => ("link", ""),
        Method::LiteralLink | Method::ResolvedLink => ("link", " symbolically"),
    }
}

/// `MAKEPP_LN_CP` holds one bit for symbolic links and one for hard links.
fn is_replaced_by_copy(call: &Invocation<'_, '_>, method: Method) -> bool {
    matches!(
        (method, call.variable("MAKEPP_LN_CP")),
        (
            Method::LiteralLink | Method::ResolvedLink,
            Some(b"1" | b"3")
        ) | (Method::HardLink, Some(b"2" | b"3"))
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    fn sandbox() -> Sandbox {
        Sandbox::with(&[("a", "A"), ("d/b", "B")])
    }

    #[test]
    fn destinations_are_files_or_directories() {
        let sandbox: Sandbox = sandbox();
        sandbox.run("cp d/b");
        sandbox.run("cp a c");
        sandbox.run("mv a c d/");
        sandbox.run("cp");
        assert_eq!(sandbox.fail("mv b d/a new"), "`new' is not a directory");
        sandbox.fail("cp d new");
        assert_eq!(sandbox.tree(), "b d/ d/a d/b d/c");
    }

    #[test]
    fn links_are_hard_literal_or_resolved() {
        let sandbox: Sandbox = sandbox();
        for line in [
            "ln a hard",
            "ln -s a d/s",
            "ln -r a d/r",
            "cp -s d/b",
            "cp -ls a d/l",
            "cp -l a d/l",
        ] {
            sandbox.run(line);
        }
        sandbox.fail("cp -s absent nowhere");
        assert_eq!(sandbox.tree(), "a b>d/b d/ d/b d/l d/r>../a d/s>a hard");
        assert!(sandbox.are_linked("a", "hard") && sandbox.are_linked("a", "d/l"));
    }

    #[test]
    fn ln_replaces_only_by_force_and_only_on_success() {
        let sandbox: Sandbox = sandbox();
        sandbox.fail("ln -s d/b a");
        sandbox.fail("ln -f absent a");
        assert_eq!(sandbox.read("a"), "A");
        sandbox.run("ln -fs d/b a");
        assert_eq!(sandbox.read("a"), "B");
    }

    #[test]
    fn no_file_is_lost_to_itself() {
        let sandbox: Sandbox = sandbox();
        sandbox.run("ln -s a s");
        for line in [
            "cp a",
            "cp -f a d/../a",
            "cp -ls a a",
            "cp s a",
            "mv s a",
            "mv a .",
            "ln -f a a",
            "ln -fs a a",
            "ln -fr s a",
        ] {
            assert!(sandbox.fail(line).ends_with("the same file"), "{line}");
        }
        sandbox.run("cp a s");
        assert_eq!(sandbox.read("a") + &sandbox.read("s"), "AA");
        assert!(!sandbox.are_linked("a", "s"));
    }

    #[test]
    fn the_environment_can_turn_links_into_copies() {
        let sandbox: Sandbox = sandbox().exporting("MAKEPP_LN_CP", "1");
        sandbox.run("ln -s b d/copy");
        sandbox.run("ln a hard");
        assert_eq!(sandbox.tree(), "a d/ d/b d/copy hard");
        assert_eq!(sandbox.read("d/copy"), "B");
        assert!(sandbox.are_linked("a", "hard"));
    }
}
