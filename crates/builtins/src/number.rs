//! Reads and writes numbers as Perl does.

/// The value of up to `most` digits at the start of `text`, and the text after them.
pub(crate) fn leading_digits(text: &[u8], radix: u32, most: usize) -> (u32, &[u8]) {
    let digits = text
        .iter()
        .take(most)
        .map_while(|&byte| char::from(byte).to_digit(radix));
    let (value, count) = digits.fold((0_u32, 0_usize), |(value, count), digit| {
        (value.saturating_mul(radix).saturating_add(digit), count + 1)
    });
    (value, &text[count..])
}

/// The longest start of `text` that is a number, after any blanks.
fn numeric_prefix(text: &[u8]) -> &str {
    let text: &[u8] = text.trim_ascii_start();
    let after_sign = |at: usize| at + usize::from(matches!(text.get(at), Some(b'+' | b'-')));
    let after_digits = |at: usize| {
        at + text[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let start: usize = after_sign(0);
    let mut end: usize = after_digits(start);
    if text.get(end) == Some(&b'.') {
        end = after_digits(end + 1);
    }
    if matches!(text.get(end), Some(b'e' | b'E')) {
        let exponent: usize = after_sign(end + 1);
        if after_digits(exponent) > exponent {
            end = after_digits(exponent);
        }
    }
    let word: &[u8] = text.get(start..start + 3).unwrap_or_default();
    if word.eq_ignore_ascii_case(b"inf") || word.eq_ignore_ascii_case(b"nan") {
        end = start + 3;
    }
    std::str::from_utf8(&text[..end]).unwrap_or_default()
}

/// The number that `text` starts with, or zero.
pub(crate) fn float(text: &[u8]) -> f64 {
    numeric_prefix(text).parse().unwrap_or(0.0)
}

/// Like [`float`] but truncated, and exact for every 64-bit integer.
pub(crate) fn integer(text: &[u8]) -> i128 {
    let value: i128 = numeric_prefix(text)
        .parse()
        .unwrap_or_else(|_| float(text) as i128);
    value.clamp(i64::MIN.into(), u64::MAX.into())
}

/// C's `%e`, `%f`, `%g` or `%a` of a finite number that is not negative.
pub(crate) fn format_float(
    value: f64,
    conversion: u8,
    precision: Option<usize>,
    flags: &[u8],
) -> String {
    let alternate: bool = flags.contains(&b'#');
    let places: usize = precision.unwrap_or(6);
    let (mut digits, suffix): (String, String) = match conversion {
        b'e' => with_exponent(scientific(value, places)),
        b'f' => (format!("{value:.places$}"), String::new()),
        b'a' => hexadecimal(value, precision),
        _ => {
            let places: usize = places.saturating_sub(1);
            let (mantissa, exponent) = scientific(value, places);
            let (digits, suffix) = match places.checked_add_signed(-exponent) {
                Some(places) if exponent >= -4 => (format!("{value:.places$}"), String::new()),
                _ => with_exponent((mantissa, exponent)),
            };
            (
                if alternate {
                    digits
                } else {
                    without_trailing_zeros(&digits)
                },
                suffix,
            )
        }
    };
    if alternate && !digits.contains('.') {
        digits.push('.');
    }
    digits + &suffix
}

fn scientific(value: f64, places: usize) -> (String, isize) {
    let text: String = format!("{value:.places$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

fn with_exponent((mantissa, exponent): (String, isize)) -> (String, String) {
    (mantissa, format!("e{exponent:+03}"))
}

fn without_trailing_zeros(digits: &str) -> String {
    if digits.contains('.') {
        digits
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    } else {
        digits.to_owned()
    }
}

fn hexadecimal(value: f64, precision: Option<usize>) -> (String, String) {
    const FRACTION_DIGITS: usize = 13;
    let (mut scaled, mut exponent): (f64, i32) = (value, 0);
    while scaled >= 2.0 {
        (scaled, exponent) = (scaled / 2.0, exponent + 1);
    }
    while scaled > 0.0 && scaled < 1.0 {
        (scaled, exponent) = (scaled * 2.0, exponent - 1);
    }
    let places: usize = precision.unwrap_or(FRACTION_DIGITS);
    let exact: usize = places.min(FRACTION_DIGITS);
    let bits: u64 = (scaled * (1_u64 << (4 * exact)) as f64).round_ties_even() as u64;
    let mut digits: String =
        format!("{bits:0width$x}", width = exact + 1) + &"0".repeat(places - exact);
    if places > 0 {
        digits.insert(1, '.');
    }
    if precision.is_none() {
        digits = without_trailing_zeros(&digits);
    }
    (digits, format!("p{exponent:+}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_start_of_a_text_counts() {
        for (text, value) in [
            (" -1.5e1x", -15.0),
            ("2e", 2.0),
            (".5.5", 0.5),
            ("0x10", 0.0),
            ("-", 0.0),
            ("", 0.0),
        ] {
            assert_eq!(float(text.as_bytes()), value, "{text}");
        }
        assert_eq!(integer(b"9007199254740993"), 9_007_199_254_740_993);
    }
}
