//! Writes one `%` directive of a format.

use crate::error::{Result, usage};
use crate::number::{float, format_float, integer};

/// Bounds the memory that a format can ask for.
const WIDEST: usize = 1 << 24;
/// Rust's formatting panics beyond 16 bits of precision.
const MOST_PLACES: usize = 60_000;

#[derive(Default)]
pub(super) struct Directive<'a> {
    pub(super) flags: &'a [u8],
    pub(super) left: bool,
    /// The text between the bytes' numbers of a `%vd`.
    pub(super) joiner: Option<&'a [u8]>,
    pub(super) width: usize,
    pub(super) precision: Option<usize>,
    pub(super) conversion: u8,
    pub(super) argument: &'a [u8],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Padding {
    /// Zeros under the `0` flag.
    AsFlagged,
    Blanks,
}

impl Directive<'_> {
    pub(super) fn render(&self, text: &mut Vec<u8>) -> Result<()> {
        let most_precise: usize = if self.conversion == b's' {
            usize::MAX
        } else {
            MOST_PLACES
        };
        if self.width > WIDEST || self.precision.is_some_and(|places| places > most_precise) {
            return usage("a width or precision in the format is too large");
        }
        if let Some(joiner) = self.joiner {
            for (index, &byte) in self.argument.iter().enumerate() {
                text.extend(if index == 0 { b"" } else { joiner });
                self.render_integer(byte.into(), text);
            }
            return Ok(());
        }
        let value: f64 = float(self.argument);
        match self.conversion {
            b's' => {
                let length: usize = self
                    .precision
                    .unwrap_or(usize::MAX)
                    .min(self.argument.len());
                self.pad("", &self.argument[..length], Padding::AsFlagged, text);
            }
            b'c' => {
                let mut character: Vec<u8> = Vec::new();
                let code: u32 = u32::try_from(integer(self.argument)).unwrap_or(u32::MAX);
                super::escapes::push_character(code, &mut character);
                self.pad("", &character, Padding::AsFlagged, text);
            }
            _ if value.is_nan() => self.pad("", b"NaN", Padding::Blanks, text),
            _ if value.is_infinite() => {
                self.pad(self.sign(value < 0.0), b"Inf", Padding::Blanks, text)
            }
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'a' | b'A' => self.render_float(value, text),
            _ => self.render_integer(integer(self.argument), text),
        }
        Ok(())
    }

    fn sign(&self, negative: bool) -> &'static str {
        match negative {
            true => "-",
            false if self.flags.contains(&b'+') => "+",
            false if self.flags.contains(&b' ') => " ",
            false => "",
        }
    }

    fn render_float(&self, value: f64, text: &mut Vec<u8>) {
        let conversion: u8 = self.conversion.to_ascii_lowercase();
        let mut prefix: String = self.sign(value.is_sign_negative()).to_owned();
        if conversion == b'a' {
            prefix.push_str("0x");
        }
        let mut digits: String = format_float(value.abs(), conversion, self.precision, self.flags);
        if self.conversion.is_ascii_uppercase() {
            prefix.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        self.pad(&prefix, digits.as_bytes(), Padding::AsFlagged, text);
    }

    fn render_integer(&self, value: i128, text: &mut Vec<u8>) {
        // Perl reinterprets the 64 bits rather than rejecting the other sign.
        let (signed, bits): (i64, u64) = (value as i64, value as u64);
        let marked = |mark: &'static str| {
            if bits != 0 && self.flags.contains(&b'#') {
                mark
            } else {
                ""
            }
        };
        let (prefix, digits): (&str, String) = match self.conversion {
            b'd' | b'i' | b'D' => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
            b'o' | b'O' => ("", format!("{}{bits:o}", marked("0"))),
            b'x' => (marked("0x"), format!("{bits:x}")),
            b'X' => (marked("0X"), format!("{bits:X}")),
            b'b' => (marked("0b"), format!("{bits:b}")),
            b'B' => (marked("0B"), format!("{bits:b}")),
            _ => ("", bits.to_string()),
        };
        let digits: String = match self.precision {
            Some(0) if bits == 0 => String::new(),
            Some(least) => format!("{digits:0>least$}"),
            None => digits,
        };
        let padding = match self.precision {
            None => Padding::AsFlagged,
            Some(_) => Padding::Blanks,
        };
        self.pad(prefix, digits.as_bytes(), padding, text);
    }

    fn pad(&self, prefix: &str, body: &[u8], padding: Padding, text: &mut Vec<u8>) {
        let missing: usize = self.width.saturating_sub(prefix.len() + body.len());
        let prefix = prefix.as_bytes().iter();
        let fill = |byte| std::iter::repeat_n(byte, missing);
        if self.left {
            text.extend(prefix.chain(body).chain(fill(&b' ')));
        } else if padding == Padding::AsFlagged && self.flags.contains(&b'0') {
            text.extend(prefix.chain(fill(&b'0')).chain(body));
        } else {
            text.extend(fill(&b' ').chain(prefix).chain(body));
        }
    }
}
