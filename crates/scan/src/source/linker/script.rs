//! The names of files in a linker script.

use bstr::ByteSlice;

use crate::path::suffix;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Mention {
    Input,
    /// What follows `-l`.
    Library,
    Script,
    Dir,
    Output,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Name(&'a [u8]),
    Quoted(&'a [u8]),
    Mark(u8),
}

const MARKS: &[u8] = b"(){},;";

fn tokens(mut text: &[u8]) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    loop {
        text = match text.trim_ascii_start() {
            [] => return tokens,
            [b'/', b'*', rest @ ..] => rest.split_once_str("*/").unwrap_or_default().1,
            [b'#', rest @ ..] => rest.split_once_str("\n").unwrap_or_default().1,
            [b'"', rest @ ..] => {
                let (name, rest) = rest.split_once_str("\"").unwrap_or_default();
                tokens.push(Token::Quoted(name));
                rest
            }
            [mark, rest @ ..] if MARKS.contains(mark) => {
                tokens.push(Token::Mark(*mark));
                rest
            }
            text => {
                let ends = |byte: &u8| byte.is_ascii_whitespace() || MARKS.contains(byte);
                let (name, rest) = text.split_at(text.iter().position(ends).unwrap_or(text.len()));
                tokens.push(Token::Name(name));
                rest
            }
        };
    }
}

pub(super) fn mentions(text: &[u8]) -> Vec<(Mention, Vec<u8>)> {
    use Token::{Mark, Name, Quoted};
    let tokens = tokens(text);
    let mut found = Vec::new();
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        rest = after;
        match (*first, after) {
            (Name(b"INCLUDE"), [Name(name) | Quoted(name), after @ ..]) => {
                found.push((Mention::Script, name.to_vec()));
                rest = after;
            }
            (Name(command), [Mark(b'('), after @ ..]) if takes_names(command) => {
                let list;
                (list, rest) = after.split_at(closing(after));
                found.extend(list.iter().filter_map(|&token| listed(command, token)));
            }
            (Name(name) | Quoted(name), _) if is_placed_file(name, after) => {
                found.push((Mention::Input, name.to_vec()));
            }
            _ => {}
        }
    }
    found
}

#[rustfmt::skip]
fn takes_names(command: &[u8]) -> bool {
    matches!(command, b"INPUT" | b"GROUP" | b"STARTUP" | b"SEARCH_DIR" | b"OUTPUT" | b"EXCLUDE_FILE" | b"ASSERT")
}

/// The position of the parenthesis that closes an open one.
fn closing(tokens: &[Token<'_>]) -> usize {
    let mut depth = 1_usize;
    let closes = |token: &Token<'_>| {
        match token {
            Token::Mark(b'(') => depth += 1,
            Token::Mark(b')') => depth -= 1,
            _ => {}
        }
        depth == 0
    };
    tokens.iter().position(closes).unwrap_or(tokens.len())
}

/// What a token between the parentheses of `command` names.
fn listed(command: &[u8], token: Token<'_>) -> Option<(Mention, Vec<u8>)> {
    let (mention, name) = match (command, token) {
        (b"EXCLUDE_FILE" | b"ASSERT", _) | (_, Token::Mark(_) | Token::Name(b"AS_NEEDED")) => {
            return None;
        }
        (b"SEARCH_DIR", Token::Name(name) | Token::Quoted(name)) => (Mention::Dir, name),
        (b"OUTPUT", Token::Name(name) | Token::Quoted(name)) => (Mention::Output, name),
        (_, Token::Name([b'-', b'l', name @ ..])) => (Mention::Library, name),
        (_, Token::Name(name) | Token::Quoted(name)) => (Mention::Input, name),
    };
    Some((mention, name.to_vec()))
}

/// Whether an output section takes its content from the file `name`, which the linker then opens
/// though no argument names it.
fn is_placed_file(name: &[u8], after: &[Token<'_>]) -> bool {
    let is_section = name.starts_with(b".") && !name.contains(&b'/');
    let has_sections = matches!(
        after,
        [
            Token::Mark(b'('),
            Token::Name([b'.' | b'*', _, ..] | b"*" | b"COMMON"),
            ..
        ]
    );
    // The commands are in capitals.
    let is_command = !name.iter().any(u8::is_ascii_lowercase);
    !is_section
        && name.find_byteset("*?[:=").is_none()
        && (matches!(suffix(name), b"o" | b"obj" | b"a") || (has_sections && !is_command))
}

#[cfg(test)]
mod tests {
    use super::Mention::{Dir, Input, Library, Output, Script};

    #[test]
    fn finds_files_and_nothing_else() {
        let text = br#"/* INPUT(no) */ SEARCH_DIR("a b"); GROUP ( x.a, AS_NEEDED(-ly) "z" ) OUTPUT(out)
            MEMORY { rom (rx) : ORIGIN = 0, LENGTH = 1K INCLUDE more.ld }
            SECTIONS { .text.a : { KEEP(boot.o(.text)) *crt.o(.text) lib.a:m.o(.text) blob(.data) whole.o
            *(EXCLUDE_FILE(no.o) .ctors) } ASSERT(. < 9, "no.o") } INPUT(open"#;
        let expected = [
            (Dir, "a b"),
            (Input, "x.a"),
            (Library, "y"),
            (Input, "z"),
            (Output, "out"),
            (Script, "more.ld"),
            (Input, "boot.o"),
            (Input, "blob"),
            (Input, "whole.o"),
            (Input, "open"),
        ];
        let expected = expected.map(|(mention, name)| (mention, Vec::from(name)));
        assert_eq!(super::mentions(text), expected);
    }
}
