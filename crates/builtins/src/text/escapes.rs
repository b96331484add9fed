//! The backslash escapes of a Perl string in double quotes.

use bstr::ByteSlice;

use crate::error::{Result, usage};
use crate::number::leading_digits;

/// Appends a code as one byte where it fits, else as UTF-8.
pub(super) fn push_character(code: u32, text: &mut Vec<u8>) {
    match u8::try_from(code) {
        Ok(byte) => text.push(byte),
        Err(_) => {
            let character: char = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
            text.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}

/// Output under the influence of `\U`, `\u`, `\Q` and their kin.
#[derive(Default)]
struct Cased {
    text: Vec<u8>,
    /// The letters of the escapes that no `\E` has ended yet.
    spans: Vec<u8>,
    next_only: Option<u8>,
}

impl Cased {
    fn begin(&mut self, span: u8) {
        // One case ends the other, and whatever began within it.
        if let Some(case) = self
            .spans
            .iter()
            .position(|&open| open != b'Q' && span != b'Q')
        {
            self.spans.truncate(case);
        }
        self.spans.push(span);
    }

    fn push(&mut self, code: u32) {
        let spanning: Option<u8> = self.spans.iter().copied().find(|&span| span != b'Q');
        let case: Option<u8> = self.next_only.take().or(spanning);
        let Ok(byte) = u8::try_from(code) else {
            return push_character(code, &mut self.text);
        };
        if self.spans.contains(&b'Q') && !byte.is_ascii_alphanumeric() && byte != b'_' {
            self.text.push(b'\\');
        }
        self.text.push(match case {
            Some(b'U' | b'u') => byte.to_ascii_uppercase(),
            Some(_) => byte.to_ascii_lowercase(),
            None => byte,
        });
    }
}

pub(super) fn unescape(mut rest: &[u8]) -> Result<Vec<u8>> {
    let mut output: Cased = Cased::default();
    loop {
        rest = match rest {
            [] => return Ok(output.text),
            [b'\\', b'E', after @ ..] => {
                output.spans.pop();
                after
            }
            [b'\\', span @ (b'U' | b'L' | b'F' | b'Q'), after @ ..] => {
                output.begin(*span);
                after
            }
            [b'\\', case @ (b'u' | b'l'), after @ ..] => {
                output.next_only = Some(*case);
                after
            }
            [b'\\', escape @ ..] => {
                let (code, after) = character(escape)?;
                output.push(code);
                after
            }
            [byte, after @ ..] => {
                output.push((*byte).into());
                after
            }
        };
    }
}

/// The character that the text after a backslash starts with, and the rest.
fn character(escape: &[u8]) -> Result<(u32, &[u8])> {
    let braced = |inside, radix: u32| match <[u8]>::split_once_str(inside, "}") {
        Some((digits, after)) => Ok((
            leading_digits(digits.trim_ascii(), radix, usize::MAX).0,
            after,
        )),
        None => usage("an escape lacks its closing brace"),
    };
    match escape {
        [] | [b'c'] => usage("the text ends in the middle of an escape"),
        [b'x', b'{', inside @ ..] | [b'N', b'{', b'U', b'+', inside @ ..] => braced(inside, 16),
        [b'o', b'{', inside @ ..] => braced(inside, 8),
        [b'N', ..] => usage("\\N takes only a code, as in \\N{U+20AC}"),
        [b'x', digits @ ..] => Ok(leading_digits(digits, 16, 2)),
        [b'0'..=b'7', ..] => Ok(leading_digits(escape, 8, 3)),
        [b'c', letter, after @ ..] => Ok(((letter.to_ascii_uppercase() ^ 0x40).into(), after)),
        [letter, after @ ..] => {
            let byte: u8 = match letter {
                b'a' => 0x07,
                b'b' => 0x08,
                b'e' => 0x1b,
                b'f' => 0x0c,
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                other => *other,
            };
            Ok((byte.into(), after))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters() {
        let text: Vec<u8> = unescape(br"\t\x41\x{263a}\101\cA\e\q$x\N{U+41}\o{101}\\").unwrap();
        assert_eq!(text, "\tA\u{263a}A\x01\x1bq$xAA\\".as_bytes());
    }

    #[test]
    fn case_and_quoting() {
        assert_eq!(
            unescape(br"\Uab\Ec\uxy\LAB\E\Qa.b\E.\u\LAB\Ucd").unwrap(),
            br"ABcXyaba\.b.AbCD"
        );
    }

    #[test]
    fn unfinished_escapes_fail() {
        for text in [r"a\", r"\c", r"\x{41", r"\N{DASH}"] {
            assert!(unescape(text.as_bytes()).is_err(), "{text}");
        }
    }
}
