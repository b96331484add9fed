//! Splitting text at blanks, which most functions spend most of their time on.

use mkpp_rc_expand::is_blank;

/// The blank-separated words of `text`.
#[inline]
pub fn words(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    Words(text)
}

/// Appends `words` with one blank between each two.
pub fn join<W: AsRef<[u8]>>(words: impl IntoIterator<Item = W>, out: &mut Vec<u8>) {
    for (index, word) in words.into_iter().enumerate() {
        if index > 0 {
            out.push(b' ');
        }
        out.extend_from_slice(word.as_ref());
    }
}

/// makepp's truth: anything but blanks and `0`.
pub fn is_true(text: &[u8]) -> bool {
    !matches!(text.trim_ascii(), b"" | b"0")
}

#[derive(Clone)]
struct Words<'a>(&'a [u8]);

/// Passes over eight bytes at a time, since no blank is above a space.
#[inline]
fn word_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xFF;
    let mut length = 0;
    while let Some(&chunk) = text[length..].first_chunk() {
        let bytes = u64::from_le_bytes(chunk);
        let low = bytes.wrapping_sub(ONES * u64::from(b' ' + 1)) & !bytes & (ONES << 7);
        length += low.trailing_zeros() as usize / 8;
        if low != 0 {
            break;
        }
    }
    length
        + text[length..]
            .iter()
            .take_while(|&&byte| !is_blank(byte))
            .count()
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = &self.0[self.0.iter().position(|&byte| !is_blank(byte))?..];
        let word;
        (word, self.0) = rest.split_at(word_length(rest));
        Some(word)
    }
}

impl DoubleEndedIterator for Words<'_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let rest = &self.0[..=self.0.iter().rposition(|&byte| !is_blank(byte))?];
        let word;
        (self.0, word) = rest.split_at(
            rest.iter()
                .rposition(|&byte| is_blank(byte))
                .map_or(0, |blank| blank + 1),
        );
        Some(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_byte_at_any_place_splits_as_it_would_one_by_one() {
        for (byte, place) in (0..=u8::MAX).flat_map(|byte| (0..24).map(move |place| (byte, place)))
        {
            let mut text = *b"a-long-first\x01word \xff\x80 end";
            text[place] = byte;
            let expected = || {
                text.split(|&byte| is_blank(byte))
                    .filter(|word| !word.is_empty())
            };
            assert!(words(&text).eq(expected()), "{text:?}");
            assert!(words(&text).rev().eq(expected().rev()), "{text:?}");
        }
    }
}
