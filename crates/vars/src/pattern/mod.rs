//! `%` patterns and shell wildcards.

mod wildcard;

pub use wildcard::{Wildcard, has_wildcard, unescape};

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backslash_makes_percent_ordinary() {
        assert_eq!(Pattern::new(br"a\%b%c").stem(b"a%bXc"), Some(&b"X"[..]));
        assert_eq!(Pattern::new(b"ab%ba").stem(b"aba"), None);
    }
}
