//! Conditionals and `define`, with make's remarks on text that stands after their keywords.

use super::conditionals::{self, Conditionals};
use crate::context::{Expand, Notice};
use crate::perl::PerlHost;
use mkpp_parser::{Assignment, Cursor, Document, Error, Result, Span, Statement};

pub(super) fn conditional(
    cx: &mut impl PerlHost,
    conditionals: &mut Conditionals,
    statement: &Statement,
    document: &Document,
    at: Cursor,
) -> Result<()> {
    if cx.options().as_make && document.lacks_blank(at) {
        let is_skipped = !conditionals.is_active();
        return is_skipped
            .then_some(())
            .ok_or_else(|| Error::plain("missing separator"));
    }
    let span = document
        .line_start(at)
        .map_or(Span::NONE, |start| start.span);
    let extraneous = if cx.policy().reports_extraneous_text {
        document.extraneous_text(at)
    } else {
        None
    };
    if extraneous == Some("endif") {
        say_extraneous(cx, span, "endif");
    }
    conditionals.follow(statement, span, |condition| {
        conditionals::test(cx, condition)
    })?;
    match extraneous {
        Some("else") => {
            say_extraneous(cx, span, "else");
            conditionals.allow_another_else();
        }
        Some(keyword) if keyword != "endif" && conditionals.has_tested() => {
            say_extraneous(cx, span, keyword)
        }
        _ => {}
    }
    Ok(())
}

/// Carries out the `define` from `at` to `end`.
pub(super) fn define(
    cx: &mut impl Expand,
    assignment: &Assignment,
    document: &Document,
    at: Cursor,
    end: Cursor,
) -> Result<()> {
    // make has read up to the `endef` by the time that it expands anything.
    let mut line = assignment.value.span();
    if cx.options().as_make {
        line = document.last_line_before(end);
    }
    let body = assignment.value.span();
    let is_in_body =
        |at: Span| at.source == body.source && (body.line..line.line).contains(&at.line);
    let assigned = cx
        .expander()
        .at_line(line, |expander| expander.assign(assignment));
    assigned.map_err(|error| {
        if is_in_body(error.span()) {
            Error::new(line, error.to_string())
        } else {
            error
        }
    })?;
    for (span, keyword) in document.extraneous_text_in_define(at, end) {
        say_extraneous(cx, span, keyword);
    }
    Ok(())
}

fn say_extraneous(cx: &mut impl Expand, span: Span, keyword: &str) {
    let message = format!("extraneous text after '{keyword}' directive");
    cx.notice(Notice::Said(span, message.as_bytes()));
}
