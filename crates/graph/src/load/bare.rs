//! Lines whose meaning shows only once they are expanded.

use crate::context::Expand;
use crate::words::find_unescaped;
use bstr::ByteSlice;
use mkpp_parser::{
    Cursor, Document, Error, LineStart, Result, RuleLine, Statement, Template, Text,
};
use std::rc::Rc;

/// The columns that a tab takes.
pub(super) const TAB_WIDTH: usize = 8;

/// A line with no colon of its own, which has expanded to something and so must be a rule.
pub(super) fn as_rule(
    cx: &impl Expand,

    expanded: &[u8],
    recipe: Option<&Text>,
    start: LineStart,
) -> Result<Option<Rc<Statement>>> {
    // What follows a `;` in the value is a recipe, which is expanded again when it runs.
    let semicolon = find_unescaped(expanded, b';').filter(|_| recipe.is_none());
    let (head, tail) = expanded.split_at(semicolon.unwrap_or(expanded.len()));
    if head.trim_ascii().is_empty() || (recipe.is_none() && head.trim_ascii().starts_with(b"\\;")) {
        return Ok(None);
    }
    // Only the first colon counts: nothing before it is an operator or a keyword.
    let colon = find_unescaped(head, b':').unwrap_or(head.len());
    let (targets, head) = head.split_at(colon - usize::from(head[..colon].ends_with(b"&")));
    let (colons, head) = head.split_at(
        head.iter()
            .take(3)
            .take_while(|byte| b"&:".contains(byte))
            .count(),
    );
    let head = if targets.trim_ascii().is_empty() {
        &[]
    } else {
        head
    };
    let head = head
        .replace("$", "$$")
        .replace("\n", " ")
        .replace("#", "\\#");
    let mut line = [b"_", colons, b" ", &head, tail].concat();
    line.extend(
        recipe
            .iter()
            .flat_map(|recipe| b";".iter().chain(recipe.raw())),
    );
    let (mut statement, _) =
        Document::generated(&line, start.span, cx.syntax()).statement(Cursor::default());
    match Rc::get_mut(&mut statement) {
        Some(
            Statement::Rule(RuleLine { targets: named, .. })
            | Statement::TargetAssign { targets: named, .. },
        ) => {
            *named = Template::new(targets.replace("$", "$$"), start.span, cx.syntax());
            Ok(Some(statement))
        }
        _ if start.first == b' ' && start.indent >= TAB_WIDTH && cx.policy().has_recipe_prefix => {
            Err(Error::plain(
                "missing separator (did you mean TAB instead of 8 spaces?)",
            ))
        }
        _ => Err(Error::plain("missing separator")
            .with_help("a line must be an assignment, a rule with a colon, or a statement")),
    }
}
