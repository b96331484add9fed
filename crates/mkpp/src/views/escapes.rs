//! Shows control characters as escapes, so that a name or a command cannot steer the terminal.

use std::fmt::Write;

/// For a name, or a message of one line.
pub(crate) fn escaped(text: &str) -> String {
    escape_but(text, &[])
}

/// For a text that has its own layout.
pub(crate) fn escaped_lines(text: &str) -> String {
    escape_but(text, &['\n', '\t'])
}

/// For a path that a program may read back: bytes that are not UTF-8 stay as they are.
pub(super) fn escaped_path(path: &[u8]) -> Vec<u8> {
    path.utf8_chunks()
        .flat_map(|chunk| [escaped(chunk.valid()).as_bytes(), chunk.invalid()].concat())
        .collect()
}

fn escape_but(text: &str, kept: &[char]) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            _ if !letter.is_control() || kept.contains(&letter) => shown.push(letter),
            '\n' | '\r' | '\t' => shown.extend(letter.escape_default()),
            _ => _ = write!(shown, "\\x{:02x}", u32::from(letter)),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_control_characters_change() {
        assert_eq!(escaped("é\\ \x1b]2\x07\u{9b}\n"), r"é\ \x1b]2\x07\x9b\n");
        assert_eq!(escaped_lines("\ta\r\n"), "\ta\\r\n");
        assert_eq!(escaped_path(b"\xff\x7f"), b"\xff\\x7f");
    }
}
