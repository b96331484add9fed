//! Turning the expanded text of a rule line into file names.

use mkpp_rc_expand::is_blank;
use mkpp_vars::pattern::{Pattern, has_wildcard};
use mkpp_vars::protect;
use std::borrow::Cow;

/// The names in makepp text. What was quoted comes out protected, so it is no wildcard.
pub(crate) fn makepp_words(text: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    mkpp_rc_expand::quoted_words(text).map(unquoted)
}

/// The names in makepp text, as they are on disk.
pub(crate) fn plain_makepp_words(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    makepp_words(text).map(|word| protect::plain(&word).into_owned())
}

pub(crate) fn unquoted(word: &[u8]) -> Cow<'_, [u8]> {
    if !word.iter().any(|byte| matches!(byte, b'"' | b'\'' | b'\\')) {
        return Cow::Borrowed(word);
    }
    let mut name = Vec::with_capacity(word.len());
    let mut quote = None;
    let mut bytes = word.iter().copied().enumerate();
    while let Some((at, mut byte)) = bytes.next() {
        let mut literal = quote.is_some();
        if Some(byte) == quote {
            quote = None;
            continue;
        }
        match byte {
            b'"' | b'\'' if quote.is_none() && word[at + 1..].contains(&byte) => {
                quote = Some(byte);
                continue;
            }
            b'\\' if quote != Some(b'\'') => {
                byte = bytes.next().map_or(byte, |(_, next)| next);
                literal = true;
            }
            _ => {}
        }
        if literal {
            protect::protect(&[byte], &mut name)
        } else {
            name.push(byte)
        }
    }
    Cow::Owned(name)
}

/// The names in GNU text: `a\ b` is one, and `lib(x y)` is `lib(x)` and `lib(y)`.
pub(crate) fn gnu_words(text: &[u8]) -> Vec<Cow<'_, [u8]>> {
    if memchr::memchr2(b'(', b'\\', text).is_none() {
        return mkpp_vars::words(text).map(Cow::Borrowed).collect();
    }
    let mut names: Vec<Cow<[u8]>> = Vec::new();
    let mut archive: Option<Vec<u8>> = None;
    let mut rest = text.trim_ascii_start();
    while !rest.is_empty() {
        let (word, after) = gnu_word(rest);
        rest = after;
        let opens = memchr::memchr(b'(', &word)
            .filter(|&at| at > 0 && !word.contains(&b')') && rest.contains(&b')'));
        let member = match opens {
            Some(at) if archive.is_none() => {
                archive = Some(word[..=at].to_vec());
                &word[at + 1..]
            }
            _ => &word[..],
        };
        match &archive {
            Some(prefix) => {
                let bare = member.strip_suffix(b")").unwrap_or(member);
                names.extend((!bare.is_empty()).then(|| [prefix, bare, b")"].concat().into()));
                if member.ends_with(b")") {
                    archive = None;
                }
            }
            None => names.push(word),
        }
        rest = rest.trim_ascii_start();
    }
    names
}

fn gnu_word(text: &[u8]) -> (Cow<'_, [u8]>, &[u8]) {
    let plain = text
        .iter()
        .position(|&byte| is_blank(byte) || byte == b'\\')
        .unwrap_or(text.len());
    if text.get(plain) != Some(&b'\\') {
        return (
            Cow::Borrowed(&text[..plain]),
            text.get(plain + 1..).unwrap_or_default(),
        );
    }
    let mut word = Vec::new();
    let mut rest = text;
    loop {
        let slashes = rest.iter().take_while(|&&byte| byte == b'\\').count();
        let (next, tail) = (
            rest.get(slashes).copied(),
            rest.get(slashes + 1..).unwrap_or_default(),
        );
        // Before a byte that means something, backslashes count in pairs.
        let is_special = matches!(next, Some(b' ' | b'\t' | b':' | b';' | b'|'));
        word.extend_from_slice(&rest[..if is_special { slashes / 2 } else { slashes }]);
        match next {
            Some(byte) if !is_blank(byte) || (is_special && slashes % 2 == 1) => word.push(byte),
            _ => return (Cow::Owned(word), tail),
        }
        rest = tail;
    }
}

/// The first `wanted` byte that no backslash escapes, in text that is already expanded.
pub(crate) fn find_unescaped(text: &[u8], wanted: u8) -> Option<usize> {
    memchr::memchr_iter(wanted, text).find(|&at| !mkpp_parser::is_continued(&text[..at]))
}

/// The text before a separator, with the backslashes at its end halved.
pub(crate) fn before_separator(text: &[u8]) -> &[u8] {
    let slashes = text.iter().rev().take_while(|&&byte| byte == b'\\').count();
    &text[..text.len() - slashes / 2]
}

/// Puts `stem` in the place of a word's `%`.
pub(crate) fn with_stem<'a>(word: Cow<'a, [u8]>, stem: Option<&[u8]>) -> Cow<'a, [u8]> {
    match stem {
        Some(stem) if word.starts_with(b"%") => Cow::Owned([stem, &word[1..]].concat()),
        Some(stem) if word.contains(&b'%') => Cow::Owned(Pattern::new(&word).with(stem)),
        _ => word,
    }
}

pub(crate) fn is_pattern(word: &[u8]) -> bool {
    word.contains(&b'%') && Pattern::new(word).has_stem()
}

/// Whether each blank-separated word of GNU text is simply the name of a file.
pub(crate) fn has_only_names(text: &[u8]) -> bool {
    let lacks = |[a, b, c]: [u8; 3]| memchr::memchr3(a, b, c, text).is_none();
    lacks(*b"*?[") && lacks(*b"~(\\")
}

pub(crate) fn needs_glob(word: &[u8]) -> bool {
    has_wildcard(word) || word.starts_with(b"~")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn make_s_escapes_and_archive_groups() {
        let names: Vec<_> = gnu_words(br"a\ b c\:d l.a( x y) e")
            .iter()
            .map(|name| name.to_vec())
            .collect();
        assert_eq!(names, [&b"a b"[..], b"c:d", b"l.a(x)", b"l.a(y)", b"e"]);
    }

    #[test]
    fn makepp_s_quotes() {
        let names: Vec<_> = makepp_words(br#""a b"c \''"!' it's"#)
            .map(|name| protect::plain(&name).to_vec())
            .collect();
        assert_eq!(names, [&b"a bc"[..], b"'\"!", b"it's"]);
    }
}
