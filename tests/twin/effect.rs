//! What each action makes, worked out without running it.

use crate::binaries::version_line;
use crate::project::{DATA, HEADER, Kind, LIBRARY, OPTIONAL, Rule};
use crate::tools::Versions;
use crate::tree::{Content, Snapshot};
use std::time::UNIX_EPOCH;

/// All that an action's result depends on, but for files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conditions {
    /// That of the variable in its command.
    pub(crate) value: u8,
    /// That of the program or library which it uses from outside the tree.
    pub(crate) version: Option<u32>,
}

impl Conditions {
    pub(crate) fn new(rule: &Rule, values: [u8; 3], versions: Versions) -> Self {
        Self {
            value: rule.variable.map_or(0, |index| values[index]),
            version: match rule.kind {
                Kind::Render | Kind::Bare | Kind::Stamp => Some(versions.render),
                Kind::Compile | Kind::Program => Some(versions.gcc),
                Kind::Loader => Some(versions.library),
                _ => None,
            },
        }
    }
}

/// What the stand-in for gcc makes of a file.
fn compiled(text: &str, header: &str) -> String {
    let lines = text.split_inclusive('\n');
    lines
        .filter(|line| !line.starts_with("//"))
        .map(|line| {
            if line.starts_with("#include") {
                compiled(header, "")
            } else {
                line.to_owned()
            }
        })
        .collect()
}

fn dates(paths: &[String], tree: &Snapshot) -> String {
    let dates = paths.iter().filter_map(|path| tree.date(path));
    dates
        .map(|date| date.duration_since(UNIX_EPOCH).unwrap())
        .map(|date| format!("{}.{:09}\n", date.as_secs(), date.subsec_nanos()))
        .collect()
}

/// The target after its action has run in `tree` and has found the text `old` in it. A clean build
/// finds none.
pub(crate) fn result(rule: &Rule, conditions: Conditions, tree: &Snapshot, old: &str) -> Content {
    let (value, version) = (conditions.value, conditions.version.unwrap_or(0));
    let read: String = rule.reads.iter().map(|path| tree.text(path)).collect();
    let beside = |name: &str| tree.text(&format!("{}{name}", rule.home));
    Content::Text(match rule.kind {
        Kind::Filter | Kind::ReadOnly | Kind::Static => format!("{value}\n{read}"),
        Kind::Render | Kind::Bare => format!("render {version} {value}\n{read}"),
        Kind::Stamp => String::new(),
        Kind::Append => format!("{old}{value}\n{read}"),
        Kind::InPlace => format!(
            "style {value}\n{}",
            old.split_once('\n').unwrap_or_default().1
        ),
        Kind::Flag => format!("{value}\n"),
        Kind::Compile | Kind::Program => {
            let header = beside(HEADER);
            format!("gcc {version}\n-DV={value}\n{}", compiled(&read, header))
        }
        Kind::Script => format!("{value}\n{read}{}{}", beside(DATA), beside(OPTIONAL)),
        Kind::Loader => format!(
            "{}{}{value}\n{read}",
            beside(LIBRARY),
            version_line(version)
        ),
        Kind::Dated => format!("{value}\n{}{read}", dates(&rule.reads, tree)),
        Kind::Directory | Kind::LenientDirectory => return Content::Directory,
        Kind::Link => return Content::Link(format!("release{value}")),
        Kind::Alias => return Content::Link(rule.local(&rule.triggers[0]).into()),
    })
}
