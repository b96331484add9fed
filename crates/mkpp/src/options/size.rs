//! Amounts of memory, as options write them.

/// The bytes in `800M`, `1.5GiB` or `4096`. Each unit is 1024 of the one before.
pub(super) fn parse(text: &str) -> Option<u64> {
    let is_of_number = |letter: char| letter.is_ascii_digit() || letter == '.';
    let unit = text.trim_start_matches(is_of_number);
    let number: f64 = text[..text.len() - unit.len()].parse().ok()?;
    let power = match unit.to_ascii_uppercase().as_bytes() {
        b"" | b"B" => 0,
        [letter] | [letter, b'B'] | [letter, b'I', b'B'] => {
            1 + b"KMGT".iter().position(|known| known == letter)?
        }
        _ => return None,
    };
    let bytes = number * (1u64 << (10 * power)) as f64;
    (1.0..u64::MAX as f64)
        .contains(&bytes)
        .then_some(bytes as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_binary_however_they_are_spelled() {
        for text in ["1536M", "1.5g", "1.5GB", "1.5GiB", "1610612736"] {
            assert_eq!(parse(text), Some(3 << 29), "{text}");
        }
    }

    #[test]
    fn what_is_no_size_is_refused() {
        for text in "|G|0|0.1|-1G|1X|1e3|1.2.3G|1 G|1GG|inf|99999999T".split('|') {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
