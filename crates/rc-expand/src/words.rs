//! Splitting a value into the words of a list.

/// Whether a byte separates words.
#[inline]
pub const fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// The words of `text`. Blanks between paired quotes or after a backslash do not split.
pub fn quoted_words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let start = rest.iter().position(|&byte| !is_blank(byte))?;
        let (word, tail) = rest[start..].split_at(word_length(&rest[start..]));
        rest = tail;
        Some(word)
    })
}

fn word_length(text: &[u8]) -> usize {
    let mut at = 0;
    while at < text.len() && !is_blank(text[at]) {
        at += match text[at] {
            b'\\' => 2,
            quote @ (b'"' | b'\'') => {
                let inside = text[at + 1..].iter().position(|&byte| byte == quote);
                inside.map_or(1, |length| length + 2)
            }
            _ => 1,
        };
    }
    at.min(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_hold_a_word_together_only_in_pairs() {
        let words: Vec<_> = quoted_words(br#" "a b"c d\ e it's x "#).collect();
        assert_eq!(words, [&br#""a b"c"#[..], br"d\ e", b"it's", b"x"]);
    }
}
