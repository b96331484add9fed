//! Functions that select, order and combine words.

use crate::limits::{MAX_SIZE, too_large};
use crate::pattern::{Pattern, Wildcard, has_wildcard};
use crate::policy::Policy;
use crate::protect;
use crate::words::{join, words};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, Span};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    Matching,
    Others,
}

fn keep(arguments: &[Vec<u8>], policy: &Policy, wanted: Keep, out: &mut Vec<u8>) -> Result<()> {
    let (mut exact, mut patterns, mut wildcards) = (FxHashSet::default(), Vec::new(), Vec::new());
    for word in words(&arguments[0]) {
        if policy.filters_by_wildcard
            && (has_wildcard(word) || word.iter().filter(|&&byte| byte == b'%').count() > 1)
        {
            wildcards.push(Wildcard::new(&word.replace("%", "*")));
        } else if word.contains(&b'%') {
            patterns.push(Pattern::new(word));
        } else {
            exact.insert(word);
        }
    }
    // Most words need no hashing, since none of their length is wanted.
    let length_bit = |word: &[u8]| 1u64 << (word.len() % 64);
    let lengths = exact
        .iter()
        .fold(0, |lengths, word| lengths | length_bit(word));
    let matches = |word: &[u8]| {
        (lengths & length_bit(word) != 0 && exact.contains(word))
            || patterns.iter().any(|pattern| pattern.stem(word).is_some())
            || wildcards
                .iter()
                .any(|wildcard| wildcard.matches(&protect::plain(word)))
    };
    join(
        words(&arguments[1]).filter(|word| matches(word) == (wanted == Keep::Matching)),
        out,
    );
    Ok(())
}

pub(super) fn filter(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    keep(arguments, policy, Keep::Matching, out)
}

pub(super) fn filter_out(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    keep(arguments, policy, Keep::Others, out)
}

pub(super) fn firstword(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    join(words(&arguments[0]).next(), out);
    Ok(())
}

pub(super) fn lastword(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    join(words(&arguments[0]).next_back(), out);
    Ok(())
}

pub(super) fn count(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(words(&arguments[0]).count().to_string().as_bytes());
    Ok(())
}

pub(super) fn sort(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let mut sorted: Vec<&[u8]> = words(&arguments[0]).collect();
    sorted.sort_unstable();
    sorted.dedup();
    join(sorted, out);
    Ok(())
}

pub(super) fn pairwise(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let (mut left, mut right) = (words(&arguments[0]), words(&arguments[1]));
    let pairs = std::iter::from_fn(|| {
        let pair = [
            left.next().unwrap_or_default(),
            right.next().unwrap_or_default(),
        ]
        .concat();
        (!pair.is_empty()).then_some(pair)
    });
    join(pairs, out);
    Ok(())
}

fn number(text: &[u8], policy: &Policy, what: &str) -> Result<i64> {
    let digits = text.trim_ascii();
    let allowed = if policy.extended_indexes {
        digits.to_str().ok().and_then(|digits| digits.parse().ok())
    } else {
        let add = |number: i64, digit: &u8| {
            let digit = char::from(*digit).to_digit(10)?;
            Some(number.saturating_mul(10).saturating_add(digit.into()))
        };
        // To make, blanks alone are a zero.
        digits.iter().try_fold(0, add).filter(|_| !text.is_empty())
    };
    allowed.ok_or_else(|| Error::plain(format!("non-numeric {what}: '{}'", text.as_bstr())))
}

/// An index that counts from 1, or back from -1, as one that counts from 1.
fn from_start(index: i64, length: usize) -> i64 {
    if index < 0 {
        index + 1 + length as i64
    } else {
        index
    }
}

/// Appends the words of `text` at `indexes`.
pub(crate) fn pick(indexes: &[u8], text: &[u8], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let all: Vec<&[u8]> = words(text).collect();
    let (mut picked, mut size) = (Vec::new(), 0);
    for index in words(indexes) {
        let index = from_start(number(index, policy, "index")?, all.len());
        if let Some(word) = usize::try_from(index - 1)
            .ok()
            .and_then(|index| all.get(index))
        {
            picked.push(word);
            size += word.len();
        }
    }
    if size > MAX_SIZE {
        return Err(too_large(Span::NONE));
    }
    join(picked, out);
    Ok(())
}

pub(super) fn word(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let mut all = words(&arguments[1]);
    match number(&arguments[0], policy, "first argument to 'word' function")? {
        0 if !policy.extended_indexes => {
            return Err(Error::plain(
                "first argument to 'word' function must be greater than 0",
            ));
        }
        0 => {}
        index @ 1.. => join(all.nth(index as usize - 1), out),
        index => join(all.nth_back(index.unsigned_abs() as usize - 1), out),
    }
    Ok(())
}

pub(super) fn wordlist(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let [first, last, text] = arguments else {
        if policy.extended_indexes {
            return pick(&arguments[0], &arguments[1], policy, out);
        }
        return Err(Error::plain(
            "insufficient number of arguments (2) to function 'wordlist'",
        ));
    };
    let first = number(first, policy, "first argument to 'wordlist' function")?;
    let last = number(last, policy, "second argument to 'wordlist' function")?;
    if first == 0 && !policy.extended_indexes {
        return Err(Error::plain(
            "invalid first argument to 'wordlist' function: '0'",
        ));
    }
    let length = if first < 0 || last < 0 {
        words(text).count()
    } else {
        0
    };
    let (first, last) = (
        from_start(first, length).max(1),
        from_start(last, length).max(0),
    );
    let mut range = words(text).take(last as usize).skip(first as usize - 1);
    if !policy.keeps_spacing {
        join(range, out);
    } else if let Some(start) = range.next() {
        let end = range.last().unwrap_or(start);
        let offset = |word: &[u8]| word.as_ptr().addr() - text.as_ptr().addr();
        out.extend_from_slice(&text[offset(start)..offset(end) + end.len()]);
    }
    Ok(())
}

pub(super) fn xargs(arguments: &[Vec<u8>], policy: &Policy, out: &mut Vec<u8>) -> Result<()> {
    let command = arguments[0].trim_ascii();
    let suffix = arguments
        .get(2)
        .map_or(&b""[..], |suffix| suffix.trim_ascii());
    let limit = arguments.get(3).map_or(Ok(1000), |limit| {
        number(limit, policy, "length for 'xargs'")
    })?;
    let room =
        (limit.max(0) as usize).saturating_sub(suffix.len() + usize::from(!suffix.is_empty()));
    let mut pending = mkpp_rc_expand::quoted_words(&arguments[1]).peekable();
    while let Some(first) = pending.next() {
        let start = out.len();
        join([command, first], out);
        while let Some(word) = pending.next_if(|word| out.len() - start + 1 + word.len() <= room) {
            join([b"", word], out);
        }
        if !suffix.is_empty() {
            join([b"", suffix], out);
        }
        out.push(b'\n');
        if out.len() > MAX_SIZE {
            return Err(too_large(Span::NONE));
        }
    }
    Ok(())
}
