//! Perl's `sprintf`, for arguments that are all strings.

use bstr::ByteSlice;

use super::directive::Directive;
use crate::error::Result;
use crate::number::{integer, leading_digits};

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
