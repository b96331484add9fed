//! `%` patterns and shell wildcards.

use std::borrow::Cow;

/// Text with at most one `%`, which stands for any stem.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub prefix: Vec<u8>,
    /// What follows the `%`, if there is one.
    pub suffix: Option<Vec<u8>>,
}

impl Pattern {
    /// A backslash before `%` makes it an ordinary character.
    pub fn new(text: &[u8]) -> Self {
        let mut prefix = Vec::new();
        let mut rest = text;
        while let Some(at) = memchr::memchr(b'%', rest) {
            let slashes = rest[..at]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\')
                .count();
            prefix.extend_from_slice(&rest[..at - slashes.div_ceil(2)]);
            rest = &rest[at + 1..];
            if slashes % 2 == 0 {
                return Self {
                    prefix,
                    suffix: Some(rest.to_vec()),
                };
            }
            prefix.push(b'%');
        }
        prefix.extend_from_slice(rest);
        Self {
            prefix,
            suffix: None,
        }
    }

    /// `%` and then `suffix`.
    pub fn ending(suffix: &[u8]) -> Self {
        Self {
            prefix: Vec::new(),
            suffix: Some(suffix.to_vec()),
        }
    }

    pub fn has_stem(&self) -> bool {
        self.suffix.is_some()
    }

    /// What `%` stands for in `word`, if the word matches.
    #[inline]
    pub fn stem<'a>(&self, word: &'a [u8]) -> Option<&'a [u8]> {
        match &self.suffix {
            // The parts are a few bytes or none, for which a loop is far quicker than a call of `memcmp`.
            Some(suffix) => {
                let stem = word.get(self.prefix.len()..word.len().checked_sub(suffix.len())?)?;
                let ends = suffix
                    .iter()
                    .rev()
                    .zip(word.iter().rev())
                    .all(|(a, b)| a == b);
                (ends && self.prefix.iter().zip(word).all(|(a, b)| a == b)).then_some(stem)
            }
            None => (word == self.prefix).then_some(&[]),
        }
    }

    pub fn append(&self, stem: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&self.prefix);
        if let Some(suffix) = &self.suffix {
            out.extend_from_slice(stem);
            out.extend_from_slice(suffix);
        }
    }

    pub fn with(&self, stem: &[u8]) -> Vec<u8> {
        let mut out = Vec::with_capacity(
            self.prefix.len() + stem.len() + self.suffix.as_ref().map_or(0, Vec::len),
        );
        self.append(stem, &mut out);
        out
    }
}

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
                    prefix: own,
                    suffix: None,
                }
                | Pattern {
                    suffix: Some(own), ..
                },
            ) => own.ends_with(ending) || ending.ends_with(own),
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
    fn a_backslash_makes_percent_ordinary() {
        assert_eq!(Pattern::new(br"a\%b%c").stem(b"a%bXc"), Some(&b"X"[..]));
        assert_eq!(Pattern::new(b"ab%ba").stem(b"aba"), None);
    }

    #[test]
    fn wildcards_are_the_shell_s() {
        assert!(Wildcard::new(b"[!a]?*.{c}").matches(b"bx.{c}"));
        assert!(Wildcard::new(b"[[:digit:]]*").matches(b"7up"));
        assert!(Wildcard::new(b"[open").matches(b"[open"));
        assert!(!Wildcard::new(br"a\*").matches(b"ab"));
    }
}
