//! `--targets`: what the makefiles name, with the comment above each rule.

use super::query::{Verdicts, query};
use crate::options::invocation::Invocation;
use crate::views::escapes::escaped_lines;
use bstr::ByteSlice;
use mkpp_graph::as_path;
use mkpp_parser::{Result, SourceId, decode};
use mkpp_runner::Mode;
use std::collections::HashMap;
use std::fmt::Write;

/// A longer name does not push every comment to the right.
const MAX_NAME_WIDTH: usize = 30;

/// Makes a target's line, or none, from its name and a way to get the name with its comment.
type Format<'a> = &'a dyn Fn(&str, &mut dyn FnMut() -> String) -> Option<String>;

pub(super) fn run(invocation: Invocation, format: Format) -> Result<u8> {
    query::<Verdicts>(invocation, Mode::Plan, |loaded, _, text| {
        let start = loaded.graph.files.start();
        if loaded.graph.makefile(loaded.makefile).root.is_some() {
            loaded.graph.with(loaded.scheduler).load_tree(start)?;
        }
        let graph = &*loaded.graph;
        // A compiler's dependency file names every header as a target.
        let mut targets: Vec<_> = graph
            .targets()
            .filter(|(_, span)| {
                !span.is_none() && !graph.sources.name(span.source).ends_with(b".d")
            })
            .filter(|(file, _)| !is_special(graph.files.name(*file)))
            .map(|(file, span)| (span.source.0, span.line, graph.files.display(file)))
            .collect();
        targets.sort();
        let width = targets
            .iter()
            .map(|target| target.2.len())
            .filter(|&width| width <= MAX_NAME_WIDTH)
            .max();
        let width = width.unwrap_or(0);
        let mut sources: HashMap<u32, Vec<String>> = HashMap::new();
        for (source, line, name) in targets {
            let mut described = || {
                let lines = sources
                    .entry(source)
                    .or_insert_with(|| lines_of(graph.sources.name(SourceId(source))));
                comment(lines, line as usize).map_or_else(
                    || name.clone(),
                    |comment| format!("{name:width$}  {comment}"),
                )
            };
            if let Some(line) = format(&name, &mut described) {
                _ = writeln!(text, "{}", escaped_lines(&line));
            }
        }
        Ok(true)
    })
}

/// `.PHONY` and its like.
fn is_special(name: &[u8]) -> bool {
    name.strip_prefix(b".").is_some_and(|rest| {
        rest.iter()
            .all(|&byte| byte.is_ascii_uppercase() || byte == b'_')
    })
}

fn lines_of(name: &[u8]) -> Vec<String> {
    // A pipe has been read to its end already.
    let bytes = Some(as_path(name))
        .filter(|path| path.is_file())
        .and_then(|path| std::fs::read(path).ok());
    let text = decode(bytes.unwrap_or_default(), SourceId::default()).unwrap_or_default();
    text.lines()
        .map(|line| line.to_str_lossy().into_owned())
        .collect()
}

/// The comment lines right above line `number`, else the `## comment` on that line.
fn comment(lines: &[String], number: usize) -> Option<String> {
    let (rule, above) = lines.get(..number)?.split_last()?;
    let above = above
        .iter()
        .rev()
        .skip_while(|line| line.starts_with(".PHONY"));
    let mut parts: Vec<&str> = above
        .map_while(|line| line.strip_prefix('#'))
        .map(|line| line.trim_start_matches('#').trim())
        .filter(|line| line.contains(char::is_alphanumeric))
        .collect();
    parts.reverse();
    if parts.is_empty() {
        Some(rule.split_once("## ")?.1.trim().into())
    } else {
        Some(parts.join(" "))
    }
}
