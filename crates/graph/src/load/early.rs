//! `$[ ]` references, which are replaced before their line is parsed.

use crate::context::Expand;
use bstr::ByteSlice;
use mkpp_parser::{EarlyPiece, Error, Result, Span, Text, early_pieces};

/// How deep `$[ ]` references may lead to further ones.
const MAX_EARLY_DEPTH: usize = 100;

/// Replaces the `$[ ]` references in `raw`, and those that they bring in.
pub(super) fn expand_early(cx: &mut impl Expand, raw: &[u8], span: Span) -> Result<Vec<u8>> {
    replace(cx, raw, span, 0)
}

fn replace(cx: &mut impl Expand, raw: &[u8], span: Span, depth: usize) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    for piece in early_pieces(raw) {
        match piece {
            EarlyPiece::Text(literal) => text.extend_from_slice(literal),
            EarlyPiece::Reference(_)
                if depth > MAX_EARLY_DEPTH || text.len() > mkpp_vars::MAX_SIZE =>
            {
                return Err(Error::new(
                    span,
                    "these $[ ] references never come to an end",
                ));
            }
            EarlyPiece::Reference(reference) => {
                let reference = replace(cx, &reference.replace("\\\n", " "), span, depth + 1)?;
                let value = cx.expander().early(&reference, span)?;
                text.extend(replace(cx, &value, span, depth + 1)?);
            }
        }
    }
    Ok(text)
}

/// Expands text that may hold references of both kinds.
pub(super) fn expand_with_early(cx: &mut impl Expand, text: &Text) -> Result<Vec<u8>> {
    if !cx.policy().has_early_references || !text.raw().contains_str("$[") {
        return cx.expand(text);
    }
    let raw = expand_early(cx, text.raw(), text.span())?;
    cx.expander().expand_bytes(&raw, text.span())
}
