//! Functions whose argument is Perl code.

use super::call::Call;
use crate::perl::{self, PerlHost};
use mkpp_parser::{Error, Result, find_outside_references};
use mkpp_vars::protect;

pub(super) fn evaluate(cx: &mut impl PerlHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    perl::value(
        cx,
        mkpp_perl::Call::Eval(&protect::plain(call.first())),
        call.span,
        out,
    )
}

pub(super) fn map(cx: &mut impl PerlHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let raw = call.first();
    let comma = find_outside_references(raw, b",", cx.syntax())
        .ok_or_else(|| Error::plain("map takes words, a comma and Perl code"))?;
    let words = cx.expander().expand_bytes(&raw[..comma], call.span)?;
    makemap(
        cx,
        Call {
            arguments: &[words, raw[comma + 1..].to_vec()],
            ..call
        },
        out,
    )
}

pub(super) fn makemap(cx: &mut impl PerlHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let words: Vec<Vec<u8>> = mkpp_rc_expand::quoted_words(call.first())
        .map(|word| protect::plain(word).into_owned())
        .collect();
    perl::value(
        cx,
        mkpp_perl::Call::Map {
            words: &words,
            code: &protect::plain(&call.arguments[1]),
        },
        call.span,
        out,
    )
}
