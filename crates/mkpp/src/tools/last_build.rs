//! `--last-build`: the reasons of the last build, from its log.

use crate::options::invocation::Invocation;
use crate::paths::file_error;
use crate::records::logs::{entries, latest_logs, relative};
use crate::views::entry::Entry;
use crate::views::output::tell;
use mkpp_graph::as_path;
use mkpp_parser::Result;
use std::fmt::Write;
use std::path::PathBuf;

pub(super) fn run(invocation: &Invocation) -> Result<u8> {
    let here = as_path(&invocation.directory);
    let named = &invocation.tools.extras.log;
    let paths = match named {
        Some(path) => vec![path.clone()],
        None => latest_logs(here)?,
    };
    let read = |path: &PathBuf| std::fs::read(path).map_err(|error| file_error(path, &error));
    let log = paths.iter().map(read).collect::<Result<Vec<_>>>()?.concat();
    let holds_all = |above: &std::path::Path| paths.iter().all(|path| path.starts_with(above));
    let levels = match named {
        Some(_) => 0,
        None => here.ancestors().position(holds_all).unwrap_or(0),
    };
    let (mut text, short) = (String::new(), |text: &str| relative(text, here, levels));
    for entry in entries(&log) {
        match entry {
            Entry::Stale {
                target,
                rule,
                because,
                command_diff,
                ..
            } => {
                let rule = rule.map(|rule| format!(" ({rule})")).unwrap_or_default();
                _ = writeln!(
                    text,
                    "{}{rule} was due because {}",
                    short(&target),
                    short(&because)
                );
                text.extend(command_diff.map(|diff| format!("    {diff}\n")));
            }
            Entry::Failed {
                target: Some(target),
                message,
                ignored: false,
                ..
            } => {
                _ = writeln!(text, "{} failed: {message}", short(&target));
            }
            Entry::Failed {
                target: None,
                message,
                ..
            }
            | Entry::Error { message, .. } => {
                _ = writeln!(text, "failed: {message}");
            }
            _ => {}
        }
    }
    tell(if text.is_empty() {
        "the last build had nothing to do\n"
    } else {
        &text
    })
}
