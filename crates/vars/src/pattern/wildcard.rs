//! Shell wildcards.

use super::Pattern;
use std::borrow::Cow;

pub fn has_wildcard(text: &[u8]) -> bool {
    text.iter().any(|byte| matches!(byte, b'*' | b'?' | b'['))
}

/// A shell wildcard, in which `*` also matches `/`. Protected bytes stand for themselves.
#[derive(Clone, Debug)]
pub struct Wildcard(Matcher);

#[derive(Clone, Debug)]
enum Matcher {
    /// At most one `*` and nothing else special: the usual case, which needs no regular expression.
    Simple(Pattern),
    Glob(Box<globset::GlobMatcher>),
}

impl Wildcard {
    pub fn new(text: &[u8]) -> Self {
        let literal = |text: &[u8]| {
            Self(Matcher::Simple(Pattern {
                prefix: unescape(text),
                suffix: None,
            }))
        };
        let is_plain = |part: &[u8]| !has_wildcard(part);
        match bstr::ByteSlice::split_once_str(text, "*") {
            _ if is_plain(text) => literal(text),
            Some((prefix, suffix))
                if is_plain(prefix) && is_plain(suffix) && !prefix.ends_with(b"\\") =>
            {
                Self(Matcher::Simple(Pattern {
                    prefix: unescape(prefix),
                    suffix: Some(unescape(suffix)),
                }))
            }
            _ => compile(text)
                .map_or_else(|| literal(text), |glob| Self(Matcher::Glob(Box::new(glob)))),
        }
    }

    pub fn matches(&self, word: &[u8]) -> bool {
        match &self.0 {
            Matcher::Simple(pattern) => pattern.stem(word).is_some(),
            Matcher::Glob(glob) => glob.is_match(&*as_text(word)),
        }
    }

    /// Whether something that ends in `ending` could match.
    pub fn may_end_with(&self, ending: &[u8]) -> bool {
        match &self.0 {
            Matcher::Simple(
                Pattern {
                    prefix: tail,
                    suffix: None,
                }
                | Pattern {
                    suffix: Some(tail), ..
                },
            ) => tail.ends_with(ending) || ending.ends_with(tail),
            Matcher::Glob(_) => true,
        }
    }
}

/// Removes the backslashes and the protection from a word without wildcards.
pub fn unescape(text: &[u8]) -> Vec<u8> {
    let mut escaped = false;
    let keep = |&(byte, protected): &(u8, bool)| {
        escaped = byte == b'\\' && !protected && !escaped;
        !escaped
    };
    crate::protect::bytes(text)
        .filter(keep)
        .map(|(byte, _)| byte)
        .collect()
}

fn as_text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| bytes.iter().copied().map(char::from).collect(),
        Cow::Borrowed,
    )
}

fn compile(text: &[u8]) -> Option<globset::GlobMatcher> {
    const CLASSES: [(&str, &str); 6] = [
        ("[:alnum:]", "0-9A-Za-z"),
        ("[:alpha:]", "A-Za-z"),
        ("[:digit:]", "0-9"),
        ("[:lower:]", "a-z"),
        ("[:upper:]", "A-Z"),
        ("[:xdigit:]", "0-9A-Fa-f"),
    ];
    // The regular expression behind a longer one could outgrow its size limit.
    if text.len() > 1024 {
        return None;
    }
    let mut escaped = Vec::new();
    for (byte, protected) in crate::protect::bytes(text) {
        match byte {
            _ if protected || matches!(byte, b'{' | b'}') => {
                escaped.extend_from_slice(&[b'\\', byte])
            }
            b'*' if escaped.ends_with(b"*") && !escaped.ends_with(b"\\*") => {}
            _ => escaped.push(byte),
        }
    }
    let glob = CLASSES
        .iter()
        .fold(as_text(&escaped).into_owned(), |glob, (name, range)| {
            glob.replace(name, range)
        });
    Some(
        globset::GlobBuilder::new(&glob)
            .backslash_escape(true)
            .build()
            .ok()?
            .compile_matcher(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_are_the_shell_s() {
        assert!(Wildcard::new(b"[!a]?*.{c}").matches(b"bx.{c}"));
        assert!(Wildcard::new(b"[[:digit:]]*").matches(b"7up"));
        assert!(Wildcard::new(b"[open").matches(b"[open"));
        assert!(!Wildcard::new(br"a\*").matches(b"ab"));
    }
}
