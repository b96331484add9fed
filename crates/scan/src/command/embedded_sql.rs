//! The include path of an embedded SQL preprocessor, which has more sources than its command line.

use std::sync::LazyLock;

use bstr::ByteSlice;
use regex::bytes::Regex;

use super::Call;
use crate::path::{base_name, suffix};
use crate::preprocess::Context;
use crate::tree::{DirKey, Pending, Role};

/// The items of Oracle's `(a,b)`, or its one value.
pub(super) fn list(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    let items = value.split(|byte| b"(,)\"'".contains(byte));
    items
        .map(<[u8]>::trim_ascii)
        .filter(|item| !item.is_empty())
}

fn compiled(start: &str) -> Regex {
    let option = r"(?:sys_)?include[ \t]*=[ \t]*(\([^()]*\)|[^\s()]+)";
    Regex::new(&format!("(?im-u){start}{option}")).expect("the built-in patterns are valid")
}

/// The directories that DB2 takes from the environment, and Oracle from `config` files and from
/// options in the `sources`.
pub(super) fn further_dirs(
    call: &Call,
    configs: &[&[u8]],
    sources: &[&[u8]],
    context: &mut Context<'_>,
) -> Result<Vec<DirKey>, Pending> {
    static IN_CONFIG: LazyLock<Regex> = LazyLock::new(|| compiled(r"^[ \t]*"));
    static IN_SOURCE: LazyLock<Regex> =
        LazyLock::new(|| compiled(r"\bEXEC\s+ORACLE\s+OPTION\s*\(\s*"));
    let (tree, dir) = (&mut *context.tree, call.shell.dir);
    let mut dirs = Vec::new();
    if base_name(&call.words[0].text).contains_str("db2") {
        dirs = call.shell.dirs(b"DB2INCLUDE", tree);
    }
    for (paths, role, regex) in [
        (configs, Role::Operand, &*IN_CONFIG),
        (sources, Role::Source, &*IN_SOURCE),
    ] {
        for path in paths {
            let file = context.recorder.need(tree, dir, path, role)?;
            let text = file.and_then(|file| tree.read(file)).unwrap_or_default();
            for option in regex.captures_iter(&text) {
                dirs.extend(list(&option[1]).map(|path| tree.dir(dir, path)));
            }
        }
    }
    Ok(dirs)
}

/// Oracle's `proc` adds `.pc` to a source's name that has no suffix.
pub(super) fn with_implied_suffix(
    call: &Call,
    operands: &[&[u8]],
    sources: &[&[u8]],
) -> Vec<Vec<u8>> {
    if base_name(&call.words[0].text) != b"proc" {
        return Vec::new();
    }
    let names = operands.iter().chain(sources);
    let bare = names.filter(|name| suffix(name).is_empty());
    bare.map(|name| [name, &b".pc"[..]].concat()).collect()
}
