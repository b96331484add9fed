//! Perl's `sprintf`, for arguments that are all strings.

use bstr::ByteSlice;

use super::number::{float, format_float, integer, leading_digits};
use crate::error::{Result, usage};

/// Bounds the memory that a format can ask for.
const WIDEST: usize = 1 << 24;
/// Rust's formatting panics beyond 16 bits of precision.
const MOST_PLACES: usize = 60_000;

#[derive(Default)]
struct Directive<'a> {
    flags: &'a [u8],
    left: bool,
    /// The text between the bytes' numbers of a `%vd`.
    joiner: Option<&'a [u8]>,
    width: usize,
    precision: Option<usize>,
    conversion: u8,
    argument: &'a [u8],
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    format: &'a [u8],
    arguments: &'a [&'a [u8]],
    next: usize,
}

/// A missing argument is empty and an unknown directive stands for itself, as in Perl.
pub(super) fn sprintf(format: &[u8], arguments: &[&[u8]]) -> Result<Vec<u8>> {
    let mut text: Vec<u8> = Vec::new();
    let mut reader: Reader<'_> = Reader {
        format,
        arguments,
        next: 0,
    };
    while let Some((literal, rest)) = reader.format.split_once_str("%") {
        text.extend(literal);
        reader.format = rest;
        let mut ahead: Reader<'_> = reader;
        if reader.skip(b"%") {
            text.push(b'%');
        } else if let Some(directive) = ahead.directive() {
            directive.render(&mut text)?;
            reader = ahead;
        } else {
            text.push(b'%');
        }
    }
    text.extend(reader.format);
    Ok(text)
}

impl<'a> Reader<'a> {
    fn skip(&mut self, prefix: &[u8]) -> bool {
        self.format
            .strip_prefix(prefix)
            .map(|rest| self.format = rest)
            .is_some()
    }

    fn any_of(&mut self, set: &str) -> &'a [u8] {
        let length: usize = self
            .format
            .find_not_byteset(set)
            .unwrap_or(self.format.len());
        let taken: &[u8];
        (taken, self.format) = self.format.split_at(length);
        taken
    }

    /// An explicit `2$`.
    fn position(&mut self) -> Option<usize> {
        let (number, rest) = leading_digits(self.format, 10, usize::MAX);
        let index: usize = (number as usize).checked_sub(1)?;
        self.format = rest.strip_prefix(b"$")?;
        Some(index)
    }

    fn argument(&mut self, position: Option<usize>) -> &'a [u8] {
        let index: usize = position.unwrap_or(self.next);
        self.next += usize::from(position.is_none());
        self.arguments.get(index).copied().unwrap_or_default()
    }

    /// A width or precision: digits, or `*` for an argument.
    fn amount(&mut self) -> i128 {
        if self.skip(b"*") {
            let position: Option<usize> = self.position();
            return integer(self.argument(position));
        }
        integer(self.any_of("0123456789"))
    }

    fn directive(&mut self) -> Option<Directive<'a>> {
        let position: Option<usize> = self.position();
        let mut directive: Directive<'a> = Directive {
            flags: self.any_of(" +-0#"),
            ..Directive::default()
        };
        if self.skip(b"*v") {
            directive.joiner = Some(self.argument(None));
        } else if self.skip(b"v") {
            directive.joiner = Some(b".");
        }
        if directive.joiner.is_some() && self.skip(b"0") {
            directive.flags = b"0";
        }
        let width: i128 = self.amount();
        directive.left = width < 0 || directive.flags.contains(&b'-');
        directive.width = usize::try_from(width.unsigned_abs()).unwrap_or(usize::MAX);
        if self.skip(b".") {
            directive.precision = usize::try_from(self.amount()).ok();
        }
        self.any_of("hlqLVztj");
        (directive.conversion, self.format) = self
            .format
            .split_first()
            .map(|(&first, rest)| (first, rest))?;
        directive.argument = self.argument(position);
        let is_integer: bool = b"diuDUoOxXbB".contains(&directive.conversion);
        let is_other: bool =
            directive.joiner.is_none() && b"cseEfFgGaA".contains(&directive.conversion);
        (is_integer || is_other).then_some(directive)
    }
}

impl Directive<'_> {
    fn render(&self, text: &mut Vec<u8>) -> Result<()> {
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
                self.pad("", &self.argument[..length], true, text);
            }
            b'c' => {
                let mut character: Vec<u8> = Vec::new();
                let code: u32 = u32::try_from(integer(self.argument)).unwrap_or(u32::MAX);
                super::escapes::push_character(code, &mut character);
                self.pad("", &character, true, text);
            }
            _ if value.is_nan() => self.pad("", b"NaN", false, text),
            _ if value.is_infinite() => self.pad(self.sign(value < 0.0), b"Inf", false, text),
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
        let mut digits: String = format_float(
            value.abs(),
            conversion,
            self.precision,
            self.flags.contains(&b'#'),
        );
        if self.conversion.is_ascii_uppercase() {
            prefix.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        self.pad(&prefix, digits.as_bytes(), true, text);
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
        self.pad(prefix, digits.as_bytes(), self.precision.is_none(), text);
    }

    fn pad(&self, prefix: &str, body: &[u8], zeros_allowed: bool, text: &mut Vec<u8>) {
        let missing: usize = self.width.saturating_sub(prefix.len() + body.len());
        let (before, zeros, after): (usize, usize, usize) = match self.left {
            true => (0, 0, missing),
            false if zeros_allowed && self.flags.contains(&b'0') => (0, missing, 0),
            false => (missing, 0, 0),
        };
        text.extend(std::iter::repeat_n(b' ', before));
        text.extend(prefix.as_bytes());
        text.extend(std::iter::repeat_n(b'0', zeros));
        text.extend(body);
        text.extend(std::iter::repeat_n(b' ', after));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formatted(format: &str, arguments: &str) -> String {
        let arguments: Vec<&[u8]> = arguments.split(' ').map(str::as_bytes).collect();
        String::from_utf8(sprintf(format.as_bytes(), &arguments).unwrap()).unwrap()
    }

    #[test]
    fn integers() {
        assert_eq!(
            formatted("%+d|% d|%#x|%.3d|%#b|%#o|%-05d|%03d", "1 2 255 5 5 8 3 7x"),
            "+1| 2|0xff|005|0b101|010|3    |007"
        );
        assert_eq!(
            formatted("%d %u %ld %vd %d", "1e3 -1 3.9 1.2 inf"),
            "1000 18446744073709551615 3 49.46.50 Inf"
        );
    }

    #[test]
    fn floats() {
        assert_eq!(
            formatted("%5.2f %e %.0f %a", "1.234 12 2.5 1"),
            " 1.23 1.200000e+01 2 0x1p+0"
        );
        assert_eq!(
            formatted("%g %g %g %G", "0.00001234 100000 1000000 1e-10"),
            "1.234e-05 100000 1e+06 1E-10"
        );
    }

    #[test]
    fn strings_and_positions() {
        assert_eq!(
            formatted("%.2s|%05s|%c|%*s|%1$s|%s|", "abc a 65 -3 x"),
            "ab|0000a|A|x  |abc||"
        );
        assert_eq!(formatted("%% %y %s %", "a"), "% %y a %");
    }

    #[test]
    fn absurd_sizes_are_errors() {
        assert!(sprintf(b"%99999999999999999999999d", &[]).is_err());
        assert!(sprintf(b"%.70000f", &[]).is_err());
    }
}
