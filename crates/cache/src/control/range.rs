//! Ages and sizes as `clean` takes them: `+2`, `-30m`, `0.5d`, `+10M`.

/// Suffixes and what they multiply by. The first is the default.
type Units = [(char, f64)];

const SECONDS: &Units = &[
    ('d', 86_400.0),
    ('w', 604_800.0),
    ('h', 3600.0),
    ('m', 60.0),
    ('s', 1.0),
];
const BYTES: &Units = &[
    ('c', 1.0),
    ('k', 1024.0),
    ('M', 1_048_576.0),
    ('G', 1_073_741_824.0),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Range {
    Above(f64),
    Below(f64),
    /// From a number up to one unit more.
    Between(f64, f64),
}

impl Range {
    pub(super) fn of_seconds(text: &str) -> Option<Range> {
        Range::parse(text, SECONDS)
    }

    pub(super) fn of_bytes(text: &str) -> Option<Range> {
        Range::parse(text, BYTES)
    }

    pub(super) fn contains(self, value: f64) -> bool {
        match self {
            Range::Above(limit) => value > limit,
            Range::Below(limit) => value < limit,
            Range::Between(low, high) => (low..high).contains(&value),
        }
    }

    fn parse(text: &str, units: &Units) -> Option<Range> {
        let (amount, unit): (f64, f64) =
            quantity(text.strip_prefix(['+', '-']).unwrap_or(text), units)?;
        Some(match text.chars().next() {
            Some('+') => Range::Above(amount),
            Some('-') => Range::Below(amount),
            _ => Range::Between(amount, amount + unit),
        })
    }
}

/// A size without a sign.
pub(super) fn bytes(text: &str) -> Option<u64> {
    quantity(text, BYTES).map(|(amount, _)| amount as u64)
}

/// The amount and the unit that it was written in.
fn quantity(text: &str, units: &Units) -> Option<(f64, f64)> {
    let (number, unit): (&str, f64) = units
        .iter()
        .find_map(|&(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))
        .unwrap_or((text, units.first()?.1));
    // Rust would also read signs, exponents, `inf` and `nan`.
    if !number
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.')
    {
        return None;
    }
    Some((number.parse::<f64>().ok()? * unit, unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manuals_examples() {
        let hours = |low: f64, high: f64| Some(Range::Between(low * 3600.0, high * 3600.0));
        assert_eq!(Range::of_seconds("1"), hours(24.0, 48.0));
        assert_eq!(Range::of_seconds("24h"), hours(24.0, 25.0));
        assert_eq!(Range::of_seconds("0.5d"), hours(12.0, 36.0));
        assert_eq!(Range::of_seconds("1w"), hours(168.0, 336.0));
        assert_eq!(Range::of_seconds("-2"), Some(Range::Below(48.0 * 3600.0)));
        assert_eq!(Range::of_seconds("+30m"), Some(Range::Above(1800.0)));
        assert_eq!(Range::of_bytes("+2k"), Some(Range::Above(2048.0)));
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", "+", "d", "+-1", "1k", "nan", "1e3", "1.2.3", "é"] {
            assert_eq!(Range::of_seconds(text), None, "{text}");
        }
    }
}
