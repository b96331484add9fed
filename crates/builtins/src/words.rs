//! Splits a command line into words by makepp's quoting rules.

use crate::error::{Error, Result, usage};
use crate::number::leading_digits;

/// Splits the text of an `&` command into unquoted words.
///
/// An unquoted `#` at the start of a word begins a comment. As in makepp, a quote that is
/// never closed runs to the end of the text.
pub fn split_words(line: &[u8]) -> std::result::Result<Vec<Vec<u8>>, Error> {
    split(line, Hash::StartsComment)
}

/// Splits the content of an arguments file, which has no comments.
pub(crate) fn split_arguments_file(content: &[u8]) -> Result<Vec<Vec<u8>>> {
    split(content, Hash::Ordinary)
}

/// What `#` means at the start of a word.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hash {
    StartsComment,
    Ordinary,
}

fn split(mut rest: &[u8], hash: Hash) -> Result<Vec<Vec<u8>>> {
    let mut words: Vec<Vec<u8>> = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut quote: Option<u8> = None;
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        match (quote, byte) {
            (Some(open), _) if open == byte => quote = None,
            (Some(b'\''), _) => word.get_or_insert_default().push(byte),
            (_, b'\\') if rest.first() == Some(&b'\n') => {
                rest = &rest[1..];
                match quote {
                    Some(_) => word.get_or_insert_default().push(b' '),
                    None => words.extend(word.take()),
                }
            }
            (Some(_), b'\\') if !rest.is_empty() => {
                word.get_or_insert_default().push(rest[0]);
                rest = &rest[1..];
            }
            (_, b'\\') => rest = unescape(rest, word.get_or_insert_default())?,
            (None, b'\'' | b'"') => {
                quote = Some(byte);
                word.get_or_insert_default();
            }
            (None, b'#') if hash == Hash::StartsComment && word.is_none() => {
                let end: Option<usize> = rest.iter().position(|&byte| byte == b'\n');
                rest = &rest[end.unwrap_or(rest.len())..];
            }
            (None, _) if byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word);
    Ok(words)
}

/// Appends what an unquoted backslash before `rest` stands for, and returns the text after it.
fn unescape<'a>(rest: &'a [u8], word: &mut Vec<u8>) -> Result<&'a [u8]> {
    match rest {
        [] => word.push(b'\\'),
        [b'0'..=b'7', ..] => {
            let (code, after) = leading_digits(rest, 8, 3);
            let Ok(byte) = u8::try_from(code) else {
                return usage(format!("the escape \\{code:o} is more than a byte"));
            };
            word.push(byte);
            return Ok(after);
        }
        // Wildcard characters keep their backslash, which Perl patterns rely on.
        [wildcard @ (b'*' | b'?' | b'[' | b']'), ..] => word.extend([b'\\', *wildcard]),
        [other, ..] => word.push(*other),
    }
    Ok(rest.get(1..).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn joined(line: &str) -> String {
        String::from_utf8(split_words(line.as_bytes()).unwrap().join(&b'|')).unwrap()
    }

    #[test]
    fn quotes_group_and_vanish() {
        assert_eq!(joined(r#" a  'b c'd "e'f" '' g\ h"#), "a|b cd|e'f||g h");
        assert_eq!(joined("a 'open  end"), "a|open  end");
    }

    #[test]
    fn backslashes_are_literal_only_in_single_quotes() {
        assert_eq!(
            joined(r#"a\tb "c\"\\" 'd\t' \101 \["#),
            r#"atb|c"\|d\t|A|\["#
        );
        assert_eq!(joined("a\\\nb\\"), "a|b\\");
        assert_eq!(joined(r#""\101\*""#), "101*");
        assert!(split_words(br"\777").is_err());
    }

    #[test]
    fn comments_start_only_at_a_word() {
        assert_eq!(joined(r"a#b '#c' \#d #e 'f"), "a#b|#c|#d");
    }
}
