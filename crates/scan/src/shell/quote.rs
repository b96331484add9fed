//! Writing text so that the shell reads it back unchanged.

/// `text` as one shell word, in single quotes whether or not it needs them.
pub fn single_quoted(text: &[u8]) -> Vec<u8> {
    let pieces: Vec<&[u8]> = text.split(|&byte| byte == b'\'').collect();
    [b"'", &pieces.join(&br"'\''"[..])[..], b"'"].concat()
}

#[cfg(test)]
mod tests {
    use super::single_quoted;

    #[test]
    fn only_a_single_quote_is_escaped() {
        assert_eq!(single_quoted(b""), b"''");
        assert_eq!(single_quoted(br#"it's "$a\"#), br#"'it'\''s "$a\'"#);
    }
}
