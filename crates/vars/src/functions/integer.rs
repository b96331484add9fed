//! The integers of `$(intcmp)`, which may have any number of digits.

use bstr::ByteSlice;
use mkpp_parser::{Error, Result};
use std::cmp::Ordering;

pub(crate) struct Integer<'a> {
    is_negative: bool,
    /// Without leading zeros, and so empty for zero.
    digits: &'a [u8],
}

impl<'a> Integer<'a> {
    /// `place` says which argument it is.
    pub(crate) fn parse(text: &'a [u8], place: &str) -> Result<Self> {
        let signed = text.trim_ascii();
        let digits = match signed {
            [b'+' | b'-', digits @ ..] | digits => digits,
        };
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            let shown = match signed {
                b"" => "empty value".into(),
                _ => format!("'{}'", text.as_bstr()),
            };
            return Err(Error::plain(format!(
                "non-numeric {place} argument to 'intcmp' function: {shown}"
            )));
        }
        let digits = digits.trim_start_with(|digit| digit == '0');
        Ok(Self {
            is_negative: signed.starts_with(b"-") && !digits.is_empty(),
            digits,
        })
    }

    pub(crate) fn cmp(&self, other: &Self) -> Ordering {
        let by_size = (self.digits.len(), self.digits).cmp(&(other.digits.len(), other.digits));
        match (self.is_negative, other.is_negative) {
            (false, false) => by_size,
            (true, true) => by_size.reverse(),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }

    pub(crate) fn append_to(&self, out: &mut Vec<u8>) {
        out.extend(self.is_negative.then_some(b'-'));
        out.extend_from_slice(if self.digits.is_empty() {
            b"0"
        } else {
            self.digits
        });
    }
}
