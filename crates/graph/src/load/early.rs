//! `$[ ]` references, which are replaced before their line is parsed.

use crate::context::Expand;
use bstr::ByteSlice;
use mkpp_parser::{EarlyPiece, Error, Result, Span, Text, early_pieces};
use mkpp_rc_expand::{Joiner, ListKind, TooLarge, is_blank, quoted_words};
use mkpp_vars::{Known, MAX_SIZE};

/// How deep `$[ ]` references may lead to further ones.
const MAX_EARLY_DEPTH: usize = 100;

/// Replaces the `$[ ]` references in `raw`, and those that they bring in.
pub(super) fn expand_early(cx: &mut impl Expand, raw: &[u8], span: Span) -> Result<Vec<u8>> {
    replace(cx, raw, span, 0)
}

fn replace(cx: &mut impl Expand, raw: &[u8], span: Span, depth: usize) -> Result<Vec<u8>> {
    let too_large = |_| Error::new(span, "these $[ ] references give too much text");
    let joins = !cx.is_on(Known::SIMPLE_CONCATENATION)?;
    let mut text = Vec::new();
    let mut joiner = Joiner::new(&text, MAX_SIZE);
    for piece in early_pieces(raw) {
        match piece {
            EarlyPiece::Text(literal) => {
                append_text(&mut joiner, &mut text, literal).map_err(too_large)?
            }
            EarlyPiece::Reference(_) if depth > MAX_EARLY_DEPTH || text.len() > MAX_SIZE => {
                return Err(Error::new(
                    span,
                    "these $[ ] references never come to an end",
                ));
            }
            EarlyPiece::Reference(reference) => {
                let reference = replace(cx, &reference.replace("\\\n", " "), span, depth + 1)?;
                let value = cx.expander().early(&reference, span)?;
                let value = replace(cx, &value, span, depth + 1)?;
                if !joins || !is_list(&value) {
                    append_text(&mut joiner, &mut text, &value).map_err(too_large)?;
                    continue;
                }
                let kind = match reference.first() {
                    Some(&first) if is_blank(first) => ListKind::Explicit,
                    _ => ListKind::Value,
                };
                let start = text.len();
                text.extend(value);
                joiner.list(&text, start, kind);
            }
        }
    }
    joiner.finish(&mut text).map_err(too_large)?;
    Ok(text)
}

/// A reference that is yet to be expanded ends the word, since its `$` must not be repeated alone.
fn append_text(
    joiner: &mut Joiner,
    text: &mut Vec<u8>,
    literal: &[u8],
) -> std::result::Result<(), TooLarge> {
    let reference = ["$(", "${"].iter().filter_map(|open| literal.find(open));
    let Some(at) = reference.min() else {
        return joiner.text(text, literal);
    };
    joiner.text(text, &literal[..at])?;
    joiner.finish(text)?;
    joiner.text(text, &literal[at..])
}

/// False for lines, and for text with a blank inside a reference: their words mean nothing alone.
fn is_list(value: &[u8]) -> bool {
    let is_whole = |word: &[u8]| {
        let count = |wanted: &[u8]| word.iter().filter(|byte| wanted.contains(byte)).count();
        !word.contains(&b'$') || count(b"({") == count(b")}")
    };
    !value.contains(&b'\n') && quoted_words(value).all(is_whole)
}

/// Expands text that may hold references of both kinds.
pub(super) fn expand_with_early(cx: &mut impl Expand, text: &Text) -> Result<Vec<u8>> {
    if !cx.policy().has_early_references || !text.raw().contains_str("$[") {
        return cx.expand(text);
    }
    let raw = expand_early(cx, text.raw(), text.span())?;
    cx.expander().expand_bytes(&raw, text.span())
}
