//! Functions that rewrite text.

use crate::limits::{MAX_SIZE, too_large};
use crate::pattern::Pattern;
use crate::policy::Policy;
use crate::words::{join, words};
use mkpp_parser::{Result, Span};

/// Appends what `rewrite` makes of each word, stopping at the size limit.
fn each<'a>(
    words: impl Iterator<Item = &'a [u8]>,
    out: &mut Vec<u8>,
    mut rewrite: impl FnMut(&[u8], &mut Vec<u8>),
) -> Result<()> {
    let start = out.len();
    for word in words {
        let before = out.len();
        rewrite(word, out);
        if out.len() > before {
            out.push(b' ');
        }
        if out.len() > MAX_SIZE {
            return Err(too_large(Span::NONE));
        }
    }
    out.truncate(start.max(out.len().saturating_sub(1)));
    Ok(())
}

pub(super) fn addprefix(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    each(words(&arguments[1]), out, |word, out| {
        out.extend(arguments[0].iter().chain(word))
    })
}

pub(super) fn addsuffix(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    each(words(&arguments[1]), out, |word, out| {
        out.extend(word.iter().chain(&arguments[0]))
    })
}

pub(super) fn findstring(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    if memchr::memmem::find(&arguments[1], &arguments[0]).is_some() {
        out.extend_from_slice(&arguments[0]);
    }
    Ok(())
}

pub(super) fn strip(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    join(words(&arguments[0]), out);
    Ok(())
}

pub(super) fn subst(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let (from, to, text) = (&arguments[0], &arguments[1], &arguments[2]);
    if from.is_empty() {
        out.extend(text.iter().chain(to));
        return Ok(());
    }
    replace_at(
        memchr::memmem::find_iter(text, from),
        from.len(),
        to,
        text,
        out,
    )
}

pub(super) fn patsubst(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let tidy = |text| {
        if policy.trims_arguments {
            <[u8]>::trim_ascii(text)
        } else {
            text
        }
    };
    let (from, mut to) = (
        Pattern::new(tidy(&arguments[0])),
        Pattern::new(tidy(&arguments[1])),
    );
    if !from.has_stem() {
        to = Pattern {
            prefix: to.with(b"%"),
            suffix: None,
        };
        if policy.keeps_spacing {
            return replace_whole_words(&from.prefix, &to.prefix, &arguments[2], out);
        }
    }
    replace_words(&from, &to, &arguments[2], policy, out)
}

/// make's `patsubst` without a `%`, which keeps the blanks as they are.
fn replace_whole_words(from: &[u8], to: &[u8], text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_whitespace);
    let whole = |&at: &usize| {
        // The empty word is found only at the end.
        is_edge(text[..at].last())
            && is_edge(text.get(at + from.len()))
            && (!from.is_empty() || at == text.len())
    };
    replace_at(
        memchr::memmem::find_iter(text, from).filter(whole),
        from.len(),
        to,
        text,
        out,
    )
}

fn replace_at(
    places: impl Iterator<Item = usize>,
    length: usize,
    to: &[u8],
    text: &[u8],
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut copied = 0;
    for at in places {
        out.extend_from_slice(&text[copied..at]);
        out.extend_from_slice(to);
        copied = at + length;
        if out.len() > MAX_SIZE {
            return Err(too_large(Span::NONE));
        }
    }
    out.extend_from_slice(&text[copied..]);
    Ok(())
}

/// `$(name:from=to)`.
pub(crate) fn substitution_reference(
    from: &[u8],
    to: &[u8],
    text: &[u8],
    policy: &Policy,
    out: &mut Vec<u8>,
) -> Result<()> {
    match Pattern::new(from) {
        whole if whole.has_stem() => replace_words(&whole, &Pattern::new(to), text, policy, out),
        ending => replace_words(
            &Pattern::ending(&ending.prefix),
            &Pattern::ending(to),
            text,
            policy,
            out,
        ),
    }
}

fn replace_words(
    from: &Pattern,
    to: &Pattern,
    text: &[u8],
    policy: &Policy,
    out: &mut Vec<u8>,
) -> Result<()> {
    let rewrite = |word: &[u8], out: &mut Vec<u8>| match from.stem(word) {
        Some(stem) => to.append(stem, out),
        None => out.extend_from_slice(word),
    };
    if policy.quotes_group_words {
        each(mkpp_rc_expand::quoted_words(text), out, rewrite)
    } else if to.has_stem() && policy.keeps_spacing {
        // A word whose stem is empty still leaves its blank.
        for (index, word) in words(text).enumerate() {
            out.extend((index > 0).then_some(b' '));
            rewrite(word, out);
            if out.len() > MAX_SIZE {
                return Err(too_large(Span::NONE));
            }
        }
        Ok(())
    } else {
        each(words(text), out, rewrite)
    }
}
