//! Errors and warnings with their place, their line and a caret.

use super::escapes::{escaped, escaped_lines};
use bstr::ByteSlice;
use mkpp_graph::Sources;
use mkpp_parser::Error;
use std::fmt::Write;

/// Of a longer line, only this much around the caret is shown.
const WIDTH: usize = 160;

/// The candidate that `wanted` is most likely a slip for.
pub(crate) fn nearest(wanted: &str, candidates: impl Iterator<Item = String>) -> Option<String> {
    let allowed = (wanted.len() / 3).clamp(usize::from(wanted.len() > 1), 3);
    let close = candidates.filter(|name| {
        name != wanted && name.len().abs_diff(wanted.len()) <= allowed && name.len() < 256
    });
    close
        .map(|name| {
            (
                strsim::osa_distance(&wanted.to_lowercase(), &name.to_lowercase()),
                name,
            )
        })
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, name)| name)
}

#[derive(Clone, Copy)]
pub(crate) enum Severity {
    Error,
    Warning,
}

pub(super) fn message(error: &Error) -> String {
    if error.is_verbatim() {
        error.message().into()
    } else {
        escaped_lines(error.message())
    }
}

/// `program` heads a message that has no place.
pub(crate) fn render(
    program: &str,
    severity: Severity,
    error: &Error,
    sources: Option<&Sources>,
) -> String {
    let span = error.span();
    let sources = if span.is_none() { None } else { sources };
    let severity = match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    };
    let mut text = format!(
        "{}: {severity}: {}\n",
        escaped(&sources.map_or(program.into(), |sources| sources.place(span))),
        message(error)
    );
    let line = sources.and_then(|sources| sources.line(span));
    if let Some(line) = line {
        let column = (span.column as usize).min(line.len());
        let from = column.saturating_sub(WIDTH / 2);
        let shown = |part: &[u8]| {
            part.to_str_lossy()
                .replace('\t', "    ")
                .replace(char::is_control, "?")
        };
        let (before, after) = (
            shown(&line[from..column]),
            shown(&line[column..line.len().min(from + WIDTH)]),
        );
        let number = span.line.to_string();
        _ = writeln!(
            text,
            " {number} | {before}{after}\n {} | {}^",
            " ".repeat(number.len()),
            " ".repeat(before.chars().count())
        );
    }
    if line.is_some_and(|line| {
        line.contains_str("\u{a0}") || (line.to_str().is_err() && line.contains(&0xA0))
    }) || error.message().contains('\u{a0}')
    {
        text += "  note: there is a no-break space (U+00A0) here, \
                 which looks like a blank but is none\n";
    }
    error
        .help()
        .into_iter()
        .for_each(|help| _ = writeln!(text, "  help: {}", escaped_lines(help)));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_suggested() {
        let names = || ["install", "all", "clean"].into_iter().map(String::from);
        assert_eq!(nearest("intsall", names()).as_deref(), Some("install"));
        assert_eq!(nearest("docs", names()), None);
    }
}
