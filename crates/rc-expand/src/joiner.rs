//! The product of the lists and the text that touch each other.

use crate::words::{is_blank, quoted_words};
use std::ops::Range;

/// What an empty list does to the text that touches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListKind {
    /// A variable or a function result: the text stays.
    Value,
    /// A `$( ...)` list: the whole word goes.
    Explicit,
}

/// The product would not fit in the size that the caller allows.
#[derive(Debug, PartialEq, Eq)]
pub struct TooLarge;

/// Tracks the word being written at the end of a buffer.
pub struct Joiner {
    word_start: usize,
    lists: Vec<(Range<usize>, ListKind)>,
    limit: usize,
}

const fn stops_word(byte: u8) -> bool {
    is_blank(byte)
        || matches!(
            byte,
            b'"' | b'\'' | b'`' | b'(' | b')' | b'[' | b']' | b'{' | b'}'
        )
        || matches!(byte, b',' | b':' | b';' | b'=' | b'#' | b'@')
}

impl Joiner {
    /// Starts at the end of `out`. No product may be longer than `limit` bytes.
    pub fn new(out: &[u8], limit: usize) -> Self {
        Self {
            word_start: out.len(),
            lists: Vec::new(),
            limit,
        }
    }

    /// Appends literal text, whose blanks and punctuation end the current word.
    pub fn text(&mut self, out: &mut Vec<u8>, text: &[u8]) -> Result<(), TooLarge> {
        let Some(last) = text.iter().rposition(|&byte| stops_word(byte)) else {
            out.extend_from_slice(text);
            return Ok(());
        };
        let mut rest = text;
        if !self.lists.is_empty() {
            let first = text
                .iter()
                .position(|&byte| stops_word(byte))
                .unwrap_or(last);
            out.extend_from_slice(&text[..first]);
            self.finish(out)?;
            rest = &text[first..];
        }
        out.extend_from_slice(rest);
        self.word_start = out.len() - (text.len() - last - 1);
        Ok(())
    }

    /// Notes that the caller appended a list at `out[start..]`.
    pub fn list(&mut self, out: &[u8], start: usize, kind: ListKind) {
        let list = &out[start..];
        if list.iter().any(|&byte| is_blank(byte))
            || (list.is_empty() && kind == ListKind::Explicit)
        {
            self.lists.push((start..out.len(), kind));
        }
    }

    /// Ends the current word, replacing it by its product.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), TooLarge> {
        // A list that touches nothing keeps its spacing.
        let alone = matches!(&self.lists[..], [(list, _)] if *list == (self.word_start..out.len()));
        if !self.lists.is_empty() && !alone {
            let product = multiply(&self.factors(out), self.limit)?;
            out.truncate(self.word_start);
            out.extend_from_slice(&product);
        }
        self.lists.clear();
        self.word_start = out.len();
        Ok(())
    }

    fn factors<'a>(&self, out: &'a [u8]) -> Vec<Vec<&'a [u8]>> {
        let mut factors = Vec::new();
        let mut at = self.word_start;
        for (list, kind) in &self.lists {
            factors.push(vec![&out[at..list.start]]);
            let words: Vec<&[u8]> = quoted_words(&out[list.clone()]).collect();
            if !words.is_empty() || *kind == ListKind::Explicit {
                factors.push(words);
            }
            at = list.end;
        }
        factors.push(vec![&out[at..]]);
        factors
    }
}

/// Every combination, the leftmost factor varying slowest.
fn multiply(factors: &[Vec<&[u8]>], limit: usize) -> Result<Vec<u8>, TooLarge> {
    if factors.iter().any(Vec::is_empty) {
        return Ok(Vec::new());
    }
    let count = factors
        .iter()
        .try_fold(1usize, |count, words| count.checked_mul(words.len()));
    let count = count.ok_or(TooLarge)?;
    let size = factors.iter().fold(count, |size, words| {
        let bytes: usize = words.iter().map(|word| word.len()).sum();
        size.saturating_add(bytes.saturating_mul(count / words.len()))
    });
    if size > limit {
        return Err(TooLarge);
    }
    let mut product = Vec::with_capacity(size);
    let mut choice = vec![0; factors.len()];
    for _ in 0..count {
        for (words, &index) in factors.iter().zip(&choice) {
            product.extend_from_slice(words[index]);
        }
        product.push(b' ');
        for (words, index) in factors.iter().zip(&mut choice).rev() {
            *index = (*index + 1) % words.len();
            if *index != 0 {
                break;
            }
        }
    }
    product.pop();
    Ok(product)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Pieces that start with `$` are values, those with `!` explicit lists.
    fn join(pieces: &[&str], limit: usize) -> Result<String, TooLarge> {
        let mut out = Vec::new();
        let mut joiner = Joiner::new(&out, limit);
        for piece in pieces {
            let kind = match piece.as_bytes().first() {
                Some(b'$') => ListKind::Value,
                Some(b'!') => ListKind::Explicit,
                _ => {
                    joiner.text(&mut out, piece.as_bytes())?;
                    continue;
                }
            };
            let start = out.len();
            out.extend_from_slice(&piece.as_bytes()[1..]);
            joiner.list(&out, start, kind);
        }
        joiner.finish(&mut out)?;
        Ok(String::from_utf8(out).unwrap())
    }

    #[test]
    fn text_repeats_up_to_a_stop() {
        assert_eq!(
            join(&["x -D", "$A B", "=1 y"], 99).unwrap(),
            "x -DA -DB=1 y"
        );
    }

    #[test]
    fn only_an_explicit_empty_list_removes_the_word() {
        assert_eq!(join(&["-I", "$", " -I", "!", " z"], 99).unwrap(), "-I  z");
    }

    #[test]
    fn a_huge_product_is_refused_before_it_is_made() {
        assert_eq!(join(&["$0 1 2 3 4 5 6 7 8 9"; 40], 1 << 20), Err(TooLarge));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_product_equals_nested_loops(
            lists in prop::collection::vec(prop::collection::vec("[a-z./]{1,3}", 0..4), 1..4),
            prefix in "[a-z/-]{1,3}",
        ) {
            let mut expected = vec![prefix.clone()];
            for list in &lists {
                expected = expected.iter().flat_map(|a| list.iter().map(move |b| format!("{a}{b}"))).collect();
            }
            let lists: Vec<_> = lists.iter().map(|list| format!("!{}", list.join("  "))).collect();
            let pieces: Vec<_> = [&prefix].into_iter().chain(&lists).map(String::as_str).collect();
            prop_assert_eq!(join(&pieces, 1 << 20).unwrap(), expected.join(" "));
        }

        #[test]
        fn values_that_touch_nothing_are_unchanged(a in "[a-z \t]{0,9}", b in "[a-z ]{0,9}", stop in "[ ,:;=#@()]") {
            let joined = join(&[&format!("${a}"), &stop, &format!("${b}")], 99).unwrap();
            prop_assert_eq!(joined, format!("{a}{stop}{b}"));
        }
    }
}
